"""How a real population's age structure stands to the stable one."""

import numpy as np
import xarray as xr

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import Value, scenarios, within
from leslie.axes.labels import match
from leslie.axes.rates import by_age
from leslie.axes.results import named
from leslie.axes.sexes import SEXES, female, for_sexes, sexes_of
from leslie.errors import warn
from leslie.stable.schedules import Mortality, Schedules, over_ages


def momentum(
    population: xr.DataArray,
    fertility: xr.DataArray,
    mortality: Mortality,
    *,
    sex_ratio: Value = 1.05,
) -> xr.DataArray:
    """Find how far a population would still grow if fertility went to replacement at once.

    Births settle at the daughters still to come to today's women, over the mean age of net
    maternity. The final size is those births times life expectancy.

    Parameters
    ----------
    population
        Persons by `age`, as `project` takes them. If it has both sexes, both are counted.
    fertility, mortality, sex_ratio
        As for `net_maternity`. Only the shape of `fertility` matters.

    Returns
    -------
    xarray.DataArray
        The final size over today's.
    """
    people = within("population", by_age("population", population), 0)
    require_from_birth("population", ages_of("population", people))
    sexes = list(SEXES) if "male" in sexes_of("population", people) else ["female"]
    rates = Schedules(
        fertility, mortality, sex_ratio, for_sexes("population", people, sexes), sexes
    )

    counts = rates.batch.plain("population", sex=len(sexes), age=len(rates.ages))
    to_come = over_ages(counts[0] * rates.reproductive_value(0.0))
    # The NRR would divide both this and `to_come`, so fertility need not be scaled first.
    generation = over_ages(rates.midpoints[rates.fertile] * rates.net_maternity)
    born = [np.ones(1), rates.sex_ratio][: len(sexes)]
    lived = sum(n * over_ages(years) for n, years in zip(born, rates.person_years, strict=True))
    with np.errstate(invalid="ignore"):
        ratio = to_come * lived / (generation * sum(map(over_ages, counts)))
    result = rates.batch.array(ratio, **({} if len(sexes) > 1 else {"sex": "female"}))
    rates.note(np.isnan(ratio), "There are no people or no births{}, so momentum is NaN.")
    rates.report()
    return named(result, "momentum", "1", "final size at replacement fertility, over today's")


def distance(population: xr.DataArray, stable_structure: xr.DataArray) -> xr.DataArray:
    """Find the share of a population that would have to change age group to make it stable.

    This is Keyfitz's delta: half the sum of the absolute differences between the two sets of
    shares. It runs from 0 to 1.

    Parameters
    ----------
    population
        Persons or shares by `age`. If it has both sexes, the females are taken.
    stable_structure
        As `analyse` or `eigen` gives it, on the same groups. Where it is NaN, so is the result.
    """
    people = within("population", female("population", by_age("population", population)), 0)
    stable = female("stable_structure", by_age("stable_structure", stable_structure))
    within("stable_structure", stable.where(stable.notnull().any("age"), 0), 0)
    ages = ages_of("population", people)
    stable = match("stable_structure", stable, "age", ages, owner="population")
    batch = Batch({"population": people, "stable_structure": stable}, core=["age"])
    real, ideal = (batch.plain(name, age=len(ages)) for name in batch.arguments)
    with np.errstate(invalid="ignore"):
        gaps = np.abs(real / over_ages(real) - ideal / over_ages(ideal))
    result = batch.array(over_ages(gaps) / 2, sex="female")
    if result.isnull().any():
        where = scenarios(result.isnull())
        warn(f"There are no people or no stable structure{where}, so the distance is NaN.")
    return named(result, "distance", "1", "Keyfitz's distance from the stable age structure")
