"""A matrix as its entries that are not 0 in every scenario, and the draw of its environment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block
from leslie.machine.gathering import Places, gather, places
from leslie.machine.lanes import Lanes, fma, lanes, where
from leslie.machine.runtime import inline
from leslie.machine.streams import uniform

_FEW = 24  # Environments, up to which trying each is quicker than bisecting.


class Pattern(NamedTuple):
    """Where the entries lie, line by line. The lines are either the rows or the columns."""

    starts: NDArray[np.uint64]  # Each line's first entry, and then the number of entries.
    across: NDArray[np.uint64]  # Each entry's place along its line.


class Matrix(NamedTuple):
    """One step's matrix, for 16 lanes."""

    pattern: Pattern
    entries: Block  # entry, step, environment
    step: int
    environments: Places
    held: Block  # entry: a copy in the cache, where there is only one environment


@inline
def for_step(
    pattern: Pattern, entries: Block, held: Block, step: int, environment: Lanes, changed: bool
) -> Matrix:
    if changed and entries.shape[2] == 1:
        for index in range(entries.shape[0]):
            held[index] = entries[index, step, 0]
    return Matrix(pattern, entries, step, places(entries, environment), held)


@inline
def entry(matrix: Matrix, index: int) -> Lanes:
    if matrix.entries.shape[2] == 1:
        return matrix.held[index]
    return gather(matrix.entries, (index, matrix.step), matrix.environments)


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
