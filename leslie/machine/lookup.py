"""Look-up tables and paths on `Lanes`. Every lane is tried against an interval, so none gathers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block
from leslie.machine.lanes import Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline
from leslie.machine.stack import Stack


class Table(NamedTuple):
    """Polynomials in the distance from the knot below. The ends are held beyond the knots."""

    knots: NDArray[np.float64]
    coefficients: NDArray[np.float64]  # interval, power, and a column if it has several


class Lines(NamedTuple):
    """The piece of a linear table that each lane was last in. Start `low` at NaN, for none."""

    low: Stack
    high: Stack
    start: Stack  # column, as is the next
    slope: Stack


class Stencil(NamedTuple):
    """How to read a path at each moment, from its values at a few points."""

    points: NDArray[np.int64]  # moment, two points for a line or three for a parabola
    weights: NDArray[np.float64]  # moment, the pull of each later point on the first


@inline
def on_line(path: Block, stencil: Stencil, moment: int) -> Lanes:
    last = path[stencil.points[moment, 0]]
    return fma(path[stencil.points[moment, 1]] - last, stencil.weights[moment, 0], last)


@inline
def on_parabola(path: Block, stencil: Stencil, moment: int) -> Lanes:
    bend = path[stencil.points[moment, 2]] - path[stencil.points[moment, 0]]
    return fma(bend, stencil.weights[moment, 1], on_line(path, stencil, moment))


@inline
def quadratic(table: Table, x: Lanes) -> Lanes:
    x, terms, result = _held(table, x), table.coefficients, lanes(np.nan)
    for interval in range(terms.shape[0]):
        past = x - table.knots[interval]
        if not any_lane(past >= 0.0):
            break
        slope = fma(past, terms[interval, 2], terms[interval, 1])
        result = where(past >= 0.0, fma(past, slope, terms[interval, 0]), result)
    return result


@inline
def linear(table: Table, x: Lanes, lines: Lines, results: Stack) -> None:
    """Read every column of a table. The `lines` of the last call mostly serve again."""
    x = _held(table, x)
    if any_lane(~((x >= lines.low[()]) & (x < lines.high[()]))):
        _fetch(table, x, lines)
    past = x - lines.low[()]
    for column in range(len(results)):
        results[column] = fma(past, lines.slope[column], lines.start[column])


@inline
def _fetch(table: Table, x: Lanes, lines: Lines) -> None:
    terms = table.coefficients
    intervals = len(terms)
    for interval in range(intervals):
        low = table.knots[interval]
        high = table.knots[interval + 1] if interval + 1 < intervals else np.inf
        inside = (x >= low) & (x < high)
        if any_lane(inside):
            lines.low[()] = where(inside, low, lines.low[()])
            lines.high[()] = where(inside, high, lines.high[()])
            for column in range(len(lines.start)):
                start, slope = terms[interval, 0, column], terms[interval, 1, column]
                lines.start[column] = where(inside, start, lines.start[column])
                lines.slope[column] = where(inside, slope, lines.slope[column])


@inline
def _held(table: Table, x: Lanes) -> Lanes:
    return min(max(x, table.knots[0]), table.knots[table.knots.size - 1])
