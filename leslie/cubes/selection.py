"""Narrow an array to the labels or parameter values that a plot's `select` names."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.cubes.labels import picks
from leslie.cubes.unstacking import picked_scenarios
from leslie.errors import InputError, suggest


def coordinate(array: xr.DataArray, name: str) -> xr.DataArray:
    """The labels or parameter values of this name, which run along one dimension."""
    known = [*array.dims, *(key for key, coord in array.coords.items() if coord.ndim == 1)]
    if name not in known:
        hint = suggest(name, dict.fromkeys(known)) if known else "It is one number."
        raise InputError(f"{array.name or 'cube'} does not vary by {name!r}. {hint}")
    return array[name]


def narrowed(array: xr.DataArray, name: str, wanted: Any) -> xr.DataArray:
    """Only the positions with one of these labels, or in this slice of numbers. None is read."""
    if name in array.coords and array[name].ndim == 0:
        if np.ravel(wanted).tolist() != [fixed := array[name].item()]:
            raise InputError(f"cube has only {name}={show(fixed)}, and not {wanted!r}.")
        return array
    if name == "country" and "name" in array.coords and np.asarray(wanted).dtype.kind == "U":
        name = "name"
    labels = coordinate(array, name)
    kept = picks(name, labels.values, wanted)
    if not kept.any():
        raise InputError(f"cube has nothing at {selection_note(name, wanted)}.")
    return _picked(array, labels.dims[0], np.flatnonzero(kept))


def _picked(array: xr.DataArray, dim: Hashable, kept: NDArray[np.intp]) -> xr.DataArray:
    if kept[-1] - kept[0] == len(kept) - 1:
        return array.isel({dim: slice(kept[0], kept[-1] + 1)})
    if dim != "scenario":
        return array.isel({dim: kept})
    # NetCDF takes minutes to pick scenarios one by one from a large file. This reads them in runs.
    values = picked_scenarios(array.variable, xr.Variable(dim, kept))
    coords = array.coords.to_dataset().isel({dim: kept}, missing_dims="ignore").coords
    return xr.DataArray(values, coords, name=array.name)


def selection_note(name: str, wanted: Any) -> str:
    if not isinstance(wanted, slice):
        return f"{name} = {show_all(np.ravel(wanted), 4) or '[]'}"
    ends = {"from": wanted.start, "to": wanted.stop}
    name = "age groups" if name == "age" else name  # The group 45 runs to 49.
    return " ".join([name, *(f"{word} {end:.6g}" for word, end in ends.items() if end is not None)])
