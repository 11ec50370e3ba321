"""The stable population that a pair of schedules leads to."""

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats, Value
from leslie.axes.results import described
from leslie.stable.lotka import GROWTH_RATE, roots
from leslie.stable.schedules import Mortality, Schedules, over_ages

_RESULTS = {
    "growth_rate": GROWTH_RATE,
    "approximate_growth_rate": ("1/year", "ln(nrr) / cohort_generation_time"),
    "doubling_time": ("year", "time to double; if negative, time to halve"),
    "nrr": ("1", "net reproduction rate: daughters per newborn girl"),
    "grr": ("1", "gross reproduction rate: daughters per woman if none died"),
    "tfr": ("1", "total fertility rate: children per woman if none died"),
    "first_age_of_childbearing": ("year", "lowest age of the first group with births"),
    "mean_age_of_childbearing": ("year", "mean age of the fertility schedule"),
    "generation_time": ("year", "time for the stable population to grow by a factor of nrr"),
    "cohort_generation_time": ("year", "mean age of a cohort at the births of its daughters"),
    "stable_generation_time": ("year", "mean age of mothers in the stable population"),
    "birth_rate": ("1/year", "intrinsic birth rate: girls born per woman per year"),
    "death_rate": ("1/year", "intrinsic death rate"),
    "stable_structure": ("1", "share of the stable population in the age group"),
    "reproductive_value": ("1", "discounted daughters to come, against 1 for a newborn girl"),
}
# Nearer to 0 than this, ln(nrr) / r has lost more digits than its limit has.
_NEARLY_STATIONARY = 3e-6


def analyse(
    fertility: xr.DataArray, mortality: Mortality, *, sex_ratio: Value = 1.05
) -> xr.Dataset:
    """Describe the female population that these rates lead to if they never change.

    The arguments are those of `net_maternity`. Results by age are on groups as wide as those of
    `fertility`, from 0 to the open group of `mortality`.

    Returns
    -------
    xarray.Dataset
        `growth_rate`, `approximate_growth_rate` and `doubling_time`; `nrr`, `grr` and `tfr`;
        `first_age_of_childbearing` and `mean_age_of_childbearing`; `generation_time`,
        `cohort_generation_time` and `stable_generation_time`; the intrinsic `birth_rate` and
        `death_rate`; and by age, `stable_structure` and `reproductive_value`.
    """
    rates = Schedules(fertility, mortality, sex_ratio)
    batch = rates.batch
    batch.require_memory(5 * len(rates.ages))
    rate, _ = roots(batch, rates.net_maternity, rates.fertile_edges)
    with np.errstate(all="ignore"):  # What is undefined comes out as NaN, and is reported below.
        found = _levels(rates) | _pace(rates, rate) | _structure(rates, rate)
        value = np.where(np.isnan(rate), np.nan, rates.reproductive_value(rate))
    found["reproductive_value"] = value

    rates.note(np.isnan(rate), "fertility gives no births{}, so most results are NaN.")
    rates.note(
        np.isnan(found["birth_rate"]) & ~np.isnan(rate),
        "Births fall faster than the open age group dies{}, so no structure is stable: "
        "it is NaN, as are the birth and death rates.",
    )
    rates.report()
    variables = {
        name: batch.variable(found[name], *["age"] * (found[name].ndim - rate.ndim))
        for name in _RESULTS
    }
    return described(batch.dataset(variables, age=rates.ages, sex="female"), _RESULTS)


def _levels(rates: Schedules) -> dict[str, Floats]:
    tfr = rates.step * over_ages(rates.fertility)
    first = rates.ages[rates.fertile][np.argmax(rates.fertility > 0, axis=0)]
    return {
        "nrr": rates.nrr,
        "grr": tfr / (1 + rates.sex_ratio),
        "tfr": tfr,
        "first_age_of_childbearing": np.where(tfr > 0, first, np.nan),
        "mean_age_of_childbearing": _mean_age(rates, rates.fertility),
    }


def _pace(rates: Schedules, rate: Floats) -> dict[str, Floats]:
    # As logarithms, so that a group with no births stays 0 under a discount that overflows.
    mothers = np.exp(np.log(rates.net_maternity) - rate * rates.midpoints[rates.fertile])
    cohort, stable = _mean_age(rates, rates.net_maternity), _mean_age(rates, mothers)
    stationary, growth = np.abs(rate) < _NEARLY_STATIONARY, np.log(rates.nrr)
    return {
        "growth_rate": rate,
        "approximate_growth_rate": growth / cohort,
        "doubling_time": np.log(2) / (rate + 0.0),  # Adding 0 turns -0 into 0.
        "generation_time": np.where(stationary, (cohort + stable) / 2, growth / rate),
        "cohort_generation_time": cohort,
        "stable_generation_time": stable,
    }


def _structure(rates: Schedules, rate: Floats) -> dict[str, Floats]:
    women = np.exp(np.log(rates.person_years[0]) - rate * rates.midpoints)  # Per birth a year.
    # The open group holds what is left of every cohort that has entered it: a geometric series.
    staying = rates.survival[0, -1] * np.exp(-rate * rates.step)
    women[-1] = np.where(staying < 1, women[-2] * staying / (1 - staying), np.nan)
    birth_rate = 1 / over_ages(women)
    return {
        "birth_rate": birth_rate,
        "death_rate": birth_rate - rate,
        "stable_structure": birth_rate * women,
    }


def _mean_age(rates: Schedules, weights: Floats) -> Floats:
    return over_ages(rates.midpoints[rates.fertile] * weights) / over_ages(weights)
