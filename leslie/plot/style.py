"""The look that all plots share. It is set on each axes, and never in matplotlib's settings."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from leslie.errors import InputError, optional
from leslie.plot.lettering import as_written

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
INK, GREY, FAINT = "#222222", "#666666", "#E4E4E4"
COLOUR_MAP = "viridis"
SIZE = (7.2, 4.2)  # Inches.

# Five dashes against seven colours, so that lines differ in grey print too.
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.5)))
_SCALES = ((1e10, 1e9, "billions"), (2e6, 1e6, "millions"), (1e4, 1e3, "thousands"))
_MULTIPLE = re.compile(r"(thousand|million|billion)s?(?: (?:of )?(?:persons|people))?")
_PARAMETER_UNITS = {
    **dict.fromkeys(["age", "marriage_age", "marriage_target", "start_age"], "year"),
    **dict.fromkeys(["life_expectancy", "life_expectancy_normal"], "year"),
    **dict.fromkeys(["decay", "mortality_decline", "growth_rate", "gdp_growth"], "1/year"),
    "migration": "persons/step",
    "tfr": "births per woman",
}


def pyplot() -> Any:
    return optional("matplotlib.pyplot", "plot")


def canvas(ax: Axes | None) -> Axes:
    """The given axes, or new ones, with a light frame."""
    if ax is None:
        ax = pyplot().subplots(figsize=SIZE, layout="constrained")[1]
    elif not isinstance(ax, pyplot().Axes):
        raise InputError(f"ax is a {type(ax).__name__}, where one matplotlib Axes is needed.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize="small")
    return ax


def pen(index: int) -> dict[str, Any]:
    """The colour and dashes of the line at this place in a legend."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """The colour mixed with white: white at 0, and itself at 1."""
    pure = np.array(optional("matplotlib.colors", "plot").to_rgb(colour))
    return tuple(1 - strength * (1 - pure))


def scale_of(values: ArrayLike, units: str) -> tuple[float, str]:
    """The divisor that keeps the numbers short, and the units' name once it is applied."""
    counted, _, per = units.partition("/")
    multiple = _MULTIPLE.fullmatch(counted.lower())
    if not (multiple or units.startswith(("persons", "people", "couples"))):
        return 1, {"1": "", "1/year": "per year", "year": "years"}.get(units, units)
    unit = next(size for _, size, w in _SCALES if w == f"{multiple[1]}s") if multiple else 1
    largest = unit * np.nanmax(np.abs(values), initial=0)
    larger = ((size / unit, w) for least, size, w in _SCALES if largest >= least and size > unit)
    divisor, word = next(larger, (1, counted))
    return divisor, f"{word} per {per}" if per else word


def label_axis(
    axis: Axis, name: str, units: str, *, unsigned: bool = False, width: int = 48
) -> None:
    """Name an axis with its units, and give its ticks in thousands or millions if they are long."""
    divisor, word = scale_of(axis.get_view_interval(), units)

    def tick(value: float, _: object) -> str:
        shown = round((abs(value) if unsigned else value) / divisor, 12) + 0.0
        return f"{shown:,.10g}".replace("-", "\N{MINUS SIGN}")

    axis.set_major_formatter(tick)
    said = not word or word in name
    as_written(axis.set_label_text(textwrap.fill(name if said else f"{name} ({word})", width)))


def amount(value: float, units: str) -> str:
    """One value in words, such as ``1,300 million``."""
    divisor, word = scale_of(value, units)
    singular = word.replace("illions", "illion").replace("thousands", "thousand")
    return f"{value / divisor:,.6g} {singular}".strip()


def over_years(ax: Axes, name: str, units: str) -> None:
    """Finish a plot that has the calendar year along the bottom."""
    ax.margins(x=0)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel("Year")
    label_axis(ax.yaxis, name, units)


def caption(ax: Axes, notes: Iterable[str]) -> None:
    """Say above the plot what was selected. The centred title is left to the user."""
    text = textwrap.fill("; ".join(note for note in notes if note), 80)
    as_written(ax.set_title(text, loc="left", fontsize="small", color=GREY))


def name_in_legend(drawn: Any, label: str | None) -> None:
    """Give a label that `legend` shows as it is written, even if it starts with an underscore."""
    if label is not None:
        drawn.set_label(label)
        drawn.leslie_named = True


def legend(ax: Axes, *, title: str | None = None) -> None:
    """A legend of whatever has a label: beside the plot, if the figure can make room for it."""
    handles = _handles(ax)
    figure = ax.figure.figure  # A subfigure has no layout of its own.
    barred = any(drawn.colorbar for drawn in ax.collections)
    beside = figure.get_layout_engine() is not None and not barred
    look: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
    if beside:
        look |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    if not handles:
        return
    # Some versions of matplotlib drop a label that starts with an underscore, so each is set after.
    blanks = [" "] * len(handles)
    box = ax.legend(handles, blanks, title=title, edgecolor="none", handlelength=2.6, **look)
    as_written(box.get_title())
    for handle, text in zip(handles, box.get_texts(), strict=True):
        text.set_text(handle.get_label())
        if hasattr(handle, "leslie_named"):  # What the user drew follows matplotlib's rules.
            as_written(text)


def _handles(ax: Axes) -> list[Any]:
    """What matplotlib would put in a legend and what `name_in_legend` named, in the order drawn."""
    usual = {id(handle): handle for handle in ax.get_legend_handles_labels()[0]}
    drawn = {id(c): c for c in ax.get_children() if id(c) in usual or hasattr(c, "leslie_named")}
    return list((drawn | usual).values())


def colour_bar(ax: Axes, colours: Any, name: str, units: str) -> Any:
    bar = ax.figure.colorbar(colours, ax=ax, aspect=28, pad=0.03)
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize="small")
    label_axis(bar.ax.yaxis, name, units)
    return bar


def units_of(labels: xr.DataArray) -> str:
    """The units of a coordinate: its own, or those that this package gives its name."""
    name = str(labels.name).removesuffix("_parameter")
    return str(labels.attrs.get("units", _PARAMETER_UNITS.get(name, "")))
