"""The first years after a stable population changes its fertility (Yadava)."""

import numpy as np
import xarray as xr

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import (
    LARGEST,
    PER_YEAR_HINT,
    SMALLEST,
    Floats,
    Value,
    labelled,
    number,
    refuse,
    scenarios,
    show,
    within,
    without,
)
from leslie.axes.labels import TOLERANCE
from leslie.axes.rates import by_age, checked_sex_ratio
from leslie.axes.results import described
from leslie.axes.sexes import SEXES, for_sexes
from leslie.axes.time import Years, year, years
from leslie.errors import InputError, warn
from leslie.stable.schedules import down_ages, over_ages

_BASELINE = ("growth_rate", "nrr", "first_age_of_childbearing", "stable_structure")
_RESULTS = {
    "relative_births": ("1", "births per year, over those just before the change"),
    "relative_females": ("1", "females, per female at the change"),
    "relative_males": ("1", "males, per female at the change"),
}


def abrupt_change(
    baseline: xr.Dataset,
    *,
    nrr: Value,
    time: Years,
    start: float = 0,
    life_expectancy: xr.DataArray | None = None,
    sex_ratio: Value = 1.05,
) -> xr.Dataset:
    """Follow a stable population from a sudden change in fertility until its daughters can bear.

    With d the new NRR over the old, births t years on are ``d * exp(r t)`` and females
    ``(1 - (1 - d) A(t)) * exp(r t)``, where A(t) is the stable share under age t.

    Parameters
    ----------
    baseline
        A result of `analyse`, or any Dataset with its `growth_rate`, `nrr`,
        `first_age_of_childbearing` and `stable_structure`.
    nrr
        The net reproduction rate from `start` on.
    time, start
        The years to give results for, and the year of the change. No year may be more than the
        first age of childbearing after it.
    life_expectancy, sex_ratio
        At birth, the first along `sex`. With it there are `relative_males` too: females times
        `sex_ratio` times the male life expectancy over the female. That is exact only if r is 0.

    Returns
    -------
    xarray.Dataset
        `relative_births`, `relative_females` and perhaps `relative_males`, by `time`.
    """
    arguments = _checked_baseline(baseline) | {"nrr": number("nrr", nrr, 0)}
    sex_ratio = checked_sex_ratio(sex_ratio)
    if life_expectancy is not None:
        both = labelled("life_expectancy", life_expectancy, needs=["sex"])
        both = within("life_expectancy", for_sexes("life_expectancy", both, list(SEXES)), SMALLEST)
        arguments |= {"life_expectancy": both, "sex_ratio": sex_ratio}
    for name, array in arguments.items():
        without(name, array, "time")
    times, ages = years("time", time), ages_of("stable_structure", arguments["stable_structure"])
    elapsed = times - year("start", start)
    _require_early(elapsed, ages[-1], arguments["first_age_of_childbearing"])

    batch = Batch(arguments, core=("age", "time", "sex"))
    batch.require_memory(4 * len(times))
    structure = batch.plain("stable_structure", age=len(ages))
    growth = np.exp(down_ages(elapsed, batch) * batch.plain("growth_rate"))
    with np.errstate(divide="ignore", invalid="ignore"):
        change = batch.plain("nrr") / batch.plain("baseline's nrr")
        young = np.stack([_share_under(age, structure, ages, batch) for age in elapsed])
        females = (1 - (1 - change) * young) * growth
        found = {"relative_births": change * growth, "relative_females": females}
    if life_expectancy is not None:
        female, male = batch.plain("life_expectancy", sex=2)
        found["relative_males"] = females * batch.plain("sex_ratio") * male / female
    if (undefined := np.isnan(females[0])).any():
        where = scenarios(batch.array(undefined))
        warn(f"baseline is not a stable population{where}, so the results are NaN.")
    variables = {name: batch.variable(values, "time") for name, values in found.items()}
    return described(batch.dataset(variables, time=times), _RESULTS)


def _checked_baseline(baseline: object) -> dict[str, xr.DataArray]:
    """NaN is let through, since `analyse` gives it where there is no stable population."""
    if not isinstance(baseline, xr.Dataset) or not set(_BASELINE) <= set(baseline.data_vars):
        raise InputError(
            f"baseline must be a Dataset with {', '.join(_BASELINE)}, as stable.analyse returns."
        )
    arrays = {name: labelled(name, baseline[name]) for name in _BASELINE}
    for name, array in arrays.items():
        limits = (-LARGEST, 1, PER_YEAR_HINT) if name == "growth_rate" else (0, LARGEST, "")
        within(name, array.fillna(0), *limits)
    old = arrays.pop("nrr")
    structure = by_age("stable_structure", arrays["stable_structure"])
    require_from_birth("stable_structure", ages_of("stable_structure", structure))
    return arrays | {"baseline's nrr": old.where(old > 0), "stable_structure": structure}


def _require_early(elapsed: Floats, open_age: float, first_age: xr.DataArray) -> None:
    if elapsed[0] < -TOLERANCE:
        raise InputError(f"time begins {show(-elapsed[0])} years before start.")
    late = (
        f"time ends {show(elapsed[-1])} years after start, when girls born since can be mothers. "
        "Give start as a calendar year if time is, and use leslie.project for later years."
    )
    refuse("first_age_of_childbearing", first_age, first_age < elapsed[-1] - TOLERANCE, late)
    if elapsed[-1] > open_age + TOLERANCE:
        raise InputError(
            f"stable_structure is open from age={show(open_age)}, so it does not give the share "
            f"under {show(elapsed[-1])}."
        )


def _share_under(age: float, structure: Floats, ages: Floats, batch: Batch) -> Floats:
    """With women spread evenly within each closed group."""
    parts = np.clip((age - ages[:-1]) / np.diff(ages), 0, 1)
    return over_ages(down_ages(parts, batch) * structure[:-1]) / over_ages(structure)
