"""Where a smoothing spline through log population ends, and at what slope.

This is the curve of `scipy.interpolate.make_smoothing_spline`, with its search for the least
generalised cross-validation score. That function factorises a matrix at every step for every
series. Here series with the same years share one set of eigenvectors, in which smoothing is a
scaling, and so thousands of towns take seconds.
"""

from functools import lru_cache

import numpy as np

from leslie.axes.checks import Floats
from leslie.trend.series import Series

_LEAST_CENSUSES = 5  # As in SciPy.


def spline_end(series: Series) -> dict[str, Floats]:
    series.need(_LEAST_CENSUSES)
    series.need_people(series.totals)
    height, slope = series.each(lambda _, years, totals: _end(years, np.log(totals)), results=2)
    return {"level": np.exp(height), "rate": np.expm1(slope)}


def _end(years: Floats, heights: Floats) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar  # Slow to import.

    roughness, shapes, end_slope = _shapes(tuple(years))
    amounts = (shapes * heights).sum(axis=1)

    def removed(smoothing: float) -> Floats:
        return smoothing * roughness / (1 + smoothing * roughness)

    def score(smoothing: float) -> float:
        share = removed(smoothing)
        return np.square(share * amounts).sum() / share.sum() ** 2

    best = minimize_scalar(score, bounds=(0, len(years)), method="bounded").x
    smooth = heights - (shapes.T * removed(best) * amounts).sum(axis=1)
    return smooth[-1], (end_slope * smooth).sum()


@lru_cache(maxsize=1024)
def _shapes(years: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """The penalty's eigenvalues and eigenvectors (as rows), and the weights of the end slope."""
    from scipy.interpolate import CubicSpline  # Slow to import.

    basis = CubicSpline(years, np.eye(len(years)), bc_type="natural")
    # By parts, the integral of f''^2 is the sum over the knots of f times the jump in f'''.
    penalty = np.diff(6 * basis.c[0], axis=0, prepend=0, append=0)
    roughness, shapes = np.linalg.eigh(penalty)
    return roughness[2:], shapes.T[2:], basis(years[-1], 1)  # Two shapes are straight lines.
