"""One reading of a table, as a chain of stages. Each is run when the next first needs it.

=========  ==========================================  ===========================
Stage      Modules                                     Overridden by
=========  ==========================================  ===========================
cells      `source`, `dialect`, `sheets`, `frames`     ``encoding``, ``sheet``
headings   `layout`: `header`, `headings`, `body`,     ``header``
           `sections`, and the shortcut `bulk`
roles      `roles`, `variables`                        ``columns``, ``name``
labels     `rows`, `dimensions`                        ``labels``, ``where``
array      `pivot`: `units`, `numbers`, `totals`       ``units``, ``decimal``
=========  ==========================================  ===========================
"""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from leslie.errors import InputError, held_warnings, warn
from leslie.io.table.ages import doubt_units_of_age
from leslie.io.table.bulk import in_bulk
from leslie.io.table.dialect import text_rows
from leslie.io.table.frames import frame_rows
from leslie.io.table.layout import Table, laid_out
from leslie.io.table.options import Options, checked
from leslie.io.table.pivot import pivoted
from leslie.io.table.roles import Labels, classified
from leslie.io.table.rows import chosen, presume_totals
from leslie.io.table.sheets import has_sheets, lacks_formats, refuse_sheet, sheet_rows
from leslie.io.table.source import decoded, reading, unpacked
from leslie.io.table.units import Values, doubt_percentages, with_units


class Reading:
    """A caller may change the `options`, or put its own `table` in place, before the next stage."""

    def __init__(self, source: Path | pd.DataFrame, options: Options) -> None:
        self._source, self.options = source, options
        self._lacks_formats = False

    @cached_property
    def table(self) -> Table:
        """The cells, under their headings."""
        options = self.options
        if isinstance(self._source, pd.DataFrame):
            refuse_sheet(options.sheet, "a DataFrame")
            rows, header = frame_rows(self._source)
            return laid_out(rows, options.headings, None, options.header or header)
        content = unpacked(self._source)
        if has_sheets(content):
            self._lacks_formats = lacks_formats(content)
            with closing(sheet_rows(content, options.sheet)) as rows:
                return laid_out(rows, options.headings, None, options.header)
        refuse_sheet(options.sheet, "a text file")
        text = decoded(content, options.encoding)
        del content  # The text is as large again.
        delimiter, rows = text_rows(text, options.headings)
        shortcut = partial(in_bulk, text, delimiter, options.headings, options.decimal)
        return laid_out(rows, options.headings, delimiter, options.header, shortcut)

    @cached_property
    def roles(self) -> tuple[list[Labels], list[Values]]:
        return classified(self.table, self.options)

    def dataset(
        self, added: Collection[str] = (), unlisted: float = np.nan, *, find_sums: bool = True
    ) -> xr.Dataset:
        """Along the `added` dimensions, a total stands in for parts that are missing or off.

        `unlisted` is the figure for a combination of labels that has no row. With `find_sums`, a
        place that is the sum of others gives a warning, unless only other dimensions are `added`.
        """
        labels, values, rows = chosen(*self.roles, self.options)
        values = with_units(self.table, rows, values, self.options.units)
        if self._lacks_formats and self.options.units is None:
            doubt_percentages(values)
        ages = [key for each in labels if each.role == "age" for key in each.keys]
        if ages or any("age" in each.labels for each in values):
            doubt_units_of_age([*self.table.titles, *self.table.captions], ages)
        pivot = partial(
            pivoted, self.table, values, self.options, added, unlisted, find_sums and not added
        )
        presumed, unconfirmed = presume_totals(labels, values)
        if any(new is not old for new, old in zip(presumed, labels, strict=True)):
            try:
                with held_warnings() as remarks:
                    dataset = pivot(presumed, unconfirmed)
            except InputError:
                return pivot(labels, [])
            for remark in remarks:
                warn(remark)
            return dataset
        return pivot(labels, [])


@contextmanager
def opened(source: object, **options: Any) -> Iterator[Reading]:
    """A reading whose errors, and whose one warning, name the file."""
    settled = checked(**options)
    frame = (
        source.to_frame(source.name or settled.name) if isinstance(source, pd.Series) else source
    )
    is_frame = isinstance(frame, pd.DataFrame)
    with nullcontext(frame) if is_frame else reading(source) as file, held_warnings() as remarks:
        yield Reading(file, settled)
    if remarks:
        warn(("" if is_frame else f"{source}: ") + " ".join(dict.fromkeys(remarks)))
