"""Bayes' rule without MCMC: curves drawn from the world's spread, weighted by a country's past."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from leslie.axes.checks import Floats
from leslie.forecast.variates import spread_points

CURVES = 4096
FEWEST_CURVES = 20  # An effective number under this has collapsed.


def logistic(x: Floats) -> Floats:
    """``1 / (1 + 81**-x)``, which climbs from 0.1 to 0.9 as x goes from -1/2 to 1/2."""
    return 0.5 + 0.5 * np.tanh(np.log(9) * x)


@functools.cache
def curve_points(count: int = CURVES) -> Floats:
    """Both models' curves have six parameters."""
    return spread_points(count, 6)


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective(weights: Floats) -> float:
    """Kish's effective number: how many equal weights would be as good as these."""
    return float(1 / np.square(weights).sum())


def weighed(
    drawn: Callable[[int], Floats], log_likelihood: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """Curves by parameter and draw, and their weights. An unusual past gets more of them."""
    for count in (CURVES, 8 * CURVES):
        curves = drawn(count)
        weights = normalised(log_likelihood(curves))
        if effective(weights) >= 5 * FEWEST_CURVES:
            break
    return curves, weights


def resampled(weights: Floats, uniform: Floats) -> NDArray[np.intp]:
    """For each uniform number, an index drawn by weight."""
    running = weights.cumsum()
    return running.searchsorted(uniform * running[-1])


def expected(values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each row. A matrix product would round by the number of threads."""
    return np.einsum("...i,i->...", values, weights)
