"""Lines through time, told apart by a legend if they are few, and by a colour bar if not."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from leslie.errors import InputError, optional
from leslie.plot import style
from leslie.plot.quantity import labels_along, parameters, spoken

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 12  # Lines that a legend can tell apart.


def draw_lines(ax: Axes, values: xr.DataArray, by: str | None = None) -> str | None:
    """Draw an array whose last dimension is time, and return a title for the legend."""
    years = values["time"].values
    rows = values.values.reshape(-1, len(years))
    if len(rows) <= MOST_NAMED and by in (None, *values.dims) and values.ndim < 3 + (by is None):
        title, names = _names(values)
        for index, (row, name) in enumerate(zip(rows, names, strict=True)):
            [line] = ax.plot(years, row, **style.pen(index), linewidth=1.6)
            style.name_in_legend(line, name)
        return title
    if by is None:
        _bundle(ax, years, rows, color=style.BLUE, alpha=0.35)
        return None
    key = values[by].broadcast_like(values.isel(time=0, drop=True)).values.ravel()
    if len(kinds := dict.fromkeys(key.tolist())) <= len(style.COLOURS) or len(rows) <= MOST_NAMED:
        words = dict(zip(values[by].values.tolist(), _words(values, by), strict=True))
        for index, kind in enumerate(kinds):
            alpha = 1 if len(rows) <= 3 * MOST_NAMED else 0.6
            bundle = _bundle(ax, years, rows[key == kind], **style.pen(index), alpha=alpha)
            style.name_in_legend(bundle, words[kind])
        return spoken(by)
    if key.dtype.kind not in "iuf":
        raise InputError(f"by is {by!r}, which has too many labels to colour. Select with select=.")
    bundle = _bundle(ax, years, rows, array=key, cmap=style.COLOUR_MAP, alpha=0.8)
    style.colour_bar(ax, bundle, spoken(by), style.units_of(values[by]))
    return None


def _bundle(ax: Axes, years: Any, rows: Any, **look: Any) -> Any:
    """Many lines as one artist, which is far quicker to draw."""
    points = np.stack(np.broadcast_arrays(years, rows), axis=-1)
    collections = optional("matplotlib.collections", "plot")
    width = 1.6 if look["alpha"] == 1 else 0.7
    bundle = ax.add_collection(collections.LineCollection(points, linewidth=width, **look))
    ax.autoscale_view()
    return bundle


def _names(values: xr.DataArray) -> tuple[str | None, list[str | None]]:
    """The legend's title, and a name for each line: its labels, or a sweep's parameter values."""
    keys = {dim: _keys(values, dim) for dim in values.dims[:-1]}
    if not keys:
        return None, [None]
    words = [zip(*(_words(values, key) for key in own), strict=True) for own in keys.values()]
    names = [", ".join(itertools.chain(*line)) for line in itertools.product(*words)]
    title = spoken(", ".join(str(key) for own in keys.values() for key in own))
    return title, list(names)


def _keys(values: xr.DataArray, dim: Hashable) -> list[Hashable]:
    numbered = dim == "scenario" and values[dim].dtype.kind in "iu"
    varied = list(parameters(values)) if numbered else []
    return [*varied] if 0 < len(varied) <= 3 else [dim]


def _words(values: xr.DataArray, key: Hashable) -> list[str]:
    if values[key].dtype.kind == "f":
        return [f"{label:.6g}" for label in values[key].values]
    return labels_along(values, key)
