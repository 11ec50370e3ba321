"""Check the arguments of `simulate`, and put their ages, groups and years in order."""

import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from leslie.axes.batch import aligned
from leslie.axes.checks import (
    LARGEST,
    SHARE_HINT,
    SMALLEST,
    Value,
    labelled,
    number,
    refuse,
    show,
    within,
)
from leslie.axes.labels import TOLERANCE, ascending, match, numeric_labels
from leslie.axes.time import for_steps
from leslie.dynamics.scenarios import START, paper_inputs
from leslie.errors import InputError
from leslie.policy.paths import ramp

Path: TypeAlias = Value | Mapping[Any, Value]

AGES = np.array([0, 1, *range(5, 70, 5)])
FERTILE_AGES = np.arange(15, 45, 5)
GROUPS = np.arange(1, 5)

_MOST_STEPS_PER_YEAR = 10_000
_SHARES_SLACK = 1e-6
_NUTRITION = 100, "nutrition is food over the need of 2,250 kcal a day, so 1 is enough."
# By argument: its least and its greatest value, and what to say of a greater.
_RANGES: dict[str, tuple[Any, ...]] = {
    "population": (0, LARGEST),
    "protection": (0, 1, SHARE_HINT),
    "marriage_age": (0, 100),
    "health_care": (0, LARGEST),
    "income_shares": (SMALLEST, 1, SHARE_HINT),
    "later_income_shares": (SMALLEST, 1, SHARE_HINT),
    "redistribution_year": (START, np.inf),
    "birth_rate_effect": (0, 0.1, "it is for a single couple, as in 0.26419e-6."),
    "fertility_normal": (0, 30, "it is births per woman, such as 6."),
    "birth_factor": (0, 10, "it is a factor, such as 0.97."),
    "life_expectancy_normal": (SMALLEST, 150),
    "gdp_growth": (-0.5, 0.5, "it is a fraction a year. If this is a percentage, divide by 100."),
    "gdp_elasticity": (0, 10),
    "nutrition_elasticity": (0.01, 10),
    "starting_nutrition": (SMALLEST, *_NUTRITION),
    "famine_threshold": (0, *_NUTRITION),
    "adequate_threshold": (0, *_NUTRITION),
    "mortality_table": (0, 1, "rates are deaths per person per year, and 1 at most in this model."),
    "health_effect_poor": (0, 10),
    "health_effect_fed": (0, 10),
    "fertility_weights": (0, 1, SHARE_HINT),
    "female_ratio": (0, 10, "it is women per man. If this is per 1,000 men, divide by 1000."),
    "couple_weights": (0, 10),
}
PATHS = ("protection", "marriage_age", "health_care")
TABLES = {
    "mortality_table": ("life_expectancy", "age"),
    "health_effect_poor": ("health_ratio",),
    "health_effect_fed": ("health_ratio",),
    "fertility_weights": ("time", "age"),
    "female_ratio": ("age",),
    "couple_weights": ("age",),
}


def steps_per_year(step: object) -> int:
    if isinstance(step, xr.DataArray | np.ndarray):
        if step.ndim:
            raise InputError("step must be one number: all scenarios of a call share it.")
        step = step.item()
    if isinstance(step, bool) or not isinstance(step, numbers.Real) or not float(step) > 0:
        raise InputError(f"step is {step!r}: it must be one number above 0, such as 0.25 years.")
    steps = 1 / float(step)
    if steps < 1 - TOLERANCE:
        raise InputError(
            f"step is {show(step)}, which is too long to be stable: infants leave their level "
            "within a year, so a step of more than 1 takes out more than are in it."
        )
    if steps > _MOST_STEPS_PER_YEAR:
        raise InputError(f"step is {show(step)}: it cannot be below {1 / _MOST_STEPS_PER_YEAR}.")
    if abs(steps - round(steps)) > TOLERANCE * steps:
        raise InputError(
            f"step is {show(step)}, which does not divide a year. "
            f"The nearest are 1/{int(steps) + 1} and 1/{int(steps)}."
        )
    return round(steps)


def checked(given: Mapping[str, Any]) -> dict[str, xr.DataArray]:
    """Every array argument, with the paper's own in place of None."""
    arrays = {}
    for name in _RANGES:
        if given[name] is not None or name not in {*paper_inputs(), "later_income_shares"}:
            arrays[name] = _checked(name, given[name])
        elif name == "later_income_shares":
            arrays[name] = arrays["income_shares"]
        else:
            arrays[name] = paper_inputs()[name]
    _require_thresholds_in_order(arrays["famine_threshold"], arrays["adequate_threshold"])
    return arrays


def _checked(name: str, value: object) -> xr.DataArray:
    if name in PATHS:
        return _path(name, value)
    if name in TABLES:
        return _table(name, value)
    if name.endswith("shares"):
        return _shares(name, value)
    return _population(value) if name == "population" else number(name, value, *_RANGES[name])


def _path(name: str, value: object) -> xr.DataArray:
    if isinstance(value, Mapping) and not isinstance(value, xr.Dataset):
        try:
            value = ramp(value, time=list(value))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
    path = number(name, value, *_RANGES[name])
    return ascending(name, path, "time") if "time" in path.dims else path


def _population(value: object) -> xr.DataArray:
    name = "population"
    people = _labels_matched(name, labelled(name, value, needs=["age", "group"]), AGES)
    if "time" in people.dims:
        people = for_steps(name, people, np.array([START])).isel(time=0)
    if "time" in people.coords and (people["time"] != START).any():
        raise InputError(
            f"population is that of {show(people['time'].values.flat[0])}, but the model starts "
            f"in {START}. If that is meant, pass population.drop_vars('time')."
        )
    sizes = within(name, people, *_RANGES[name]).sum("age")
    refuse(name, sizes, sizes == 0, "every group needs people, to have an income per head.")
    return people


def _shares(name: str, value: object) -> xr.DataArray:
    if isinstance(value, list | tuple | np.ndarray):
        listed = np.atleast_1d(value) if isinstance(value, np.ndarray) else value
        if len(listed) != len(GROUPS) or not all(map(np.isscalar, listed)):
            raise InputError(f"{name} needs four shares from the poorest up, or a DataArray.")
        value = xr.DataArray(list(listed), {"group": GROUPS})
    shares = _labels_matched(name, labelled(name, value, needs=["group"]), AGES)
    total = within(name, shares, *_RANGES[name]).sum("group")
    refuse(f"The sum of {name}", total, abs(total - 1) > _SHARES_SLACK, "shares must sum to 1.")
    return shares


def _table(name: str, value: object) -> xr.DataArray:
    dims = TABLES[name]
    if "time" in dims and isinstance(value, xr.DataArray) and "time" not in value.dims:
        value = value.drop_vars("time", errors="ignore").expand_dims(time=[START])
    table = labelled(name, value, needs=dims)
    for dim in set(table.dims) - set(dims):
        raise InputError(f"{name} cannot vary by {dim}: all scenarios of a call share the tables.")
    table = _labels_matched(name, table, AGES if name == "mortality_table" else FERTILE_AGES)
    within(name, table, *_RANGES[name])
    if name == "fertility_weights":
        table = ascending(name, table, "time")
        total = table.sum("age")  # The paper's own come to 1.004.
        refuse(f"The sum of {name}", total, abs(total - 1) > 0.01, "shares must sum to 1.")
    elif dims[0] != "age":
        _require_rising(name, table, dims[0])
    return table


def _require_rising(name: str, table: xr.DataArray, dim: str) -> None:
    knots = table[dim].values
    if knots.dtype.kind not in "iuf" or len(knots) < 2 or not np.isfinite(knots).all():
        raise InputError(f"{name} needs two or more finite numbers as its {dim} labels.")
    for before in np.flatnonzero(knots[1:] <= knots[:-1]):
        raise InputError(
            f"{name} is out of order: {dim}={show(knots[before + 1])} follows "
            f"{show(knots[before])}. The points of a look-up table must rise."
        )


def _labels_matched(name: str, array: xr.DataArray, ages: np.ndarray) -> xr.DataArray:
    if "age" in array.dims:
        numeric_labels(name, array, "age")
        array = match(name, array, "age", ages, owner="the model")
    if "group" in array.dims:
        array = match(name, array, "group", GROUPS, owner="the model")
    return array


def _require_thresholds_in_order(famine: xr.DataArray, adequate: xr.DataArray) -> None:
    if famine.values.max() > adequate.values.min():
        famine, adequate = aligned(famine_threshold=famine, adequate_threshold=adequate)
        refuse("famine_threshold", famine, famine > adequate, "that is above adequate_threshold.")
