"""Totals and births by the renewal equation, where scenarios differ only in their fertility.

Without migration, everything is linear in the sizes of the cohorts at birth. So the ages are
followed once, for cohorts of size 1, and a scenario is left with two short sums a step.
Cohort s + 1 is born in step s. The starting population is cohort 0 and those before it, whose
size is always 1. A run must end before cohort 1 reaches the open group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, flush, rows, scratch, stream
from leslie.kernels.cohort import Inputs, Plan, Results, store
from leslie.kernels.lanes import REGISTERS, WIDTH, Lanes, any_lane, fma, lanes
from leslie.kernels.runtime import inline, kernel
from leslie.kernels.stack import on_stack
from leslie.kernels.survival import Survival

TIMES = 8 // REGISTERS  # Totals that are summed together: eight registers hide the latency.


class Weights(NamedTuple):
    """Per unit of a cohort's size, which counts births of the modelled sexes."""

    opening: NDArray[np.float64]  # step, fertile age: births per unit of fertility, by the women
    closing: NDArray[np.float64]  # who open the step at that age, and by those who close it there.
    persons: NDArray[np.float64]  # time, cohort. Cohort 0 holds the whole starting population.


@kernel
def weigh(rates: Inputs, shares: Survival, weights: Weights, plan: Plan) -> None:
    """For the arrays of one scenario, with no axis for it. The weights start at 0."""
    ages, sexes = rates.population.shape
    steps, fertile = weights.opening.shape
    cohorts = np.zeros((steps + ages, sexes))
    for sex in range(sexes):
        for age in range(ages):
            cohorts[steps + age, sex] = rates.population[age, sex]
            weights.persons[0, 0] += rates.population[age, sex]
    for step in range(steps):
        ratio, newborn = rates.sex_ratio[step], steps - step - 1
        per_girl = 1 + ratio if sexes == 2 else 1.0
        years = plan.step_years * per_girl / (1 + ratio) / (2 if plan.mean_exposure else 1)
        women = cohorts[newborn + plan.first_fertile :, 0]
        for age in range(fertile):
            weights.opening[step, age] = years * women[age + 1]
        for sex in range(sexes):
            for age in range(ages):
                cohorts[newborn + 1 + age, sex] *= shares.survival[age, step, sex]
            cohorts[newborn + ages - 1, sex] += cohorts[newborn + ages, sex]
        for age in range(fertile if plan.mean_exposure else 0):
            weights.closing[step, age] = years * women[age]
        for sex in range(sexes):
            share = (ratio if sex else 1) / per_girl
            cohorts[newborn, sex] = share * shares.birth_survival[step, sex]
            for age in range(ages):
                weights.persons[step + 1, max(step + 1 - age, 0)] += cohorts[newborn + age, sex]


@kernel
def renew(inputs: tuple[Block, Block], results: Results, weights: Weights, plan: Plan) -> bool:
    """`inputs` are `fertility` and `fertility_scale`. Every array has rows before its scenarios.

    Whatever shares its fertility, be it the rows or the scenarios, shares its `offspring` too.
    Returns whether the scale was sound throughout, which spares the caller a pass over it.
    """
    fertility, scale = inputs
    fertile, steps, depth, scenarios = fertility.shape
    by_row, by_scenario = fertility.strides[2] != 0, fertility.strides[3] != 0
    sound, sizes = True, scratch((steps + 1,))
    sizes[0] = 1.0
    if by_scenario:
        offspring = scratch((steps * (fertile + 1),))
        for first in range(0, scenarios, WIDTH):
            for row in range(depth):
                if by_row or row == 0:
                    rates = blocks((fertility[:, :, row],), first)[0]
                    _set_offspring(rates, weights, plan, offspring, lanes(0))
                sound &= _renew(offspring, _at(scale, results, row, first), sizes, weights, plan)
    else:
        shared = np.empty(steps * (fertile + 1))  # As single numbers, they stay in the L1 cache.
        for row in range(depth):
            if by_row or row == 0:
                _set_offspring(fertility[:, :, row, 0], weights, plan, shared, 0.0)
            for first in range(0, scenarios, WIDTH):
                sound &= _renew(shared, _at(scale, results, row, first), sizes, weights, plan)
    flush()
    return sound


@inline
def _at(scale: Block, results: Results, row: int, first: int) -> tuple[Block, ...]:
    """One block of the scale, and of the totals, the births and the last total."""
    arrays = scale[:, row], results.total[:, row], results.births[:, row], results.last_total[row]
    return blocks(arrays, first)  # type: ignore[no-any-return]


@inline
def _mothers(weights: Weights, plan: Plan, step: int) -> tuple[int, int]:
    """The oldest and the youngest cohort that can bear in a step. Any under 0 count as 0."""
    youngest = step + 1 - plan.first_fertile
    return youngest - weights.opening.shape[1], youngest


@inline
def _set_offspring(
    fertility: Block, weights: Weights, plan: Plan, offspring: Block, zero: Lanes
) -> None:
    """Step after step, the births per unit of each cohort among its mothers, the oldest first.

    Either all are blocks and lanes, or all are plain arrays and numbers.
    """
    steps, fertile = weights.opening.shape
    start = 0
    for step in range(steps):
        oldest, youngest = _mothers(weights, plan, step)
        start -= max(oldest, 0)
        births = zero
        for age in range(fertile):
            rate = fertility[age, step]
            births = fma(rate, weights.closing[step, age], births)
            if youngest - age > 0:
                offspring[start + youngest - age], births = births, zero
            births = fma(rate, weights.opening[step, age], births)
        offspring[start + max(oldest, 0)] = births
        start += max(youngest, 0) + 1


@inline
def _renew(
    offspring: Block, block: tuple[Block, ...], sizes: Block, weights: Weights, plan: Plan
) -> bool:
    """Totals are summed as the births come, so that reading and writing overlap with the sums."""
    scale, totals, births, last_total = block
    steps, start, lowest = plan.slots.size - 1, 0, lanes(0)
    for time in range(0, steps + 1, TIMES):
        for step in range(max(time - 1, 0), min(time + TIMES - 1, steps)):
            oldest, youngest = _mothers(weights, plan, step)
            mothers = rows(sizes, max(oldest, 0), max(youngest, 0) - max(oldest, 0) + 1)
            level = scale[step]
            lowest = min(fma(level, 0.0, lowest), level)  # NaN once a level is not finite.
            sizes[step + 1] = 0.0  # With fertility from age 0, it is among the mothers.
            sizes[step + 1] = level * _weighted_sum(offspring, start, mothers)
            store(births, plan.slots[step], sizes[step + 1])
            start += mothers.shape[0]
        _store_totals(totals, last_total, sizes, weights, plan, time)
    store(births, plan.slots[steps], lanes(np.nan))
    return not any_lane(~(lowest >= 0.0))


@inline
def _store_totals(
    totals: Block, last_total: Block, sizes: Block, weights: Weights, plan: Plan, first: int
) -> None:
    """Several totals from the time `first` on, for one reading of the sizes."""
    sums, times = on_stack(TIMES), range(first, min(first + TIMES, plan.slots.size))
    wanted = times.stop == plan.slots.size
    for time in times:
        wanted |= 0 <= plan.slots[time] < totals.shape[0]
    if not wanted:
        return
    for ahead in range(TIMES):
        sums[ahead] = 0.0
    for cohort in range(np.uintp(first + 1)):
        size = sizes[cohort]
        for ahead in range(TIMES):
            sums[ahead] = fma(size, weights.persons[np.uintp(first + ahead), cohort], sums[ahead])
    for time in times:
        total = sums[time - first]
        for young in range(first + 1, time + 1):
            total = fma(sizes[young], weights.persons[time, young], total)
        if 0 <= plan.slots[time] < totals.shape[0]:
            stream(totals, plan.slots[time], total)
        if time == plan.slots.size - 1:
            last_total[()] = total


@inline
def _weighted_sum(weights: Block, start: int, sizes: Block) -> Lanes:
    """Summed in two halves that run side by side. `weights` may be a plain array."""
    even, odd, count = lanes(0), lanes(0), sizes.shape[0]
    for cohort in range(0, count - 1, 2):
        # An unsigned index spares numba the check for a negative one.
        even = fma(sizes[cohort], weights[np.uintp(start + cohort)], even)
        odd = fma(sizes[cohort + 1], weights[np.uintp(start + cohort + 1)], odd)
    if count % 2:
        even = fma(sizes[count - 1], weights[np.uintp(start + count - 1)], even)
    return even + odd
