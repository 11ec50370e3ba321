"""From a sheet to records, one to a figure, and from records to a checked array."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import is_even
from leslie.axes.checks import show, show_all
from leslie.errors import InputError, warn
from leslie.io.table.ages import lowest_ages
from leslie.io.table.cells import Cell, Column, plain, text
from leslie.io.table.labels import sex
from leslie.io.table.source import require_cells
from leslie.io.wpp.countries import Names
from leslie.io.wpp.sheets import Sheet

_DIMS = ("age", "time", "sex", "country")
_OPEN_AGE = 100


def period(label: Cell) -> tuple[int, int] | None:
    """The first year and the length of ``2020-2025``. A lone year has length 1."""
    found = re.fullmatch(r"([12]\d{3})(?:\.0)?(?: ?- ?([12]\d{3}))?", plain(label))
    return (int(found[1]), int(found[2] or int(found[1]) + 1) - int(found[1])) if found else None


def codes_of(sheet: Sheet) -> NDArray[np.int64]:
    return each_row(sheet.labels["code"], lambda cell: int(float(text(cell))))


def names_of(sheet: Sheet, role: str = "name") -> Names:
    """A column of names by code. Where a table has lost its names, the codes stand in."""
    codes, first = np.unique(codes_of(sheet), return_index=True)
    column = sheet.labels.get(role, sheet.labels["code"])
    names = [text(column.distinct[index]) for index in column.codes[first]]
    return pd.Series(names, codes).iloc[np.argsort(first)]


def each_row(column: Column, parse: Callable[[Cell], Any], meaning: str = "") -> NDArray[Any]:
    parsed = [parse(cell) for cell in column.distinct]
    if None in parsed:
        raise InputError(f"{column.place(parsed.index(None))}, which is not {meaning}.")
    return np.array(parsed)[column.codes]


def row_labels(sheet: Sheet) -> pd.DataFrame:
    """The country of each row, and whichever of age, time (with its length) and sex it has."""
    columns, labels = sheet.labels, {"country": codes_of(sheet)}
    if ages := columns.get("age_start", columns.get("age")):
        lowest = lowest_ages(dict(enumerate(ages.distinct)), ages.place)
        labels["age"] = np.array([int(lowest[index]) for index in range(len(lowest))])[ages.codes]
    if "time" in columns:
        periods = each_row(columns["time"], period, "a year, or a period such as 2020-2025")
        labels["time"], labels["length"] = periods.reshape(-1, 2).T
    if "sex" in columns:
        labels["sex"] = each_row(columns["sex"], sex, "Female, Male or Total")
    return pd.DataFrame(labels)


def gridded(source: object, records: pd.DataFrame, names: Names) -> xr.DataArray:
    """The array of these countries. A figure given twice must be the same both times."""
    records = records[records["country"].isin(names.index)]
    if len(absent := names[~names.index.isin(records["country"])]):
        raise InputError(f"{source} has no rows for {show_all(absent)}.")
    if len(lengths := sorted(records["length"].unique())) > 1:
        raise InputError(f"{source} mixes periods of {lengths[0]} and {lengths[-1]} years.")
    labels = {dim: sorted(records[dim].unique()) for dim in _DIMS if dim in records}
    labels["country"] = list(names.index)
    shape = [len(each) for each in labels.values()]
    require_cells(int(np.prod(shape, dtype=float)))
    cells = tuple(pd.Index(labels[dim]).get_indexer(records[dim]) for dim in labels)
    values, given = np.full(shape, np.nan), records["value"].to_numpy()
    values[cells] = given
    array = xr.DataArray(values, labels)
    if (clash := ~np.isclose(values[cells], given, rtol=1e-9, atol=0, equal_nan=True)).any():
        cell = [index[clash.argmax()] for index in cells]
        raise InputError(
            f"{source} has two rows for {_place(array, cell, names)}, with "
            f"{show(given[clash.argmax()])} and {show(values[tuple(cell)])}."
        )
    warn_of_empty_cells(source, array, names)
    return array


def warn_of_empty_cells(source: object, array: xr.DataArray, names: Names) -> None:
    if len(empty := np.argwhere(np.isnan(array.values))):
        warn(
            f"{source} has no figure in {len(empty):,} of {array.size:,} cells, first for "
            f"{_place(array, list(empty[0]), names)}. They are NaN."
        )


def require_all_ages(source: object, array: xr.DataArray) -> xr.DataArray:
    """A table cut to some ages would pass its last group off as the open one."""
    ages = array["age"].values
    regular = is_even(ages) or (ages[:3].tolist() == [0, 1, 5] and is_even(np.delete(ages, 1)))
    if ages[0] != 0 or ages[-1] < _OPEN_AGE or not regular:
        raise InputError(
            f"{source} has the ages {show_all(ages)} up to {ages[-1]}, where the UN's run evenly "
            "from 0 to 100+. leslie.read_table reads other tables."
        )
    return array


def _place(array: xr.DataArray, cell: list[Any], names: Names) -> str:
    labels = {dim: array[dim].values[index] for dim, index in zip(array.dims, cell, strict=True)}
    return ", ".join([names[labels.pop("country")], *(f"{d}={v}" for d, v in labels.items())])
