"""Survival with moves between regions: half a step's deaths, the move, and the other half."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block, blocks
from leslie.machine.lanes import REGISTERS, fma
from leslie.machine.runtime import inline
from leslie.machine.stack import on_stack

DEATHS, ARRIVALS, DEPARTURES = range(3)

_DESTINATIONS = 8 // REGISTERS  # Summed together: eight registers hide the latency.


class Place(NamedTuple):
    step: int
    column: int
    first: int  # The first scenario of the block.


class Passage(NamedTuple):
    """What befalls the living in a step, or the newborn, who have one age."""

    half_survival: NDArray[np.float64]  # region, age, time, sex
    chances: NDArray[np.float64]  # origin, destination, age, time, sex. The diagonal is 0.
    leaving: NDArray[np.float64]  # origin, age, time, sex: the sum of its chances.


class Movers(NamedTuple):
    """Working memory."""

    present: Block  # By region: those of one cohort who are alive to move,
    arriving: Block  # and those who come.
    # The arrivals of cohorts alive at the start, by age, step, sex, region and one scenario. The
    # first block finds them for all. It has no ages if they differ between scenarios.
    known: NDArray[np.float64]


@inline
def survive_and_move(
    passage: Passage, cohorts: Block, place: Place, books: Block, booked: bool, movers: Movers
) -> None:
    """`cohorts` has a region's slots after another's, and `place.column` is the youngest's."""
    regions, ages, _, sexes, _ = passage.half_survival.shape
    slots, (step, window, first) = cohorts.shape[0] // regions, place
    half, leaving = blocks((passage.half_survival, passage.leaving), first)
    for age in range(ages):
        for sex in range(sexes):
            for region in range(regions):
                starters = cohorts[region * slots + window + age, sex]
                movers.present[region] = starters * half[region, age, step, sex]
            _arrive(passage.chances, (age, step, sex), first, movers)
            for region in range(regions):
                slot, cell = (region * slots + window + age, sex), (region, age, step, sex)
                present, arriving = movers.present[region], movers.arriving[region]
                spared, leaves = half[cell], leaving[cell]
                settled = fma(present, 1.0 - leaves, arriving)
                if booked:
                    books[region, DEATHS] += (cohorts[slot] + settled) * (1.0 - spared)
                    books[region, ARRIVALS] += arriving
                    books[region, DEPARTURES] += present * leaves
                cohorts[slot] = settled * spared


@inline
def _arrive(
    chances: NDArray[np.float64], cell: tuple[int, int, int], first: int, movers: Movers
) -> None:
    """Every branch gives the same bits. Shared chances are quicker to read as plain numbers."""
    (age, step, sex), (present, arriving, known) = cell, movers
    common = step <= age and len(known) == chances.shape[2]  # Never so for the newborn.
    if common and first > 0:
        for region in range(present.shape[0]):
            arriving[region] = known[age, step, sex, np.uintp(region), 0]
    elif chances.strides[5] == 0 or chances.shape[5] == 1:
        _multiply(chances[:, :, age, step, sex, 0], present, arriving)
    else:
        _multiply(blocks((chances[:, :, age, step, sex],), first)[0], present, arriving)
    if common and first == 0:
        noted = blocks((known[age, step, sex],), 0)[0]
        for region in range(present.shape[0]):
            noted[region] = arriving[region]


@inline
def _multiply(matrix: Any, present: Block, arriving: Block) -> None:
    regions, sums = present.shape[0], on_stack(_DESTINATIONS)
    for first in range(0, regions, _DESTINATIONS):
        for ahead in range(_DESTINATIONS):
            sums[ahead] = 0.0
        for origin in range(regions):
            movers = present[origin]
            for ahead in range(_DESTINATIONS):
                # Unsigned indices spare numba the negative-index check.
                pair = np.uintp(origin), np.uintp(min(first + ahead, regions - 1))
                sums[ahead] = fma(movers, matrix[pair], sums[ahead])
        for ahead in range(_DESTINATIONS):
            arriving[min(first + ahead, regions - 1)] = sums[ahead]
