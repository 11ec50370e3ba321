"""Mortality that falls over time."""

import xarray as xr

from leslie.axes.checks import Value, labelled, within
from leslie.axes.sexes import for_sexes_of
from leslie.axes.time import Years, for_steps, years
from leslie.cohort.life_tables import as_death_rates
from leslie.policy.factors import declining


def mortality_decline(
    mortality: xr.DataArray | xr.Dataset, rate: Value, *, time: Years, floor: Value = 0.0
) -> xr.DataArray:
    """Lower death rates by the same share each year: ``max(floor, exp(-rate * (t - t0)))``.

    t0 is the first year of `time`, so the first step has the rates as given.

    Parameters
    ----------
    mortality
        Deaths per person per year, by `age`, or what else `leslie.life_table` takes.
    rate
        Per year; 0.02 halves the rates in 35 years. It may differ by `age` and `sex`.
    time
        The years in which the steps start.
    floor
        The share of today's rates that always remains.
    """
    steps = years("time", time)
    rates = within("mortality", for_steps("mortality", as_death_rates(mortality), steps), 0)
    rate = for_sexes_of("mortality", rates, "rate", labelled("rate", rate))
    floor = for_sexes_of("mortality", rates, "floor", labelled("floor", floor))
    return declining("mortality", rates, rate, floor, steps, lead=0)
