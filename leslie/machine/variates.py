"""Binomial and Poisson draws on `Lanes`, each from a stream of its own.

A small mean is drawn by adding up chances from 0. A large one is drawn by Hörmann's transformed
rejection, BTRS or PTRS, whose cost does not grow with it. Neither approximates the distribution.
"""

import math

import numpy as np

from leslie.machine.elementary import exp, log, polynomial
from leslie.machine.lanes import Lanes, Mask, any_lane, fma, lanes, where
from leslie.machine.runtime import inline
from leslie.machine.streams import substream, uniform

_LARGE = 40.0  # A mean from which rejection is the quicker. It needs at least 10.
_FURTHEST = 160  # The chances of a small mean add up to 1 long before this, but for rounding.
_CERTAIN = 1e30  # From this mean on, the spread is lost in rounding.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)
_DEVIANCE = tuple(2 / (2 * power + 3) for power in range(7))


@inline
def floor(x: Lanes) -> Lanes:
    nearest = np.rint(x)
    return where(nearest > x, nearest - 1.0, nearest)


@inline
def binomial(stream: Lanes, trials: Lanes, chance: Lanes) -> Lanes:
    """How many of a whole number of trials succeed."""
    rare = min(chance, 1.0 - chance)
    mean = trials * rare
    drawn, small, large = _plain_cases(mean)
    if any_lane(small):
        common = 1.0 - rare
        # The second term puts back what rounding took from `common`, which many trials magnify.
        none = exp(where(small, trials * (log(common) + (1.0 - common - rare) / common), 0.0))
        odds = rare / common
        drawn = where(small, min(_inverted(stream, none, trials * odds, odds), trials), drawn)
    if any_lane(large):
        drawn = where(large, _binomial_by_rejection(stream, trials, rare, large), drawn)
    return where(chance > 0.5, trials - drawn, drawn)


@inline
def poisson(stream: Lanes, mean: Lanes) -> Lanes:
    drawn, small, large = _plain_cases(mean)
    if any_lane(small):
        none = exp(where(small, -mean, 0.0))
        drawn = where(small, _inverted(stream, none, mean, lanes(0)), drawn)
    if any_lane(large):
        drawn = where(large, _poisson_by_rejection(stream, mean, large), drawn)
    return drawn


@inline
def _plain_cases(mean: Lanes) -> tuple[Lanes, Mask, Mask]:
    """The draw where the mean is 0, vast or NaN, and the lanes whose mean is small or large."""
    return mean, (mean > 0.0) & (mean < _LARGE), (mean >= _LARGE) & (mean < _CERTAIN)


@inline
def _inverted(stream: Lanes, chance: Lanes, ratio: Lanes, fall: Lanes) -> Lanes:
    """`chance` is that of 0, and that of k + 1 is that of k times (ratio - k fall) / (k + 1)."""
    left, drawn = uniform(stream) - chance, lanes(0)
    for count in range(1, _FURTHEST):
        further = (left > 0.0) & (chance > 0.0)
        if not any_lane(further):
            break
        drawn += where(further, 1.0, 0.0)
        chance = where(further, chance * (ratio * (1 / count)), 0.0)
        left, ratio = left - chance, ratio - fall
    return drawn


@inline
def _binomial_by_rejection(stream: Lanes, trials: Lanes, chance: Lanes, waiting: Mask) -> Lanes:
    mean, rest = trials * chance, trials * (1.0 - chance)
    spread = np.sqrt(mean * (1.0 - chance))
    b = fma(2.53, spread, 1.15)
    a = fma(0.0248, b, fma(0.01, chance, -0.0873))
    sure, mode = 0.92 - 4.2 / b, floor(mean + chance)
    peak = _log_poisson(mode, mean) + _log_poisson(trials - mode, rest)
    drawn, attempt = lanes(0), 0
    while any_lane(waiting):
        count, height, edge = _proposal(stream, attempt, a, b, mean + 0.5)
        taken = (edge >= 0.07) & (height <= sure)
        if any_lane(waiting & ~taken):
            hat = (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
            density = _log_poisson(count, mean) + _log_poisson(trials - count, rest) - peak
            taken = taken | (log(height * hat) <= density)
        taken = taken & (count >= 0.0) & (count <= trials)
        drawn, waiting, attempt = where(waiting, count, drawn), waiting & ~taken, attempt + 1
    return drawn


@inline
def _poisson_by_rejection(stream: Lanes, mean: Lanes, waiting: Mask) -> Lanes:
    b = fma(2.53, np.sqrt(mean), 0.931)
    a = fma(0.02483, b, -0.059)
    sure = 0.9277 - 3.6224 / (b - 2.0)
    drawn, attempt = lanes(0), 0
    while any_lane(waiting):
        count, height, edge = _proposal(stream, attempt, a, b, mean + 0.43)
        taken = (edge >= 0.07) & (height <= sure)
        if any_lane(waiting & ~taken):
            hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            taken = taken | (log(height * hat) <= _log_poisson(count, mean))
        taken = taken & (count >= 0.0)
        drawn, waiting, attempt = where(waiting, count, drawn), waiting & ~taken, attempt + 1
    return drawn


@inline
def _proposal(
    stream: Lanes, attempt: int, a: Lanes, b: Lanes, centre: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A count, a height under the hat, and how far the draw was from the hat's ends."""
    across = uniform(substream(stream, 2 * attempt)) - 0.5
    edge = 0.5 - abs(across)
    count = floor(fma(2.0 * a / edge + b, across, centre))
    return count, uniform(substream(stream, 2 * attempt + 1)), edge


@inline
def _log_poisson(count: Lanes, mean: Lanes) -> Lanes:
    """ln of the chance of a count. It is written so that no large terms cancel.

    Stirling's series is off by 3e-4 at a count of 1, which a large mean gives once in 1e15 draws,
    and by 1e-12 at 10.
    """
    gap, inverse = count - mean, 1.0 / count
    s = gap / (count + mean)
    deviance = s * fma(count * s * s, polynomial(_DEVIANCE, s * s), gap)
    if any_lane(abs(s) > 0.1):
        deviance = where(abs(s) > 0.1, count * log(count / mean) - gap, deviance)
    stirling = fma(inverse, polynomial(_STIRLING, inverse * inverse), 0.5 * log(math.tau * count))
    return where(count == 0.0, -mean, -deviance - stirling)
