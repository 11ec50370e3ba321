"""Censuses, and where each method of trend forecasting takes them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from leslie import trend
from leslie.axes.checks import Value, labelled, show, show_all
from leslie.axes.time import year
from leslie.errors import InputError
from leslie.plot import style
from leslie.plot.quantity import Selection, quantity, spoken
from leslie.trend.methods import METHODS, possible

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def trends(
    census: xr.DataArray,
    *,
    end: float,
    method: str | Iterable[str] | None = None,
    select: Selection | None = None,
    ax: Axes | None = None,
    **parameters: Value | None,
) -> Axes:
    """Draw census totals, and each method's forecast from them.

    The legend runs from the highest forecast to the lowest. A method that does not suit the
    censuses is left out, and a warning says why.

    Parameters
    ----------
    census
        Persons by `time`, for one place.
    end
        The last year to forecast.
    method
        Of `trend.forecast`. By default, all that need no more parameters than are given.
    select, ax
        As in `trajectories`.
    **parameters
        As for `trend.forecast`.
    """
    people = labelled("census", census, needs=["time"]).rename("population")
    chosen = quantity(people.assign_attrs(units="persons"), None, select)
    for dim in chosen.cases:
        label = chosen.array[dim].values.tolist()[0]
        raise InputError(
            f"census varies by {dim}. Choose one, as in select={{{dim!r}: {label!r}}}."
        )
    taken = chosen.read().dropna("time")
    methods = [method] if isinstance(method, str) else method
    forecasts = _forecasts(taken, year("end", end), methods or possible(parameters), parameters)
    ax = style.canvas(ax)
    ax.plot(taken["time"], taken, "o-", color=style.INK, markersize=4, zorder=3, label="Censuses")
    for name, line in _ranked(forecasts):
        pen = style.pen(list(METHODS).index(name))  # A method looks the same in every plot.
        ax.plot(
            line["time"],
            line,
            **pen,
            linewidth=1.6,
            label=spoken(name).replace("bankasi", "Bankasi"),
        )
    style.over_years(ax, chosen.name, str(people.attrs.get("units") or "persons"))
    ax.margins(x=0.015)
    style.caption(ax, chosen.notes)
    style.legend(ax)
    return ax


def _forecasts(
    census: xr.DataArray, end: float, methods: Iterable[str], parameters: dict[str, Value | None]
) -> xr.DataArray:
    if census.size < 2:
        raise InputError(
            f"There are too few censuses: a trend needs 2, and there is {census.size}."
        )
    if end <= (last := census["time"].values[-1]):
        raise InputError(f"end is {show(end)}: it must be after the last census, in {show(last)}.")
    totals = trend.forecast(census, np.linspace(last, end, 81), method=list(methods), **parameters)
    if extra := set(totals.dims) - {"time", "trend"}:
        raise InputError(f"A parameter varies by {show_all(extra)}, but a plot takes one value.")
    return totals.dropna("trend", how="all")


def _ranked(forecasts: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    names = forecasts.isel(time=-1).to_series().sort_values(ascending=False).index
    return [(name, forecasts.sel(trend=name)) for name in names]
