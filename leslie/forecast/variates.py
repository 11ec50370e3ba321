"""Random and evenly spread numbers, and the quantile functions that shape them."""

import hashlib
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from leslie.axes.checks import Floats

Numbers: TypeAlias = Floats | float

_PRIMES = (2, 3, 5, 7, 11, 13)
_ROW = 0x9E3779B97F4A7C15F39CC0605CEDC835  # Between rows in a stream: the stride of PCG64.jumped.
_FARTHEST = 6  # In standard deviations. Beyond it, the normal's tail rounds away.


def uniforms(seed: int, purpose: str, history: ArrayLike, rows: int, draws: int) -> Floats:
    """Numbers strictly between 0 and 1, by row and draw. More rows or draws alter none of them.

    The history picks the stream, so a place's numbers do not depend on which others are drawn.
    Places with different histories are independent, and those with equal ones get equal numbers.
    """
    figures = (np.asarray(history, "<f4") + 0).tobytes()  # Adding 0 turns -0.0 into 0.0.
    digest = hashlib.sha256(purpose.encode() + figures).digest()
    stream = np.random.PCG64([seed, int.from_bytes(digest)])
    bits = np.empty((rows, draws), np.uint64)
    for row in bits:
        row[:] = stream.random_raw(draws)
        stream.advance(_ROW - draws)
    return ((bits >> 12) + 0.5) / 2**52


def spread_points(count: int, dimensions: int) -> Floats:
    """Halton's points in the unit cube, by dimension and point.

    scipy.stats has them too, but takes longer to import than one country takes to forecast.
    """
    points = []
    for base in _PRIMES[:dimensions]:
        sequence = np.zeros(1)
        while len(sequence) <= count:
            sequence = np.add.outer(sequence, np.arange(base)).ravel() / base
        points.append(sequence[1 : count + 1])
    return np.array(points)


def midpoints(cells: int) -> Floats:
    """The middles of equal cells from 0 to 1."""
    return (np.arange(cells) + 0.5) / cells


def cut_normal(uniform: Floats, mean: Numbers, sd: Numbers, low: Numbers, high: Numbers) -> Floats:
    """Quantiles of a normal distribution that is cut to lie between `low` and `high`."""
    sd = np.maximum(sd, 1e-12)
    mean = np.clip(mean, low - _FARTHEST * sd, high + _FARTHEST * sd)
    under, inside = ndtr((low - mean) / sd), ndtr((high - mean) / sd)
    return np.clip(mean + sd * ndtri(under + uniform * (inside - under)), low, high)


def cut_student(uniform: Floats, mean: Numbers, scale: float, low: Floats, high: float) -> Floats:
    """The same for Student's distribution with two degrees of freedom."""
    scale = max(scale, 1e-4)
    under, inside = ((edge - mean) / np.hypot(edge - mean, 2**0.5 * scale) for edge in (low, high))
    sine = under + uniform * (inside - under)
    return np.clip(mean + scale * sine * np.sqrt(2 / np.maximum(1 - sine**2, 1e-30)), low, high)
