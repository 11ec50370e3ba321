"""The cohort-component step (Preston, Heuveline and Guillot 2001, chapter 6).

Each cohort stays in one slot of a buffer, and the window that holds the living slides back a slot
a step, so ageing moves nothing. This is the Leslie matrix in its sparse form. Females are sex 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, flush, rows, scratch, stream
from leslie.kernels.lanes import WIDTH, Lanes, fma, lanes
from leslie.kernels.life_table import Rates
from leslie.kernels.runtime import inline, kernel
from leslie.kernels.survival import PARTS, TILE, Grouping, Survival, Tile, fill_tile, new_tile

EVEN, END, END_WITH_BIRTHS = range(3)
_SHORTFALL, _CLOSING_RATE = range(2)


class Inputs(NamedTuple):
    population: Block  # age, sex
    fertility: Block  # fertile age, step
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
    mothers_carry_over: bool  # A step opens with the birth rate that closed the one before.
    slots: NDArray[np.int64]  # By time: where it goes in the results, or -1.


class Migrants(NamedTuple):
    """How `Inputs.migration` joins. With None in its place, the kernel is compiled without it."""

    timing: int
    share: NDArray[np.float64]  # By age: the part that joins at one moment.


class _Memory(NamedTuple):
    """What a block carries from one step to the next."""

    cohorts: Block  # slot, sex
    carried: Block  # _SHORTFALL, _CLOSING_RATE


@kernel
def project(
    given: tuple[Inputs, Survival], results: Results, plan: Plan, migrants: Migrants | None
) -> None:
    ages, sexes, scenarios = given[0].population.shape
    memory = _Memory(scratch((ages + plan.slots.size, sexes)), scratch((2,)))
    for first in range(0, scenarios, WIDTH):
        inputs, shares = blocks(given[0], first), blocks(given[1], first)
        stored = blocks(results, first)
        _start(inputs, stored, plan, memory)
        for step in range(plan.slots.size - 1):
            _step(inputs, shares, step, stored, plan, migrants, memory, step)
        _end(stored, plan, memory, ages)
    flush()


@kernel
def project_by_rates(
    given: tuple[Inputs, Rates],
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    grouping: Grouping,
) -> bool:
    """Build each step's life tables just before it. Returns whether the rates were all sound."""
    ages, sexes, scenarios = given[0].population.shape
    sound, tile = True, new_tile(ages, sexes)
    memory = _Memory(scratch((PARTS * (ages + plan.slots.size), sexes)), scratch((PARTS * 2,)))
    for first in range(0, scenarios, TILE):
        sound &= _project_tile(given, results, plan, migrants, grouping, first, tile, memory)
    flush()
    return sound


@inline
def _project_tile(
    given: tuple[Inputs, Rates],
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    grouping: Grouping,
    first: int,
    tile: Tile,
    memory: _Memory,
) -> bool:
    (inputs, rates), sound = given, True
    ages, _, scenarios = inputs.population.shape
    starts = range(first, min(first + TILE, scenarios), WIDTH)
    for part, at in enumerate(starts):
        _start(blocks(inputs, at), blocks(results, at), plan, _of_part(memory, part))
    for step in range(plan.slots.size - 1):
        if step < rates.mortality.shape[1]:  # Rates with one time hold throughout.
            sound &= fill_tile(rates, first, step, grouping, tile)
        for part, at in enumerate(starts):
            block, stored, own = blocks(inputs, at), blocks(results, at), _of_part(memory, part)
            _step(block, tile.shares, part, stored, plan, migrants, own, step)
    for part, at in enumerate(starts):
        _end(blocks(results, at), plan, _of_part(memory, part), ages)
    return sound


@inline
def _of_part(memory: _Memory, part: int) -> _Memory:
    slots = memory.cohorts.shape[0] // PARTS
    return _Memory(rows(memory.cohorts, part * slots, slots), rows(memory.carried, part * 2, 2))


@inline
def _start(inputs: Inputs, results: Results, plan: Plan, memory: _Memory) -> None:
    ages, sexes, _ = inputs.population.shape
    living = rows(memory.cohorts, plan.slots.size - 1, ages)
    for age in range(ages):
        for sex in range(sexes):
            living[age, sex] = inputs.population[age, sex]
    _store_stocks(results, plan.slots[0], living, _headcount(living))
    memory.carried[_SHORTFALL] = 0.0


@inline
def _step(
    inputs: Inputs,
    shares: Survival,
    time: int,
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    memory: _Memory,
    step: int,
) -> None:
    """`time` is where `shares` holds this step's."""
    ages, window = inputs.population.shape[0], plan.slots.size - 1 - step
    living = rows(memory.cohorts, window, ages)
    slot, moves = plan.slots[step], (lanes(0), lanes(0))
    if migrants is not None and migrants.timing == EVEN:
        moves = _migrate(inputs, migrants, living, step, 0, ages, moves)
    if step > 0 and plan.mothers_carry_over:
        rate = memory.carried[_CLOSING_RATE]
    else:
        rate = _births_per_year(inputs, plan, living, step, 0)

    deaths = _deaths(shares, living, time) if 0 <= slot < results.deaths.shape[0] else lanes(0)
    survivors = _survive(shares, living, time)
    living = rows(memory.cohorts, window - 1, ages)

    if migrants is not None and migrants.timing != END:
        moves = _migrate(inputs, migrants, living, step, 1, ages, moves)
    if plan.mean_exposure:  # From the second group: children of this step are not mothers.
        memory.carried[_CLOSING_RATE] = _births_per_year(inputs, plan, living, step, 1)
        rate = 0.5 * (rate + memory.carried[_CLOSING_RATE])
    births, infants = _bear(inputs, shares, time, living, step, plan.step_years * rate)

    total = survivors + infants
    if migrants is not None:
        groups_left = ages if migrants.timing == END else 1
        moves = _migrate(inputs, migrants, living, step, 0, groups_left, moves)
        total = _headcount(living)
        memory.carried[_SHORTFALL] += moves[1]
    _store_flows(results, slot, births, deaths + (births - infants), moves[0])
    _store_stocks(results, plan.slots[step + 1], living, total)


@inline
def _end(results: Results, plan: Plan, memory: _Memory, ages: int) -> None:
    _store_flows(results, plan.slots[-1], lanes(np.nan), lanes(np.nan), lanes(np.nan))
    results.shortfall[()] = memory.carried[_SHORTFALL]
    results.last_total[()] = _headcount(rows(memory.cohorts, 0, ages))


@inline
def _survive(shares: Survival, living: Block, time: int) -> Lanes:
    """Thin each cohort, and fold the open group into the cohort that enters it. Returns the sum."""
    ages, sexes, _ = living.shape
    total = lanes(0)
    for sex in range(sexes):
        for age in range(ages - 2):
            survivors = living[age, sex] * shares.survival[age, time, sex]
            living[age, sex] = survivors
            total += survivors
        entering = living[ages - 2, sex] * shares.survival[ages - 2, time, sex]
        oldest = fma(living[ages - 1, sex], shares.survival[ages - 1, time, sex], entering)
        living[ages - 2, sex] = oldest
        total += oldest
    return total


@inline
def _deaths(shares: Survival, living: Block, time: int) -> Lanes:
    ages, sexes, _ = living.shape
    deaths = lanes(0)
    for sex in range(sexes):
        for age in range(ages):
            deaths = fma(living[age, sex], 1.0 - shares.survival[age, time, sex], deaths)
    return deaths


@inline
def _births_per_year(inputs: Inputs, plan: Plan, living: Block, step: int, youngest: int) -> Lanes:
    births = lanes(0)
    for age in range(max(youngest - plan.first_fertile, 0), inputs.fertility.shape[0]):
        births = fma(living[plan.first_fertile + age, 0], inputs.fertility[age, step], births)
    return births


@inline
def _bear(
    inputs: Inputs, shares: Survival, time: int, living: Block, step: int, unscaled: Lanes
) -> tuple[Lanes, Lanes]:
    """Fill the first group. Returns the births of the modelled sexes, and how many survive."""
    girls = unscaled * inputs.fertility_scale[step] / (1.0 + inputs.sex_ratio[step])
    births, infants = lanes(0), lanes(0)
    for sex in range(living.shape[1]):
        born = girls if sex == 0 else girls * inputs.sex_ratio[step]
        living[0, sex] = born * shares.birth_survival[time, sex]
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
