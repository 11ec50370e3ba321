"""Project a population by age and sex, under any number of scenarios."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from leslie.axes.ages import age_width, ages_of, first_fertile, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import Value, count, labelled, scenarios, show, within, without
from leslie.axes.labels import TOLERANCE, numeric_labels, select
from leslie.axes.memory import require_memory
from leslie.axes.rates import by_age, checked_fertility, checked_sex_ratio
from leslie.axes.results import COUNTS, described, kept
from leslie.axes.sexes import SEXES, for_sexes, sexes_of
from leslie.axes.time import Years, for_steps, kept_slots, timeline, year
from leslie.cohort.migration import TIMINGS, checked_migration, migrants
from leslie.cohort.survivorship import survival_arguments
from leslie.errors import InputError, require_choice, warn
from leslie.kernels import cohort as kernels
from leslie.kernels.runtime import thread_limit

EXPOSURES = ("mean", "start")

_CORE = ("age", "time", "sex")
_STORE_LESS = (
    "Store less with keep= and times=, as in keep='total', "
    "or run the scenarios in blocks with leslie.sweep."
)


def project(
    population: xr.DataArray,
    *,
    fertility: xr.DataArray,
    start: float,
    end: float,
    mortality: xr.DataArray | xr.Dataset | None = None,
    survival: xr.Dataset | None = None,
    migration: Value | None = None,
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
    Every rate may vary by `time`, and every array along any further dimensions.

    Parameters
    ----------
    population
        Persons by `age`, in groups of one width from 0; the last is open. Without `sex` they are
        female. If it has a `time` dimension, as an earlier result has, `start` is taken from it.
    fertility
        Births of both sexes per woman per year. It may list only the fertile ages.
    start, end
        Calendar years, a whole number of steps apart.
    mortality, survival
        One of the two: what `leslie.survival` takes, or what it returns.
    migration
        Net persons per step. A total without `age` is spread by Rogers and Castro's age profile,
        and one without `sex` is split equally between the modelled sexes.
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
    """
    require_choice("exposure", exposure, EXPOSURES)
    require_choice("migration_timing", migration_timing, TIMINGS)
    population, sexes = _starting_population(population, year("start", start))
    ages = ages_of("population", population)
    require_from_birth("population", ages)
    step = age_width("population", ages)
    years = timeline(start, end, step)
    slots, keep, steps = kept_slots(years, times), kept(keep, COUNTS), years[:-1]
    shapes = _result_shapes(keep, len(ages), int(slots.max()) + 1, len(sexes))
    scale = labelled("fertility_scale", 1.0 if fertility_scale is None else fertility_scale)
    _require_memory(shapes, population, fertility, mortality, survival, migration, scale, sex_ratio)

    with thread_limit(count("threads", threads)):
        scale = for_steps("fertility_scale", without("fertility_scale", scale, "age", "sex"), steps)
        fertility = checked_fertility(for_steps("fertility", by_age("fertility", fertility), steps))
        moving = checked_migration(0 if migration is None else migration, ages, years, sexes)
        arguments = {
            "population": within("population", population, 0),
            "fertility": fertility,
            **survival_arguments(mortality, survival, sexes=sexes, steps=steps, ages=ages),
            "migration": moving,
            "fertility_scale": within("fertility_scale", scale, 0),
            "sex_ratio": checked_sex_ratio(
                for_steps("sex_ratio", labelled("sex_ratio", sex_ratio), steps)
            ),
        }
        first = first_fertile(ages_of("fertility", fertility), ages, owner="population")
        mean = exposure == "mean"
        carry_over = mean and migration is None and first > 0 and "time" not in fertility.dims
        plan = kernels.Plan(step, first, mean, carry_over, slots)
        joining = None if migration is None else migrants(moving, ages, sexes, migration_timing)
        batch = Batch(arguments, core=_CORE)
        results = _run(batch, plan, joining, shapes)

    _warn_of_limits(batch, results)
    variables = {name: batch.variable(getattr(results, name), *_dims(name)) for name in keep}
    if "sex" not in population.dims and "population" in keep:
        variables["population"] = variables["population"].isel(sex=0)
    sex = sexes if "sex" in population.dims else "female"
    cube = batch.dataset(variables, age=ages, time=years[slots >= 0], sex=sex)
    cube.attrs["step"] = step
    return described(cube, COUNTS)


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


def _dims(result: str) -> tuple[str, ...]:
    return _CORE if result == "population" else ("time",)


def _result_shapes(keep: list[str], ages: int, times: int, sexes: int) -> list[tuple[int, ...]]:
    sizes = ({"age": ages, "time": times * (name in keep), "sex": sexes} for name in COUNTS)
    return [tuple(size[d] for d in _dims(name)) for name, size in zip(COUNTS, sizes, strict=True)]


def _require_memory(shapes: list[tuple[int, ...]], *arguments: object) -> None:
    """Judge by sizes alone, so that the refusal comes before a large input is even read."""
    arrays = [array for array in arguments if isinstance(array, xr.DataArray | xr.Dataset)]
    sizes = {dim: size for array in arrays for dim, size in array.sizes.items() if dim not in _CORE}
    require_memory(8 * sum(map(math.prod, shapes)) * math.prod(sizes.values()), _STORE_LESS)


def _run(
    batch: Batch,
    plan: kernels.Plan,
    joining: kernels.Migrants | None,
    shapes: list[tuple[int, ...]],
) -> kernels.Results:
    (age, _, sex), time = shapes[0], len(plan.slots) - 1
    fertile = batch.arguments["fertility"].sizes["age"]
    inputs = kernels.Inputs(
        population=batch.plain("population", age=age, sex=sex),
        survival=batch.plain("survival", age=age, time=time, sex=sex),
        birth_survival=batch.plain("birth_survival", time=time, sex=sex),
        fertility=batch.plain("fertility", age=fertile, time=time),
        fertility_scale=batch.plain("fertility_scale", time=time),
        sex_ratio=batch.plain("sex_ratio", time=time),
        migration=batch.plain("migration", age=age, time=time, sex=sex),
    )
    results = kernels.Results(*(batch.empty(*shape) for shape in [*shapes, (), ()]))
    batch.run(kernels.project, inputs, results, plan, joining, cost=age * time * sex)
    return results


def _warn_of_limits(batch: Batch, results: kernels.Results) -> None:
    problems = []
    if (most := results.shortfall.max()) > 0:
        problems.append(
            f"More would emigrate from an age group than are in it"
            f"{scenarios(batch.array(results.shortfall > 0))}. Such a group ends at 0, and "
            f"`migration` holds what really moved: the shortfall is up to {most:,.6g} persons."
        )
    if not (finite := np.isfinite(results.last_total)).all():
        problems.append(f"The population outgrows float64{scenarios(batch.array(~finite))}.")
    if problems:
        warn(" ".join(problems))
