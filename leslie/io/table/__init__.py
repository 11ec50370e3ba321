"""Users' own tables, as people really save them."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import xarray as xr

from leslie.errors import InputError, held_warnings, require_choice, warn
from leslie.io.atomic import PathLike
from leslie.io.table.columns import classified
from leslie.io.table.dialect import text_rows
from leslie.io.table.layout import Table, laid_out
from leslie.io.table.pivot import pivoted
from leslie.io.table.sheets import is_workbook, sheet_rows
from leslie.io.table.source import decoded, reading, unpacked
from leslie.io.table.units import Units, with_units


def read_table(
    path: PathLike,
    *,
    name: str = "value",
    columns: Mapping[str, str | None] | None = None,
    units: Units = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read a long or wide table by age, year, sex and region.

    Columns of labels become dimensions, and so do headings that are years, ages or sexes. Titles
    and footnotes are skipped, and totals are checked and dropped. Where the file can be read in
    two ways, the error names the cell and the option that settles it.

    Parameters
    ----------
    path
        A CSV, TSV, text or xlsx file, which may be gzipped.
    name
        For the values whose headings are only labels, such as ``2020`` or ``Female``.
    columns
        New headings by old, as in ``{"Wiek": "age"}``. None leaves a column out.
    units
        What the file's figures are in, such as ``"thousands"``, ``"per 1,000"`` or ``"percent"``,
        or ``"1"`` to take them as they stand; or these by variable. A heading may say it instead.
    decimal
        ``"."`` or ``","``. Needed only where no number in the file shows which it is.
    encoding
        Such as ``"cp1250"``. Needed only for a legacy code page.
    sheet
        The name of a workbook's sheet. Needed if several hold something.

    Returns
    -------
    xarray.Dataset
        A variable for each column of values, under its heading in lower case, in persons, rates
        per person, or fractions. An empty cell is NaN.
    """
    _check_options(columns, decimal, name=name, encoding=encoding, sheet=sheet)
    with reading(path) as file, held_warnings() as remarks:
        table = table_in(file, list(columns or ()), encoding, sheet)
        labels, values = classified(table, columns or {}, name)
        dataset = pivoted(table, labels, with_units(table, values, units), decimal)
    if remarks:
        warn(f"{path}: {' '.join(remarks)}")
    return dataset


def table_in(path: Path, named: list[str], encoding: str | None, sheet: str | None) -> Table:
    content = unpacked(path)
    if is_workbook(content):
        with closing(sheet_rows(content, sheet)) as rows:
            return laid_out(rows, named, delimiter=None)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but this is a text file, which has no sheets.")
    delimiter, lines = text_rows(decoded(content, encoding), named)
    del content  # The text is as large again.
    return laid_out(lines, named, delimiter)


def _check_options(columns: object, decimal: str | None, **texts: object) -> None:
    if decimal is not None:
        require_choice("decimal", decimal, ".,")
    for option, value in texts.items():
        if not (isinstance(value, str) and value) and (value is not None or option == "name"):
            raise InputError(f"{option} is {value!r}, where a name in quotes is needed.")
    if columns is not None and not (
        isinstance(columns, Mapping)
        and all(isinstance(k, str) and isinstance(v, str | None) for k, v in columns.items())
    ):
        raise InputError("columns must map headings to new ones, as in {'Wiek': 'age'}.")
