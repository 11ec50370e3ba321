"""The world values of fertility's decline, by EM over curves that all countries share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from leslie.axes.checks import Floats
from leslie.forecast.decline import Decline, Noise, Shape, outlines, shapes
from leslie.forecast.weighting import curve_points, expected, normalised


class DeclineValues(NamedTuple):
    mean: Shape
    sd: Shape
    noise: Noise


# The means and sds are also the priors of those of the world, as in Alkema et al. (2011).
PRIOR = DeclineValues(
    Shape(-1.5, 0.3, -1, 0.5, 1.5),
    Shape(0.6, 0.8, 1, 1, 1),
    Noise(0.2, 4.5, 0.03, 0.03, 1.4, -0.25, 0.4, 0),
)
_BOUNDS = [(0.01, 0.6), (3.5, 6.5), (0, 0.2), (0, 0.2), (0.8, 2)]
_PASSES = 8


def refined(declines: Sequence[Decline], values: DeclineValues, persistent: bool) -> DeclineValues:
    """One round: draw curves from `values`, then weight them and update the values, by turns."""
    points = curve_points()
    drawn = shapes(points, values.mean, values.sd)
    shared = outlines(drawn, points)
    residuals = [decline.residuals(decline.curves(shared)) for decline in declines]
    proposal = _log_density(drawn, values)
    for _ in range(_PASSES):
        shift = _log_density(drawn, values) - proposal
        total, moments = np.zeros_like(shift), []
        for decline, own in zip(declines, residuals, strict=True):
            weights = normalised(shift + decline.log_likelihood(own, values.noise))
            total += weights
            moments.append(_moments(decline, own, weights, persistent))
        noise = _noise(_Steps(*np.concatenate(moments, axis=1)), values.noise)
        values = DeclineValues(*_spread(drawn, total, values.sd), noise)
    return values


def _log_density(drawn: Floats, values: DeclineValues) -> Floats:
    return -0.5 * np.square((drawn.T - values.mean) / values.sd).sum(axis=1)


def _spread(drawn: Floats, weights: Floats, last_sd: Shape) -> tuple[Shape, Shape]:
    """`weights` are summed over the countries."""
    countries, variance, prior = weights.sum(), np.square(last_sd), np.square(PRIOR.sd)
    mean = expected(drawn, weights) / variance + PRIOR.mean / prior
    mean /= countries / variance + 1 / prior
    squares = expected(np.square(drawn - mean[:, None]), weights)
    return Shape(*mean), Shape(*np.sqrt((squares + 2 * prior) / (countries + 2)))


class _Steps(NamedTuple):
    """Every country's steps, with the weighted means of their residuals r."""

    tfr: Floats
    year: Floats
    first: Floats
    mean: Floats
    square: Floats
    product: Floats  # Of r and the r before, where that persists.
    square_before: Floats


def _moments(decline: Decline, residuals: Floats, weights: Floats, persistent: bool) -> Floats:
    weighted = residuals * weights
    square = np.einsum("sc,sc->s", weighted, residuals)
    lagged = np.zeros((2, len(square)))
    if persistent:
        lagged[:, 1:] = np.einsum("sc,sc->s", weighted[1:], residuals[:-1]), square[:-1]
    known = decline.tfr[:-1], decline.years, decline.first[:-1]
    return np.array([*known, weighted.sum(axis=1), square, *(lagged * decline.follows[:-1])])


def _noise(steps: _Steps, last: Noise) -> Noise:
    from scipy.optimize import minimize  # Slow to import, and forecasts do without it.

    first, later = (_Steps(*np.array(steps)[:, steps.first == flag]) for flag in (1, 0))
    starts = len(first.mean)
    first_mean = first.mean.sum() / starts if starts else PRIOR.noise.first_mean
    scatter = (first.square - 2 * first_mean * first.mean + first_mean**2).sum()
    first_sd = np.sqrt((scatter + 2 * PRIOR.noise.first_sd**2) / (starts + 2))

    precision = last.sd(later.tfr, later.year) ** -2
    before = (later.square_before * precision).sum()
    persistence = (later.product * precision).sum() / before if before else 0
    shocks = later.square - persistence * (2 * later.product - persistence * later.square_before)

    def noise(free: Floats) -> Noise:
        return Noise._make([*free, first_mean, first_sd, persistence])

    def misfit(free: Floats) -> float:
        sd = noise(free).sd(later.tfr, later.year)
        return float((np.log(sd) + shocks / (2 * sd**2)).sum())

    # The misfit has kinks, which mislead a search by gradients.
    return noise(minimize(misfit, last[: len(_BOUNDS)], method="Nelder-Mead", bounds=_BOUNDS).x)
