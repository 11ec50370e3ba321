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
    """`inputs` are `fertility` and `fertility_scale`."""
    steps, fertile = weights.opening.shape
    earlier = plan.first_fertile + fertile
    sizes = scratch((earlier + steps + 1,))
    for cohort in range(earlier + 1):
        sizes[cohort] = 1.0
    for first in range(0, inputs[1].shape[-1], WIDTH):
        fertility, scale = blocks(inputs, first)
        stored, born = blocks(results, first), rows(sizes, earlier, steps + 1)
        for step in range(steps):
            born[step + 1] = 0.0
            mothers = rows(sizes, step + 1, fertile + 1)
            born[step + 1] = scale[step] * _births(fertility, weights, mothers, step)
            store(stored.births, plan.slots[step], born[step + 1])
        store(stored.births, plan.slots[steps], lanes(np.nan))
        for time in range(steps + 1):
            if time == steps or 0 <= plan.slots[time] < stored.total.shape[0]:
                total = _total(weights.persons[time], born, time)
                store(stored.total, plan.slots[time], total)
        stored.shortfall[()], stored.last_total[()] = 0.0, total


@inline
def _births(fertility: Block, weights: Weights, mothers: Block, step: int) -> Lanes:
    """`mothers` has the size of each cohort that is fertile in the step, the oldest first."""
    opening, closing, last = weights.opening[step], weights.closing[step], fertility.shape[0] - 1
    rate = fertility[0, step]
    births = mothers[last + 1] * (rate * closing[0])
    for age in range(last):
        # An unsigned index spares numba the check for a negative one.
        each, rate = rate * opening[np.uintp(age)], fertility[age + 1, step]
        births = fma(mothers[last - age], fma(rate, closing[np.uintp(age + 1)], each), births)
    return fma(mothers[0], rate * opening[last], births)


@inline
def _total(persons: NDArray[np.float64], born: Block, time: int) -> Lanes:
    """Summed in two halves that run side by side."""
    odd, even = lanes(0), lanes(persons[0])
    for cohort in range(1, time, 2):
        odd = fma(born[cohort], persons[np.uintp(cohort)], odd)
        even = fma(born[cohort + 1], persons[np.uintp(cohort + 1)], even)
    if time % 2:
        odd = fma(born[time], persons[time], odd)
    return odd + even
