"""Which kernel runs a projection, and why.

With `moves` it is `regions.project`. Without, it is the first of these that fits.

1. `renewal.renew` follows the ages once for all scenarios. So they may differ only in fertility,
   nobody may migrate, only totals and births can be kept, and the run must have fewer steps than
   age groups. It is taken where fertility changes in time, as under policies, or is scaled.
2. `projection.project_by_rates`, if death rates differ along the lanes. It builds life tables a
   step at a time, so that they stay in the cache.
3. `projection.project`, on survival that is given, or whose few life tables are built beforehand.

The last two give the same bits. The first rounds differently, so it is chosen by dimensions, never
by sizes or values, and every block of a sweep goes the same way. All three follow fertility's chain
of policies, and the second mortality's too.

A kernel that reads `fertility_scale` or death rates in full checks them on the way, which spares a
pass. Python looks at them only to name the fault.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, first_fertile
from leslie.axes.batch import Batch
from leslie.axes.checks import within
from leslie.axes.products import product_of
from leslie.cohort.life_tables import checked_mortality
from leslie.cohort.passages import Passages
from leslie.cohort.survival_input import death_rates, differs_along_lanes, survival_shares
from leslie.kernels.cohort import projection, regions, renewal, stages
from leslie.kernels.policy.chains import Chained
from leslie.machine.partition import in_pieces, sliced

CORE = ("age", "time", "sex")

# Of a region's cell beside its moves. It also keeps a piece's life tables under 100 MB.
_CELL_COST = 40


class Job(NamedTuple):
    batch: Batch
    ages: NDArray[Any]
    sexes: int
    slots: NDArray[np.int64]
    keep: list[str]
    scaled: bool  # Whether `fertility_scale` was given.
    mean_exposure: bool
    migrants: stages.Migrants | None
    results: stages.Results
    exchanges: regions.Exchanges | None
    meanwhile: Callable[[], object]

    @property
    def steps(self) -> int:
        return len(self.slots) - 1

    def run(self, kernel: Any, given: Any, *shared: object, cost: int, **options: Any) -> bool:
        options |= {"cost": cost, "meanwhile": self.meanwhile}
        return in_pieces(self.batch.shape, kernel, given, self.results, *shared, **options)


def fill(job: Job) -> None:
    """Fill the results."""
    if job.exchanges is not None:
        _between_regions(job)
    elif _renews(job):
        _by_renewal(job)
    elif job.steps and differs_along_lanes(job.batch, job.sexes):
        _with_life_tables(job)
    else:
        _with_survival(job)


def _between_regions(job: Job) -> None:
    (fertility, plan), (count, *scenarios) = _fertility(job), job.batch.shape
    _check_scale(job)
    given = _inputs(job), fertility, Passages(job.batch, job.ages, job.steps, job.sexes)
    migrants = job.migrants or stages.Migrants(regions.NO_MIGRANTS, np.zeros(0))
    cost = count * (_cells(job) * (count + _CELL_COST) + fertility.cost)
    results = job.results, job.exchanges
    in_pieces(tuple(scenarios), regions.project, given, results, plan, migrants, cost=cost)


def _renews(job: Job) -> bool:
    varying = {name for name, array in job.batch.arguments.items() if set(array.dims) - set(CORE)}
    return (
        (job.scaled or "time" in job.batch.arguments["fertility"].dims)
        and varying <= {"fertility", "fertility_scale"}
        and job.migrants is None
        and set(job.keep) <= {"total", "births"}
        and 0 < job.steps < len(job.ages)
    )


def _by_renewal(job: Job) -> None:
    (fertility, plan), inputs = _fertility(job), _inputs(job)
    survival = survival_shares(job.batch, job.ages, job.steps, job.sexes)
    opening, closing = np.zeros((2, job.steps, fertility.ages))
    # The kernel sums several times at once, and so reads a few rows past the last.
    weights = renewal.Weights(opening, closing, np.zeros([job.steps + renewal.TIMES] * 2))
    first = (..., *[0] * len(job.batch.shape))  # The others differ from it only in fertility.
    renewal.weigh(sliced(inputs, first), sliced(survival, first), weights, plan)
    job.results.shortfall[:] = 0
    paths = fertility, inputs.fertility_scale
    cost = job.steps * (fertility.ages + job.steps // 2) // 2 + fertility.cost
    if not job.run(renewal.renew, paths, weights, plan, cost=cost, in_rows=True):
        _check_scale(job)


def _with_life_tables(job: Job) -> None:
    (fertility, plan), inputs = _fertility(job, sex=1), _inputs(job)
    mortality, grouping = death_rates(job.batch, job.ages, job.sexes)
    _check_scale(job)
    given = inputs, fertility, projection.Mortality(mortality.arrays[0], mortality)
    cost = 4 * _cells(job) + fertility.cost + mortality.cost
    if not job.run(projection.project_by_rates, given, plan, job.migrants, grouping, cost=cost):
        checked_mortality(job.batch.arguments["mortality"])


def _with_survival(job: Job) -> None:
    (fertility, plan), inputs = _fertility(job, sex=1), _inputs(job)
    given = inputs, fertility, survival_shares(job.batch, job.ages, job.steps, job.sexes)
    _check_scale(job)
    job.run(projection.project, given, plan, job.migrants, cost=_cells(job) + fertility.cost)


def _fertility(job: Job, **column: int) -> tuple[Chained, stages.Plan]:
    """A chain leaves out the ages at which its schedule is 0."""
    array = job.batch.arguments["fertility"]
    first = first_fertile(ages_of("fertility", array), job.ages, owner="population")
    if product := product_of(array):
        used = product.ages_in_use()
        first, product = first + used.start, product.isel("age", used)
    ages = (product or array).sizes["age"]
    chain = job.batch.chained("fertility", product, age=ages, time=job.steps, **column)
    same_mothers = job.mean_exposure and job.migrants is None and first > 0
    carry_over = same_mothers and "time" not in array.dims
    step = age_width("population", job.ages)
    return chain, stages.Plan(step, first, job.mean_exposure, carry_over, job.slots)


def _inputs(job: Job) -> stages.Inputs:
    plain, age, time, sex = job.batch.plain, len(job.ages), job.steps, job.sexes
    return stages.Inputs(
        plain("population", age=age, sex=sex),
        plain("fertility_scale", time=time),
        plain("sex_ratio", time=time),
        plain("migration", age=age, time=time, sex=sex),
    )


def _cells(job: Job) -> int:
    return len(job.ages) * job.steps * job.sexes


def _check_scale(job: Job) -> None:
    within("fertility_scale", job.batch.arguments["fertility_scale"], 0)
