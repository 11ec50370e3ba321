"""Totals and births by the renewal equation, where scenarios differ only in their fertility.

Without migration, everything is linear in the sizes of the cohorts at birth. So the ages are
followed once, for cohorts of size 1, and a scenario is left with two short sums a step.
Cohort s + 1 is born in step s. The starting population is cohort 0 and those before it, whose
size is always 1. A run must end before cohort 1 reaches the open group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.cohort.stages import Inputs, Plan, Results, store
from leslie.kernels.cohort.survival import Survival
from leslie.kernels.policy.chains import Chain, Place, chain_memory, rates_at, varies
from leslie.machine.blocks import Block, blocks, flush, rows, scratch, stream
from leslie.machine.lanes import REGISTERS, WIDTH, Lanes, any_lane, fma, lanes
from leslie.machine.runtime import inline, kernel
from leslie.machine.stack import on_stack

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


class _Memory(NamedTuple):
    sizes: Block  # By cohort.
    offspring: Block  # Step after step, the births per unit of each cohort among its mothers.
    shared: NDArray[np.float64]  # The same as single numbers, which stay in the L1 cache.
    chain: Block


class _Source(NamedTuple):
    """Where `offspring` come from, if they are not there yet."""

    chain: Chain
    memory: Block
    row: int
    first: int
    needed: bool
    kept: bool  # If not, each step's take the place of the last, and so stay in the L1 cache.


@kernel
def renew(inputs: tuple[Chain, Block], results: Results, weights: Weights, plan: Plan) -> bool:
    """`inputs` are `fertility` and `fertility_scale`. Every array has rows before its scenarios.

    Returns whether the scale was sound throughout, which spares the caller a pass over it.
    """
    steps, fertile = weights.opening.shape
    cells, chain = steps * (fertile + 1), chain_memory(inputs[0], 1)
    memory = _Memory(scratch((steps + 1,)), scratch((cells,)), np.empty((cells, 1)), chain)
    sound = _renew_all(inputs, results, weights, plan, memory)
    flush()
    return sound


@inline
def _renew_all(
    inputs: tuple[Chain, Block], results: Results, weights: Weights, plan: Plan, memory: _Memory
) -> bool:
    """Rows or scenarios that share their fertility share their `offspring` too."""
    (fertility, scale), (sizes, offspring, shared, chain_state) = inputs, memory
    (_, depth, scenarios), (by_row, by_scenario) = scale.shape, varies(fertility)
    sound, parts = True, (scenarios + WIDTH - 1) // WIDTH
    kept = not by_scenario or (depth > 1 and not by_row)
    sizes[0] = 1.0
    for outer in range(parts if by_scenario else depth):
        for inner in range(depth if by_scenario else parts):
            row, first = (inner, WIDTH * outer) if by_scenario else (outer, WIDTH * inner)
            block, new_row = _at(scale, results, row, first), by_row or row == 0
            if by_scenario or (new_row and first == 0):
                source = _Source(fertility, chain_state, row, first, new_row, kept)
                sound &= _renew(offspring, source, block, sizes, weights, plan)
                for cell in range(0 if by_scenario else len(shared)):
                    blocks((shared,), 0)[0][cell] = offspring[cell]
            else:
                sound &= _renew(shared[:, 0], None, block, sizes, weights, plan)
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
    source: _Source, step: int, weights: Weights, plan: Plan, offspring: Block, start: int
) -> None:
    """One step's, from `start` on, the oldest mothers first."""
    fertility = rates_at(source.chain, Place(step, source.row, source.first), source.memory)
    opening, closing = weights.opening[step], weights.closing[step]
    (oldest, youngest), births = _mothers(weights, plan, step), lanes(0)
    born_since = min(max(youngest, 0), len(opening))  # The groups of cohorts 1 and up.
    for age in range(np.uintp(born_since)):
        cell = start + youngest - np.intp(age) - max(oldest, 0)
        offspring[cell] = fma(fertility[age], closing[age], births)
        births = fertility[age] * opening[age]
    for age in range(np.uintp(born_since), np.uintp(len(opening))):
        births = fma(fertility[age], opening[age] + closing[age], births)
    offspring[start] = births


@inline
def _renew(
    offspring: Block,
    source: _Source | None,
    block: tuple[Block, ...],
    sizes: Block,
    weights: Weights,
    plan: Plan,
) -> bool:
    """Totals are summed as the births come, so that reading and writing overlap with the sums."""
    scale, totals, births, last_total = block
    steps, start, lowest = plan.slots.size - 1, 0, lanes(0)
    for time in range(0, steps + 1, TIMES):
        for step in range(max(time - 1, 0), min(time + TIMES - 1, steps)):
            oldest, youngest = _mothers(weights, plan, step)
            mothers = rows(sizes, max(oldest, 0), max(youngest, 0) - max(oldest, 0) + 1)
            if source is not None and source.needed:
                start *= source.kept
                _set_offspring(source, step, weights, plan, offspring, start)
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
