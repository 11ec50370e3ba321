"""Five-year gains in female life expectancy, and their world values (Raftery et al. 2013)."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from leslie.axes.checks import Floats
from leslie.forecast.variates import cut_normal
from leslie.forecast.weighting import curve_points, expected, logistic, normalised


class Shape(NamedTuple):
    """A double logistic curve: the spans of life expectancy D1 to D4, and the gains k and z."""

    onset: float
    quickening: float
    plateau: float
    slowdown: float
    peak_gain: float
    late_gain: float


class Shocks(NamedTuple):
    sd: float  # omega, at a life expectancy of 70


class GainValues(NamedTuple):
    mean: Shape
    sd: Shape
    shocks: Shocks


_HIGHEST = np.array(Shape(100, 100, 50, 100, 10, 0.653))
_SPANS = (30, 83)  # What D1 to D4 may add up to.
# The priors of the world's means and sds, as the R package bayesLife has them.
_PRIOR_MEAN = Shape(13.22, 40.91, 9.46, 22.10, 2.748, 0.627)
_PRIOR_SD = Shape(12.23, 7.84, 13.78, 5.63, 2.768, 0.0714)
_PRIOR_SCALE = Shape(19.16, 22.41, 14.87, 21.52, 2.768, 0.265)
_ROUNDS, _PASSES = 4, 6


def gain(curves: Floats, expectancy: Floats) -> Floats:
    """`curves` has a row for each field of `Shape`."""
    onset, quickening, plateau, slowdown, peak_gain, late_gain = curves
    risen = logistic((expectancy - onset) / quickening - 0.5)
    slowed = logistic((expectancy - (onset + quickening + plateau)) / slowdown - 0.5)
    return peak_gain * risen + (late_gain - peak_gain) * slowed


def unrest(expectancy: Floats) -> Floats:
    """How large shocks are, against those at a life expectancy of 70."""
    return np.interp(expectancy, [30, 70, 85], [1.6, 1, 0.6])


def curves_at(points: Floats, values: GainValues) -> Floats:
    """Evenly spread points as draws from the world's distribution, less those out of bounds."""
    mean, sd = np.array(values.mean)[:, None], np.array(values.sd)[:, None]
    curves = cut_normal(points, mean, sd, 0, _HIGHEST[:, None])
    spans = curves[:4].sum(axis=0)
    return curves[:, (spans >= _SPANS[0]) & (spans <= _SPANS[1])]


def misfit(curves: Floats, past: Floats) -> Floats:
    """Each curve's sum of squared residuals, in units of `unrest`."""
    residuals = np.diff(past)[:, None] - gain(curves, past[:-1, None])
    return np.einsum("sc,sc,s->c", residuals, residuals, unrest(past[:-1]) ** -2)


def fit_gains(pasts: Floats) -> GainValues:
    """By EM over curves that all countries share. `pasts` is by country and time."""
    values = GainValues(_PRIOR_MEAN, Shape(10, 10, 8, 8, 1, 0.2), Shocks(1))
    for _ in range(_ROUNDS):
        curves = curves_at(curve_points(), values)
        misfits = np.array([misfit(curves, past) for past in pasts])
        proposal = _log_density(curves, values)
        for _ in range(_PASSES):
            shift = _log_density(curves, values) - proposal
            weights = np.array([normalised(shift - m / (2 * values.shocks.sd**2)) for m in misfits])
            sd = np.sqrt((weights * misfits).sum() / pasts[:, 1:].size)
            values = GainValues(*_spread(curves, weights.sum(axis=0), values), Shocks(sd))
    return values


def _log_density(curves: Floats, values: GainValues) -> Floats:
    return -0.5 * np.square((curves.T - values.mean) / values.sd).sum(axis=1)


def _spread(curves: Floats, weights: Floats, last: GainValues) -> tuple[Shape, Shape]:
    """The most probable means and sds of the cut normals. `weights` are summed over countries."""
    from scipy.optimize import minimize  # Slow to import, and forecasts do without it.

    countries, scale = weights.sum(), np.array(last.sd)
    centre = expected(curves, weights) / countries
    variance = expected(np.square(curves - centre[:, None]), weights) / countries

    def cost(free: Floats) -> float:
        mean, sd = free.reshape(2, -1) * scale
        inside = ndtr((_HIGHEST - mean) / sd) - ndtr(-mean / sd)
        fit = np.log(sd * inside) + (variance + (centre - mean) ** 2) / (2 * sd**2)
        prior = ((mean - _PRIOR_MEAN) / _PRIOR_SD) ** 2 + (_PRIOR_SCALE / sd) ** 2
        return float((countries * fit + prior / 2 + 2 * np.log(sd)).sum())

    start = np.append(last.mean / scale, np.ones(len(scale)))
    bounds = [(0, highest) for highest in _HIGHEST / scale] + [(0.1, 10)] * len(scale)
    mean, sd = minimize(cost, start, bounds=bounds).x.reshape(2, -1) * scale
    return Shape(*mean), Shape(*sd)
