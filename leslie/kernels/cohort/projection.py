"""The cohort-component step (Preston, Heuveline and Guillot 2001, chapter 6).

Each cohort stays in one slot of a buffer, and the window that holds the living slides back a slot
a step, so ageing moves nothing. This is the Leslie matrix in its sparse form. Females are sex 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from leslie.kernels.cohort import stages
from leslie.kernels.cohort.life_table import Rates
from leslie.kernels.cohort.stages import END, EVEN, Inputs, Migrants, Plan, Results
from leslie.kernels.cohort.survival import PARTS, Grouping, Survival, Tile, fill_tile, new_tile
from leslie.kernels.policy.chains import Chain, Place, chain_memory, rates_at
from leslie.machine.blocks import Block, blocks, flush, rows, scratch
from leslie.machine.lanes import WIDTH, Lanes, fma, lanes
from leslie.machine.runtime import inline, kernel

_SHORTFALL, _CLOSING_RATE = range(2)


class Mortality(NamedTuple):
    """Death rates by age, time and sex: an array, times the factors of a chain if it has any."""

    schedule: NDArray[np.float64]
    chain: Any  # `Chained`, which becomes a `Chain` when it is cut into pieces.


class _Memory(NamedTuple):
    """What a block carries from one step to the next."""

    cohorts: Block  # slot, sex
    carried: Block  # _SHORTFALL, _CLOSING_RATE
    fertility: Block  # For its chain.


class _Tables(NamedTuple):
    """Working memory for life tables."""

    tile: Tile
    chain: Block
    rates: NDArray[np.float64]  # What the chain gave for one step: age, 1, sex, lane.


@kernel
def project(
    given: tuple[Inputs, Chain, Survival], results: Results, plan: Plan, migrants: Migrants | None
) -> None:
    """The chain is that of fertility, by fertile age and step."""
    _project(given, results, plan, migrants, _new_memory(given[0], given[1], plan, 1))
    flush()


@kernel
def project_by_rates(
    given: tuple[Inputs, Chain, Mortality],
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    grouping: Grouping,
) -> bool:
    """Build each step's life tables just before it. Returns whether the rates were all sound."""
    (ages, sexes, scenarios), (schedule, chain) = given[0].population.shape, given[2]
    parts = 1 if len(chain.factors) else PARTS  # A tile only helps in reading a large array.
    sound, memory = True, _new_memory(given[0], given[1], plan, parts)
    rates = np.empty((len(schedule), 1, sexes, WIDTH))
    tables = _Tables(new_tile(ages, sexes, parts), chain_memory(chain, sexes), rates)
    for first in range(0, scenarios, parts * WIDTH):
        starts = range(first, min(first + parts * WIDTH, scenarios), WIDTH)
        sound &= _project_tile(given, results, plan, migrants, grouping, starts, tables, memory)
    flush()
    return sound


@register_jitable
def _new_memory(inputs: Inputs, fertility: Chain, plan: Plan, parts: int) -> _Memory:
    ages, sexes, _ = inputs.population.shape
    cohorts = scratch((parts * (ages + plan.slots.size), sexes))
    return _Memory(cohorts, scratch((parts * 2,)), chain_memory(fertility, parts))


@inline
def _project(
    given: tuple[Inputs, Chain, Survival],
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    memory: _Memory,
) -> None:
    ages, _, scenarios = given[0].population.shape
    for first in range(0, scenarios, WIDTH):
        inputs, shares = blocks(given[0], first), blocks(given[2], first)
        stored = blocks(results, first)
        _start(inputs, stored, plan, memory)
        for step in range(plan.slots.size - 1):
            place = Place(step, 0, first)
            _step(inputs, given[1], shares, step, stored, plan, migrants, memory, place)
        _end(stored, plan, memory, ages)


@inline
def _project_tile(
    given: tuple[Inputs, Chain, Mortality],
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    grouping: Grouping,
    starts: range,
    tables: _Tables,
    memory: _Memory,
) -> bool:
    (inputs, fertility, mortality), sound = given, True
    for part, at in enumerate(starts):
        _start(blocks(inputs, at), blocks(results, at), plan, _of_part(memory, part))
    for step in range(plan.slots.size - 1):
        if step < mortality.schedule.shape[1]:  # Rates with one time hold throughout.
            sound &= _set_shares(mortality, starts.start, step, grouping, tables)
        for part, at in enumerate(starts):
            block, stored, own = blocks(inputs, at), blocks(results, at), _of_part(memory, part)
            shares, place = tables.tile.shares, Place(step, 0, at)
            _step(block, fertility, shares, part, stored, plan, migrants, own, place)
    for part, at in enumerate(starts):
        _end(blocks(results, at), plan, _of_part(memory, part), len(inputs.population))
    return sound


@inline
def _set_shares(
    mortality: Mortality, first: int, step: int, grouping: Grouping, tables: _Tables
) -> bool:
    rates = mortality.schedule
    if len(mortality.chain.factors):
        found = blocks((tables.rates,), 0)[0]
        for sex in range(found.shape[2]):
            own = stages.share_of(tables.chain, sex, found.shape[2])
            of_sex = rates_at(mortality.chain, Place(step, sex, first), own)
            for age in range(found.shape[0]):
                found[age, 0, sex] = of_sex[age]
        rates, first, step = tables.rates, 0, 0
    return fill_tile(Rates(rates, rates), first, step, grouping, tables.tile)


@inline
def _of_part(memory: _Memory, part: int) -> _Memory:
    (cohorts, carried, fertility), parts = memory, memory.carried.shape[0] // 2
    return _Memory(
        stages.share_of(cohorts, part, parts),
        rows(carried, part * 2, 2),
        stages.share_of(fertility, part, parts),
    )


@inline
def _start(inputs: Inputs, results: Results, plan: Plan, memory: _Memory) -> None:
    living = rows(memory.cohorts, plan.slots.size - 1, inputs.population.shape[0])
    stages.start(inputs, results, plan, living)
    memory.carried[_SHORTFALL] = 0.0


@inline
def _step(
    inputs: Inputs,
    chain: Chain,
    shares: Survival,
    time: int,
    results: Results,
    plan: Plan,
    migrants: Migrants | None,
    memory: _Memory,
    place: Place,
) -> None:
    """`time` is where `shares` holds this step's."""
    step, fertility = place.step, rates_at(chain, place, memory.fertility)
    ages, window = inputs.population.shape[0], plan.slots.size - 1 - step
    living = rows(memory.cohorts, window, ages)
    slot, moves = plan.slots[step], (lanes(0), lanes(0))
    if migrants is not None and migrants.timing == EVEN:
        moves = stages.migrate(inputs, migrants, living, step, 0, ages, moves)
    if step > 0 and plan.mothers_carry_over:
        rate = memory.carried[_CLOSING_RATE]
    else:
        rate = stages.births_per_year(fertility, plan, living, 0)

    deaths = _deaths(shares, living, time) if 0 <= slot < results.deaths.shape[0] else lanes(0)
    survivors = _survive(shares, living, time)
    living = rows(memory.cohorts, window - 1, ages)

    if migrants is not None and migrants.timing != END:
        moves = stages.migrate(inputs, migrants, living, step, 1, ages, moves)
    if plan.mean_exposure:  # From the second group: children of this step are not mothers.
        memory.carried[_CLOSING_RATE] = stages.births_per_year(fertility, plan, living, 1)
        rate = 0.5 * (rate + memory.carried[_CLOSING_RATE])
    births, infants = _bear(inputs, shares, time, living, step, plan.step_years * rate)

    total = survivors + infants
    if migrants is not None:
        groups_left = ages if migrants.timing == END else 1
        moves = stages.migrate(inputs, migrants, living, step, 0, groups_left, moves)
        total = stages.headcount(living)
        memory.carried[_SHORTFALL] += moves[1]
    stages.store_flows(results, slot, births, deaths + (births - infants), moves[0])
    stages.store_stocks(results, plan.slots[step + 1], living, total)


@inline
def _end(results: Results, plan: Plan, memory: _Memory, ages: int) -> None:
    stages.end(results, plan, rows(memory.cohorts, 0, ages), memory.carried[_SHORTFALL])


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
def _bear(
    inputs: Inputs, shares: Survival, time: int, living: Block, step: int, unscaled: Lanes
) -> tuple[Lanes, Lanes]:
    """Fill the first group. Returns the births of the modelled sexes, and how many survive."""
    girls = stages.girls_born(inputs, step, unscaled)
    births, infants = lanes(0), lanes(0)
    for sex in range(living.shape[1]):
        born = girls if sex == 0 else girls * inputs.sex_ratio[step]
        living[0, sex] = born * shares.birth_survival[time, sex]
        births += born
        infants += living[0, sex]
    return births, infants
