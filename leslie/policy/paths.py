"""A value for every step, from a few points in time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import Value, labelled, number, show, within, without
from leslie.axes.formulas import as_variable, node_on
from leslie.axes.time import PERIODS, Years, for_steps, year, years
from leslie.errors import InputError
from leslie.expressions import graph
from leslie.expressions.evaluation import compute


def ramp(points: Mapping[Any, Value], *, time: Years) -> xr.DataArray:
    """Join points with straight lines, and stay level before the first and after the last.

    Parameters
    ----------
    points
        ``{year: value}``. A value may be a DataArray, such as a target that varies by scenario.
    time
        The years to give values for.
    """
    if not isinstance(points, Mapping) or not points:
        raise InputError("points must map years to values, as in {1981: 0.1, 2001: 0.5}.")
    by_year = {year("a year in points", key): value for key, value in points.items()}
    knots, steps = np.array(sorted(by_year)), years("time", time)
    names = [f"points[{show(knot)}]" for knot in knots]
    arrays = [number(name, by_year[knot]) for name, knot in zip(names, knots, strict=True)]
    batch = Batch({n: without(n, array, "time") for n, array in zip(names, arrays, strict=True)})

    attrs = next((array.attrs for array in arrays if array.attrs), {})
    sizes = batch.result_sizes(time=len(steps))
    in_time, shape = list(sizes).index("time"), [-1 if dim == "time" else 1 for dim in sizes]
    nodes = [node_on(array, list(sizes), copy=True) for array in batch.arguments.values()]
    position = np.interp(steps, knots, np.arange(len(knots)))
    last, following = (
        graph.choose(nodes, side(position).astype(int), in_time) for side in (np.floor, np.ceil)
    )
    path = last + graph.Leaf((position % 1).reshape(shape)) * (following - last)
    if path.cases:  # It depends on the parameters of a sweep.
        variable = as_variable(path, sizes)
    else:
        variable = xr.Variable(tuple(sizes), compute(graph.broadcast(path, list(sizes.values()))))
    return batch.labelled(variable, time=steps).assign_attrs(attrs)


def in_years(name: str, value: Any, time: NDArray[Any]) -> Any:
    """Points in time are joined by straight lines, and a period's value holds throughout it."""
    if isinstance(value, dict):
        return ramp(value, time=time)
    if not isinstance(value, xr.DataArray) or "time" not in value.dims:
        return value
    listed = value["time"].values
    if np.isin(time, listed).all():
        return for_steps(name, value, time)
    if value["time"].attrs == PERIODS:
        begun = np.maximum(np.searchsorted(listed, time, side="right") - 1, 0)
        return value.isel(time=begun).assign_coords(time=time)
    within(name, value)
    return ramp({at: value.sel(time=at, drop=True) for at in listed}, time=time)


def per_step(name: str, yearly: Any, steps: NDArray[Any], width: float) -> xr.DataArray:
    """The sum over each step's years."""
    parts = math.ceil(width)
    total = xr.DataArray(0.0)
    for offset in np.arange(parts) * width / parts:
        part = labelled(name, in_years(name, yearly, steps + offset))
        total = total + (part.assign_coords(time=steps) if "time" in part.dims else part)
    return total * (width / parts)
