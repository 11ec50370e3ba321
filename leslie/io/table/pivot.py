"""Put each figure in its place along the dimensions."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.axes.labels import tidy
from leslie.axes.quantities import adds_up, mark_by_names, units_of
from leslie.axes.results import in_order
from leslie.errors import InputError
from leslie.io.table.dimensions import Dimension, across, down, series_of
from leslie.io.table.header import CORE
from leslie.io.table.layout import Table
from leslie.io.table.numbers import decimal_mark, figures, regrouped
from leslie.io.table.options import Options
from leslie.io.table.roles import Labels
from leslie.io.table.source import require_cells
from leslie.io.table.totals import is_total, report_sums, without_totals
from leslie.io.table.units import Values

_MOST_SEARCHED = 3  # Variables in which to look for sums. There may be one for each town.


def pivoted(
    table: Table,
    values: list[Values],
    options: Options,
    added: Collection[str],
    unlisted: float,
    find_sums: bool,
    labels: list[Labels],
    unconfirmed: list[str],
) -> xr.Dataset:
    """The totals along the `unconfirmed` dimensions must be sums in some variable."""
    decimal = options.decimal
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
    places = _places(rows, values)
    decimal = (
        decimal or table.decimal or decimal_mark([each.column for each in values], table.delimiter)
    )
    arrays: dict[str, xr.Variable | xr.DataArray] = {}
    firsts: dict[tuple[Dimension, ...], xr.DataArray] = {}
    searched = [dim for dim in rows if find_sums and dim.name not in CORE]
    additive = {each.variable: adds_up(each.variable, each.power or 0) for each in values}
    counts = [name for kind in (True, None) for name in additive if additive[name] is kind]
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
        cells = cells.reshape([len(dim.labels) for dim in dims[variable]])
        unconfirmed = [d for d in unconfirmed if not is_total(cells, dims[variable], d)]
        array = _array(cells, dims[variable], values[members[0]], added)
        if variable in counts[:_MOST_SEARCHED]:
            named = options.named_labels
            searched = [d for d in searched if not report_sums(cells, dims[variable], d, named)]
        # One variable brings the labels for all that are like it: there may be one for each town.
        if (key := tuple(dims[variable])) in firsts:
            arrays[variable] = array.transpose(*firsts[key].dims)
        else:
            arrays[variable] = firsts[key] = _labelled(array, dims[variable])
    if unconfirmed:
        raise InputError(f"The unknown label of {unconfirmed[0]} is not the sum of the others.")
    return mark_by_names(xr.Dataset(arrays).assign_coords(constants))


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


def _places(rows: list[Dimension], values: list[Values]) -> NDArray[np.intp]:
    """Each row's index among all combinations of labels."""
    lines = values[0].column.lines
    places = np.zeros(len(lines), dtype=np.intp)
    for dim in rows:
        places = places * len(dim.labels) + dim.codes
    if np.bincount(places).max() > 1:
        row = int(np.argmax(pd.Index(places).duplicated()))
        first = int(np.argmax(places == places[row]))
        columns = (each.column for each in values[:-1] if not each.labels)
        apart = [
            c.heading for c in columns if c.distinct[c.codes[first]] != c.distinct[c.codes[row]]
        ]
        raise InputError(
            f"Lines {lines[first]} and {lines[row]} have the same labels "
            f"({_labels_at(rows, row) or 'none'}). Keep one with where=."
            + (
                f" They differ in {show_all(map(repr, apart), 4)}. If such a column holds labels, "
                f"name it, as in columns={{{apart[0]!r}: 'region'}}, or as age, year or sex."
                if apart
                else ""
            )
        )
    complete = len(lines) == math.prod(len(dim.labels) for dim in rows)
    for age in (dim for dim in rows if dim.name == "age" and not complete):
        _refuse_missing_ages(age, [dim for dim in rows if dim is not age], lines)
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


def _labels_at(dims: list[Dimension], row: int) -> str:
    return ", ".join(f"{d.name}={show(d.labels[d.codes[row]]).lstrip(chr(0))}" for d in dims)


def _array(
    cells: NDArray[np.float64], dims: list[Dimension], first: Values, added: Collection[str]
) -> xr.Variable:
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
