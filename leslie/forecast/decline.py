"""The decline of fertility: its start and end, its curve and its noise (Alkema et al. 2011)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtri, softmax

from leslie.axes.checks import Floats
from leslie.forecast.weighting import logistic

_LEVEL = 0.001 - 1e-9  # A smaller change is none. The margin forgives rounding.
_NEAR_THE_TOP = 0.53
_LOWEST_START = 5
_RECOVERS_UNDER = 2
_CALMER_FROM = 1975


class Phases(NamedTuple):
    """The indexes of the periods in which each phase starts."""

    decline: int | None  # None if it started before the history.
    recovery: int | None  # None if it has not started yet.


def phases(tfr: Floats) -> Phases:
    changes = np.diff(tfr)
    rose = changes >= _LEVEL
    peaks = np.flatnonzero(np.append(True, rose) & ~np.append(rose, False))
    start = int(peaks[tfr[peaks] > tfr[peaks].max() - _NEAR_THE_TOP][-1])
    while start < len(changes) and abs(changes[start]) < _LEVEL:
        start += 1
    decline = start if tfr[start] >= _LOWEST_START else None
    turns = 1 + np.flatnonzero((changes[:-1] > 0) & (changes[1:] > 0) & (tfr[2:] < _RECOVERS_UNDER))
    return Phases(decline, next((int(turn) for turn in turns if turn > (decline or 0)), None))


class Shape(NamedTuple):
    """A curve's parameters on the scales where they are normal: d, D4, and the shares of D1-D3."""

    pace: float
    end: float
    onset: float
    middle: float
    slowdown: float


class Curves(NamedTuple):
    """Double logistic curves of the fall in one period."""

    pace: Floats  # d, the fastest fall
    top: Floats  # U, the TFR at the start
    onset: Floats  # D1, how far it falls while gathering pace
    slowdown: Floats  # D3, and while losing it
    end: Floats  # D4

    def fall(self, tfr: Floats) -> Floats:
        above_end = logistic((tfr - self.end) / self.slowdown - 0.5)
        near_top = logistic((tfr - self.top) / self.onset + 0.5)
        return np.maximum(self.pace * (above_end - near_top), 0) * (tfr > 1)


def shapes(points: Floats, mean: Shape, sd: Shape) -> Floats:
    """Evenly spread points as draws from the world's distribution, by parameter and draw."""
    return np.array(mean)[:, None] + np.array(sd)[:, None] * ndtri(points[:-1])


def outlines(shapes: Floats, points: Floats) -> Floats:
    """What all countries' curves share: d, a top for those unseen, the shares of D1 and D3, D4."""
    onset, _, slowdown = softmax(shapes[2:], axis=0)
    pace, end = 0.25 + 2.25 * expit(shapes[0]), 1 + 1.5 * expit(shapes[1])
    return np.array([pace, 5.5 + (8.8 - 5.5) * points[-1], onset, slowdown, end])


class Noise(NamedTuple):
    """How far a step strays from its curve."""

    peak_sd: float  # sigma0
    peak_tfr: float  # S, where it strays most
    slope_above: float  # a
    slope_below: float  # b
    early_factor: float  # c
    first_mean: float  # Of the step from an observed start.
    first_sd: float
    persistence: float  # The share of one step's residual that the next keeps.

    def sd(self, tfr: Floats, year: Any) -> Floats:
        off = tfr - self.peak_tfr
        usual = self.peak_sd - np.where(off > 0, self.slope_above, -self.slope_below) * off
        return np.maximum(0.04, np.where(year < _CALMER_FROM, self.early_factor, 1) * usual)


class Decline:
    """The steps of one country's decline so far."""

    def __init__(self, years: NDArray[Any], tfr: Floats) -> None:
        start, self.recovery = phases(tfr)
        periods = slice(start, None if self.recovery is None else self.recovery + 1)
        self.seen_to_start = start is not None
        self.tfr, self.years = tfr[periods], years[periods][:-1]
        # By step, and then for the step to come: whether it is the first, or follows on a shock.
        order = np.arange(len(self.tfr))
        self.first = (order == 0) & self.seen_to_start
        self.follows = order > self.seen_to_start

    def curves(self, outlines: Floats) -> Curves:
        pace, top, onset, slowdown, end = outlines
        top = self.tfr[0] if self.seen_to_start else top
        return Curves(pace, top, (top - end) * onset, (top - end) * slowdown, end)

    def residuals(self, curves: Curves) -> Floats:
        """By step and curve."""
        return np.diff(self.tfr)[:, None] + curves.fall(self.tfr[:-1, None])

    def log_likelihood(self, residuals: Floats, noise: Noise) -> Floats:
        """Of each curve, up to a constant."""
        first = self.first[:-1]
        shocks = residuals - (noise.first_mean * first)[:, None]
        if noise.persistence:
            shocks[1:] -= (noise.persistence * self.follows[1:-1, None]) * residuals[:-1]
        sd = np.where(first, noise.first_sd, noise.sd(self.tfr[:-1], self.years))
        return np.einsum("sc,sc,s->c", shocks, shocks, -0.5 / sd**2)
