"""A result through time: one line for each scenario, or bands that hold most of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from leslie.axes.checks import count
from leslie.cubes.selection import coordinate
from leslie.errors import InputError
from leslie.plot import style
from leslie.plot.lines import MOST_NAMED, draw_lines
from leslie.plot.quantity import Cube, Quantity, Selection, checked_target, is_in_steps, quantity
from leslie.plot.spread import bands_held, cases_of, counted, quantiles_of, spread_over

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = (0.5, 0.8, 0.95)


def trajectories(
    cube: Cube,
    *,
    variable: str | None = None,
    select: Selection | None = None,
    by: str | None = None,
    target: float | None = None,
    most: int = 200,
    ax: Axes | None = None,
) -> Axes:
    """Draw a result through time, with a line for each scenario.

    Up to 12 lines are named in a legend. More are drawn in one colour, unless `by` is given.

    Parameters
    ----------
    cube
        A model's result, or one of its variables. It may be opened lazily.
    variable
        The result to draw; `total` by default. Counts are added up over age, sex and group.
    select
        The labels or parameter values to keep, as in ``{"sex": "male", "decay": [0, 0.01]}``.
        A ``slice`` keeps a range of numbers, with both its ends.
    by
        A parameter or dimension that colours the lines. ``"age"``, ``"sex"`` or ``"group"`` draws
        those parts apart.
    target
        A level to mark, in the result's own units.
    most
        Of more lines than this, a random sample is read and drawn: the same one each time.
    ax
        The axes to draw on; new ones by default.
    """
    chosen = through_time(quantity(cube, variable, select, apart=(by,)))
    if by is not None and "time" in coordinate(chosen.array, by).dims:
        raise InputError(f"by is {by!r}, which changes along a line, so it cannot colour one.")
    sample, notes = _sampled(chosen, count("most", most) or 200)
    values = sample.read().transpose(..., "time")
    ax = style.canvas(ax)
    title = draw_lines(ax, values, by)
    return _finished(ax, chosen, [*chosen.notes, *notes], target, title)


def fan(
    cube: Cube,
    *,
    variable: str | None = None,
    select: Selection | None = None,
    bands: Sequence[float] = _BANDS,
    target: float | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the median of a result through time, in bands that hold given shares of the scenarios.

    The quantiles are exact, and taken year by year. They are probabilities only if the scenarios
    are random draws. A cube from ``leslie forecast`` has its observed past drawn as one line, and
    the UN's median beside its own. A result of `summarise` is drawn in the bands that it holds.

    Parameters
    ----------
    cube, variable, select, target, ax
        As in `trajectories`.
    bands
        The central share of the scenarios in each band: 0.8 runs from the 10th percentile to the
        90th, and 1 from the lowest to the highest.
    label
        The median's name in the legend. Each further fan on the same axes takes the next colour.
    """
    widths = _checked_bands(bands)
    chosen = through_time(quantity(cube, variable, select))
    if (dim := cases_of(chosen)) is None:
        raise InputError("cube has one scenario, and a fan needs several. Draw its trajectories.")
    if dim == "quantile" and bands is _BANDS:
        widths = _checked_bands(bands_held(chosen) or bands)
    shares = [*((1 - widths) / 2), 0.5, *((1 + widths[::-1]) / 2)]
    levels = quantiles_of(chosen, shares, dim).transpose("quantile", "time").values
    ax, years = style.canvas(ax), chosen.array["time"].values
    earlier = sum(line.get_gid() == "median" for line in ax.lines)
    pen = style.pen(earlier)
    if past := int(np.sum(years <= chosen.array.attrs.get("observed_until", -np.inf))):
        name = None if earlier else "Observed"
        ax.plot(years[:past], levels[len(widths), :past], style.INK, lw=2, label=name, zorder=3)
        years, levels = years[past - 1 :], levels[:, past - 1 :]
    [median] = ax.plot(years, levels[len(widths)], **pen, linewidth=2, gid="median")
    style.name_in_legend(median, label or "Median")
    _draw_bands(ax, years, levels, widths, pen["color"], named=not earlier)
    if not earlier:
        _draw_un_median(ax, cube, chosen)
    notes = [*chosen.notes, spread_over(chosen, dim, cube)]
    if earlier:  # The caption must hold for every fan on the axes.
        said = ax.get_title("left").replace("\n", " ").split("; ")
        notes = [note for note in notes if note in said]
    return _finished(ax, chosen, notes, target)


def _draw_bands(ax: Axes, years: Any, levels: Any, widths: Any, colour: str, named: bool) -> None:
    for index, width in reversed(list(enumerate(widths))):
        # Bands are rings, so that each has just the shade that the legend shows.
        low, inner_low, inner_high, high = levels[[index, index + 1, -index - 2, -index - 1]]
        shade = {"color": colour, "alpha": 0.5 * (index + 1) / len(widths), "linewidth": 0}
        name = "All" if width == 1 else f"Middle {100 * width:g}%"
        ax.fill_between(years, low, inner_low, **shade, label=name if named else None)
        ax.fill_between(years, inner_high, high, **shade)


def _draw_un_median(ax: Axes, cube: Cube, chosen: Quantity) -> None:
    if (name := f"un_{chosen.array.name}") in getattr(cube, "data_vars", ()):
        median = cube[name].sel({dim: chosen.array[dim] for dim in cube[name].dims})
        ax.plot(median["time"], median, **style.pen(1), linewidth=1.2, label="UN's median")


def _checked_bands(bands: Sequence[float]) -> Any:
    """The widest first."""
    widths = np.atleast_1d(bands)
    if widths.dtype.kind not in "iuf" or not (widths.size and ((widths > 0) & (widths <= 1)).all()):
        raise InputError(f"bands is {bands!r}: it must list fractions up to 1, as in (0.5, 0.9).")
    return np.unique(widths)[::-1]


def through_time(chosen: Quantity) -> Quantity:
    if chosen.array.sizes.get("time", 0) < 2:
        raise InputError(
            f"{chosen.array.name or 'cube'} needs two or more years along `time` for this plot. "
            "A policy map or a pyramid shows a single year."
        )
    return chosen


def _sampled(chosen: Quantity, most: int) -> tuple[Quantity, list[str]]:
    """About so many lines at most, and a note of that. Only the longest dimension is thinned."""
    sizes = {dim: chosen.array.sizes[dim] for dim in chosen.cases}
    if (lines := math.prod(sizes.values())) <= min(most, MOST_NAMED):
        return chosen, []
    dim = max(sizes, key=sizes.__getitem__)
    if (kept := max(1, most * sizes[dim] // lines)) >= sizes[dim]:
        return chosen, [counted(sizes[dim], dim)]
    # Not evenly spaced: on a grid, that could meet only one value of the fastest parameter.
    picks = np.sort(np.random.default_rng(0).choice(sizes[dim], kept, replace=False))
    return chosen.isel({dim: picks}), [f"a random {kept:,} of {counted(sizes[dim], dim)}"]


def _finished(
    ax: Axes, chosen: Quantity, notes: list[str], target: float | None, title: str | None = None
) -> Axes:
    if target is not None:
        level = checked_target(target)
        line = ax.axhline(level, color=style.INK, linewidth=1, linestyle=(0, (6, 3)))
        style.name_in_legend(line, f"Target: {style.amount(level, chosen.units)}")
    style.over_years(ax, chosen.name, chosen.units)
    if is_in_steps(chosen.array):
        ax.set_xlabel("Step")
    style.caption(ax, notes)
    style.legend(ax, title=title)
    return ax
