"""Read the tables that ``leslie trend`` is given."""

import re
from pathlib import Path
from typing import Any

import xarray as xr

import leslie
from leslie.axes.checks import scenarios, show_all
from leslie.cli.trend_progress import stage
from leslie.errors import InputError, held_warnings, warn


def read(path: Path, columns: list[str], **options: Any) -> xr.DataArray:
    """The column headed population, or else every column, summed over any ages and sexes."""
    headings = _headings(columns)
    try:
        with stage("Reading"), held_warnings() as remarks:
            table = leslie.read_table(path, name="population", columns=headings, **options)
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error
    for remark in remarks:
        warn(_with_flags(remark))
    if "time" not in table.dims:
        raise InputError(
            f"{path} needs a column of census years, with two or more. It has "
            f"{show_all([*table.coords, *table])}. Name that column with --columns HEADING=year."
        )
    names = ["population"] if "population" in table else list(table)
    counts = table[names[0]] if len(names) == 1 else table.to_dataarray("column")
    parts = [dim for dim in ("age", "sex") if dim in counts.dims]
    totals = _in_a_row(counts.sum(parts, skipna=False))
    if (gaps := totals.isnull()).any():
        warn(f"{path} has no total{scenarios(gaps)}. Those count as censuses not taken.")
    return totals


def read_references(path: Path, columns: list[str], **options: Any) -> xr.DataArray:
    """Every series of a table, along `reference`."""
    totals = read(path, columns, **options)
    series = totals.values.reshape(totals.sizes["time"], -1)
    return xr.DataArray(series, {"time": totals["time"].values}, ("time", "reference"))


def _in_a_row(totals: xr.DataArray) -> xr.DataArray:
    """With at most one dimension after `time`."""
    keys = [dim for dim in totals.dims if dim != "time"]
    if len(keys) < 2:
        return totals.transpose("time", ...)
    # A table by state and town has a series for every pairing, most of which do not exist.
    return totals.stack(series=keys).dropna("series", how="all")


def _headings(columns: list[str]) -> dict[str, str | None]:
    for pair in (pair for pair in columns if "=" not in pair):
        raise InputError(f"--columns is {pair!r}. Write OLD=NEW, or OLD= to leave a column out.")
    return {old: new or None for old, _, new in (pair.rpartition("=") for pair in columns)}


def _with_flags(message: str) -> str:
    """The message, with `read_table`'s keywords spelt as the command's options."""
    renaming = r"""columns=\{(['"])(.*?)\1: (?:None|'(.*?)')\}"""
    message = re.sub(renaming, r"--columns \1\2=\3\1", message)
    message = re.sub(r"\b(units|decimal|encoding|sheet)=(?=['\"])", r"--\1 ", message)
    return re.sub(r"\b(columns|units|decimal|encoding|sheet)=", r"--\1", message)
