"""The paper's inputs, its nine runs, and the calibrated parameter set."""

import functools
from collections.abc import Mapping

import numpy as np
import xarray as xr

from leslie.axes.checks import SHARE_HINT, Value, number
from leslie.axes.results import described, named
from leslie.bundled import table
from leslie.errors import InputError

START = 1951
BIRTH_RATE_EFFECT = 0.26419e-6

_CENSUS_1951 = 361_088_000
_RUNS = ["RUN1", "RUN1(1)", "RUN1(2)", "RUN2", "RUN3", "RUN4", "RUN5", "ST1", "ST2"]
_INPUTS = {
    "population": ("persons", "population in 1951"),
    "protection": ("1", "share of standard couples protected"),
    "health_care": ("rupees/year", "health care per head, at the prices of 1960"),
    "income_shares": ("1", "share of GDP"),
    "mortality_table": ("1/year", "deaths per person per year"),
    "health_effect_poor": ("1", "factor on life expectancy below adequate nutrition"),
    "health_effect_fed": ("1", "factor on life expectancy with adequate nutrition"),
    "fertility_weights": ("1", "share of total fertility from this time on"),
    "female_ratio": ("1", "women per man"),
    "couple_weights": ("1", "standard couples per couple"),
}
_LEVERS = {
    "protection": _INPUTS["protection"],
    "marriage_age": ("year", "age at which women marry"),
    "later_income_shares": ("1", "share of GDP after redistribution"),
    "redistribution_year": ("1", "calendar year of redistribution, infinite for never"),
    "birth_rate_effect": ("1/year", "fall in births per 1,000 for a standard couple protected"),
}


def defaults() -> dict[str, xr.DataArray]:
    """The arrays that `simulate` uses unless given others, by the names of its arguments.

    They are copies, to edit and pass back.
    """
    return {name: array.copy() for name, array in paper_inputs().items()}


def calibrated() -> dict[str, float]:
    """The fitted numbers that come closest to the paper's tables: ``simulate(**calibrated())``.

    The paper's births are 3% under what its own equations give, for no known reason. The default,
    literal set follows the equations.
    """
    return {"birth_factor": 0.97, "nutrition_elasticity": 0.75}


def policies() -> xr.Dataset:
    """The paper's nine runs along `scenario`: ``simulate(**policies())``.

    RUN1 protects all couples by 2001. RUN1(1) adds marriage at 20 and RUN1(2) equal shares of GDP,
    both by 1980. RUN2, RUN3 and RUN4 protect couples sooner, and RUN5 stays at 15%. ST1 and ST2
    are RUN1 with `birth_rate_effect` 10% higher and lower.
    """
    run = xr.DataArray(_RUNS, {"scenario": _RUNS})
    paths = _columns("protection")
    protection = xr.concat([paths.get(name, paths["RUN1"]) for name in _RUNS], run["scenario"])
    levers = {
        "protection": protection,
        "marriage_age": xr.where((paths["time"] >= 1980) & (run == "RUN1(1)"), 20.0, 15.0),
        "later_income_shares": xr.full_like(paper_inputs()["income_shares"], 0.25),
        "redistribution_year": xr.where(run == "RUN1(2)", 1980.0, np.inf),
        "birth_rate_effect": BIRTH_RATE_EFFECT * (1 + 0.1 * (run == "ST1") - 0.1 * (run == "ST2")),
    }
    return described(xr.Dataset(levers).transpose(..., "scenario"), _LEVERS)


def protection_towards(target: Value, path: xr.DataArray) -> xr.DataArray:
    """The policy's path, with its rise after 1975 stretched to end at the target."""
    target = number("protection_target", target, 0, 1, SHARE_HINT)
    before, after = path.sel(time=1975, drop=True), path.isel(time=-1, drop=True)
    if after == before:
        raise InputError("protection_target needs a policy whose protection rises, such as RUN1.")
    risen = (path - before) / (after - before)
    return path.where(path["time"] <= 1975, (1 - risen) * before + risen * target)


def marriage_age_towards(target: Value, path: xr.DataArray) -> xr.DataArray:
    return path.where(path["time"] <= 1975, number("marriage_target", target, 0, 100))


@functools.cache
def paper_inputs() -> Mapping[str, xr.DataArray]:
    """The defaults themselves, which nothing may edit."""
    groups, couples, ages = _columns("groups"), _columns("couples"), _columns("ages_1951")["share"]
    arrays = {
        "population": _CENSUS_1951 * ages / ages.sum() * groups["population_shares"],
        "protection": _columns("protection")["RUN1"],
        "income_shares": groups["income_shares"],
        "mortality_table": _by_age("mortality", "life_expectancy"),
        "fertility_weights": _by_age("fertility_weights", "time"),
        "female_ratio": couples["female_ratio"],
        "couple_weights": couples["couple_weights"],
    }
    for name in ("health_care", "health_effect_poor", "health_effect_fed"):
        arrays[name] = _columns(name)[name]
    return {name: named(arrays[name], name, *words) for name, words in _INPUTS.items()}


def _columns(name: str) -> xr.Dataset:
    """A table's columns, along its first."""
    frame = table(f"dynamics-1983/{name}")
    return frame.set_index(frame.columns[0]).to_xarray()


def _by_age(name: str, across: str) -> xr.DataArray:
    columns = _columns(name).to_dataarray(across)
    return columns.assign_coords({across: columns[across].astype(np.int64)})
