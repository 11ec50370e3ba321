"""One year's result over two parameters, with the line on which it meets a target."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from leslie.axes.checks import Floats, show_all
from leslie.cubes.selection import coordinate
from leslie.errors import InputError, optional
from leslie.plot import style
from leslie.plot.lettering import as_written
from leslie.plot.quantity import (
    Cube,
    Quantity,
    Selection,
    checked_target,
    parameters,
    quantity,
    spoken,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS = 40


def policy_map(
    cube: Cube,
    *,
    x: str | None = None,
    y: str | None = None,
    variable: str | None = None,
    time: float | None = None,
    select: Selection | None = None,
    target: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a result over two parameters, with the contour on which it meets a target.

    Where several scenarios share a point, because other parameters or draws vary too, the map
    shows their median and says so; `select` fixes those instead. Sampled parameters are put into
    bins first. Points without a value are left blank.

    Parameters
    ----------
    cube, variable, select, ax
        As in `trajectories`.
    x, y
        Parameters of a sweep, or dimensions. By default they are the first two that vary.
    time
        The year; the last with values by default.
    target
        The level of the contour, in the result's own units.
    """
    level = None if target is None else checked_target(target)
    chosen = quantity(cube, variable, select, apart=(x, y)).at(time)
    x, y = _axes(chosen, x, y)
    surface, note = _surface(chosen, x, y)
    ax = style.canvas(ax)
    grid = surface.columns.to_numpy(), surface.index.to_numpy(), surface.to_numpy()
    bands = optional("matplotlib.ticker", "plot").MaxNLocator(14, steps=[1, 2, 2.5, 5, 10])
    filled = ax.contourf(*grid, levels=bands.tick_values(*_span(grid[2])), cmap=style.COLOUR_MAP)
    bar = style.colour_bar(ax, filled, chosen.name, chosen.units)
    missed = "" if level is None else _contour(ax, bar, grid, level, chosen.units)
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        style.label_axis(axis, spoken(name), style.units_of(chosen.array[name]))
    style.caption(ax, [*chosen.notes, note, missed])
    return ax


def _axes(chosen: Quantity, x: str | None, y: str | None) -> tuple[str, str]:
    array = chosen.array
    dims = [str(dim) for dim in chosen.cases if dim not in ("scenario", "draw", "country", "group")]
    numeric = [name for name in (*parameters(array), *dims) if _is_scale(array[name].values)]
    free = [name for name in numeric if name not in (x, y, "draw")]
    for name in (x, y):
        if name is not None and name not in numeric:
            labels = np.unique(coordinate(array, name))
            raise InputError(
                f"{name} is {show_all(labels)}, but a map needs finite numbers that vary."
            )
    if len(free) < (x is None) + (y is None) or (x is not None and x == y):
        raise InputError(
            "A policy map needs two different parameters that vary, and this cube has "
            f"{show_all(numeric) or 'none'}. Draw its trajectories."
        )
    return x or free.pop(0), y or free.pop(0)


def _is_scale(labels: Floats) -> bool:
    return labels.dtype.kind in "iuf" and bool(np.isfinite(labels).all())


def _surface(chosen: Quantity, x: str, y: str) -> tuple[pd.DataFrame, str]:
    """The result with y down the rows and x across, and a note if each is a median."""
    along = {*chosen.array[x].dims, *chosen.array[y].dims}
    for dim in {"age", "sex", "group", "country"} & set(chosen.cases) - along:
        raise InputError(f"{chosen.array.name} also varies by {dim}. Choose one with select=.")
    values = chosen.read()
    across, up = (values[name].variable.set_dims(values.sizes).values.ravel() for name in (x, y))
    sampled = len(pd.unique(across)) * len(pd.unique(up)) > 2 * values.size
    if sampled:
        bins = int(np.clip(np.sqrt(values.size / 16), 2, _MOST_BINS))
        across, up = _binned(across, bins), _binned(up, bins)
    cells = pd.Series(values.values.ravel()).groupby([up, across])
    whole = cells.count() == cells.size()  # A median that skipped NaN would mislead.
    surface = cells.median().where(whole).unstack()
    if not np.isfinite(surface.to_numpy()).any():
        raise InputError(f"{chosen.array.name} has no value to draw: it is NaN at every point.")
    if sampled:
        return surface, f"medians of {values.size:,} scenarios in bins"
    return surface, _pooled(values, along, x, y) if cells.size().max() > 1 else ""


def _pooled(values: xr.DataArray, along: set[Any], x: str, y: str) -> str:
    others = [name for name in (*parameters(values), *values.dims) if name not in (x, y, *along)]
    return f"median over {show_all(others, 3) or 'scenarios'}"


def _binned(values: Floats, bins: int) -> Floats:
    """The middle of the bin that each value is in. Few distinct values are left as they are."""
    if len(pd.unique(values)) <= bins:
        return values
    low, width = values.min(), np.ptp(values) / bins
    return low + width * (np.minimum((values - low) // width, bins - 1) + 0.5)


def _span(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = finite.min(), finite.max()
    slack = 0 if high > low else 0.01 * (abs(low) or 1)
    return low - slack, high + slack


def _contour(ax: Axes, bar: Any, grid: tuple[Any, ...], level: float, units: str) -> str:
    """Draw the target, or return a note of why there is no line."""
    words = style.amount(level, units)
    low, high = np.nanmin(grid[2]), np.nanmax(grid[2])
    if not low < level < high:
        return f"nowhere {'below' if level <= low else 'above'} the target of {words}"
    effects = optional("matplotlib.patheffects", "plot")
    edged = [effects.withStroke(linewidth=3.2, foreground=style.INK)]  # Seen on dark and on light.
    line = ax.contour(*grid, levels=[level], colors="white", linewidths=1.6, linestyles="-")
    line.set(path_effects=edged, gid="target")
    bar.ax.axhline(level, color="white", linewidth=1.6, path_effects=edged)
    key = ax.plot([], [], color="white", linewidth=1.6, path_effects=edged)
    box = ax.legend(key, [f"Target: {words}"], fontsize="small", framealpha=0.9, edgecolor="none")
    as_written(box.get_texts()[0])
    return ""
