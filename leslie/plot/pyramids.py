"""The population by age, with the sexes back to back."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from leslie.axes.ages import ages_of, is_even
from leslie.axes.checks import Floats, show
from leslie.axes.labels import ascending
from leslie.axes.sexes import sexes_of
from leslie.errors import InputError
from leslie.plot import style
from leslie.plot.quantity import Cube, Quantity, Selection, labels_along, quantity
from leslie.plot.spread import cases_of, quantiles_of, spread_over

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANGE = (0.05, 0.5, 0.95)


def pyramid(
    cube: Cube,
    *,
    time: float | None = None,
    compare: float | None = None,
    select: Selection | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the population by age in one year.

    Males are on the left and females on the right. Any other population has one side, on which
    income groups are stacked. Of several scenarios the bars are the medians, with a line across
    the middle 90%. Where age groups differ in width, bars are per year of age.

    Parameters
    ----------
    cube
        A result with `population`, or counts by `age`. It may be opened lazily.
    time
        The year; the last by default.
    compare
        Another year, drawn as an outline.
    select, ax
        As in `trajectories`.
    """
    if "age" in (select or {}):
        raise InputError("A pyramid shows every age, so select cannot name age.")
    variable = "population" if isinstance(cube, xr.Dataset) else None
    people = _by_age(quantity(cube, variable, select, apart=("age", "sex", "group")))
    dim = cases_of(people, besides=("age", "sex", "group"))
    if "group" in people.array.dims and (dim is not None or "sex" in people.array.dims):
        people = replace(people, summed=("group",))  # Medians of groups would not add up.
    ages = ages_of("population", people.array)
    edges = np.append(ages, 2 * ages[-1] - ages[-2])
    per = xr.DataArray(np.ones(len(ages)) if is_even(ages) else np.diff(edges), dims="age")
    shown = people.at(time)
    lengths = _lengths(shown, dim) / per
    outline = None if compare is None else _lengths(people.at(compare), dim) / per

    ax = style.canvas(ax)
    _bars(ax, edges, lengths.sel(quantile=0.5))
    if dim is not None:
        _ranges(ax, edges, lengths)
    if outline is not None:
        _outline(ax, edges, outline.sel(quantile=0.5), show(compare))
    _frame(ax, ages, edges, people)
    spread = [] if dim is None else [f"median of {spread_over(people, dim, cube)}"]
    style.caption(ax, [*shown.notes, *spread])
    return ax


def _by_age(people: Quantity) -> Quantity:
    if people.array.sizes.get("age", 0) < 2:
        raise InputError("A pyramid needs a population with two or more groups along `age`.")
    array = ascending("population", people.array, "age")
    if array.sizes.get("sex", 0) > 1:
        sexes_of("population", array)
    lone = [dim for dim in ("sex", "group") if array.sizes.get(dim) == 1]
    return replace(people, array=array.squeeze(lone), units=people.units or "persons")


def _lengths(people: Quantity, dim: Any) -> xr.DataArray:
    """By `quantile`, and negative for males who stand opposite females."""
    if dim is None:
        lengths = people.read().expand_dims(quantile=[0.5])
    else:
        lengths = quantiles_of(people, _RANGE, dim)
    return lengths * xr.where(lengths["sex"] == "male", -1, 1) if "sex" in lengths.dims else lengths


def _bars(ax: Axes, edges: Floats, lengths: xr.DataArray) -> None:
    gap = 0.6 if len(edges) < 40 else 0
    place: dict[str, Any] = {
        "height": np.diff(edges),
        "align": "edge",
        "edgecolor": "white",
        "linewidth": gap,
    }
    if "sex" in lengths.dims:
        for sex in sorted(lengths["sex"].values, reverse=True):
            colour = style.tint(*((style.BLUE, 0.8) if sex == "male" else (style.VERMILION, 0.6)))
            ax.barh(
                edges[:-1], lengths.sel(sex=sex), **place, color=colour, label=f"{sex.title()}s"
            )
    elif "group" in lengths.dims:
        starts, groups = lengths.cumsum("group") - lengths, labels_along(lengths, "group")
        colours = style.pyplot().get_cmap(style.COLOUR_MAP)(np.linspace(0.35, 0.95, len(groups)))
        for index, (group, colour) in enumerate(zip(groups, colours, strict=True)):
            length, start = lengths.isel(group=index), starts.isel(group=index)
            bars = ax.barh(edges[:-1], length, left=start, **place, color=colour)
            style.name_in_legend(bars, f"Group {group}")
    else:
        ax.barh(edges[:-1], lengths, **place, color=style.tint(style.BLUE, 0.7))


def _ranges(ax: Axes, edges: Floats, lengths: xr.DataArray) -> None:
    low, _, high = lengths.transpose("quantile", ..., "age").values
    middles = np.broadcast_to((edges[:-1] + edges[1:]) / 2, low.shape)
    look: dict[str, Any] = {
        "color": style.INK,
        "linewidth": 1.1 if len(edges) < 40 else 0.5,
        "label": "Middle 90%",
    }
    ax.hlines(middles.ravel(), low.ravel(), high.ravel(), **look)


def _outline(ax: Axes, edges: Floats, lengths: xr.DataArray, label: str) -> None:
    whole = lengths.sum("group", skipna=False) if "group" in lengths.dims else lengths
    look: dict[str, Any] = {
        "color": style.INK,
        "linewidth": 1.1,
        "linestyle": (0, (3, 1.2)),
        "zorder": 3,
    }
    for index, side in enumerate(np.atleast_2d(whole.transpose(..., "age").values)):
        name = None if index else label
        ax.stairs(side, edges, orientation="horizontal", baseline=None, **look, label=name)


def _frame(ax: Axes, ages: Floats, edges: Floats, people: Quantity) -> None:
    reach = 1.05 * max(abs(ax.dataLim.x0), ax.dataLim.x1) or 1
    ax.set(xlim=(-reach if "sex" in people.array.dims else 0, reach), ylim=edges[[0, -1]])
    ax.locator_params(axis="y", steps=[1, 2, 5, 10])
    # The open group is named at its middle, and ticks that would crowd that name are left out.
    top = (edges[-2] + edges[-1]) / 2
    ticks = [age for age in ax.get_yticks() if ages[0] <= age < min(ages[-1], 0.96 * top)]
    ax.set_yticks([*ticks, top], [*map(show, ticks), f"{show(ages[-1])}+"])
    ax.set_ylabel("Age (years)")
    ax.grid(axis="x", color=style.FAINT, linewidth=0.6)
    units = people.units if is_even(ages) else f"{people.units}/year of age"
    style.label_axis(ax.xaxis, people.name, units, unsigned=True, width=80)
    style.legend(ax)
