"""The years of a run. A rate or flow at time t belongs to the step that starts at t."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.axes.labels import TOLERANCE, Labelled, listed, numeric_labels, positions, select, tidy
from leslie.errors import InputError

Years: TypeAlias = float | Sequence[float] | NDArray[Any] | xr.DataArray

PERIODS = {"long_name": "first year of the period"}  # The attributes of such a time.
_MOST_STEPS = 10_000_000


def year(name: str, value: object) -> float:
    """One calendar year."""
    if isinstance(value, xr.DataArray | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}: it must be one calendar year, such as 2020.")
    return float(value)


def years(name: str, values: Years) -> NDArray[Any]:
    """Calendar years given as an option, sorted."""
    one = isinstance(values, numbers.Real) or getattr(values, "ndim", None) == 0
    labels = np.ravel(values) if one else values
    return listed(name, "time", labels, "calendar years, such as range(2020, 2100, 5)")


def timeline(start: object, end: object, step: float) -> NDArray[Any]:
    """Every year from `start` to `end`, a step apart."""
    first, last = year("start", start), year("end", end)
    if last < first - TOLERANCE:
        raise InputError(f"end is {show(last)}, which is before the start in {show(first)}.")
    steps = (last - first) / step
    if steps > _MOST_STEPS:
        raise InputError(f"end is {show(last)}: that is {steps:,.0f} steps from {show(first)}.")
    if abs(steps - round(steps)) * step > TOLERANCE:
        earlier = first + math.floor(steps) * step
        raise InputError(
            f"end is {show(last)}, which is not a whole number of {step:g}-year steps from "
            f"{show(first)}. The nearest are {show(earlier)} and {show(earlier + step)}."
        )
    return tidy(first + step * np.arange(round(steps) + 1))


def kept_slots(timeline: NDArray[Any], times: Years | None) -> NDArray[np.int64]:
    """For each year of a run, its place among the years to store, or -1."""
    if times is None:
        return np.arange(len(timeline))
    wanted = years("times", times)
    found = positions("times", "time", timeline, wanted)
    if (found < 0).any():
        raise InputError(
            f"times has {show_all(wanted[found < 0])}, which the run does not stop at. "
            f"Its years are {show_all(timeline, 3)}, up to {show(timeline[-1])}."
        )
    slots = np.full(len(timeline), -1)
    slots[found] = np.arange(len(found))
    return slots


def for_steps(name: str, array: Labelled, starts: NDArray[Any]) -> Labelled:
    """The values for the steps that start in these years, if the array varies in time."""
    if "time" not in array.dims:
        return array
    numeric_labels(name, array, "time")
    if len(starts) == 0:
        return array.isel(time=0, drop=True)
    needed = "starts a step. leslie.policy.ramp fills the years between a few points"
    return select(name, array, "time", starts, needed=needed)
