"""Project a population by age and sex, under any number of scenarios."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, require_from_birth
from leslie.axes.checks import Value, count, labelled, show, within
from leslie.axes.labels import TOLERANCE, numeric_labels, select
from leslie.axes.lazy import lazy_with_dask
from leslie.axes.quantities import as_mortality, units_of_counts
from leslie.axes.rates import by_age
from leslie.axes.results import kept
from leslie.axes.sexes import SEXES, for_sexes, sexes_of
from leslie.axes.time import (
    Years,
    kept_slots,
    rates_within_steps,
    require_within_step,
    timeline,
    year,
)
from leslie.cohort.dispatch import CORE
from leslie.cohort.engine import EXPOSURES, Run, results_of
from leslie.cohort.feedback import RULES, Function, checked_outcomes, project_with_feedback
from leslie.cohort.migration import TIMINGS, reject_migration_rate, warn_of_other_units
from leslie.cohort.moves import linked_dimension
from leslie.errors import InputError, require_choice
from leslie.machine.threads import thread_limit

_RATES = ("fertility", "mortality", "survival", "fertility_scale", "sex_ratio")


@lazy_with_dask(*CORE, stand_in=0.1)
def project(
    population: xr.DataArray,
    *,
    fertility: xr.DataArray | Function,
    start: float,
    end: float,
    mortality: xr.DataArray | xr.Dataset | Function | None = None,
    survival: xr.Dataset | None = None,
    migration: Value | Function | None = None,
    moves: xr.Dataset | None = None,
    fertility_scale: Value | Function | None = None,
    sex_ratio: Value = 1.05,
    exposure: str = "mean",
    migration_timing: str = "even",
    within_step: str | None = None,
    outcomes: Mapping[str, Function] | None = None,
    keep: str | Iterable[str] | None = None,
    times: Years | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Project a population by the cohort-component method, in steps as long as its age groups.

    In each step of h years every group ages and thins by its survival, and
    ``h * sum(fertility * (women at the start + women at the end) / 2)`` children are born.
    Every rate may vary by `time`, and every array along any further dimensions. If an array is
    backed by Dask, so is the result, unless the run has a rule or an outcome.

    `fertility`, `fertility_scale`, `mortality` and `migration` may each be a rule: a function that
    takes the population at the start of each step, by `age`, `time` and any other dimensions, and
    returns what the argument would otherwise be. It must not look at another time.

    The fecundities of an ecologist's Leslie matrix are not such rates. For those, use
    `leslie.stages.project`.

    Parameters
    ----------
    population
        Persons by `age`, in groups of one width from 0; the last is open. Without `sex` they are
        female. If it has a `time` dimension, as an earlier result has, `start` is taken from it.
        If its `units` are thousands, millions or the like, so are the results'.
    fertility
        Births of both sexes per woman per year. It may list only the fertile ages.
    start, end
        Calendar years, a whole number of steps apart.
    mortality, survival
        One of the two: what `leslie.survival` takes (death rates, `qx`, `lx` or a life table), or
        what it returns.
    migration
        Net persons per step. A total without `age` is spread by Rogers and Castro's age profile,
        and one without `sex` is split equally between the modelled sexes.
    moves
        Flows between regions, from `leslie.moves`. A mover has the origin's mortality and fertility
        for half the step, and the destination's for the other half.
    fertility_scale
        Multiplies fertility at every age. With `policy.pattern(fertility)` it is the TFR.
    sex_ratio
        Males per female at birth.
    exposure
        ``"start"`` counts only the women at the start of a step as mothers.
    migration_timing
        ``"even"``: half of a step's migrants join at its start, and half at its end before births
        are counted. ``"end"``: all at the end, after births. ``"end_with_births"``: all at the
        end, before births.
    within_step
        What a step takes of `fertility`, `mortality`, `survival`, `fertility_scale` and `sex_ratio`
        where they list years inside it: ``"mean"`` over its years, or the value at its ``"start"``.
        The default is the start, with a warning if a mean differs from it by over 2%.
    outcomes
        Further results, as ``{name: function}``. Each takes the population at the stored times and
        returns an array by `time`. They are computed during the run, so `population` need not be
        kept. Like a rule, an outcome must not look at another time.
    keep, times
        The results and the years to store; all by default. The rest is never allocated.
    threads
        How many to use; every core by default. It changes no result.

    Returns
    -------
    xarray.Dataset
        `population` by age, time and sex, and its `total`. `births`, `deaths` and `migration` are
        those of the step from each time, so they are NaN at `end`. The attribute `step` is h.
        With `moves`, each region has its own, and also `arrivals` and `departures`.
    """
    require_choice("exposure", exposure, EXPOSURES)
    require_choice("migration_timing", migration_timing, TIMINGS)
    require_within_step(within_step)
    population, sexes = _starting_population(population, year("start", start))
    ages = ages_of("population", population)
    require_from_birth("population", ages)
    years = timeline(start, end, age_width("population", ages))
    linked = None if moves is None else linked_dimension(moves)
    outcomes = checked_outcomes(outcomes, linked)
    wanted = kept(keep, [*results_of(linked), *outcomes])
    run = Run(
        ages,
        sexes,
        years,
        kept_slots(years, times),
        [name for name in wanted if name not in outcomes],
        units_of_counts(population),
        linked,
        fertility_scale is not None,
        exposure,
        None if migration is None else migration_timing,
    )
    given: dict[str, Any] = {
        "fertility": fertility,
        "mortality": mortality,
        "survival": survival,
        "migration": 0 if migration is None else migration,
        "fertility_scale": 1 if fertility_scale is None else fertility_scale,
        "sex_ratio": sex_ratio,
        "moves": moves,
    }
    run.require_memory(population, *given.values())
    rules = {name: given.pop(name) for name in RULES if callable(given[name])}
    if "mortality" in rules and survival is not None:
        raise InputError("Pass either mortality or survival, and not both.")
    outcomes = {name: function for name, function in outcomes.items() if name in wanted}

    with thread_limit(count("threads", threads)):
        fixed = {"population": within("population", population, 0)}
        for name in filter(given.__contains__, _RATES):
            given[name] = _within_steps(name, given[name], years, within_step)
        fixed |= run.match_labels(population, given)
        if "migration" in fixed:
            reject_migration_rate(fixed["migration"])
            warn_of_other_units("migration", fixed["migration"], population)
        if rules or outcomes:
            return project_with_feedback(run, fixed, rules, outcomes)
        return run.cube(run.batch(fixed))


def _within_steps(name: str, rates: Any, years: NDArray[Any], within_step: str | None) -> Any:
    if isinstance(rates, pd.Series | pd.DataFrame) and name != "survival":
        is_mortality = name == "mortality"
        rates = as_mortality(rates, person_years=True) if is_mortality else labelled(name, rates)
    if isinstance(rates, xr.DataArray):
        return rates_within_steps(name, labelled(name, rates), years, within_step)
    if isinstance(rates, xr.Dataset) and name in ("mortality", "survival"):
        return rates_within_steps(name, rates, years, within_step)
    return rates


def _starting_population(population: object, start: float) -> tuple[xr.DataArray, list[str]]:
    people = by_age("population", population)
    if "time" in people.dims:
        numeric_labels("population", people, "time")
        people = select("population", people, "time", [start], needed="is the start").isel(time=0)
    if "time" in people.coords and people["time"].ndim == 0:
        counted = year("population's time", people["time"])
        if abs(counted - start) > TOLERANCE:
            raise InputError(
                f"population is that of {show(counted)}, but start is {show(start)}. "
                "If that is meant, pass population.drop_vars('time')."
            )
    given = sexes_of("population", people) or ["female"]
    if "female" not in given:
        raise InputError("population has no sex='female', so nobody could be born.")
    sexes = [sex for sex in SEXES if sex in given]
    return for_sexes("population", people, sexes), sexes
