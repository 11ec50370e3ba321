"""A value for every step, from a few points in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Value, number, show, without
from leslie.axes.time import Years, year, years
from leslie.errors import InputError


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

    path = batch.empty(len(steps))
    for row, position in zip(path, np.interp(steps, knots, np.arange(len(knots))), strict=True):
        last, following = (batch.plain(names[int(side(position))]) for side in (np.floor, np.ceil))
        row[...] = last + position % 1 * (following - last)
    attrs = next((array.attrs for array in arrays if array.attrs), {})
    return batch.array(path, "time", time=steps).assign_attrs(attrs)
