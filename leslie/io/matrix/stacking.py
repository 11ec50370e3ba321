"""Put a file's entries into labelled matrices."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.results import MATRICES, described
from leslie.errors import InputError
from leslie.io.matrix.cells import entry, require_one_mark
from leslie.io.matrix.layouts import Entries
from leslie.io.table.cells import slug
from leslie.machine.memory import require_memory

# By variable, what files call it. COMPADRE keeps clonal offspring apart, as C.
_NAMES = {
    "survival": ("survival", "u", "matu"),
    "reproduction": ("reproduction", "fecundity", "fertility", "f", "matf", "c", "matc"),
    "matrix": ("matrix", "a", "mata"),
}
_VARIABLES = {name: variable for variable, names in _NAMES.items() for name in names}


def stacked(found: Entries) -> xr.Dataset:
    """Labels keep the order in which the file first has them."""
    require_one_mark((each.line, each.cell) for each in found.entries)
    columns = zip(*(each.labels for each in found.entries), strict=True)
    outer = [list(dict.fromkeys(column)) for column in columns]
    stages = _stages(found)
    dims = ["stage_to", "stage", *found.headings]
    if len(set(dims)) < len(dims) or set(dims) & set(_NAMES) - {"matrix"}:
        raise InputError(f"The columns of labels need other headings than {show_all(dims[2:])}.")
    values = _filled(found, stages, outer)
    coords = {
        dim: _typed(labels) for dim, labels in zip(dims, [stages, stages, *outer], strict=True)
    }
    array = xr.DataArray(values, coords, dims)
    array = array if found.named else array.drop_vars(dims)
    return described(_as_variables(array), MATRICES)


def _stages(found: Entries) -> list[str]:
    """In the order of the columns, or of the rows where the file gives those first."""
    origins, tos = (
        dict.fromkeys(getattr(each, side) for each in found.entries) for side in ("origin", "to")
    )
    stages = list(origins | tos)
    return sorted(stages, key=int) if all(map(str.isdecimal, stages)) else stages


def _filled(found: Entries, stages: list[str], outer: list[list[str]]) -> NDArray[np.float64]:
    places = [
        {label: place for place, label in enumerate(axis)} for axis in (stages, stages, *outer)
    ]
    shape = tuple(map(len, places))
    require_memory(8 * math.prod(shape), "Check the columns of labels.")
    values, lines = np.zeros(shape), dict[tuple[str, ...], int]()
    for line, labels, to, origin, cell in found.entries:
        key = (to, origin, *labels)
        if "" in key:
            raise InputError(f"Line {line} lacks a label.")
        if key in lines:
            raise InputError(f"Line {line} repeats line {lines[key]}: from {origin} to {to}.")
        lines[key] = line
        values[tuple(axis[label] for axis, label in zip(places, key, strict=True))] = entry(
            line, cell
        )
    given = {each.labels for each in found.entries}
    for absent in (labels for labels in itertools.product(*outer) if labels not in given):
        raise InputError(f"There is no matrix for {' and '.join(absent)}, though each is listed.")
    return values


def _typed(labels: list[str]) -> NDArray[Any]:
    whole = all(
        label.isdecimal() and len(label) < 19 and str(int(label)) == label for label in labels
    )
    return np.array(labels, int if whole else str)


def _as_variables(array: xr.DataArray) -> xr.Dataset:
    """The dimension whose labels are survival and reproduction, if any, is taken apart."""
    for dim in array.dims[2:]:
        kinds = np.array([_VARIABLES.get(slug(str(label)), "") for label in array[dim].values])
        if all(kinds) and {"survival", "reproduction"} <= set(kinds):
            parts = {name: array.isel({dim: kinds == name}).sum([dim]) for name in _NAMES}
            whole = parts["survival"] + parts["reproduction"]
            if "matrix" in kinds and not np.allclose(parts["matrix"], whole, 1e-3, 1e-3):
                raise InputError("Its survival and reproduction do not add up to its matrix.")
            return xr.Dataset(parts | {"matrix": whole})
    if "matrix" in array.dims:  # A heading for the matrices' names.
        array = array.rename(matrix="environment")
    return array.to_dataset(name="matrix")
