"""The cohort step for regions that exchange people.

Each region goes through the stages of a lone one, and only survival joins them. The arrays of
`Inputs` and `Results` have the region just before the scenario, and all others have it first.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from leslie.kernels.cohort import stages
from leslie.kernels.cohort.moving import (
    ARRIVALS,
    DEATHS,
    DEPARTURES,
    Movers,
    Passage,
    Place,
    survive_and_move,
)
from leslie.kernels.cohort.projection import END, EVEN
from leslie.kernels.cohort.stages import Inputs, Migrants, Plan, Results
from leslie.machine.blocks import Block, blocks, flush, rows, scratch
from leslie.machine.lanes import WIDTH, Lanes, lanes
from leslie.machine.runtime import inline, kernel

NO_MIGRANTS = -1  # A timing.

_BIRTHS, _MOVED, _SHORTFALL, _OPENING_RATE, _BOOKS = range(DEPARTURES + 1, DEPARTURES + 6)


class Exchanges(NamedTuple):
    arrivals: NDArray[np.float64]  # time, region
    departures: NDArray[np.float64]


class _Memory(NamedTuple):
    cohorts: Block  # A region's slots after another's, sex
    books: Block  # region, DEATHS to _OPENING_RATE
    movers: Movers
    fertility: Block  # This step's, one region after another.


@kernel
def project(
    given: tuple[Inputs, NDArray[np.float64], tuple[Passage, Passage]],
    results: tuple[Results, Exchanges],
    plan: Plan,
    migrants: Migrants,
) -> None:
    """The second input is fertility, by fertile age, step and region.

    The loops are all here, since each further depth of stages would be compiled over again.
    """
    (inputs, fertility, passages), steps = given, plan.slots.size - 1
    (_, _, regions, scenarios), memory = inputs.population.shape, _new_memory(given, steps)
    kept = len(results[0].deaths) + len(results[1].arrivals) + len(results[1].departures) > 0
    for first in range(0, scenarios, WIDTH):
        for region in range(regions):
            _start(inputs, results, Place(0, region, first), plan, memory)
        for step in range(steps):
            for region in range(regions):
                _open(inputs, fertility, Place(step, region, first), plan, migrants, memory)
            books = memory.books, kept and plan.slots[step] >= 0
            for newborn in range(2):
                youngest = Place(step, steps - step - newborn, first)
                survive_and_move(passages[newborn], memory.cohorts, youngest, *books, memory.movers)
                for region in range(regions):
                    if newborn:
                        _close(inputs, results, Place(step, region, first), plan, migrants, memory)
                    else:
                        _bear(inputs, Place(step, region, first), plan, migrants, memory)
        for region in range(regions):
            _end(results, Place(steps, region, first), plan, memory)
    flush()


@register_jitable
def _new_memory(given: Any, steps: int) -> _Memory:
    inputs, fertility, (grown, _) = given
    ages, sexes, regions, scenarios = inputs.population.shape
    strides = inputs.population.strides[3] | inputs.migration.strides[4]
    strides |= grown.half_survival.strides[4] | grown.chances.strides[5]
    common = ages if strides == 0 and scenarios > WIDTH else 0
    known = np.empty((common, min(steps, ages), sexes, regions, 1))
    return _Memory(
        scratch((regions * (ages + steps + 1), sexes)),
        scratch((regions, _BOOKS)),
        Movers(scratch((regions,)), scratch((regions,)), known),
        scratch((regions * len(fertility),)),
    )


@inline
def _start(inputs: Inputs, results: Any, place: Place, plan: Plan, memory: _Memory) -> None:
    living = _living(memory, plan, place.column, 0)
    stages.start(_inputs(inputs, place), _results(results, place), plan, living)
    memory.books[place.column, _SHORTFALL] = 0.0


@inline
def _open(
    inputs: Inputs, given: Any, place: Place, plan: Plan, migrants: Migrants, memory: _Memory
) -> None:
    """Count a region's mothers at the start of the step."""
    region, regions = place.column, memory.books.shape[0]
    living = _living(memory, plan, region, place.step)
    for entry in range(_SHORTFALL):
        memory.books[region, entry] = 0.0
    if migrants.timing == EVEN:
        _migrate(_inputs(inputs, place), migrants, living, place, (0, living.shape[0]), memory)
    (rates,) = blocks((given[:, place.step, region],), place.first)
    fertility = stages.share_of(memory.fertility, region, regions)
    for age in range(len(given)):
        fertility[age] = rates[age]
    memory.books[region, _OPENING_RATE] = stages.births_per_year(fertility, plan, living, 0)


@inline
def _bear(inputs: Inputs, place: Place, plan: Plan, migrants: Migrants, memory: _Memory) -> None:
    """Fold a region's open group into the cohort that enters it, and fill its first with births."""
    (step, region, _), own = place, _inputs(inputs, place)
    before, living = _living(memory, plan, region, step), _living(memory, plan, region, step + 1)
    (ages, sexes, _), rate = living.shape, memory.books[region, _OPENING_RATE]
    for sex in range(sexes):
        living[ages - 1, sex] += before[ages - 1, sex]
    if migrants.timing not in (NO_MIGRANTS, END):
        _migrate(own, migrants, living, place, (1, ages), memory)
    if plan.mean_exposure:
        fertility = stages.share_of(memory.fertility, region, memory.books.shape[0])
        rate = 0.5 * (rate + stages.births_per_year(fertility, plan, living, 1))
    girls = stages.girls_born(own, step, plan.step_years * rate)
    for sex in range(sexes):
        living[0, sex] = girls if sex == 0 else girls * own.sex_ratio[step]
        memory.books[region, _BIRTHS] += living[0, sex]


@inline
def _close(
    inputs: Inputs, results: Any, place: Place, plan: Plan, migrants: Migrants, memory: _Memory
) -> None:
    (step, region, _), books = place, memory.books
    living = _living(memory, plan, region, step + 1)
    if migrants.timing != NO_MIGRANTS:
        groups_left = living.shape[0] if migrants.timing == END else 1
        _migrate(_inputs(inputs, place), migrants, living, place, (0, groups_left), memory)
    stored, slot = _results(results, place), plan.slots[step + 1]
    births, deaths = books[region, _BIRTHS], books[region, DEATHS]
    stages.store_flows(stored, plan.slots[step], births, deaths, books[region, _MOVED])
    _store_exchanges(results[1], place, plan, books[region, ARRIVALS], books[region, DEPARTURES])
    if slot >= 0:
        stages.store_stocks(stored, slot, living, stages.headcount(living))


@inline
def _end(results: Any, place: Place, plan: Plan, memory: _Memory) -> None:
    living = _living(memory, plan, place.column, place.step)
    stages.end(_results(results, place), plan, living, memory.books[place.column, _SHORTFALL])
    _store_exchanges(results[1], place, plan, lanes(np.nan), lanes(np.nan))


@inline
def _migrate(
    own: Inputs, migrants: Migrants, living: Block, place: Place, groups: Any, memory: _Memory
) -> None:
    (step, region, _), books = place, memory.books
    before = books[region, _MOVED], books[region, _SHORTFALL]
    after = stages.migrate(own, migrants, living, step, groups[0], groups[1], before)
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
def _living(memory: _Memory, plan: Plan, region: int, time: int) -> Block:
    """A region's cohorts by age. The window on them slides back a slot a step."""
    slots = stages.share_of(memory.cohorts, region, memory.books.shape[0])
    return rows(slots, plan.slots.size - 1 - time, slots.shape[0] - plan.slots.size)


@inline
def _inputs(inputs: Inputs, place: Place) -> Any:
    (people, scale, sex_ratio, migration), (_, region, first) = inputs, place
    own = people[:, :, region], scale[:, region], sex_ratio[:, region], migration[:, :, :, region]
    return blocks(Inputs(*own), first)


@inline
def _results(results: Any, place: Place) -> Any:
    _, region, first = place
    people, total, births, deaths, migration, shortfall, last_total = results[0]
    flows = births[:, region], deaths[:, region], migration[:, region]
    own = people[:, :, :, region], total[:, region], *flows, shortfall[region], last_total[region]
    return blocks(Results(*own), first)
