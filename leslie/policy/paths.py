"""A value for every step, from a few points in time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import (
    LARGEST,
    SMALLEST,
    Value,
    labelled,
    number,
    refuse,
    show,
    within,
    without,
)
from leslie.axes.formulas import as_variable, node_on
from leslie.axes.labels import TOLERANCE, tidy
from leslie.axes.time import (
    Years,
    for_steps,
    is_periods,
    rates_within_steps,
    require_within_step,
    step_means,
    year,
    years,
    years_inside_steps,
)
from leslie.errors import InputError
from leslie.expressions import graph
from leslie.expressions.evaluation import compute, is_within


def ramp(
    points: Mapping[Any, Value] | Sequence[tuple[Value, Value]],
    *,
    time: Years,
    within_step: str | None = None,
) -> xr.DataArray:
    """Join points with straight lines, and stay level before the first and after the last.

    Parameters
    ----------
    points
        ``{year: value}``. A value may be a DataArray, such as a target that varies by scenario.
        A DataArray cannot be the key of a dictionary, so for a year that varies give a list of
        ``(year, value)`` pairs, in which the years rise.
    time
        The years to give values for.
    within_step
        With ``"mean"``, each of `time` starts a step that lasts until the next, and gets the mean
        of that step's years. The last step is as long as the one before. By default, and with
        ``"start"``, it gets its own year's value.

    Examples
    --------
    >>> points = {2020: 4.0, 2030: 3.0}
    >>> leslie.policy.ramp(points, time=[2020, 2025, 2030], within_step="mean").values
    array([3.8, 3.3, 3. ])
    """
    require_within_step(within_step)
    is_listed = isinstance(points, list | tuple) and len(points) > 0
    in_pairs = is_listed and all(isinstance(x, list | tuple) and len(x) == 2 for x in points)
    if not in_pairs and not (isinstance(points, Mapping) and points):
        raise InputError(
            "points must map years to values, as in {1981: 0.1, 2001: 0.5}. If a year varies by "
            "scenario, list them as pairs, as in [(1981, 0.1), (year, 0.5)]."
        )
    if isinstance(points, Mapping):
        points = {year("a year in points", key): value for key, value in points.items()}
    steps = years("time", time)
    if within_step == "mean":
        if len(steps) < 2:
            raise InputError("time needs two or more years, to show how long a step is.")
        edges = np.append(steps, 2 * steps[-1] - steps[-2])
        return step_means("points", ramp(points, time=_years_of_steps(edges)), edges)
    if isinstance(points, Mapping):
        return _through_fixed_years(points, steps)
    return _through_varying_years(list(points), steps)


def _through_fixed_years(by_year: Mapping[float, Value], steps: NDArray[Any]) -> xr.DataArray:
    knots = np.array(sorted(by_year))
    batch = _batch_of({f"points[{show(knot)}]": by_year[knot] for knot in knots})
    sizes = batch.result_sizes(time=len(steps))
    in_time, shape = list(sizes).index("time"), [-1 if dim == "time" else 1 for dim in sizes]
    nodes = [node_on(array, list(sizes), copy=True) for array in batch.arguments.values()]
    position = np.interp(steps, knots, np.arange(len(knots)))
    last, following = (
        graph.choose(nodes, side(position).astype(int), in_time) for side in (np.floor, np.ceil)
    )
    path = last + graph.Leaf((position % 1).reshape(shape)) * (following - last)
    return _labelled_path(batch, path, steps, batch.arguments.values())


def _through_varying_years(pairs: list[Any], steps: NDArray[Any]) -> xr.DataArray:
    knots = {f"the year of points[{index}]": pair[0] for index, pair in enumerate(pairs)}
    values = {f"points[{index}]": pair[1] for index, pair in enumerate(pairs)}
    batch = _batch_of(values | knots)
    sizes = batch.result_sizes(time=len(steps))
    nodes = {name: node_on(x, list(sizes), copy=True) for name, x in batch.arguments.items()}
    now = graph.Leaf(steps.astype(float).reshape([-1 if dim == "time" else 1 for dim in sizes]))
    path = nodes["points[0]"]
    for (earlier, later), (old, new) in zip(pairwise(knots), pairwise(values), strict=True):
        span = nodes[later] - nodes[earlier]
        if not is_within(span, list(sizes), SMALLEST, LARGEST):
            begin, end = aligned(begin=batch.arguments[earlier], end=batch.arguments[later])
            refuse(later, end, end <= begin, "it must come after the year of the point before.")
        share = graph.apply("minimum", graph.apply("maximum", (now - nodes[earlier]) / span, 0), 1)
        path = path + share * (nodes[new] - nodes[old])
    return _labelled_path(batch, path, steps, [batch.arguments[name] for name in values])


def _batch_of(given: Mapping[str, Value]) -> Batch:
    return Batch({name: without(name, number(name, x), "time") for name, x in given.items()})


def _labelled_path(
    batch: Batch, path: graph.Node, steps: NDArray[Any], values: Iterable[xr.DataArray]
) -> xr.DataArray:
    sizes = batch.result_sizes(time=len(steps))
    if path.cases:  # It depends on the parameters of a sweep.
        variable = as_variable(path, sizes)
    else:
        variable = xr.Variable(tuple(sizes), compute(graph.broadcast(path, list(sizes.values()))))
    attrs = next((array.attrs for array in values if array.attrs), {})
    return batch.labelled(variable, time=steps).assign_attrs(attrs)


def _years_of_steps(edges: NDArray[Any]) -> NDArray[Any]:
    """The starts of the equal parts of each step, which are a year long at most."""
    parts = [
        np.linspace(start, end, math.ceil(end - start - TOLERANCE), endpoint=False)
        for start, end in pairwise(edges)
    ]
    return tidy(np.concatenate(parts))


def in_years(name: str, value: Any, time: NDArray[Any]) -> Any:
    """Points in time are joined by straight lines, and a period's value holds throughout it."""
    if isinstance(value, dict):
        return ramp(value, time=time)
    if not isinstance(value, xr.DataArray) or "time" not in value.dims:
        return value
    listed = value["time"].values
    if np.isin(time, listed).all():
        return for_steps(name, value, time)
    if is_periods(value["time"]):
        begun = np.maximum(np.searchsorted(listed, time, side="right") - 1, 0)
        return value.isel(time=begun).assign_coords(time=time)
    within(name, value)
    return ramp({at: value.sel(time=at, drop=True) for at in listed}, time=time)


def mean_in_steps(name: str, value: Any, timeline: NDArray[Any]) -> Any:
    """The mean over each step of what `in_years` gives for its years."""
    if _listed_years(value) is None:
        return value
    return step_means(name, in_years(name, value, _years_of_steps(timeline)), timeline)


def warn_of_change_in_steps(name: str, value: Any, timeline: NDArray[Any]) -> None:
    """Warn if the steps' first years stand badly for them, unless the values are given by step."""
    listed, width = _listed_years(value), timeline[1] - timeline[0]
    if listed is None or len(listed) < 2 or width <= 1:
        return
    is_table = isinstance(value, xr.DataArray)
    if is_table and is_periods(value["time"]) and np.diff(listed).min() >= width:
        return
    lists_every_step = np.isin(timeline[:-1], listed).all()
    if lists_every_step and not len(years_inside_steps(listed, timeline)):
        return
    if not (is_table and lists_every_step):
        value = in_years(name, value, _years_of_steps(timeline))
    rates_within_steps(name, value, timeline, None)


def _listed_years(value: Any) -> NDArray[Any] | None:
    if isinstance(value, dict):
        return np.array(sorted(value))
    is_timed = isinstance(value, xr.DataArray) and "time" in value.dims
    return value["time"].values if is_timed else None


def per_step(name: str, yearly: Any, steps: NDArray[Any], width: float) -> xr.DataArray:
    """The sum over each step's years."""
    parts = math.ceil(width)
    total = xr.DataArray(0.0)
    for offset in np.arange(parts) * width / parts:
        part = labelled(name, in_years(name, yearly, steps + offset))
        total = total + (part.assign_coords(time=steps) if "time" in part.dims else part)
    return total * (width / parts)
