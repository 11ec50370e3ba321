"""Put a file's entries into labelled matrices."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats, show_all
from leslie.axes.results import MATRICES, described
from leslie.errors import InputError, warn
from leslie.io.matrix.cells import parse_entries
from leslie.io.matrix.layouts import PARTS, Entries, not_square
from leslie.io.table.cells import slug
from leslie.io.table.totals import BY_CHANCE, chance_of_sum
from leslie.machine.memory import require_memory

_VARIABLES = {name: variable for variable, names in PARTS.items() for name in names}


def stacked(found: Entries, delimiter: str | None, decimal: str | None) -> xr.Dataset:
    """Labels keep the order in which the file first has them."""
    columns = zip(*(each.labels for each in found.entries), strict=True)
    outer = [list(dict.fromkeys(column)) for column in columns]
    dims = ["stage_to", "stage", *found.headings]
    if len(set(dims)) < len(dims) or set(dims) & set(PARTS) - {"matrix"}:
        raise InputError(f"The columns of labels need other headings than {show_all(dims[2:])}.")
    stages = list(dict.fromkeys([*found.stages, *(each.to for each in found.entries)]))
    cells, lines = [each.cell for each in found.entries], [each.line for each in found.entries]
    places, given = _places(found, [stages, stages, *outer])
    values = np.zeros(given.shape)
    values[places] = parse_entries(cells, lines, delimiter, decimal)
    kept = _without_totals(values, given, found)
    if all(stages[at].isdecimal() for at in kept):
        kept.sort(key=lambda at: float(stages[at]))
    stages, values, given = [stages[at] for at in kept], values[kept][:, kept], given[kept][:, kept]
    _require_complete(given, stages, outer, listed=found.listed)
    coords = {
        dim: _typed(labels) for dim, labels in zip(dims, [stages, stages, *outer], strict=True)
    }
    array = xr.DataArray(values, coords, dims)
    array = array if found.named else array.drop_vars(dims)
    return described(_as_variables(array), MATRICES)


def _places(found: Entries, axes: list[list[str]]) -> tuple[tuple[Any, ...], NDArray[np.int64]]:
    """The index of each entry, and an array of their lines that has 0 where there is none."""
    positions = [{label: place for place, label in enumerate(axis)} for axis in axes]
    shape = tuple(map(len, axes))
    require_memory(32 * math.prod(shape), "Check the columns of labels.")
    lines, places = np.zeros(shape, np.int64), []
    for line, labels, to, origin, _ in found.entries:
        if "" in (key := (to, origin, *labels)):
            raise InputError(f"Line {line} lacks a label.")
        places.append(at := tuple(axis[label] for axis, label in zip(positions, key, strict=True)))
        if lines[at]:
            raise InputError(f"Line {line} repeats line {lines[at]}: from {origin} to {to}.")
        lines[at] = line
    return tuple(np.array(places).T), lines


@np.errstate(over="ignore", invalid="ignore")
def _without_totals(values: Floats, lines: NDArray[np.int64], found: Entries) -> list[int]:
    """The stages, less any row or column that is the sum of the others, whatever its label."""
    count = len(values)
    values = values.reshape(count, count, -1)
    rows, columns = (
        side.reshape(count, -1).max(axis=1) > 0 for side in (lines, lines.swapaxes(0, 1))
    )
    kept = list(range(count))

    def chance(at: int, array: Floats, across: list[int]) -> float:
        total = array[at, across].ravel()
        parts = array[[row for row in kept if row != at]][:, across].reshape(-1, len(total))
        exact = total.any() and np.allclose(total, parts.sum(axis=0), 1e-12, 0)
        return min(chance_of_sum(total, parts), BY_CHANCE if exact else np.inf)

    turned, paired = values.swapaxes(0, 1), np.flatnonzero(rows & columns).tolist()
    for at in np.flatnonzero(rows != columns).tolist() if paired and not found.listed else []:
        if chance(at, values if rows[at] else turned, paired) <= BY_CHANCE:
            kept.remove(at)
    for at in (kept[-1], kept[0]) if len(kept) > 2 else ():
        others = [other for other in kept if other != at]
        across = kept if values[at, at].any() else others  # The grand total may be left empty.
        both = chance(at, values, across) * chance(at, turned, across)
        if both < BY_CHANCE**2 and found.named:
            return others
        if both < BY_CHANCE**2 or (both <= 1 and _add_up_exactly(values, at, others)):
            warn(
                f"Line {lines[at].max()} and column {at + 1} hold the sums of the others, but are "
                "read as a stage. If they are totals, delete them."
            )
    return kept


def _add_up_exactly(values: Floats, at: int, others: list[int]) -> bool:
    inner = values[others][:, others]
    margins = [values[at, others], values[others, at], values[at, at]]
    sums = [inner.sum(axis=0), inner.sum(axis=1), inner.sum(axis=(0, 1))]
    return all(np.allclose(*pair, rtol=1e-12, atol=0) for pair in zip(margins, sums, strict=True))


def _require_complete(
    lines: NDArray[np.int64], stages: list[str], outer: list[list[str]], *, listed: bool
) -> None:
    def name(at: Any) -> str:
        return " and ".join(labels[place] for labels, place in zip(outer, at, strict=True))

    if not (given := lines.any(axis=(0, 1))).all():
        absent = np.unravel_index(given.argmin(), given.shape)
        raise InputError(f"There is no matrix for {name(absent)}, though each is listed.")
    if listed or lines.all():
        return
    if "\0" in stages:
        raise not_square(len(stages), len(stages) - 1)
    # A label that heads a column is on every line of its matrix, and one that starts a row on one.
    for at, stage in enumerate(stages):
        own = np.unique(np.append(lines[at], lines[:, at]))[1:]
        if not lines[at, at].any() and len(own) <= given.size:
            raise InputError(
                f"Line {own[0]} is for {stage!r}, which heads no column, and is not the sum of the "
                "other rows. Spell it as its column is, or delete it."
            )
    at, *absent = np.argwhere(np.moveaxis(np.diagonal(lines), -1, 0) == 0)[0]
    raise InputError(
        f"The matrix {name(absent)}".strip() + f" has no row for {stages[at]!r}. Add one, or "
        "delete that column if it is no stage."
    )


def _typed(labels: list[str]) -> NDArray[Any]:
    whole = all(
        label.isdecimal() and len(label) < 19 and str(int(label)) == label for label in labels
    )
    return np.array(labels, int if whole else str)


def _as_variables(array: xr.DataArray) -> xr.Dataset:
    """The dimension whose labels are survival and reproduction, if any, is taken apart."""
    for dim in array.dims[2:]:
        kinds = np.array([_VARIABLES.get(slug(str(label)), "") for label in array[dim].values])
        if {"survival", "reproduction"} <= set(kinds):
            unknown = array[dim].values[kinds == ""]
            # Environments called U and F are unlikely, but sites lettered from A to Z are not.
            if len(unknown) > len(kinds) / 2:
                continue
            if len(unknown):
                raise InputError(
                    f"{show_all(unknown)} is no known part of a matrix. The parts are survival or "
                    "U, reproduction or F, and clonal or C."
                )
            parts = {name: array.isel({dim: kinds == name}).sum([dim]) for name in PARTS}
            whole = parts["survival"] + parts["reproduction"]
            if "matrix" in kinds and not np.allclose(parts["matrix"], whole, 1e-3, 1e-3):
                raise InputError("Its survival and reproduction do not add up to its matrix.")
            return xr.Dataset(parts | {"matrix": whole})
    if "matrix" in array.dims:  # A heading for the matrices' names.
        array = array.rename(matrix="environment")
    return array.to_dataset(name="matrix")
