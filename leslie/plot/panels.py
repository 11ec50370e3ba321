"""A result through time, in a panel for each region and one for their sum."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from leslie.axes.parts import PARTS, is_additive
from leslie.axes.quantities import is_counted
from leslie.cubes.summaries import enclosing_place
from leslie.errors import InputError
from leslie.plot import style
from leslie.plot.lettering import as_written
from leslie.plot.quantity import Cube, Quantity, Selection, labels_along, quantity
from leslie.plot.series import through_time
from leslie.plot.spread import cases_of, counted, quantiles_of, spread_over

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 48
_PANEL = (2.7, 1.9)  # Inches.


def regions(
    cube: Cube,
    *,
    variable: str | None = None,
    select: Selection | None = None,
    by: str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw a result through time, in a panel for each region and, of counts, one for their sum.

    Each panel has its own scale. Of several scenarios it shows the median and the middle 90%.
    There is no panel for the sum if one place is already the sum of the others.

    Parameters
    ----------
    cube, variable, select
        As in `trajectories`.
    by
        The dimension that holds the regions. By default it is the one that people move between,
        or else the only one besides the scenarios.
    figure
        An empty figure to fill and resize; a new one by default.
    """
    by = by or cube.attrs.get("moves_between")
    chosen = through_time(quantity(cube, variable, select, apart=(by,)))
    panels = _panels(chosen, by or _only_place(chosen), cube)
    cases = cases_of(next(iter(panels.values())))
    columns = math.ceil(math.sqrt(len(panels))) if len(panels) > 3 else len(panels)
    rows = math.ceil(len(panels) / columns)
    figure = figure or style.pyplot().figure(layout="constrained")
    figure.set_size_inches(max(columns * _PANEL[0], 5), rows * _PANEL[1] + 0.6)
    for place, (name, own) in enumerate(panels.items(), 1):
        ax = style.canvas(figure.add_subplot(rows, columns, place))
        _draw(ax, own, cases)
        as_written(ax.set_title(name, loc="left", fontsize="medium"))
    spread = [f"median and middle 90% of {spread_over(chosen, cases, cube)}"] if cases else []
    notes = "; ".join([chosen.name, *chosen.notes, *spread])
    as_written(figure.supxlabel(notes, fontsize="small", color=style.GREY, wrap=True))
    return figure


def _only_place(chosen: Quantity) -> str:
    places = [dim for dim in chosen.cases if dim not in ("scenario", "draw", "quantile", *PARTS)]
    if len(places) != 1:
        raise InputError("by must name the dimension that holds the regions, as in by='region'.")
    return str(places[0])


def _panels(chosen: Quantity, by: str, cube: Cube) -> dict[str, Quantity]:
    if by not in chosen.cases:
        raise InputError(f"{chosen.array.name or 'cube'} does not vary by {by}.")
    if (count := chosen.array.sizes[by]) > MOST_PANELS:
        raise InputError(
            f"There are {counted(count, by)}, and room for {MOST_PANELS}. Choose some with select=."
        )
    names = enumerate(labels_along(chosen.array, by))
    panels = {name: chosen.isel({by: index}) for index, name in names}
    adds_up = count > 1 and is_counted(chosen.units) and is_additive(chosen.array)
    if adds_up and not _includes_whole(chosen.array, by, cube):
        return {"All together": replace(chosen, summed=(*chosen.summed, by))} | panels
    return panels


def _includes_whole(drawn: xr.DataArray, by: str, cube: Cube) -> bool:
    """Whether one of the places drawn is the sum of the cube's others."""
    if by == cube.attrs.get("moves_between"):  # Places that exchange people do not overlap.
        return False
    people = cube
    if isinstance(people, xr.Dataset):
        names = "population", "total", drawn.name
        people = next(people[name] for name in names if name in people and by in people[name].dims)
    whole = enclosing_place(people, by)
    return whole is not None and people[by].values[whole] in drawn[by].values


def _draw(ax: Any, own: Quantity, cases: Any) -> None:
    years = own.array["time"].values
    if cases is None:
        middle = own.read().values
    else:
        levels = quantiles_of(own, [0.05, 0.5, 0.95], cases).transpose("quantile", "time")
        low, middle, high = np.asarray(levels)
        ax.fill_between(years, low, high, color=style.BLUE, alpha=0.25, linewidth=0)
    ax.plot(years, middle, color=style.BLUE, linewidth=1.6)
    style.over_years(ax, "", own.units)
    ax.locator_params(nbins=4)
    ax.set_xlabel("")
    ax.set_ylabel(ax.get_ylabel().strip(" ()"), fontsize="small")
