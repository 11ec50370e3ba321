"""Run the model under any number of scenarios."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Value, count, first_true, scenarios, show
from leslie.axes.lazy import lazy_with_dask
from leslie.axes.results import COUNTS, described, kept
from leslie.axes.time import Years, kept_slots, timeline
from leslie.dynamics.arguments import AGES, GROUPS, PATHS, Path, checked, steps_per_year
from leslie.dynamics.interpolation import swings
from leslie.dynamics.plan import STAGES, plan
from leslie.dynamics.scenarios import BIRTH_RATE_EFFECT, START
from leslie.errors import require_choice, warn
from leslie.kernels.dynamics import integration as kernels
from leslie.kernels.dynamics.layout import Inputs, Plan, Results
from leslie.machine.memory import STORE_LESS
from leslie.machine.partition import in_pieces
from leslie.machine.threads import thread_limit

_CORE = ("age", "time", "sex", "group")
_RESULTS = {
    **{name: COUNTS[name] for name in ("population", "total", "births", "deaths")},
    "births_per_year": ("persons/year", "rate of births at this instant"),
    "deaths_per_year": ("persons/year", "rate of deaths at this instant"),
    "tfr": ("1", "births per woman, before marriage_age and birth_factor act"),
    "couples_protected": ("couples", "couples protected by birth control"),
    "life_expectancy": ("year", "life expectancy at birth"),
    "nutrition": ("1", "food per head over the least that is needed"),
    "fertility_floored": ("1", "whether total fertility was ever held at its floor of 0"),
}
_DIMS = dict.fromkeys(Results._fields, ("time",)) | {
    "population": ("age", "time", "group"),
    "life_expectancy": ("time", "group"),
    "nutrition": ("time", "group"),
    "lowest_tfr": (),
    "last_total": (),
}


@lazy_with_dask(*_CORE, "life_expectancy", "health_ratio")
def simulate(
    *,
    end: float = 2026,
    step: float = 0.25,
    method: str = "rk4",
    protection: Path | None = None,
    birth_rate_effect: Value = BIRTH_RATE_EFFECT,
    fertility_normal: Value = 6.0,
    marriage_age: Path = 15.0,
    life_expectancy_normal: Value = 31.9,
    health_care: Path | None = None,
    income_shares: xr.DataArray | Sequence[float] | None = None,
    later_income_shares: xr.DataArray | Sequence[float] | None = None,
    redistribution_year: Value = 1980,
    gdp_growth: Value = 0.05,
    starting_nutrition: Value = 0.45,
    famine_threshold: Value = 0.45,
    adequate_threshold: Value = 1.0,
    nutrition_elasticity: Value = 0.705,
    gdp_elasticity: Value = 0.7,
    birth_factor: Value = 1.0,
    population: xr.DataArray | None = None,
    mortality_table: xr.DataArray | None = None,
    health_effect_poor: xr.DataArray | None = None,
    health_effect_fed: xr.DataArray | None = None,
    fertility_weights: xr.DataArray | None = None,
    female_ratio: xr.DataArray | None = None,
    couple_weights: xr.DataArray | None = None,
    keep: str | Iterable[str] | None = None,
    times: Years | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Run the 1983 system-dynamics model of India from 1951. The defaults are its RUN1.

    Warning: this is a historical scenario study and no forecast. RUN1 is 28% under the census of
    2011. The cut in fertility grows with the head count, so `birth_rate_effect` does not carry
    over to a population of another size.

    All but the options and the six tables may vary along any further dimensions. A path is a
    number, ``{year: value}`` or a DataArray by `time`, and is level outside its points. None
    stands for the array in `defaults()`.

    Parameters
    ----------
    end
        The last year.
    step, method
        The years in a step of integration, which must divide 1, and ``"rk4"`` or ``"euler"``.
    protection
        The path of the share of standard couples protected (PSCP), linear between points.
    birth_rate_effect
        The fall in yearly births per 1,000 for each standard couple protected (RBRPTS).
    fertility_normal
        Total fertility with no couples protected (TFN).
    marriage_age
        The path of the age below which women are not counted as fertile, linear between points.
    life_expectancy_normal
        Years of life with neither famine nor health care (LENFG).
    health_care
        The path of 1960 rupees per head per year (HCPC), on parabolas between points. One that
        swings wide of its points gives a warning.
    income_shares, later_income_shares, redistribution_year
        Shares of GDP by `group`, or four numbers from the poorest up. The later ones hold from
        that year on, which is infinite for never. Without them nothing changes. The first
        ones also set the scale of nutrition, so use the later ones to redistribute, even in 1951.
    gdp_growth
        A fraction per year.
    starting_nutrition
        The poorest group's food in 1951, over the least that is needed (NULFG).
    famine_threshold, adequate_threshold
        Below the first, life expectancy is in proportion to nutrition. From the second up, health
        care acts by `health_effect_fed`, and between them by `health_effect_poor`.
    nutrition_elasticity, gdp_elasticity
        Fitted: the power of income per head in nutrition, and that of GDP in income.
    birth_factor
        Multiplies births, but not `tfr`, from 1969 on. It is not in the paper; `calibrated()` has
        a fitted value.
    population
        Persons in 1951 by `age` (0, 1, 5, ..., 65) and `group` (1 to 4).
    mortality_table
        Death rates by `age` and `life_expectancy` (ASD).
    health_effect_poor, health_effect_fed
        Factors on life expectancy by `health_ratio`, which is health care over 1958's 1.099 rupees.
    fertility_weights
        Shares of total fertility by `age` (15 to 40), from each `time` on if they change (ASFW).
    female_ratio, couple_weights
        Women per man (FMR) and standard couples per couple (CONF), by `age` (15 to 40).
    keep, times
        The results and the years to store; all by default. The rest is never allocated.
    threads
        How many to use; every core by default. It changes no result.

    Returns
    -------
    xarray.Dataset
        By year: `population` by age and group, and its `total`; `births` and `deaths` over the
        year from each time, so NaN at `end`; `births_per_year`, `deaths_per_year`, `tfr` and
        `couples_protected` at that instant; `life_expectancy` and `nutrition` by group.
        `fertility_floored` flags the scenarios whose total fertility would have gone below 0.
    """
    given = dict(locals())
    require_choice("method", method, STAGES)
    per_year, years = steps_per_year(step), timeline(START, end, 1)
    slots, keep = kept_slots(years, times), kept(keep, _RESULTS)

    with thread_limit(count("threads", threads)):
        arrays = checked(given)
        varying = {name: arrays[name] for name in Inputs._fields}
        batch = Batch(varying, core=_CORE, run=True)
        results = _run(batch, plan(arrays, slots, method, per_year), keep)

    _warn_of_limits(batch, results, [] if health_care is None else _swinging(arrays, years[-1]))
    values = results._asdict() | {"fertility_floored": results.lowest_tfr < 0}
    variables = {name: batch.variable(values[name], *_DIMS.get(name, ())) for name in keep}
    cube = batch.dataset(variables, age=AGES, time=years[slots >= 0], group=GROUPS, sex="both")
    cube.attrs = {"step": 1.0, "integration_step": 1 / per_year, "integration_method": method}
    return described(cube, _RESULTS)


def _run(batch: Batch, shared: Plan, keep: list[str]) -> Results:
    times = int(shared.slots.max()) + 1
    shapes = []
    for name, dims in _DIMS.items():
        sizes = {"age": len(AGES), "time": times * (name in keep), "group": len(GROUPS)}
        shapes.append([sizes[dim] for dim in dims])
    batch.require_memory(sum(map(math.prod, shapes)), STORE_LESS)
    inputs = Inputs(*(_plain(batch, name) for name in Inputs._fields))
    results = Results(*(batch.empty(*shape) for shape in shapes))
    cost = len(AGES) * len(GROUPS) * shared.stages * len(shared.mid_step)
    in_pieces(batch.shape, kernels.simulate, inputs, results, shared, cost=cost)
    return results


def _plain(batch: Batch, name: str) -> np.ndarray:
    if name == "population":
        return batch.plain(name, age=len(AGES), group=len(GROUPS))
    if name in PATHS:
        return batch.plain(name, time=batch.arguments[name].sizes.get("time", 1))
    return batch.plain(name, group=len(GROUPS)) if name.endswith("shares") else batch.plain(name)


def _swinging(arrays: Mapping[str, xr.DataArray], end: float) -> list[str]:
    """A parabola after a sharp turn can go far from the path that was meant, even below 0."""
    care = arrays["health_care"]
    if care.sizes.get("time", 0) < 3:
        return []
    care = care.transpose("time", ...)
    knots = care["time"].values
    wide = swings(knots.astype(float), care.values, START, end)
    if not wide.any():
        return []
    first = first_true(wide)[0]
    where = scenarios(care.isel(time=0, drop=True).copy(data=wide.any(axis=0)))
    return [
        f"health_care is read on parabolas, and the one from {show(knots[first])} to "
        f"{show(knots[first + 1])} swings wide of both points{where}. For straight lines, give "
        "a point for every year, as leslie.policy.ramp does."
    ]


def _warn_of_limits(batch: Batch, results: Results, problems: list[str]) -> None:
    if (floored := results.lowest_tfr < 0).any():
        problems.append(
            f"Total fertility would fall below 0{scenarios(batch.array(floored))}, and is held "
            "there. The result `fertility_floored` flags each such scenario."
        )
    if not (finite := np.isfinite(results.last_total)).all():
        problems.append(f"The population outgrows float64{scenarios(batch.array(~finite))}.")
    if (empty := np.isinf(results.nutrition)).any():
        results.nutrition[empty] = np.nan
        extinct = batch.array(empty.any(axis=(0, 1)))
        problems.append(f"A group dies out{scenarios(extinct)}, so its nutrition is NaN.")
    if problems:
        warn(" ".join(problems))
