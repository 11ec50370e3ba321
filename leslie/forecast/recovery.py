"""The recovery of fertility after its decline: an AR(1) (Raftery, Alkema and Gerland 2014)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from leslie.axes.checks import Floats
from leslie.forecast.autoregression import posterior
from leslie.forecast.variates import cut_normal, midpoints, spread_points
from leslie.forecast.weighting import expected, normalised, resampled


class Recovery(NamedTuple):
    level: float  # mu, the long-run TFR
    memory: float  # rho
    level_sd: float  # Between countries.
    memory_sd: float
    shock_sd: float
    level_error_sd: float  # Of the world's own value.
    memory_error_sd: float


_FEWEST_COUNTRIES = 10
_FIXED = Recovery(2.1, 0.8859, 0, 0, 0.1016, 0, 0)  # The UN's, before it had enough countries.
_POINTS, _CELLS = 8192, 40
_PLAUSIBLE = 10  # In log likelihood, from the best.


def levels_and_memories(
    world: Recovery, so_far: Floats | None, uniform: Floats
) -> tuple[Floats, Floats]:
    """Each path's own, from two rows of uniform numbers. A recovery yet to come is the world's."""
    if so_far is None:
        memory = cut_normal(uniform[0], world.memory, world.memory_error_sd, 0, 1)
        return world.level + world.level_error_sd * ndtri(uniform[1]), memory
    memory_sd = np.hypot(world.memory_sd, world.memory_error_sd)
    level_sd = np.hypot(world.level_sd, world.level_error_sd)
    memories = cut_normal(midpoints(10 * _CELLS), world.memory, memory_sd, 0, 1)
    own = posterior(so_far, memories, world.shock_sd, world.level, level_sd)
    cell = resampled(normalised(own.log_likelihood), uniform[0])
    return own.level[cell] + own.level_sd[cell] * ndtri(uniform[1]), memories[cell]


def fit_recovery(recoveries: Sequence[Floats]) -> Recovery:
    """Posterior means under uniform priors: a search of their box, then of its plausible part."""
    if len(recoveries) < _FEWEST_COUNTRIES:
        return _FIXED
    usual_step = np.sqrt(np.mean(np.concatenate([np.diff(each) for each in recoveries]) ** 2))
    box = np.array([[0, 0, 0, 0, 0.4 * usual_step], [2.1, 1, 0.318, 0.289, 1.4 * usual_step]])
    for _ in range(2):
        points = box[0, :, None] + np.diff(box, axis=0).T * spread_points(_POINTS, 5)
        fits = _log_likelihood(recoveries, points)
        plausible = points[:, fits >= min(fits.max() - _PLAUSIBLE, np.sort(fits)[-20])]
        box = np.array([plausible.min(axis=1), plausible.max(axis=1)])
    weights = normalised(fits)
    means = expected(points, weights)
    errors = np.sqrt(expected(np.square(points - means[:, None]), weights))
    return Recovery._make([*means, *errors[:2]])


def _log_likelihood(recoveries: Sequence[Floats], points: Floats) -> Floats:
    level, memory, level_sd, memory_sd, shock_sd = points
    memories = cut_normal(midpoints(_CELLS)[:, None], memory, memory_sd, 0, 1)
    total = np.zeros_like(level)
    for series in recoveries:
        fits = posterior(series, memories, shock_sd, level, level_sd).log_likelihood
        best = fits.max(axis=0)
        total += best + np.log(np.exp(fits - best).mean(axis=0))
    return total
