"""The years of a run. A rate or flow at time t belongs to the step that starts at t."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import LARGEST, show, show_all
from leslie.axes.deferred import with_variable
from leslie.axes.formulas import as_variable, expression_of, node_on
from leslie.axes.labels import (
    TOLERANCE,
    Labelled,
    ascending,
    listed,
    numeric_labels,
    positions,
    select,
    tidy,
)
from leslie.errors import InputError, require_choice, warn
from leslie.expressions import graph
from leslie.expressions.evaluation import compute, is_within

Years: TypeAlias = float | Sequence[float] | NDArray[Any] | xr.DataArray

PERIODS = {"long_name": "first year of the period"}  # The attributes of such a time.
_MOST_STEPS = 10_000_000
_NOTABLE_CHANGE = 0.02  # Between a step's first rate and its mean, as a share of the first.


def is_periods(time: xr.DataArray) -> bool:
    """Whether each of these years starts a period, throughout which a value holds."""
    return bool(time.attrs.get("long_name") == PERIODS["long_name"])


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


def require_within_step(within_step: object) -> None:
    if within_step is not None:
        require_choice("within_step", within_step, ["start", "mean"])


def years_inside_steps(labels: NDArray[Any], timeline: NDArray[Any]) -> NDArray[Any]:
    """Those of the years that come after the start of a step and before its end."""
    during = labels[(labels > timeline[0]) & (labels < timeline[-1])]
    after = timeline.searchsorted(during)
    return during[np.minimum(timeline[after] - during, during - timeline[after - 1]) > TOLERANCE]


def rates_within_steps(
    name: str, rates: Labelled, timeline: NDArray[Any], within_step: str | None
) -> Labelled:
    """Rates for `for_steps` to read: as they are, or with each step's mean at its start.

    If no choice was made they stay as they are, with a warning if the means would differ notably.
    Values are read only if the rates list a year inside a step.
    """
    if within_step == "start" or "time" not in rates.dims:
        return rates
    if not len(years_inside_steps(numeric_labels(name, rates, "time"), timeline)):
        return rates
    if within_step == "mean":
        return step_means(name, rates, timeline)
    arrays = rates.data_vars.values() if isinstance(rates, xr.Dataset) else [rates]
    if any(_changes_notably(name, array, timeline) for array in arrays if "time" in array.dims):
        warn(
            f"{name} changes within the steps, but each step takes only the value of its first "
            'year. Set within_step="mean" to use the mean over its years, or within_step="start" '
            "to keep the first year without this warning."
        )
    return rates


def step_means(name: str, rates: Labelled, timeline: NDArray[Any]) -> Labelled:
    """The mean over each step, in which a value holds from its year until the next one listed."""
    starts = for_steps(name, rates, timeline[:-1])
    if isinstance(rates, xr.Dataset):
        timed = {key: array for key, array in rates.data_vars.items() if "time" in array.dims}
        return starts.assign({key: step_means(name, x, timeline) for key, x in timed.items()})
    mean = _first_and_mean(name, rates, timeline)[1]
    if expression_of(rates):
        variable = as_variable(mean, starts.sizes)
    else:
        variable = xr.Variable(starts.dims, compute(graph.broadcast(mean, starts.shape)))
    variable.encoding = starts.encoding
    return with_variable(starts, variable)


def _first_and_mean(
    name: str, rates: xr.DataArray, timeline: NDArray[Any]
) -> tuple[graph.Node, graph.Node]:
    for_steps(name, rates["time"], timeline[:-1])
    rates = ascending(name, rates, "time")
    labels = numeric_labels(name, rates, "time")
    first = positions(name, "time", labels, timeline[:-1])
    last = labels.searchsorted(timeline[1:] - TOLERANCE) - 1
    ends = np.append(labels[1:], np.inf)
    node, axis = node_on(rates, rates.dims), rates.dims.index("time")
    node = graph.broadcast(node, rates.shape)
    shape = [-1 if dim == "time" else 1 for dim in rates.dims]
    # Changes from the first year are summed, so that a constant rate keeps every digit.
    mean = opening = graph.take(node, axis, first)
    for offset in range(1, int((last - first).max()) + 1):
        at = np.minimum(first + offset, last)
        span = (np.minimum(ends[at], timeline[1:]) - labels[at]) * (first + offset <= last)
        weight = graph.Leaf((span / np.diff(timeline)).reshape(shape))
        mean = mean + weight * (graph.take(node, axis, at) - opening)
    return opening, mean


def _changes_notably(name: str, rates: xr.DataArray, timeline: NDArray[Any]) -> bool:
    first, mean = _first_and_mean(name, rates, timeline)
    change = graph.apply("maximum", mean - first, first - mean)
    excess = change - first * graph.Leaf(np.array(_NOTABLE_CHANGE))
    if expression_of(rates):
        return not is_within(excess, rates.dims, -LARGEST, 0)
    with np.errstate(all="ignore"):
        return bool((compute(excess) > 0).any())
