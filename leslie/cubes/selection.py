"""Select by label or by a parameter's value, for plots, export and studies."""

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.axes.labels import Labelled
from leslie.cubes.unstacking import picked_scenarios
from leslie.errors import InputError, suggest, warn

# Six digits, as a legend or an error prints them, are enough to name a parameter's value.
_SIX_DIGITS = 5e-6
_OLDEST = 100  # A range of ages that runs up to here is meant to take the whole open group.


def narrowed(cube: Labelled, name: str, wanted: Any) -> Labelled:
    """Only the positions with one of these labels, or in this slice of numbers. None is read."""
    by_text = np.asarray(wanted).dtype.kind == "U"
    return at_any(cube, labels_for(cube, name, by_text=by_text), [wanted])


def at_any(cube: Labelled, labels: xr.DataArray, choices: list[Any]) -> Labelled:
    """The positions that any of the choices picks. Each must pick some."""
    name, found = str(labels.name), np.zeros(labels.size, dtype=bool)
    for wanted in choices:
        if not (own := picks(name, np.ravel(labels), wanted)).any():
            there = f"There are: {show_all(np.unique(labels))}."
            raise InputError(f"cube has nothing at {selection_note(name, wanted)}. {there}")
        if name == "age" and isinstance(wanted, slice):
            _warn_of_cut_groups(np.ravel(labels), wanted)
        found |= own
    kept = np.flatnonzero(found)
    if not labels.ndim:
        return cube
    if kept[-1] - kept[0] == len(kept) - 1:
        return cube.isel({labels.dims[0]: slice(kept[0], kept[-1] + 1)})
    if labels.dims != ("scenario",) or isinstance(cube, xr.Dataset):
        return cube.isel({labels.dims[0]: kept})
    # NetCDF takes minutes to pick scenarios one by one from a large file. This reads them in runs.
    values = picked_scenarios(cube.variable, xr.Variable("scenario", kept))
    coords = cube.coords.to_dataset().isel(scenario=kept, missing_dims="ignore").coords
    return xr.DataArray(values, coords, name=cube.name)


def labels_for(cube: Labelled, name: str, *, by_text: bool) -> xr.DataArray:
    """What a selection is matched with. A country may be given by its name."""
    name = "name" if by_text and name == "country" and "name" in cube.coords else name
    return cube[name] if name in cube.coords and not cube[name].ndim else coordinate(cube, name)


def coordinate(cube: Labelled, name: str) -> xr.DataArray:
    """The labels or parameter values of this name, which run along one dimension."""
    known = [*cube.dims, *(key for key, coord in cube.coords.items() if coord.ndim == 1)]
    if name not in known:
        hint = suggest(name, dict.fromkeys(known)) if known else "It is one number."
        what = isinstance(cube, xr.DataArray) and cube.name
        raise InputError(f"{what or 'cube'} does not vary by {name!r}. {hint}")
    return cube[name]


def selection_note(name: str, wanted: Any) -> str:
    if not isinstance(wanted, slice):
        return f"{name} = {show_all(np.ravel(wanted), 4) or '[]'}"
    ends = {"from": wanted.start, "to": wanted.stop}
    return " ".join([name, *(f"{word} {end:.6g}" for word, end in ends.items() if end is not None)])


def age_note(ages: NDArray[Any], wanted: Any) -> str:
    """Name the whole age groups that a selection takes, as in "ages 15 to 49"."""
    ages = np.unique(ages)
    if ages.dtype.kind not in "iuf" or (ages % 1).any():
        return selection_note("age", wanted)
    taken = np.flatnonzero(picks("age", ages, wanted))
    runs = np.split(taken, np.flatnonzero(np.diff(taken) > 1) + 1)
    if len(ages) == 1 or (taken[-1] == len(ages) - 1 and not _ends_in_open_group(ages)):
        groups = f"{show(ages[taken[0]])} to {show(ages[-1])}"
        starts = groups if len(runs) == 1 and len(taken) > 1 else show_all(ages[taken], 4)
        return f"age group{'s' * (len(taken) > 1)} starting at {starts}"
    spans = [_span_of_ages(ages, run[0], run[-1]) for run in runs]
    return f"age{'s' * (len(spans) > 1 or ' ' in spans[0])} {show_all(spans, 4)}"


def _span_of_ages(ages: NDArray[Any], first: int, last: int) -> str:
    if last == len(ages) - 1:
        return f"{show(ages[first])} and over"
    return " to ".join(dict.fromkeys(map(show, [ages[first], ages[last + 1] - 1])))


def _ends_in_open_group(ages: NDArray[Any]) -> bool:
    """Ages from birth do. Others, such as the fertile ages, do not show where they end."""
    return bool(ages[0] == 0)


def _warn_of_cut_groups(ages: NDArray[Any], span: slice) -> None:
    """A range may end at a group's label or at its last year: 15:45 and 15:49 are the same."""
    ages = np.unique(ages)
    if len(ages) < 2:
        return
    low, high = (math.inf if end is None else end for end in (span.start, span.stop))
    last_end = _OLDEST if _ends_in_open_group(ages) else 2 * ages[-1] - ages[-2]
    ends = np.append(ages[1:], last_end)
    cuts_low = ((ages < low) & (low < ends)).any() and not _meant(ages, low).any()
    cuts_high = ((ages < high) & (high < ends - 1)).any() and not _meant(ages, high).any()
    if cuts_low or cuts_high:
        warn(
            f"The selection of {selection_note('age', span)} cuts through an age group. Only whole "
            f"groups can be taken, so it gives {age_note(ages, span)}. To silence this, give the "
            "ages at which the first and the last group start."
        )


def picks(name: str, labels: NDArray[Any], wanted: Any) -> NDArray[np.bool_]:
    """Which labels are wanted: one, a list of them, or a slice of numbers with both its ends."""
    if isinstance(wanted, slice):
        return _in_range(name, labels, wanted)
    distinct = np.asarray(pd.unique(labels))
    kept = np.zeros(len(distinct), dtype=bool)
    for label in np.ravel(wanted):
        if not (found := _meant(distinct, label)).any():
            only = len(distinct) == 1 and f"There is only {name}={show(distinct[0])}."
            hint = only or nearest(label, distinct)
            raise InputError(f"There is no {name}={show(label)}. {hint}")
        kept |= found
    return np.isin(labels, distinct[kept])


def nearest(label: Any, known: NDArray[Any]) -> str:
    """A sentence that offers labels in place of a missing one."""
    if known.dtype.kind in "iuf" and isinstance(label, numbers.Real):
        closest = np.sort(known[np.argsort(np.abs(known - float(label)))[:2]])
        return f"The nearest: {' and '.join(f'{value:.7g}' for value in closest)}."
    return suggest(label, known) if len(known) < 300 else f"There are: {show_all(known)}."


def _meant(known: NDArray[Any], label: Any) -> NDArray[np.bool_]:
    """The nearest label if it is near enough, and any that differ from it by rounding alone."""
    if known.dtype.kind != "f" or not isinstance(label, numbers.Real):
        return known == label
    label, finite = float(label), known[np.isfinite(known)]
    if not math.isfinite(label) or not finite.size:
        return known == label
    closest = finite[np.abs(finite - label).argmin()]
    if label == 0:
        slack = _rounding(np.abs(finite).max())
    else:  # A whole number may be a code, where every digit counts.
        slack = _SIX_DIGITS * abs(label) if closest % 1 else _rounding(label)
    return (np.abs(known - closest) <= _rounding(closest)) & (abs(float(closest) - label) <= slack)


def _rounding(size: Any) -> float:
    return min(1e-14 * abs(float(size)), 1e-3)


def _in_range(name: str, labels: NDArray[Any], span: slice) -> NDArray[np.bool_]:
    low = -np.inf if span.start is None else span.start
    high = np.inf if span.stop is None else span.stop
    if span.step or labels.dtype.kind not in "iuf" or np.array([low, high]).dtype.kind not in "iuf":
        raise InputError(f"select has {span} for {name}, but a slice is a range of numbers.")
    ends = _meant(labels, low) | _meant(labels, high)
    return ((labels >= low) & (labels <= high)) | (ends & (low <= high))
