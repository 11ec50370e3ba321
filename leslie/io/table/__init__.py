"""Users' own tables, as people and statistical offices save them. `reading` lists the stages."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from leslie.io.atomic import PathLike
from leslie.io.table.reading import opened
from leslie.io.table.units import Units


def read_table(
    path: PathLike | pd.DataFrame,
    *,
    name: str = "value",
    columns: Mapping[str, str | None] | None = None,
    units: Units = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: int | tuple[int, int] | None = None,
    labels: Mapping[str, Mapping[Any, Any]] | None = None,
    where: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Read a long or wide table by age, year, sex and region.

    Columns of labels become dimensions, and so do headings that are years, ages or sexes. Titles
    and footnotes are skipped, and totals are checked and dropped. Where the file can be read in
    two ways, the error names the cell and the option that settles it.

    Parameters
    ----------
    path
        A CSV, TSV, text, xlsx, xls or ods file, which may be gzipped or zipped, or a DataFrame.
    name
        For the values whose headings are only labels, such as ``2020`` or ``Female``.
    columns
        New headings by old, as in ``{"Wiek": "age"}``. None leaves a column out, and
        ``"#2"`` stands for the second column.
    units
        What the file's figures are in, such as ``"thousands"``, ``"per 1,000"`` or ``"percent"``,
        or ``"1"`` to take them as they stand; or these by variable. A heading may say it instead.
    decimal
        ``"."`` or ``","``. Needed only where no number in the file shows which it is.
    encoding
        Such as ``"cp1250"``. Needed only for a legacy code page.
    sheet
        The name of a workbook's sheet. Needed if several hold something.
    header
        The line of the headings, or their first and last lines, counted from 1 as an editor
        shows them. 0 if there are none.
    labels
        What a column's labels mean, as in ``{"SEX": {"1": "male", "2": "female", "0": "total"}}``.
    where
        The labels to keep, as the file spells them, as in ``{"geo": ["DE", "FR"]}``.

    Returns
    -------
    xarray.Dataset
        A variable for each column of values, under its heading in lower case, in persons, rates
        per person, or fractions. An empty cell is NaN.
    """
    with opened(
        path,
        name=name,
        columns=columns,
        units=units,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header=header,
        labels=labels,
        where=where,
    ) as reading:
        return reading.dataset()
