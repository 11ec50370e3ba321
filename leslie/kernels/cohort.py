"""The cohort-component step (Preston, Heuveline and Guillot 2001, chapter 6).

Each cohort stays in one slot of a buffer, and the window that holds the living slides back a slot
a step, so ageing moves nothing. This is the Leslie matrix in its sparse form. Females are sex 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, flush, rows, scratch, stream
from leslie.kernels.lanes import WIDTH, Lanes, fma, lanes
from leslie.kernels.runtime import inline, kernel

EVEN, END, END_WITH_BIRTHS = range(3)


class Inputs(NamedTuple):
    population: Block  # age, sex
    fertility: Block  # fertile age, step
    fertility_scale: Block  # step
    sex_ratio: Block  # step
    migration: Block  # age, step, sex
    survival: Block  # age, step, sex
    birth_survival: Block  # step, sex


class Results(NamedTuple):
    """A result that is not kept has no times."""

    population: Block  # age, time, sex
    total: Block  # time, as are the three flows
    births: Block
    deaths: Block
    migration: Block
    shortfall: Block  # Emigrants who were not there to leave, over the whole run.
    last_total: Block


class Plan(NamedTuple):
    """What all scenarios have in common."""

    step_years: float
    first_fertile: int
    mean_exposure: bool
    mothers_carry_over: bool  # A step opens with the birth rate that closed the one before.
    slots: NDArray[np.int64]  # By time: where it goes in the results, or -1.


class Migrants(NamedTuple):
    """How `Inputs.migration` joins. With None in its place, the kernel is compiled without it."""

    timing: int
    share: NDArray[np.float64]  # By age: the part that joins at one moment.


@kernel
def project(inputs: Inputs, results: Results, plan: Plan, migrants: Migrants | None) -> None:
    ages, sexes, scenarios = inputs.population.shape
    cohorts = scratch((ages + plan.slots.size, sexes))
    for first in range(0, scenarios, WIDTH):
        _project(blocks(inputs, first), blocks(results, first), plan, migrants, cohorts)
    flush()


@inline
def _project(
    inputs: Inputs, results: Results, plan: Plan, migrants: Migrants | None, cohorts: Block
) -> None:
    ages, sexes, _ = inputs.population.shape
    steps = plan.slots.size - 1
    living = rows(cohorts, steps, ages)
    for age in range(ages):
        for sex in range(sexes):
            living[age, sex] = inputs.population[age, sex]
    _store_stocks(results, plan.slots[0], living, _headcount(living))
    shortfall, closing_rate = lanes(0), lanes(0)

    for step in range(steps):
        slot, moves = plan.slots[step], (lanes(0), lanes(0))
        if migrants is not None and migrants.timing == EVEN:
            moves = _migrate(inputs, migrants, living, step, 0, ages, moves)
        same_mothers = step > 0 and plan.mothers_carry_over
        rate = closing_rate if same_mothers else _births_per_year(inputs, plan, living, step, 0)

        deaths = _deaths(inputs, living, step) if 0 <= slot < results.deaths.shape[0] else lanes(0)
        survivors = _survive(inputs, living, step)
        living = rows(cohorts, steps - step - 1, ages)

        if migrants is not None and migrants.timing != END:
            moves = _migrate(inputs, migrants, living, step, 1, ages, moves)
        if plan.mean_exposure:  # From the second group: children of this step are not mothers.
            closing_rate = _births_per_year(inputs, plan, living, step, 1)
            rate = 0.5 * (rate + closing_rate)
        births, infants = _bear(inputs, living, step, plan.step_years * rate)

        total = survivors + infants
        if migrants is not None:
            groups_left = ages if migrants.timing == END else 1
            moves = _migrate(inputs, migrants, living, step, 0, groups_left, moves)
            total, shortfall = _headcount(living), shortfall + moves[1]
        _store_flows(results, slot, births, deaths + (births - infants), moves[0])
        _store_stocks(results, plan.slots[step + 1], living, total)

    _store_flows(results, plan.slots[steps], lanes(np.nan), lanes(np.nan), lanes(np.nan))
    results.shortfall[()] = shortfall
    results.last_total[()] = _headcount(living)


@inline
def _survive(inputs: Inputs, living: Block, step: int) -> Lanes:
    """Thin each cohort, and fold the open group into the cohort that enters it. Returns the sum."""
    ages, sexes, _ = living.shape
    total = lanes(0)
    for sex in range(sexes):
        for age in range(ages - 2):
            survivors = living[age, sex] * inputs.survival[age, step, sex]
            living[age, sex] = survivors
            total += survivors
        entering = living[ages - 2, sex] * inputs.survival[ages - 2, step, sex]
        oldest = fma(living[ages - 1, sex], inputs.survival[ages - 1, step, sex], entering)
        living[ages - 2, sex] = oldest
        total += oldest
    return total


@inline
def _deaths(inputs: Inputs, living: Block, step: int) -> Lanes:
    ages, sexes, _ = living.shape
    deaths = lanes(0)
    for sex in range(sexes):
        for age in range(ages):
            deaths = fma(living[age, sex], 1.0 - inputs.survival[age, step, sex], deaths)
    return deaths


@inline
def _births_per_year(inputs: Inputs, plan: Plan, living: Block, step: int, youngest: int) -> Lanes:
    births = lanes(0)
    for age in range(max(youngest - plan.first_fertile, 0), inputs.fertility.shape[0]):
        births = fma(living[plan.first_fertile + age, 0], inputs.fertility[age, step], births)
    return births


@inline
def _bear(inputs: Inputs, living: Block, step: int, unscaled: Lanes) -> tuple[Lanes, Lanes]:
    """Fill the first group. Returns the births of the modelled sexes, and how many survive."""
    girls = unscaled * inputs.fertility_scale[step] / (1.0 + inputs.sex_ratio[step])
    births, infants = lanes(0), lanes(0)
    for sex in range(living.shape[1]):
        born = girls if sex == 0 else girls * inputs.sex_ratio[step]
        living[0, sex] = born * inputs.birth_survival[step, sex]
        births += born
        infants += living[0, sex]
    return births, infants


@inline
def _migrate(
    inputs: Inputs,
    migrants: Migrants,
    living: Block,
    step: int,
    youngest: int,
    stop: int,
    moves: tuple[Lanes, Lanes],
) -> tuple[Lanes, Lanes]:
    """Add migrants to a range of groups. `moves` sums those who moved and those who could not."""
    moved, shortfall = moves
    for sex in range(living.shape[1]):
        for age in range(youngest, stop):
            wanted = inputs.migration[age, step, sex] * migrants.share[age]
            possible = max(wanted, -living[age, sex])
            living[age, sex] += possible
            moved += possible
            shortfall += possible - wanted
    return moved, shortfall


@inline
def _headcount(living: Block) -> Lanes:
    """The total, added in the order that a step uses, so that a restarted run changes no bit."""
    ages, sexes, _ = living.shape
    grown, infants = lanes(0), lanes(0)
    for sex in range(sexes):
        infants += living[0, sex]
        for age in range(1, ages):
            grown += living[age, sex]
    return grown + infants


@inline
def _store_stocks(results: Results, slot: int, living: Block, total: Lanes) -> None:
    store(results.total, slot, total)
    if slot >= 0 and results.population.shape[1] > 0:
        for age in range(living.shape[0]):
            for sex in range(living.shape[1]):
                stream(results.population, (age, slot, sex), living[age, sex])


@inline
def _store_flows(results: Results, slot: int, births: Lanes, deaths: Lanes, moved: Lanes) -> None:
    store(results.births, slot, births)
    store(results.deaths, slot, deaths)
    store(results.migration, slot, moved)


@inline
def store(result: Block, slot: Any, value: Lanes) -> None:
    """Store a value by time, if that result and that time are kept."""
    if 0 <= slot < result.shape[0]:
        result[slot] = value
