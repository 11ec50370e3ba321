"""A matrix as its entries that are not 0 in every scenario, and the draw of its environment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block
from leslie.machine.gathering import (
    PERMUTES,
    Places,
    among_four,
    gather,
    lane_numbers,
    places,
    selector,
)
from leslie.machine.lanes import WIDTH, Lanes, fma, lanes, where
from leslie.machine.runtime import inline
from leslie.machine.streams import uniform

# How entries are read: with one environment, with a few that all lanes share, or with any.
FIXED, TABLED, GATHERED = range(3)
MOST_TABLED = 8 if PERMUTES else 0
_NOWHERE = (0,) * WIDTH
_FEW = 24  # Environments, up to which trying each is quicker than bisecting.


class Pattern(NamedTuple):
    """Where the entries lie, line by line. The lines are either the rows or the columns."""

    starts: NDArray[np.uint64]  # Each line's first entry, and then the number of entries.
    across: NDArray[np.uint64]  # Each entry's place along its line.


class Matrix(NamedTuple):
    """One step's matrix, for 16 lanes."""

    pattern: Pattern
    entries: Block  # entry, step, environment
    held: Block  # entry: a copy in the cache, by lane if `FIXED` and by environment if `TABLED`
    reading: int
    step: int
    environment: Lanes
    selector: Lanes
    places: Places


@inline
def for_step(
    pattern: Pattern,
    entries: Block,
    held: Block,
    reading: int,
    step: int,
    environment: Lanes,
    changed: bool,
) -> Matrix:
    at = _NOWHERE
    if reading == GATHERED:
        at = places(entries, environment)
    elif changed:
        every = places(entries, min(lane_numbers(), entries.shape[2] - 1))
        for index in range(entries.shape[0]):
            held[index] = gather(entries, (index, step), every)
    return Matrix(pattern, entries, held, reading, step, environment, selector(environment), at)


@inline
def entry(matrix: Matrix, index: int) -> Lanes:
    if matrix.reading == FIXED:
        return matrix.held[index]
    if matrix.reading == GATHERED:
        return gather(matrix.entries, (index, matrix.step), matrix.places)
    first = among_four(matrix.held[index], 0, matrix.selector)
    if matrix.entries.shape[2] <= 4:
        return first
    return where(
        matrix.environment < 4.0, first, among_four(matrix.held[index], 1, matrix.selector)
    )


@inline
def line_times(matrix: Matrix, line: int, vector: Block) -> Lanes:
    starts, across = matrix.pattern
    result = lanes(0)
    for index in range(starts[line], starts[line + 1]):
        result = fma(entry(matrix, index), vector[across[index]], result)
    return result


@inline
def drawn_environment(stream: Lanes, thresholds: Block, count: int, last: Lanes) -> Lanes:
    """The next of `count` environments. `last` is -1 at the start.

    `thresholds` holds, for each environment, the chance of drawing an earlier one. A Markov chain
    has further such lists after it, one for each environment just left.
    """
    draw, markov = uniform(stream), thresholds.shape[0] > count
    if count <= _FEW and not markov:
        found = lanes(0)
        for environment in range(1, count):
            found += where(thresholds[environment] <= draw, 1.0, 0.0)
        return found
    first = (last + 1.0) * count if markov else lanes(0)
    found = first
    while count > 1:
        middle = found + count // 2
        found = where(gather(thresholds, (), places(thresholds, middle)) <= draw, middle, found)
        count -= count // 2
    return found - first
