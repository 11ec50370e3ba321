"""Read the tables that ``leslie trend`` is given."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from leslie.axes.checks import scenarios, show_all
from leslie.cli import table_flags
from leslie.cli.trend_progress import stage
from leslie.errors import InputError, warn

_PARTS = ("age", "sex")


def read(path: Path, flags: Mapping[str, Any]) -> xr.DataArray:
    """The column headed population, or else every column, summed over any ages and sexes."""
    with table_flags.reading(path, flags, "population") as reading, stage("Reading"):
        table = reading.dataset(added=_PARTS)
    if "time" not in table.dims:
        raise InputError(
            f"{path} needs a column of census years, with two or more. It has "
            f"{show_all([*table.coords, *table])}. Name that column with --columns HEADING=year."
        )
    names = ["population"] if "population" in table else list(table)
    counts = table[names[0]] if len(names) == 1 else table.to_dataarray("column")
    parts = [dim for dim in _PARTS if dim in counts.dims]
    totals = _in_a_row(counts.sum(parts, skipna=False))
    if (gaps := totals.isnull()).any():
        warn(f"{path} has no total{scenarios(gaps)}. Those count as censuses not taken.")
    return totals


def read_references(path: Path, flags: Mapping[str, Any]) -> xr.DataArray:
    """Every series of a table, along `reference`."""
    totals = read(path, flags)
    series = totals.values.reshape(totals.sizes["time"], -1)
    return xr.DataArray(series, {"time": totals["time"].values}, ("time", "reference"))


def _in_a_row(totals: xr.DataArray) -> xr.DataArray:
    """With at most one dimension after `time`."""
    keys = [dim for dim in totals.dims if dim != "time"]
    if len(keys) < 2:
        return totals.transpose("time", ...)
    # A table by state and town has a series for every pairing, most of which do not exist.
    return totals.stack(series=keys).dropna("series", how="all")
