"""A planner's summary of a cube of populations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats, show
from leslie.axes.parts import PARTS
from leslie.axes.units import power_of_units
from leslie.cubes.slabs import summed
from leslie.errors import InputError
from leslie.scenarios.grids import axes_of
from leslie.studies import fields

_MOST_PLACES = 40


def _share(key: str, value: Any) -> float:
    if not 0 < fields.number(key, value) <= 1:
        raise InputError(f"{key} is {value}: it must be a fraction, such as 0.48.")
    return float(value)


OPTIONS: dict[str, fields.Reader] = {
    "ceiling": fields.number,
    "throughout": fields.flag,
    "chance": _share,
    "female_share": _share,
}


def summary(
    cube: xr.Dataset,
    parameters: xr.Dataset,
    *,
    ceiling: float | None = None,
    throughout: bool = False,
    chance: float = 0.95,
    female_share: float | None = None,
) -> list[str]:
    """The range of totals at the last time, and which scenarios stay within a ceiling.

    A policy that is crossed with draws does so if it does in the share `chance` of them.
    """
    first, last = (show(year) for year in cube["time"].values[[0, -1]])
    count = cube.sizes["scenario"]
    lines = [f"{count:,} scenario{'s' * (count > 1)}, {first} to {last}"]
    if "total" not in cube and "population" not in cube:
        return [*lines, "There are no totals to summarise: keep has neither total nor population."]
    every = 1 if throughout else max(cube.sizes["time"] - 1, 1)
    people = cube["total" if "total" in cube else "population"].isel(time=slice(None, None, every))
    total = summed(people.reset_coords(drop=True), [dim for dim in PARTS if dim in people.dims])
    total = total * 10 ** max(power_of_units(str(people.attrs.get("units", ""))), 0)  # In persons.
    places = [dim for dim in total.dims if dim not in ("time", "scenario")]
    drawn, by_place, total = "seed" in parameters.attrs, total, summed(total, places)
    females_only = "sex" in cube.coords and cube["sex"].values.ravel().tolist() == ["female"]
    columns = {"females" if females_only else "both sexes": total}
    if females_only and female_share:
        columns["both sexes"] = total / female_share
    lines += ["", *_table(columns, first, last, drawn)]
    if len(columns) > 1:
        lines.append(f"The cube holds females. Both sexes are females / {female_share:g}.")
    if places:
        lines += ["", *_by_place(by_place, places, next(iter(columns)), (first, last, drawn))]
    if ceiling is not None:
        who, judged = list(columns.items())[-1]
        who += f" in every {' and '.join(map(str, places))} together" * bool(places)
        highest = judged.max("time", skipna=False) if throughout else judged.isel(time=-1)
        within = highest.values <= ceiling
        lines += [
            "",
            f"{within.sum():,} of {within.size:,} ({within.mean():.0%}) keep {who} within "
            f"{_persons(ceiling)} {'until' if throughout else 'in'} {last}.",
            *_policies_that_hold(within, highest.values, parameters, chance),
        ]
    return lines


def _table(columns: dict[str, xr.DataArray], first: str, last: str, drawn: bool) -> list[str]:
    figures = [_figures(total, first, last, drawn) for total in columns.values()]
    lines = [" " * 14 + "".join(f"{who:>18}" for who in columns)]
    for label in figures[0]:
        lines.append(f"{label:<14}" + "".join(f"{_persons(own[label]):>18}" for own in figures))
    return lines


def _by_place(total: xr.DataArray, places: list[Any], who: str, run: Any) -> list[str]:
    """A row for each place. Of very many, only for those that start largest."""
    total = total.stack(_place=places)
    opening = total.isel(time=0, scenario=0).values
    listed = np.sort(np.argsort(-opening, kind="stable")[:_MOST_PLACES])
    names = [", ".join(map(show, total["_place"].values[index])) for index in listed]
    figures = [_figures(total.isel(_place=index), *run) for index in listed]
    rows = [(who, list(figures[0]))]
    rows += [
        (name, [*map(_persons, own.values())]) for name, own in zip(names, figures, strict=True)
    ]
    width = max(len(name) for name, _ in rows)
    lines = [f"{name:<{width}}" + "".join(f"{cell:>16}" for cell in cells) for name, cells in rows]
    smaller = len(opening) - len(listed)
    return lines + [f"and {smaller:,} smaller, which leslie export lists"] * bool(smaller)


def _figures(total: xr.DataArray, first: str, last: str, drawn: bool) -> dict[str, Any]:
    opening, final = total.isel(time=0).values, total.isel(time=-1).values
    if final.size == 1:
        return {first: opening.item(), last: final.item()}
    if drawn:  # The extremes of a sample only grow with its size.
        spread = dict(zip(["95%", "50%", "5%"], np.percentile(final, [95, 50, 5]), strict=True))
    else:
        spread = {"highest": final.max(), "median": np.median(final), "lowest": final.min()}
    return {first: np.median(opening)} | {f"{last} {name}": value for name, value in spread.items()}


def _policies_that_hold(
    within: NDArray[np.bool_], totals: Floats, parameters: xr.Dataset, chance: float
) -> list[str]:
    if "draw" not in parameters.coords:
        if "seed" in parameters.attrs:
            return []
        return _least(parameters, within, lambda at: f"giving {_persons(totals[at])}")
    draws = int(parameters["draw"][-1]) + 1
    chances = within.reshape(-1, draws).mean(axis=1)
    safe = chances >= chance
    levers = [name for name in axes_of(parameters) if name in parameters.data_vars]
    policies = parameters[levers].isel(scenario=slice(None, None, draws))
    count = f"{safe.sum():,} of {safe.size:,} policies"
    return [
        f"{count} do so in at least {100 * chance:g}% of their draws.",
        *_least(policies, safe, lambda at: f"with a chance of {chances[at]:.1%}"),
    ]


def _least(
    policies: xr.Dataset, holds: NDArray[np.bool_], outcome: Callable[[Any], str]
) -> list[str]:
    levers = {name: v.values for name, v in policies.data_vars.items() if v.dims == ("scenario",)}
    lowest = {name: lever == lever.min() for name, lever in levers.items()}
    if not levers or not np.logical_and.reduce(list(lowest.values())).any():
        return []
    lines = ["The least of each that does so alone, with the others at their lowest:"]
    for name, lever in levers.items():
        alone = np.logical_and.reduce([holds, *(m for n, m in lowest.items() if n != name)])
        least = np.where(alone, lever, np.inf).argmin()
        found = (
            f"{lever[least]:g}, {outcome(least)}" if alone.any() else f"none up to {lever.max():g}"
        )
        lines.append(f"  {name!s:<18}{found}")
    return lines


def _persons(count: Any) -> str:
    return f"{count / 1e6:,.1f} million" if count >= 1e7 else f"{count:,.0f}"
