"""Project a population by age and sex, under any number of scenarios."""

from collections.abc import Iterable
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, require_from_birth
from leslie.axes.checks import Value, count, labelled, show, within
from leslie.axes.labels import TOLERANCE, numeric_labels, select
from leslie.axes.lazy import lazy_with_dask
from leslie.axes.quantities import units_of_counts
from leslie.axes.rates import by_age, checked_fertility, checked_sex_ratio
from leslie.axes.results import kept
from leslie.axes.sexes import SEXES, for_sexes, sexes_of
from leslie.axes.time import Years, for_steps, kept_slots, timeline, year
from leslie.cohort.dispatch import CORE
from leslie.cohort.engine import EXPOSURES, Run, results_of, warn_of_long_step
from leslie.cohort.migration import TIMINGS, checked_migration, warn_of_other_units
from leslie.cohort.moves import linked_dimension, move_arguments
from leslie.cohort.survival_input import survival_arguments
from leslie.errors import InputError, require_choice
from leslie.machine.threads import thread_limit


@lazy_with_dask(*CORE, stand_in=0.1)
def project(
    population: xr.DataArray,
    *,
    fertility: xr.DataArray,
    start: float,
    end: float,
    mortality: xr.DataArray | xr.Dataset | None = None,
    survival: xr.Dataset | None = None,
    migration: Value | None = None,
    moves: xr.Dataset | None = None,
    fertility_scale: Value | None = None,
    sex_ratio: Value = 1.05,
    exposure: str = "mean",
    migration_timing: str = "even",
    keep: str | Iterable[str] | None = None,
    times: Years | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Project a population by the cohort-component method, in steps as long as its age groups.

    In each step of h years every group ages and thins by its survival, and
    ``h * sum(fertility * (women at the start + women at the end) / 2)`` children are born.
    Every rate may vary by `time`, and every array along any further dimensions. If an array is
    backed by Dask, so is the result.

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
    population, sexes = _starting_population(population, year("start", start))
    ages = ages_of("population", population)
    require_from_birth("population", ages)
    years = timeline(start, end, age_width("population", ages))
    linked = None if moves is None else linked_dimension(moves)
    run = Run(
        ages,
        sexes,
        years,
        kept_slots(years, times),
        kept(keep, results_of(linked)),
        fertility_scale is not None,
        units_of_counts(population),
        linked,
    )
    run.require_memory(
        population, fertility, mortality, survival, migration, moves, fertility_scale, sex_ratio
    )

    with thread_limit(count("threads", threads)):
        steps = years[:-1]
        scale = _by_step(
            "fertility_scale", 1 if fertility_scale is None else fertility_scale, steps
        )
        arguments = {
            "population": within("population", population, 0),
            "fertility": checked_fertility(_by_step("fertility", fertility, steps)),
            **survival_arguments(mortality, survival, sexes, steps, ages),
            "migration": checked_migration(
                0 if migration is None else migration, ages, years, sexes
            ),
            "fertility_scale": scale,
            "sex_ratio": checked_sex_ratio(_by_step("sex_ratio", sex_ratio, steps)),
        }
        if moves is not None:
            arguments |= move_arguments(moves, population, sexes, steps)
        warn_of_other_units("migration", arguments["migration"], population)
        warn_of_long_step(arguments["fertility"], age_width("population", ages))
        return run.cube(arguments, exposure, None if migration is None else migration_timing)


def _by_step(name: str, value: object, steps: NDArray[Any]) -> xr.DataArray:
    return for_steps(name, labelled(name, value), steps)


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
