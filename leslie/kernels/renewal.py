"""Totals and births by the renewal equation, where scenarios differ only in the level of fertility.

Without migration, everything is linear in the sizes of the cohorts at birth. So the ages are
followed once, for cohorts of size 1, and a scenario is left with two short sums a step.
Cohort 0 is the starting population, and cohort s + 1 is born in step s. A run must end before
cohort 1 reaches the open group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, scratch
from leslie.kernels.cohort import Inputs, Plan, Results, store
from leslie.kernels.lanes import WIDTH, Lanes, fma, lanes
from leslie.kernels.runtime import inline, kernel


class Weights(NamedTuple):
    """For cohort 0 as a whole, and for the others per birth of the modelled sexes."""

    births: NDArray[np.float64]  # step, cohort
    persons: NDArray[np.float64]  # time, cohort


@kernel
def weigh(rates: Inputs, weights: Weights, plan: Plan) -> None:
    """`rates` are those of one scenario, with no axis for it. The weights start at 0."""
    ages, sexes = rates.population.shape
    steps = plan.slots.size - 1
    cohorts = np.zeros((steps + ages, sexes))
    for sex in range(sexes):
        for age in range(ages):
            cohorts[steps + age, sex] = rates.population[age, sex]
            weights.persons[0, 0] += rates.population[age, sex]
    for step in range(steps):
        ratio, newborn = rates.sex_ratio[step], steps - step - 1
        per_girl = 1 + ratio if sexes == 2 else 1.0
        years = plan.step_years * per_girl / (1 + ratio) / (2 if plan.mean_exposure else 1)
        _weigh_mothers(rates, weights, plan, cohorts[newborn + 1 :, 0], step, step, years)
        for sex in range(sexes):
            for age in range(ages):
                cohorts[newborn + 1 + age, sex] *= rates.survival[age, step, sex]
            cohorts[newborn + ages - 1, sex] += cohorts[newborn + ages, sex]
        if plan.mean_exposure:
            _weigh_mothers(rates, weights, plan, cohorts[newborn:, 0], step, step + 1, years)
        for sex in range(sexes):
            cohorts[newborn, sex] = (
                (ratio if sex else 1) / per_girl * rates.birth_survival[step, sex]
            )
            for age in range(ages):
                weights.persons[step + 1, max(step + 1 - age, 0)] += cohorts[newborn + age, sex]


@inline
def _weigh_mothers(
    rates: Inputs,
    weights: Weights,
    plan: Plan,
    women: NDArray[np.float64],
    step: int,
    time: int,
    years: float,
) -> None:
    for fertile in range(rates.fertility.shape[0]):
        age = plan.first_fertile + fertile
        weights.births[step, max(time - age, 0)] += (
            years * women[age] * rates.fertility[fertile, step]
        )


@kernel
def renew(
    scale: tuple[Block], results: Results, weights: Weights, plan: Plan, fertile: int
) -> None:
    """`scale` holds `fertility_scale`, and `fertile` is the number of fertile groups."""
    steps = plan.slots.size - 1
    sizes = scratch((steps + 1,))
    for first in range(0, scale[0].shape[-1], WIDTH):
        _renew(blocks(scale, first)[0], blocks(results, first), weights, plan, fertile, sizes)


@inline
def _renew(
    scale: Block, results: Results, weights: Weights, plan: Plan, fertile: int, sizes: Block
) -> None:
    steps = plan.slots.size - 1
    for step in range(steps):
        youngest = min(step + 1 - plan.first_fertile, step)
        oldest = max(step + 1 - plan.first_fertile - fertile, 1)
        births = scale[step] * _weighted(weights.births[step], sizes, oldest, youngest + 1)
        sizes[step + 1] = births
        store(results.births, plan.slots[step], births)
    store(results.births, plan.slots[steps], lanes(np.nan))
    for time in range(steps + 1):
        if time == steps or 0 <= plan.slots[time] < results.total.shape[0]:
            total = _weighted(weights.persons[time], sizes, 1, time + 1)
            store(results.total, plan.slots[time], total)
    results.shortfall[()], results.last_total[()] = lanes(0), total


@inline
def _weighted(weights: NDArray[np.float64], sizes: Block, first: int, stop: int) -> Lanes:
    """The sum over cohort 0 and a range of others, in two halves that run side by side."""
    one, other = lanes(weights[0]), lanes(0)
    for cohort in range(first, stop - 1, 2):
        # An unsigned index spares numba the check for a negative one.
        one = fma(sizes[cohort], weights[np.uintp(cohort)], one)
        other = fma(sizes[cohort + 1], weights[np.uintp(cohort + 1)], other)
    if stop > first and (stop - first) % 2:
        one = fma(sizes[stop - 1], weights[stop - 1], one)
    return one + other
