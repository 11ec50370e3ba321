"""The CSV files and workbooks of the UN's own download centre."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.sexes import SEXES
from leslie.errors import InputError, suggest, warn
from leslie.io.published import mark_of, numbers_of
from leslie.io.table.ages import age_group, lowest_ages
from leslie.io.table.cells import Column
from leslie.io.table.numbers import is_missing
from leslie.io.table.source import reading
from leslie.io.wpp.countries import Names, chosen
from leslie.io.wpp.layouts import Measure, measure, variant_name
from leslie.io.wpp.records import (
    codes_of,
    each_row,
    gridded,
    names_of,
    period,
    require_all_ages,
    row_labels,
)
from leslie.io.wpp.sheets import Sheet, sheets

_FILE = re.compile(r"(?i)wpp.*\.(csv|csv\.gz|xlsx)")
_ESTIMATES = "estimates"
_AFTER_THE_END = 2101

# A column of figures, what it measures, and the labels that its heading gives them.
Series = tuple[Column, Measure, dict[str, int]]
Source = tuple[Path, Sheet, list[Series]]


def downloads_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if files := sorted(file for file in path.iterdir() if _FILE.fullmatch(file.name)):
        return files
    raise InputError(
        f"{path} has no UNlocations.txt, and no CSV or xlsx file whose name starts with WPP, so "
        "it is not a folder of WPP tables."
    )


def read_downloads(
    files: list[Path], variant: str, countries: list[object] | None, keep: list[str] | None
) -> tuple[dict[str, xr.DataArray], Names]:
    revisions = {found[1] for file in files if (found := re.match(r"(?i)wpp(\d{4})", file.name))}
    if len(revisions) > 1:
        raise InputError(
            f"The files are of the revisions {' and '.join(sorted(revisions))}. List those of one."
        )
    downloads = _Downloads(variant)
    for path in files:
        with reading(path):
            downloads.add(path)
    sources = downloads.sources(keep)
    places = pd.concat([names_of(sheet) for each in sources.values() for _, sheet, _ in each])
    places = places[~places.index.duplicated()]
    for each in sources.values():
        places = places[places.index.isin(_with_figures(each))]
    if places.empty:
        raise InputError(
            f"No place has figures for all of {', '.join(sources)}. Choose with keep=."
        )
    names = chosen(places, countries, downloads.iso)
    return {name: _array(name, each, names) for name, each in sources.items()}, names


class _Downloads:
    """Gathers the sheets that hold one variant, or the estimates before it."""

    def __init__(self, variant: str) -> None:
        self.variant, self.iso = variant_name(variant), dict[str, int]()
        self._variants: dict[str, None] = {}
        self._sources: dict[str, list[Source]] = defaultdict(list)

    def add(self, path: Path) -> None:
        for sheet in sheets(path, _may_hold_figures, self._titles):
            if "iso" in sheet.labels:
                self.iso |= {key: code for code, key in names_of(sheet, "iso").items() if key}
                if not sheet.figures and "time" not in sheet.labels:  # The list of locations.
                    continue
            quantities = {each.quantity for _, each, _ in _series(sheet)}
            sheet = self._of_variant(sheet)
            series = _series(sheet) if len(sheet.labels["code"].codes) else []
            for name in quantities:
                own = [each for each in series if each[1].quantity == name]
                self._sources[name] += [(path, sheet, own)] if own else []

    def sources(self, keep: list[str] | None) -> dict[str, list[Source]]:
        if not self._sources:
            raise InputError("The files hold only a list of locations. Add one with figures.")
        only_estimates = self.variant == "medium" and list(self._variants) == [_ESTIMATES]
        if self.variant not in self._variants and not only_estimates:
            hint = suggest(self.variant, self._variants)
            raise InputError(f"The files have no variant {self.variant!r}. {hint}")
        found = {name: each for name, each in self._sources.items() if each}
        if lacking := [name for name in keep or () if name not in found]:
            raise InputError(f"The files have no {show_all(lacking)}, only {', '.join(found)}.")
        if keep is None and (others := sorted(set(self._sources) - set(found))):
            warn(f"The files have {', '.join(others)} only for variants other than {self.variant}.")
        return {name: found[name] for name in keep or sorted(found)}

    def _titles(self, titles: list[str]) -> list[str]:
        """The UN gives each variant a sheet. A workbook without such titles has one table."""
        names = {title: variant_name(title) for title in titles}
        if not {_ESTIMATES, "medium", self.variant} & set(names.values()):
            return titles[:1]
        self._variants |= dict.fromkeys(name for name in names.values() if name != "notes")
        wanted = [title for title in titles if names[title] in (_ESTIMATES, self.variant)]
        return wanted or titles[:1]

    def _of_variant(self, sheet: Sheet) -> Sheet:
        if "variant" not in sheet.labels:
            raise InputError("There is no column Variant, which the UN's downloads have.")
        column = sheet.labels["variant"]
        self._variants |= dict.fromkeys(map(variant_name, column.distinct))
        return sheet.only(
            each_row(column, lambda cell: variant_name(cell) in (_ESTIMATES, self.variant))
        )


def _may_hold_figures(heading: str) -> bool:
    known = (measure(heading, by_age=by_age) for by_age in (True, False))
    return bool(period(heading) or age_group(heading) or any(known))


def _series(sheet: Sheet) -> list[Series]:
    """Headings name measures. Or they are years or ages, and the caption names the measure."""
    by_age = bool({"age", "age_start"} & set(sheet.labels))
    found: list[tuple[Column, Measure | None, dict[str, int]]]
    if "time" not in sheet.labels:
        caption = measure(sheet.caption, by_age=by_age)
        years = ((column, period(column.heading)) for column in sheet.figures)
        found = [(column, caption, {"time": y[0], "length": y[1]}) for column, y in years if y]
    elif ages := [column for column in sheet.figures if age_group(column.heading)]:
        caption = measure(sheet.caption, by_age=True)
        headings = [column.heading for column in ages]
        lowest = lowest_ages(dict(enumerate(headings)), lambda i: f"The header has {headings[i]!r}")
        found = [(ages[index], caption, {"age": int(age)}) for index, age in lowest.items()]
    else:
        periods = any(each and each[1] > 1 for each in map(period, sheet.labels["time"].distinct))
        found = [(c, measure(c.heading, by_age=by_age, periods=periods), {}) for c in sheet.figures]
    if series := [(column, each, labels) for column, each, labels in found if each]:
        return series
    raise InputError(
        "This table holds none of the UN's population by age and sex, fertility by age, life "
        "tables or main indicators, in a layout that is known. leslie.read_table reads others."
    )


def _with_figures(sources: list[Source]) -> NDArray[np.int64]:
    """The UN lists small countries and the headings of regions with nothing in their rows."""
    codes = []
    for _, sheet, series in sources:
        found = [each_row(column, lambda cell: not is_missing(cell)) for column, _, _ in series]
        codes.append(np.unique(codes_of(sheet)[np.any(found, axis=0)]))
    return np.concatenate(codes)


def _array(quantity: str, sources: list[Source], names: Names) -> xr.DataArray:
    files = " with ".join(dict.fromkeys(str(path) for path, _, _ in sources))
    records = pd.concat([each for source in sources for each in _records(source, names)])
    if "sex" in records and (records := records[records["sex"].isin(SEXES)]).empty:
        raise InputError(f"{files} has {quantity} only for both sexes together.")
    # The yearly indicators end in a row for 2101, which has only the population of 1 January.
    records = records[(records["time"] != _AFTER_THE_END) | records["value"].notna()]
    array = gridded(f"The {quantity} of {files}", records, names)
    if quantity in ("population", "mortality"):
        require_all_ages(files, array)
    if quantity == "population" and _in_percent(array):
        raise InputError(f"{files} holds percentages. Download the population in thousands.")
    if quantity == "sex_ratio" and ((array < 0.5) | (array > 2)).any():
        raise InputError(
            f"{files} has SRB in another unit than the UN's: males per female by period, and "
            "males per 100 females by year."
        )
    return array


def _records(source: Source, names: Names) -> Iterator[pd.DataFrame]:
    path, sheet, series = source
    sheet = sheet._replace(figures=[column for column, _, _ in series])
    with reading(path):
        mark = mark_of(sheet.figures, sheet.delimiter)
        sheet = sheet.only(np.isin(codes_of(sheet), names.index))
        rows = row_labels(sheet)
        if series[0][1].quantity == "mortality" and "sex" not in rows:
            raise InputError("There is no column Sex, which the UN's life tables have.")
        for column, (_, each, labels) in zip(sheet.figures, series, strict=True):
            sex = {"sex": each.sex} if each.sex else {}
            yield rows.assign(**labels, **sex, value=numbers_of(column, mark, each.power))


def _in_percent(population: xr.DataArray) -> bool:
    """The UN's files of age shares have the very headings of those of counts."""
    hundreds = population.sum("age") / 100_000
    return any((abs(each - 1) < 1e-3).all() for each in (hundreds, hundreds.sum("sex")))
