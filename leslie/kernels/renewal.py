"""Totals and births by the renewal equation, where scenarios differ only in their fertility.

Without migration, everything is linear in the sizes of the cohorts at birth. So the ages are
followed once, for cohorts of size 1, and a scenario is left with two short sums a step.
Cohort s + 1 is born in step s. The starting population is cohort 0 and those before it, whose
size is always 1. A run must end before cohort 1 reaches the open group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, rows, scratch
from leslie.kernels.cohort import Inputs, Plan, Results, store
from leslie.kernels.lanes import WIDTH, Lanes, fma, lanes
from leslie.kernels.runtime import inline, kernel


class Weights(NamedTuple):
    """Per unit of a cohort's size, which counts births of the modelled sexes."""

    opening: NDArray[np.float64]  # step, fertile age: births per unit of fertility, by the women
    closing: NDArray[np.float64]  # who open the step at that age, and by those who close it there.
    persons: NDArray[np.float64]  # time, cohort. Cohort 0 holds the whole starting population.


@kernel
def weigh(rates: Inputs, weights: Weights, plan: Plan) -> None:
    """`rates` are those of one scenario, with no axis for it. The weights start at 0."""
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
                cohorts[newborn + 1 + age, sex] *= rates.survival[age, step, sex]
            cohorts[newborn + ages - 1, sex] += cohorts[newborn + ages, sex]
        for age in range(fertile if plan.mean_exposure else 0):
            weights.closing[step, age] = years * women[age]
        for sex in range(sexes):
            share = (ratio if sex else 1) / per_girl
            cohorts[newborn, sex] = share * rates.birth_survival[step, sex]
            for age in range(ages):
                weights.persons[step + 1, max(step + 1 - age, 0)] += cohorts[newborn + age, sex]


@kernel
def renew(inputs: tuple[Block, Block], results: Results, weights: Weights, plan: Plan) -> None:
    """`inputs` are `fertility` and `fertility_scale`. Every array has rows before its scenarios.

    Whatever shares its fertility, be it the rows or the scenarios, shares its `offspring` too.
    """
    fertility, scale = inputs
    steps, fertile = weights.opening.shape
    by_row, by_scenario = fertility.strides[2] != 0, fertility.strides[3] != 0
    offspring = scratch((steps * (fertile + 1) if by_scenario else 0,))
    shared = np.empty(steps * (fertile + 1))  # As single numbers, they stay in the L1 cache.
    sizes = scratch((plan.first_fertile + fertile + steps + 1,))
    for cohort in range(sizes.shape[0] - steps):
        sizes[cohort] = 1.0
    for first in range(0, scale.shape[2], WIDTH):
        for row in range(scale.shape[1]):
            rates, level = blocks((fertility[:, :, row], scale[:, row]), first)
            if by_scenario:
                if by_row or row == 0:
                    _set_offspring(rates, weights, offspring)
                for step in range(steps):
                    _bear(rows(offspring, step * (fertile + 1), 0), level, sizes, step, fertile)
            else:
                if by_row or row == first == 0:
                    _set_offspring(rates, weights, blocks((shared.reshape(-1, 1),), 0)[0])
                for step in range(steps):
                    _bear(shared[step * (fertile + 1) :], level, sizes, step, fertile)
            stored = results.total[:, row], results.births[:, row], results.last_total[row]
            born = rows(sizes, sizes.shape[0] - steps - 1, steps + 1)
            _store(blocks(stored, first), born, weights, plan)


@inline
def _set_offspring(fertility: Block, weights: Weights, offspring: Block) -> None:
    """Step by step, the births per unit of each cohort that is fertile in it, the oldest first."""
    steps, fertile = weights.opening.shape
    for step in range(steps):
        youngest, opening = step * (fertile + 1) + fertile, lanes(0)
        for age in range(fertile):
            rate = fertility[age, step]
            offspring[youngest - age] = fma(rate, weights.closing[step, age], opening)
            opening = rate * weights.opening[step, age]
        offspring[youngest - fertile] = opening


@inline
def _bear(offspring: Block, scale: Block, sizes: Block, step: int, fertile: int) -> None:
    newborn = sizes.shape[0] - scale.shape[0] + step
    sizes[newborn] = 0.0  # With fertility from age 0, it is among the mothers.
    sizes[newborn] = scale[step] * _weighted_sum(offspring, rows(sizes, step + 1, fertile + 1))


@inline
def _store(stored: tuple[Block, Block, Block], born: Block, weights: Weights, plan: Plan) -> None:
    totals, births, last_total = stored
    steps = plan.slots.size - 1
    for time in range(steps + 1):
        store(births, plan.slots[time], born[time + 1] if time < steps else lanes(np.nan))
        if time == steps or 0 <= plan.slots[time] < totals.shape[0]:
            total = _weighted_sum(weights.persons[time], rows(born, 0, time + 1))
            store(totals, plan.slots[time], total)
    last_total[()] = total


@inline
def _weighted_sum(weights: Block, sizes: Block) -> Lanes:
    """Summed in two halves that run side by side. `weights` may be a plain array."""
    even, odd, count = lanes(0), lanes(0), sizes.shape[0]
    for cohort in range(0, count - 1, 2):
        # An unsigned index spares numba the check for a negative one.
        even = fma(sizes[cohort], weights[np.uintp(cohort)], even)
        odd = fma(sizes[cohort + 1], weights[np.uintp(cohort + 1)], odd)
    if count % 2:
        even = fma(sizes[count - 1], weights[count - 1], even)
    return even + odd
