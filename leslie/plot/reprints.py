"""The papers' figures, drawn from our own runs, with the printed values beside them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from leslie import datasets, dynamics
from leslie.axes.checks import show_all
from leslie.errors import InputError, require_choice
from leslie.papers import kumar_1984, verma, yadava
from leslie.papers.comparison import Figures, printed_figures
from leslie.plot import style
from leslie.plot.forecasts import trends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOT: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": "", "fillstyle": "none"}


def paper(paper: str, *, figure: int | None = None, ax: Axes | None = None) -> Axes:
    """Redraw a figure of one of the papers. Lines and bars are ours; circles are as printed.

    Parameters
    ----------
    paper
        ``"kumar-1984"``, ``"dynamics-1983"``, ``"verma"``, ``"kumar-2021"`` or ``"yadava"``.
    figure
        Its number in the paper: 6 to 10 of the first, and 3 to 8 of the second. The others have
        one each. By default, the paper's main figure.
    ax
        As in `trajectories`.
    """
    require_choice("paper", paper, FIGURES)
    drawings = FIGURES[paper]
    if figure is not None and figure not in list(drawings):
        raise InputError(f"figure is {figure!r}, but {paper} has {show_all(sorted(drawings))}.")
    title, draw = drawings[figure or next(iter(drawings))]
    ax = style.canvas(ax)
    draw(ax, printed_figures(paper))
    style.caption(ax, [title])
    return ax


def _row(figures: Figures, table: str, row: str) -> pd.Series:
    """A row whose columns are numbers, such as years."""
    cells = {float(place[2]): v for place, v in figures.items() if place[:2] == (table, row)}
    return pd.Series(cells, dtype=float).sort_index()


def _lines(
    ax: Axes,
    ours: Mapping[str, pd.Series],
    printed: Mapping[str, pd.Series],
    title: str | None = None,
) -> None:
    for index, (name, line) in enumerate(ours.items()):
        pen = style.pen(index)
        ax.plot(line.index, line, **pen, linewidth=1.4, label=name)
        if len(printed.get(name, ())):
            _dots(ax, printed[name], pen["color"])
    if any(len(row) for row in printed.values()):
        ax.plot([], [], **_DOT, color=style.INK, label="Printed")
    style.legend(ax, title=title)


def _dots(ax: Axes, row: pd.Series, colour: str) -> None:
    ax.plot(row.index, row, **_DOT, color=colour, clip_on=False, in_layout=False, gid="printed")


def _age_distributions(ax: Axes, printed: Figures) -> None:
    years, ours = ("1981", "2001", "2041"), kumar_1984.figures()
    found, given = (
        {year: _row(source, "Table 7", year) for year in years} for source in (ours, printed)
    )
    _lines(ax, found, given)
    ax.set_xticks(range(0, 61, 10), [*(f"{age}-{age + 4}" for age in range(0, 60, 10)), "60+"])
    ax.set(xlabel="Age group (years)", ylabel="Share of females (%)", ylim=(0, None))


def _control(table: str, title: str, ax: Axes, printed: Figures) -> None:
    rows = {row.split()[-1]: (row, rates) for row, rates in kumar_1984.controls()[table].items()}
    ours = {name: kumar_1984.run(rates).total.to_series() for name, (_, rates) in rows.items()}
    _lines(
        ax, ours, {name: 1e6 * _row(printed, table, row) for name, (row, _) in rows.items()}, title
    )
    style.over_years(ax, "Population, females", "persons")


def _youngest(ax: Axes, _: Figures) -> None:
    ours = {
        row.split()[-1]: kumar_1984.run(rates).population.sel(age=0).to_series()
        for row, rates in kumar_1984.controls()["Table 8"].items()
    }
    _lines(ax, ours, {}, "Decay (per year)")
    style.over_years(ax, "Girls under 5", "persons")


def _runs() -> xr.Dataset:
    return dynamics.simulate(**{**dynamics.policies(), **dynamics.calibrated()})  # type: ignore[misc]


def _policies(results: xr.DataArray) -> dict[str, pd.Series]:
    return {run: line for run, line in results.to_pandas().items() if run.startswith("RUN")}


def _populations(ax: Axes, printed: Figures) -> None:
    ours = _policies(_runs().total)
    _lines(ax, ours, {run: 1e6 * _row(printed, "Text calibrated", f"{run} P") for run in ours})
    ax.set_ylim(top=1.25e9)  # RUN5 goes on to over 2 billion, which would flatten the others.
    style.over_years(ax, "Population, both sexes", "persons")


def _births_and_deaths(run: str, ax: Axes, printed: Figures) -> None:
    cube, symbols = _runs().sel(scenario=run), {"Births": "BR", "Deaths": "DR"}
    ours = {name: cube[f"{name.lower()}_per_year"].to_series() for name in symbols}
    rows = {name: _row(printed, "Table 6 calibrated", f"{run} {s}") for name, s in symbols.items()}
    _lines(ax, ours, {name: 1e6 * row for name, row in rows.items()})
    ax.set_ylim(bottom=0)
    style.over_years(ax, "Both sexes", "persons/year")


def _couples(ax: Axes, _: Figures) -> None:
    _lines(ax, _policies(_runs().couples_protected), {})
    style.over_years(ax, "Couples protected", "couples")


def _sensitivity(ax: Axes, printed: Figures) -> None:
    totals, tests = _runs().total.to_pandas(), {"ST1: 10% more": "ST1", "ST2: 10% less": "ST2"}
    ours = {name: totals[run] - totals["RUN1"] for name, run in tests.items()}
    rows = {name: _row(printed, "Table 6 calibrated", f"{run} dP") for name, run in tests.items()}
    _lines(ax, ours, {name: 1e6 * row for name, row in rows.items()}, "Birth-rate effect")
    style.over_years(ax, "Change from RUN1, both sexes", "persons")


def _users(ax: Axes, printed: Figures) -> None:
    policies, ours = ["I", "II", "III", "IV"], verma.figures()
    for index, target in enumerate(("0.02", "0.015")):
        places = np.arange(len(policies)) + 0.36 * index - 0.18
        found, given = (
            pd.Series([100 * source["Table III", f"policy {p}", target] for p in policies], places)
            for source in (ours, printed)
        )
        colour = style.tint(style.COLOURS[index], 0.8 - 0.3 * index)
        ax.bar(places, found, 0.34, color=colour, label=f"Growth of {target} a year")
        _dots(ax, given, style.INK)
    ax.plot([], [], **_DOT, color=style.INK, label="Printed")
    ax.set_xticks(range(len(policies)), policies)
    ax.set(xlabel="Policy", ylabel="Women who must start at 20 (%)")
    style.legend(ax)


def _forecasts(ax: Axes, printed: Figures) -> None:
    methods = ["arithmetic", "geometric", "incremental"]
    trends(datasets.india_censuses().assign_coords(sex="both"), end=2051, method=methods, ax=ax)
    colours = {line.get_label(): line.get_color() for line in ax.lines}
    for method in methods:
        row = _row(printed, f"Section 7 {method}", "from the censuses")
        _dots(ax, row, str(colours[method.title()]))
    ax.plot([], [], **_DOT, color=style.INK, label="Printed")
    style.legend(ax)


def _first_years(ax: Axes, printed: Figures) -> None:
    def by_nrr(figures: Figures) -> dict[str, pd.Series]:
        return {
            nrr: pd.Series({year: figures["Table 1", str(year), nrr] for year in (5, 10, 15)})
            for nrr in ("1.5", "1.3", "1")
        }

    _lines(ax, by_nrr(yadava.figures()), by_nrr(printed), "New NRR")
    ax.set(xlabel="Years since the NRR fell from 1.6", xticks=[5, 10, 15])
    ax.set_ylabel("Females, relative to year 0")


_Drawings = dict[int, tuple[str, Callable[..., None]]]  # By number: a caption, and what draws it.

_THESIS: _Drawings = {
    7: ("fertility decays", partial(_control, "Table 8", "Decay (per year)")),
    6: ("no control; the girls under 5 in 1981 are fitted", _age_distributions),
    8: ("later marriage, on fitted curves", partial(_control, "Table 10", "Minimum age (years)")),
    9: ("family planning", partial(_control, "Table 11", "Effort")),
    10: ("the youngest group as fertility decays", _youngest),
}
_STUDY: _Drawings = {
    3: ("the seven policies", _populations),
    4: ("RUN1", partial(_births_and_deaths, "RUN1")),
    5: ("RUN1(1)", partial(_births_and_deaths, "RUN1(1)")),
    6: ("RUN2", partial(_births_and_deaths, "RUN2")),
    7: ("birth control", _couples),
    8: ("sensitivity", _sensitivity),
}


def _captioned(form: str, drawings: _Drawings) -> _Drawings:
    return {n: (form.format(n, subject), draw) for n, (subject, draw) in drawings.items()}


# Each paper's main figure is first.
FIGURES: dict[str, _Drawings] = {
    "kumar-1984": _captioned("Kumar (1984), Figure {}: {}", _THESIS),
    "dynamics-1983": _captioned("The 1983 study, Figure {}: {}; calibrated (fitted) set", _STUDY),
    "verma": {1: ("Verma et al., Figure 1; the paper's policy IV is miscalculated", _users)},
    "kumar-2021": {1: ("Kumar (2021), section 7; the paper's arithmetic has slips", _forecasts)},
    "yadava": {1: ("Yadava, Table 1; the shares under 10 and 15 are fitted", _first_years)},
}
