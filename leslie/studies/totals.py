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
from leslie.cubes.summaries import enclosing_place
from leslie.errors import InputError
from leslie.scenarios.grids import axes_of, grid
from leslie.studies import fields

CHANCE = 0.95  # The share of its draws in which a policy must hold, to count as holding.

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
    cube: xr.Dataset, parameters: xr.Dataset, *, chance: float = CHANCE, **options: Any
) -> list[str]:
    """The range of totals at the last time, and which scenarios stay within a ceiling."""
    first, last = (show(year) for year in cube["time"].values[[0, -1]])
    count, drawn = cube.sizes["scenario"], "seed" in parameters.attrs
    lines = [f"{count:,} scenario{'s' * (count > 1)}, {first} to {last}"]
    if "total" not in cube and "population" not in cube:
        return [*lines, "There are no totals to summarise: keep has neither total nor population."]
    ceiling, throughout = options.pop("ceiling", None), options.get("throughout")
    by_place, columns = _totals(cube, **options)
    lines += ["", *_table(columns, first, last, drawn)]
    if len(columns) > 1:
        share = options["female_share"]
        lines.append(f"The cube holds females. Both sexes are females / {share:g}.")
    if places := _places(by_place):
        lines += ["", *_by_place(by_place, places, next(iter(columns)), (first, last, drawn))]
    if ceiling is None:
        return lines
    who, judged = list(columns.items())[-1]
    who += f" in every {' and '.join(map(str, places))} together" * bool(places)
    highest = _highest(judged, throughout).values
    within = highest <= ceiling
    return [
        *lines,
        "",
        f"{within.sum():,} of {within.size:,} ({within.mean():.0%}) keep {who} within "
        f"{_persons(ceiling)} {'until' if throughout else 'in'} {last}.",
        *_policies_of_cube(within, highest, parameters, chance),
    ]


def within_ceiling(cube: xr.Dataset, *, ceiling: float, **options: Any) -> xr.DataArray:
    judged = [*_totals(cube, **options)[1].values()][-1]
    return (_highest(judged, options.get("throughout")) <= ceiling).reset_coords(drop=True)


def _totals(
    cube: xr.Dataset, *, throughout: bool = False, female_share: float | None = None
) -> tuple[xr.DataArray, dict[str, xr.DataArray]]:
    """Persons by place, and their sum under the name of whom it counts, at the times needed."""
    every = 1 if throughout else max(cube.sizes["time"] - 1, 1)
    people = cube["total" if "total" in cube else "population"].isel(time=slice(None, None, every))
    by_place = summed(people.reset_coords(drop=True), [dim for dim in PARTS if dim in people.dims])
    by_place = by_place * 10 ** max(power_of_units(str(people.attrs.get("units", ""))), 0)
    total, places = by_place, _places(by_place)
    for dim in places:  # A country that is listed among its states stands for them all.
        if (whole := enclosing_place(people, dim)) is not None:
            total = total.isel({dim: [whole]})
    total = summed(total, places) if places else total
    females_only = "sex" in cube.coords and cube["sex"].values.ravel().tolist() == ["female"]
    columns = {"females" if females_only else "both sexes": total}
    if females_only and female_share:
        columns["both sexes"] = total / female_share
    return by_place, columns


def _places(total: xr.DataArray) -> list[Any]:
    return [dim for dim in total.dims if dim not in ("time", "scenario")]


def _highest(total: xr.DataArray, throughout: bool | None) -> xr.DataArray:
    return total.max("time", skipna=False) if throughout else total.isel(time=-1)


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


def _policies_of_cube(
    within: NDArray[np.bool_], totals: Floats, parameters: xr.Dataset, chance: float
) -> list[str]:
    if "draw" not in parameters.coords:
        if "seed" in parameters.attrs:
            return []
        return _least(parameters, within, lambda at: f"giving {_persons(totals[at])}")
    draws = int(parameters["draw"][-1]) + 1
    levers = [name for name in axes_of(parameters) if name in parameters.data_vars]
    policies = parameters[levers].isel(scenario=slice(None, None, draws))
    return _likely(policies, within.reshape(-1, draws).mean(axis=1), chance)


def policies_of_summary(chances: xr.DataArray, chance: float) -> list[str]:
    """From each policy's chance of being within the ceiling."""
    lines = [f"{chances.mean().item():.1%} of the scenarios keep within the ceiling."]
    if not chances.dims or "draw" in chances.dims:
        return lines
    policies = grid(**{str(dim): chances[dim].values for dim in chances.dims})
    return [*lines, *_likely(policies, chances.values.ravel(), chance)]


def _likely(policies: xr.Dataset, chances: Floats, chance: float) -> list[str]:
    safe = chances >= chance - 1e-12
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
