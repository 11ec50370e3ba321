"""Put each figure in its place along the dimensions."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.axes.labels import tidy
from leslie.axes.quantities import units_of
from leslie.axes.results import in_order
from leslie.errors import InputError, warn
from leslie.io.table.dimensions import Dimension, across, down, series_of
from leslie.io.table.header import CORE
from leslie.io.table.layout import Table
from leslie.io.table.numbers import decimal_mark, figures, regrouped
from leslie.io.table.roles import Labels
from leslie.io.table.source import require_cells
from leslie.io.table.totals import without_totals
from leslie.io.table.units import Values


def pivoted(
    table: Table,
    labels: list[Labels],
    values: list[Values],
    decimal: str | None,
    added: Collection[str],
    unlisted: float,
) -> xr.Dataset:
    if decimal != ",":
        values = [each._replace(column=regrouped(each.column)) for each in values]
    rows, constants = down(labels)
    headers, positions = _headers(values)
    by_variable: dict[str, list[int]] = {}
    for index, each in enumerate(values):
        by_variable.setdefault(each.variable, []).append(index)
    dims = {
        variable: rows + [dim for dim in headers if dim.name in values[members[0]].labels]
        for variable, members in by_variable.items()
    }
    _check_dims(dims, rows + headers, constants)
    places = _places(rows, values[0].column.lines)
    decimal = (
        decimal or table.decimal or decimal_mark([each.column for each in values], table.delimiter)
    )
    arrays: dict[str, xr.Variable | xr.DataArray] = {}
    firsts: dict[tuple[Dimension, ...], xr.DataArray] = {}
    for variable, members in by_variable.items():
        spread = dims[variable][len(rows) :]
        cells = np.full(
            [math.prod(len(d.labels) for d in rows), *(len(d.labels) for d in spread)], unlisted
        )
        cells[places] = np.nan
        for at, each in _positioned(
            values, members, [positions[dim.name] for dim in spread]
        ).items():
            cells.T[at[::-1]][places] = figures(each.column, decimal, each.power or 0)
        array = _array(cells, dims[variable], values[members[0]], added)
        # One variable brings the labels for all that are like it: there may be one for each town.
        if (key := tuple(dims[variable])) in firsts:
            arrays[variable] = array.transpose(*firsts[key].dims)
        else:
            arrays[variable] = firsts[key] = _labelled(array, dims[variable])
    return xr.Dataset(arrays).assign_coords(constants)


def _check_dims(
    dims: dict[str, list[Dimension]], every: list[Dimension], constants: dict[str, str]
) -> None:
    require_cells(
        sum(math.prod(len(dim.labels) for dim in own) for own in dims.values()),
        f"That is every combination of {', '.join(dim.name for dim in every)}. "
        "Leave out a column of labels with columns=, or keep some rows with where=.",
    )
    for name in dims.keys() & {*constants, *CORE, *(n for d in every for n in (d.name, *d.coords))}:
        raise InputError(f"{name!r} names both labels and figures. Rename one with columns=.")


def _positioned(
    values: list[Values], members: list[int], positions: list[dict[int, int]]
) -> dict[tuple[int, ...], Values]:
    """A variable's columns, by where they go along the dimensions of the header."""
    found: dict[tuple[int, ...], Values] = {}
    for index in members:
        each = values[index]
        if (other := found.setdefault(tuple(at[index] for at in positions), each)) is not each:
            raise InputError(
                f"The columns {other.column.heading!r} and {each.column.heading!r} have the same "
                "labels. Rename one or leave it out with columns=."
            )
    return found


def _headers(values: list[Values]) -> tuple[list[Dimension], dict[str, dict[int, int]]]:
    """The dimensions along the header, and by dimension the position of each column."""
    headers, positions = [], {}
    for name in CORE:
        if labels := {i: each.labels[name] for i, each in enumerate(values) if name in each.labels}:
            headers.append(across(name, list(labels.values())))
            positions[name] = dict(zip(labels, headers[-1].codes.tolist(), strict=True))
    return headers, positions


def _places(rows: list[Dimension], lines: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each row's index among all combinations of labels."""
    places = np.zeros(len(lines), dtype=np.intp)
    for dim in rows:
        places = places * len(dim.labels) + dim.codes
    if np.bincount(places).max() > 1:
        row = int(np.argmax(pd.Index(places).duplicated()))
        raise InputError(
            f"Lines {lines[np.argmax(places == places[row])]} and {lines[row]} have the same "
            f"labels ({_labels_at(rows, row) or 'none'}). Keep one with where=. If another "
            "column tells them apart, name it, as in columns={'its heading': 'region'}."
        )
    complete = len(lines) == math.prod(len(dim.labels) for dim in rows)
    for age in (dim for dim in rows if dim.name == "age" and not complete):
        _refuse_missing_ages(age, [dim for dim in rows if dim is not age], lines)
        _doubt_bare_totals(age, [dim for dim in rows if dim.name not in CORE])
    return places


def _refuse_missing_ages(age: Dimension, others: list[Dimension], lines: NDArray[np.intp]) -> None:
    aged = np.flatnonzero(age.codes < age.groups)
    counts = np.bincount(series := series_of(others, len(lines))[aged])
    for short in np.flatnonzero((counts > 0) & (counts < age.groups)):
        own = aged[series == short]
        absent = np.setdiff1d(np.arange(age.groups), age.codes[own])[0]
        raise InputError(
            f"The rows for {_labels_at(others, own[0])}, from line {lines[own[0]]}, leave a gap: "
            f"they have no age={show(age.labels[absent])}, which other rows have. "
            "Keep rows with the same ages, with where=."
        )


def _doubt_bare_totals(age: Dimension, places: list[Dimension]) -> None:
    """A name that is misspelt in the row of its total would be a place of its own."""
    for dim in places if age.groups else ():
        aged = np.bincount(dim.codes[age.codes < age.groups], minlength=dim.groups)
        if bare := [dim.labels[at] for at in np.flatnonzero(aged[: dim.groups] == 0)]:
            warn(f"{dim.name}={show_all(bare, 3)} has no row by age, so its figures are NaN.")


def _labels_at(dims: list[Dimension], row: int) -> str:
    return ", ".join(f"{d.name}={show(d.labels[d.codes[row]]).lstrip(chr(0))}" for d in dims)


def _array(
    cells: NDArray[np.float64], dims: list[Dimension], first: Values, added: Collection[str]
) -> xr.Variable:
    cells = cells.reshape([len(dim.labels) for dim in dims])
    array = without_totals(cells, dims, first.variable, first.power or 0, added)
    units = units_of(first.variable, first.power or 0)
    array.attrs.update(units=units, long_name=first.variable.replace("_", " "))
    return array


def _labelled(variable: xr.Variable, dims: list[Dimension]) -> xr.DataArray:
    both = any(dim.name == "sex" and not dim.groups for dim in dims)
    array = xr.DataArray(variable).assign_coords({"sex": "both"} if both else {})
    for dim in (dim for dim in dims if dim.name in array.dims):
        size = array.sizes[dim.name]
        labels = dim.labels[:size]
        if dim.name == "sex":
            labels = [*labels[: dim.groups], "both"][:size]
        coords = {name: (dim.name, own[:size]) for name, own in dim.coords.items()}
        index = (dim.name, tidy(labels) if dim.name in ("age", "time") else labels, dim.attrs)
        array = array.assign_coords({dim.name: index, **coords})
    return in_order(array)
