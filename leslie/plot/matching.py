"""Narrow an array to the labels or parameter values that a plot's `select` names."""

import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.errors import InputError, suggest
from leslie.sweeps.unstacking import picked_scenarios

# Six digits, as a legend or an error prints them, are enough to name a parameter's value.
_SIX_DIGITS = 5e-6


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
    if isinstance(wanted, slice):
        kept = _in_range(name, labels.values, wanted)
    else:
        distinct = np.asarray(pd.unique(labels.values))
        meant = [_meant(name, distinct, label) for label in np.ravel(wanted).tolist()]
        kept = np.isin(labels.values, meant)
    if not kept.any():
        raise InputError(f"cube has nothing at {selection_note(name, wanted)}.")
    return _picked(array, labels.dims[0], np.flatnonzero(kept))


def _picked(array: xr.DataArray, dim: Hashable, picks: NDArray[np.intp]) -> xr.DataArray:
    if picks[-1] - picks[0] == len(picks) - 1:
        return array.isel({dim: slice(picks[0], picks[-1] + 1)})
    if dim != "scenario":
        return array.isel({dim: picks})
    # NetCDF takes minutes to pick scenarios one by one from a large file. This reads them in runs.
    values = picked_scenarios(array.variable, xr.Variable(dim, picks))
    coords = array.coords.to_dataset().isel({dim: picks}, missing_dims="ignore").coords
    return xr.DataArray(values, coords, name=array.name)


def selection_note(name: str, wanted: Any) -> str:
    if not isinstance(wanted, slice):
        return f"{name} = {show_all(np.ravel(wanted), 4) or '[]'}"
    ends = {"from": wanted.start, "to": wanted.stop}
    name = "age groups" if name == "age" else name  # The group 45 runs to 49.
    return " ".join([name, *(f"{word} {end:.6g}" for word, end in ends.items() if end is not None)])


def nearest(label: Any, known: NDArray[Any]) -> str:
    """A sentence that offers labels in place of a missing one."""
    if known.dtype.kind in "iuf" and isinstance(label, numbers.Real):
        closest = np.sort(known[np.argsort(np.abs(known - float(label)))[:2]])
        return f"The nearest: {' and '.join(f'{value:.7g}' for value in closest)}."
    return suggest(label, known) if len(known) < 300 else f"It has {show_all(known)}."


def _meant(name: str, known: NDArray[Any], label: Any) -> Any:
    if known.dtype.kind == "f" and isinstance(label, numbers.Real):
        distance = np.abs(known - float(label))
        found = distance <= min(_SIX_DIGITS * abs(float(label)) + 1e-15, np.nanmin(distance))
    else:
        found = known == label
    if not found.any():
        raise InputError(f"cube has no {name}={show(label)}. {nearest(label, known)}")
    return known[found][0]


def _in_range(name: str, labels: NDArray[Any], span: slice) -> NDArray[np.bool_]:
    low = -np.inf if span.start is None else span.start
    high = np.inf if span.stop is None else span.stop
    if span.step or labels.dtype.kind not in "iuf" or np.array([low, high]).dtype.kind not in "iuf":
        raise InputError(f"select has {span} for {name}, but a slice is a range of numbers.")
    slack = 1e-12 * np.abs(labels)
    return (labels + slack >= low) & (labels - slack <= high)
