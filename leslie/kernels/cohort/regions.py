"""The cohort step for regions that exchange people: half its deaths, the move, the other half.

Each region goes through the stages of a lone one, and only survival joins them. The arrays of
`Inputs` and `Results` have the region just before the scenario, and all others have it first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.cohort import stages
from leslie.kernels.cohort.stages import END, EVEN, Inputs, Migrants, Plan, Results
from leslie.kernels.policy.chains import Chain, Place, chain_memory, rates_at
from leslie.machine.blocks import Block, blocks, flush, rows, scratch
from leslie.machine.lanes import WIDTH, Lanes, fma, lanes
from leslie.machine.runtime import inline, kernel

NO_MIGRANTS = -1  # A timing.

_DEATHS, _ARRIVALS, _DEPARTURES, _BIRTHS, _MOVED, _SHORTFALL, _OPENING_RATE, _BOOKS = range(8)


class Passage(NamedTuple):
    """What befalls the living in a step, or the newborn, who have one age."""

    half_survival: NDArray[np.float64]  # region, age, time, sex
    chances: NDArray[np.float64]  # origin, destination, age, time, sex. The diagonal is 0.
    leaving: NDArray[np.float64]  # origin, age, time, sex: the sum of its chances.


class Exchanges(NamedTuple):
    arrivals: NDArray[np.float64]  # time, region
    departures: NDArray[np.float64]


class _Memory(NamedTuple):
    cohorts: Block  # A region's slots after another's, sex
    books: Block  # region, _DEATHS to _OPENING_RATE
    present: Block  # By region: those of one cohort who are alive to move,
    arriving: Block  # and those who come.
    chains: Block
    fertility: Block  # This step's, one region after another.


class _Cohort(NamedTuple):
    slot: int
    age: int
    step: int
    sex: int
    first: int  # The first scenario of the block.


@kernel
def project(
    given: tuple[Inputs, Chain, tuple[Passage, Passage]],
    results: tuple[Results, Exchanges],
    plan: Plan,
    migrants: Migrants,
) -> None:
    """The chain is that of fertility, with a column for each region."""
    (ages, sexes, regions, _), fertility = given[0].population.shape, given[1]
    memory = _Memory(
        scratch((regions * (ages + plan.slots.size), sexes)),
        scratch((regions, _BOOKS)),
        scratch((regions,)),
        scratch((regions,)),
        chain_memory(fertility, regions),
        scratch((regions * fertility.ages,)),
    )
    _project(given, results, plan, migrants, memory)
    flush()


@inline
def _project(given: Any, results: Any, plan: Plan, migrants: Migrants, memory: _Memory) -> None:
    (inputs, fertility, (grown, newborn)), steps = given, plan.slots.size - 1
    ages, _, regions, scenarios = inputs.population.shape
    booked = len(results[0].deaths) + len(results[1].arrivals) + len(results[1].departures) > 0
    for first in range(0, scenarios, WIDTH):
        for region in range(regions):
            living = _living(memory, region, steps, ages)
            stages.start(
                _inputs(inputs, region, first), _results(results, region, first), plan, living
            )
            memory.books[region, _SHORTFALL] = 0.0
        for step in range(steps):
            window, books = steps - step, booked and plan.slots[step] >= 0
            for region in range(regions):
                living = _living(memory, region, window, ages)
                _open(inputs, fertility, Place(step, region, first), living, plan, migrants, memory)
            _pass(grown, _Cohort(window, 0, step, 0, first), books, memory)
            for region in range(regions):
                living = _living(memory, region, window - 1, ages + 1)
                _bear(inputs, Place(step, region, first), living, plan, migrants, memory)
            _pass(newborn, _Cohort(window - 1, 0, step, 0, first), books, memory)
            for region in range(regions):
                living = _living(memory, region, window - 1, ages)
                _close(inputs, results, Place(step, region, first), living, plan, migrants, memory)
        for region in range(regions):
            living, shortfall = _living(memory, region, 0, ages), memory.books[region, _SHORTFALL]
            stages.end(_results(results, region, first), plan, living, shortfall)
            _store_exchanges(
                results[1], Place(steps, region, first), plan, lanes(np.nan), lanes(np.nan)
            )


@inline
def _open(
    inputs: Inputs,
    chain: Chain,
    place: Place,
    living: Block,
    plan: Plan,
    migrants: Migrants,
    memory: _Memory,
) -> None:
    """Count a region's mothers at the start of the step."""
    region, regions = place.column, memory.books.shape[0]
    for entry in range(_SHORTFALL):
        memory.books[region, entry] = 0.0
    if migrants.timing == EVEN:
        _migrate(inputs, migrants, living, place, 0, living.shape[0], memory)
    rates = rates_at(chain, place, stages.share_of(memory.chains, region, regions))
    fertility = stages.share_of(memory.fertility, region, regions)
    for age in range(chain.ages):
        fertility[age] = rates[age]
    memory.books[region, _OPENING_RATE] = stages.births_per_year(fertility, plan, living, 0)


@inline
def _pass(passage: Passage, youngest: _Cohort, booked: bool, memory: _Memory) -> None:
    """Take each cohort through the step."""
    regions, ages, _, sexes, _ = passage.half_survival.shape
    slots, (window, _, step, _, first) = memory.cohorts.shape[0] // regions, youngest
    half, leaving = blocks((passage.half_survival, passage.leaving), first)
    for age in range(ages):
        for sex in range(sexes):
            for region in range(regions):
                starters = memory.cohorts[region * slots + window + age, sex]
                memory.present[region] = starters * half[region, age, step, sex]
            _arrive(passage.chances, _Cohort(window + age, age, step, sex, first), memory)
            for region in range(regions):
                slot, cell = (region * slots + window + age, sex), (region, age, step, sex)
                present, arriving = memory.present[region], memory.arriving[region]
                spared, leaves = half[cell], min(leaving[cell], 1.0)
                settled = fma(present, 1.0 - leaves, arriving)
                if booked:
                    exposed = memory.cohorts[slot] + settled
                    memory.books[region, _DEATHS] += exposed * (1.0 - spared)
                    memory.books[region, _ARRIVALS] += arriving
                    memory.books[region, _DEPARTURES] += present * leaves
                memory.cohorts[slot] = settled * spared


@inline
def _arrive(chances: NDArray[np.float64], cohort: _Cohort, memory: _Memory) -> None:
    """Shared chances are read as plain numbers, which is faster and gives the same bits."""
    _, age, step, sex, first = cohort
    if chances.strides[5] == 0 or chances.shape[5] == 1:
        _multiply(chances[:, :, age, step, sex, 0], memory.present, memory.arriving)
    else:
        matrix = blocks((chances[:, :, age, step, sex],), first)[0]
        _multiply(matrix, memory.present, memory.arriving)


@inline
def _multiply(matrix: Any, present: Block, arriving: Block) -> None:
    """Two destinations at a time, so that the processor has enough sums under way."""
    regions = present.shape[0]
    for pair in range((regions + 1) // 2):
        # Unsigned indices spare numba the negative-index check.
        one, other = np.uintp(2 * pair), np.uintp(min(2 * pair + 1, regions - 1))
        to_one, to_other = lanes(0), lanes(0)
        for origin in range(regions):
            movers = present[origin]
            to_one = fma(movers, matrix[np.uintp(origin), one], to_one)
            to_other = fma(movers, matrix[np.uintp(origin), other], to_other)
        arriving[one], arriving[other] = to_one, to_other


@inline
def _bear(
    inputs: Inputs, place: Place, aged: Block, plan: Plan, migrants: Migrants, memory: _Memory
) -> None:
    """Put a region's births in its first group. `aged` ends with what was the open group."""
    region, ages = place.column, aged.shape[0] - 1
    living, rate = rows(aged, 0, ages), memory.books[region, _OPENING_RATE]
    for sex in range(aged.shape[1]):
        living[ages - 1, sex] += aged[ages, sex]
    if migrants.timing not in (NO_MIGRANTS, END):
        _migrate(inputs, migrants, living, place, 1, ages, memory)
    if plan.mean_exposure:
        fertility = stages.share_of(memory.fertility, region, memory.books.shape[0])
        rate = 0.5 * (rate + stages.births_per_year(fertility, plan, living, 1))
    own = _inputs(inputs, region, place.first)
    girls = stages.girls_born(own, place.step, plan.step_years * rate)
    for sex in range(aged.shape[1]):
        living[0, sex] = girls if sex == 0 else girls * own.sex_ratio[place.step]
        memory.books[region, _BIRTHS] += living[0, sex]


@inline
def _close(
    inputs: Inputs,
    results: Any,
    place: Place,
    living: Block,
    plan: Plan,
    migrants: Migrants,
    memory: _Memory,
) -> None:
    (step, region, first), books = place, memory.books
    if migrants.timing != NO_MIGRANTS:
        groups_left = living.shape[0] if migrants.timing == END else 1
        _migrate(inputs, migrants, living, place, 0, groups_left, memory)
    stored, slot = _results(results, region, first), plan.slots[step + 1]
    births, deaths = books[region, _BIRTHS], books[region, _DEATHS]
    stages.store_flows(stored, plan.slots[step], births, deaths, books[region, _MOVED])
    _store_exchanges(results[1], place, plan, books[region, _ARRIVALS], books[region, _DEPARTURES])
    if slot >= 0:
        stages.store_stocks(stored, slot, living, stages.headcount(living))


@inline
def _migrate(
    inputs: Inputs,
    migrants: Migrants,
    living: Block,
    place: Place,
    youngest: int,
    stop: int,
    memory: _Memory,
) -> None:
    (step, region, first), books = place, memory.books
    before = books[region, _MOVED], books[region, _SHORTFALL]
    own = _inputs(inputs, region, first)
    after = stages.migrate(own, migrants, living, step, youngest, stop, before)
    books[region, _MOVED], books[region, _SHORTFALL] = after


@inline
def _store_exchanges(
    exchanges: Exchanges, place: Place, plan: Plan, arrivals: Lanes, departures: Lanes
) -> None:
    step, region, first = place
    stored = blocks((exchanges.arrivals[:, region], exchanges.departures[:, region]), first)
    stages.store(stored[0], plan.slots[step], arrivals)
    stages.store(stored[1], plan.slots[step], departures)


@inline
def _living(memory: _Memory, region: int, window: int, ages: int) -> Block:
    return rows(stages.share_of(memory.cohorts, region, memory.books.shape[0]), window, ages)


@inline
def _inputs(inputs: Inputs, region: int, first: int) -> Any:
    people, scale, sex_ratio, migration = inputs
    own = people[:, :, region], scale[:, region], sex_ratio[:, region], migration[:, :, :, region]
    return blocks(Inputs(*own), first)


@inline
def _results(results: Any, region: int, first: int) -> Any:
    people, total, births, deaths, migration, shortfall, last_total = results[0]
    flows = births[:, region], deaths[:, region], migration[:, region]
    own = people[:, :, :, region], total[:, region], *flows, shortfall[region], last_total[region]
    return blocks(Results(*own), first)
