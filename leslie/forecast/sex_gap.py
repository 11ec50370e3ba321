"""Female less male life expectancy (Raftery, Lalic and Gerland 2014)."""

from typing import NamedTuple

import numpy as np

from leslie.axes.checks import Floats
from leslie.forecast.variates import cut_normal, cut_student


class Gap(NamedTuple):
    """A regression with Student's noise, and then a random walk at the highest expectancies."""

    intercept: float
    female_in_1950: float
    previous: float
    female: float
    female_over_75: float
    shock_sd: float  # Student's scale.
    late_shock_sd: float


GAP_UNITS = ("year", "1", "1", "1", "1", "year", "year")
_FITTED_TO, _USED_TO = 83, 86  # Female life expectancies, for the regression.
_WIDEST = 18
_FEWEST_LATE_STEPS, _USUAL_LATE_SD = 10, 0.3
_PASSES = 100


def next_gap(world: Gap, in_1950: float, previous: Floats, female: Floats, shock: Floats) -> Floats:
    """`shock` is uniform."""
    terms = _terms(in_1950, previous, female)
    mean = sum(slope * term for slope, term in zip(world, terms, strict=False))
    lowest = np.minimum(previous, 0)
    return np.where(
        female <= _USED_TO,
        cut_student(shock, mean, world.shock_sd, lowest, _WIDEST),
        cut_normal(shock, previous, world.late_shock_sd, lowest, _WIDEST),
    )


def fit_gap(in_1950: Floats, female: Floats, gaps: Floats) -> Gap:
    """By reweighted least squares. The last two are by country and time."""
    early = female[:, 1:] <= _FITTED_TO
    terms = np.stack(_terms(in_1950[:, None], gaps[:, :-1], female[:, 1:]), axis=-1)[early]
    observed = gaps[:, 1:][early]
    roots = np.ones(len(observed))  # Of the weights.
    for _ in range(_PASSES):
        slopes = np.linalg.lstsq(terms * roots[:, None], observed * roots)[0]
        residuals = observed - terms @ slopes
        scale = max(np.sqrt(np.mean((roots * residuals) ** 2)), 1e-6)
        roots = np.sqrt(3 / (2 + (residuals / scale) ** 2))
    late = np.diff(gaps)[~early]
    late_sd = np.sqrt(np.mean(late**2)) if len(late) >= _FEWEST_LATE_STEPS else _USUAL_LATE_SD
    return Gap._make([*slopes, scale, late_sd])


def _terms(in_1950: Floats | float, previous: Floats, female: Floats) -> tuple[Floats, ...]:
    return np.broadcast_arrays(1.0, in_1950, previous, female, np.maximum(female - 75, 0))
