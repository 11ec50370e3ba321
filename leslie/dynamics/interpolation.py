"""Interpolation as in CSMP, the paper's simulator, in the form that the kernel reads.

Its AFGEN is linear. Its NLFGEN is the parabola through the two points around the argument and the
one before them, or through the first three. Both hold their end values outside the table.
"""

import numpy as np
from numpy.typing import NDArray

from leslie.axes.checks import Floats
from leslie.machine.lookup import Stencil, Table


def linear_table(knots: Floats, values: Floats) -> Table:
    """For `values` by knot and column."""
    slopes = np.diff(values, axis=0) / np.diff(knots)[:, None]
    return Table(knots, np.stack([values[:-1], slopes], axis=1))


def quadratic_table(knots: Floats, values: Floats) -> Table:
    widths = np.diff(knots)
    slopes = np.diff(values) / widths
    bends = np.diff(slopes) / (knots[2:] - knots[:-2])
    bends = np.append(bends[0], bends) if len(bends) else np.zeros(1)
    return Table(knots, np.stack([values[:-1], slopes - bends * widths, bends], axis=1))


def linear_stencil(knots: Floats, dates: Floats) -> Stencil:
    position = np.interp(dates, knots, np.arange(len(knots)))
    below = position.astype(np.int64)
    points = np.stack([below, np.minimum(below + 1, len(knots) - 1)], axis=1)
    return Stencil(points, (position - below)[:, None])


def quadratic_stencil(knots: Floats, dates: Floats) -> Stencil:
    if len(knots) < 3:
        line = linear_stencil(knots, dates)
        return Stencil(line.points[:, [0, 1, 0]], line.weights * [1.0, 0.0])
    dates = np.clip(dates, knots[0], knots[-1])
    points: NDArray[np.int64] = np.maximum(np.searchsorted(knots, dates), 2)[:, None] - np.arange(3)
    a, b, c = knots[points].T
    lagrange = [(dates - c) / ((b - a) * (b - c)), (dates - b) / ((c - a) * (c - b))]
    return Stencil(points, np.stack(lagrange, axis=1) * (dates - a)[:, None])


def swings(knots: Floats, values: Floats, start: float, end: float) -> NDArray[np.bool_]:
    """By interval, whether its parabola is wide of both its points midway through its use.

    `values` has the knots first. Wide is by over a tenth of the greater point.
    """
    used = np.clip(knots, start, end)
    stencil = quadratic_stencil(knots, (used[:-1] + used[1:]) / 2)
    weights = np.c_[1 - stencil.weights.sum(axis=1), stencil.weights]
    midway = np.einsum("ip,ip...->i...", weights, values[stencil.points])
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    wide: NDArray[np.bool_] = (midway < low - 0.1 * high) | (midway > 1.1 * high)
    wide[used[:-1] == used[1:]] = False
    return wide
