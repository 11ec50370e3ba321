"""The stages of the cohort step that each region goes through alone. Females are sex 0."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block, rows, stream
from leslie.machine.lanes import Lanes, fma, lanes
from leslie.machine.runtime import inline


class Inputs(NamedTuple):
    population: Block  # age, sex
    fertility_scale: Block  # step
    sex_ratio: Block  # step
    migration: Block  # age, step, sex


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
    slots: NDArray[np.int64]  # By time: where it goes in the results, or -1.


class Migrants(NamedTuple):
    """How `Inputs.migration` joins."""

    timing: int
    share: NDArray[np.float64]  # By age: the part that joins at one moment.


@inline
def share_of(memory: Block, part: int, parts: int) -> Block:
    size = memory.shape[0] // parts
    return rows(memory, part * size, size)


@inline
def start(inputs: Inputs, results: Results, plan: Plan, living: Block) -> None:
    for age in range(living.shape[0]):
        for sex in range(living.shape[1]):
            living[age, sex] = inputs.population[age, sex]
    store_stocks(results, plan.slots[0], living, headcount(living))


@inline
def end(results: Results, plan: Plan, living: Block, shortfall: Lanes) -> None:
    store_flows(results, plan.slots[-1], lanes(np.nan), lanes(np.nan), lanes(np.nan))
    results.shortfall[()] = shortfall
    results.last_total[()] = headcount(living)


@inline
def births_per_year(fertility: Block, plan: Plan, living: Block, youngest: int) -> Lanes:
    births = lanes(0)
    for age in range(max(youngest - plan.first_fertile, 0), fertility.shape[0]):
        births = fma(living[plan.first_fertile + age, 0], fertility[age], births)
    return births


@inline
def girls_born(inputs: Inputs, step: int, unscaled: Lanes) -> Lanes:
    return unscaled * inputs.fertility_scale[step] / (1.0 + inputs.sex_ratio[step])


@inline
def migrate(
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
def headcount(living: Block) -> Lanes:
    """The total, added in the order that a step uses, so that a restarted run changes no bit."""
    ages, sexes, _ = living.shape
    grown, infants = lanes(0), lanes(0)
    for sex in range(sexes):
        infants += living[0, sex]
        for age in range(1, ages):
            grown += living[age, sex]
    return grown + infants


@inline
def store_stocks(results: Results, slot: int, living: Block, total: Lanes) -> None:
    store(results.total, slot, total)
    if slot >= 0 and results.population.shape[1] > 0:
        for age in range(living.shape[0]):
            for sex in range(living.shape[1]):
                stream(results.population, (age, slot, sex), living[age, sex])


@inline
def store_flows(results: Results, slot: int, births: Lanes, deaths: Lanes, moved: Lanes) -> None:
    store(results.births, slot, births)
    store(results.deaths, slot, deaths)
    store(results.migration, slot, moved)


@inline
def store(result: Block, slot: Any, value: Lanes) -> None:
    """Store a value by time, if that result and that time are kept."""
    if 0 <= slot < result.shape[0]:
        result[slot] = value
