"""Where a smoothing spline through log population ends, and at what slope.

This is the curve of `scipy.interpolate.make_smoothing_spline`, with its search for the least
generalised cross-validation score. That function factorises a matrix at every step for every
series. Here series with the same years share one set of eigenvectors, in which smoothing is a
scaling, and all series are searched together.
"""

from functools import lru_cache, reduce

import numpy as np

from leslie.axes.checks import Floats
from leslie.trend.minimum import least
from leslie.trend.series import Series

_LEAST_CENSUSES = 5  # As in SciPy.


def spline_end(series: Series) -> dict[str, Floats]:
    series.need(_LEAST_CENSUSES)
    series.need_people(series.totals)
    height, slope = np.full((2, series.batch.size), np.nan)
    for group, years, totals in series.in_groups():
        height[group], slope[group] = _ends(years, np.log(totals))
    return {"level": np.exp(height), "rate": np.expm1(slope)}


def _ends(years: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The arguments have a row for each series."""
    each = [_shapes(tuple(row)) for row in years.tolist()]
    roughness, shapes, end_slope = map(np.array, zip(*each, strict=True))
    amounts = reduce(np.add, (shapes * heights[:, :, None]).swapaxes(0, 1))

    def removed(smoothing: Floats) -> Floats:
        stiffness = smoothing[:, None] * roughness
        return stiffness / (1 + stiffness)

    def score(smoothing: Floats) -> Floats:
        share = removed(smoothing)
        return np.square(share * amounts).sum(axis=1) / share.sum(axis=1) ** 2

    best = least(score, np.zeros(len(years)), np.full(len(years), years.shape[1], float))
    smooth = heights - (shapes * removed(best)[:, None] * amounts[:, None]).sum(axis=2)
    return smooth[:, -1], (end_slope * smooth).sum(axis=1)


@lru_cache(maxsize=1024)
def _shapes(years: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """The penalty's eigenvalues and eigenvectors (as columns), and the weights of the end slope."""
    from scipy.interpolate import CubicSpline  # Slow to import.

    basis = CubicSpline(years, np.eye(len(years)), bc_type="natural")
    # By parts, the integral of f''^2 is the sum over the knots of f times the jump in f'''.
    penalty = np.diff(6 * basis.c[0], axis=0, prepend=0, append=0)
    roughness, shapes = np.linalg.eigh(penalty)
    return roughness[2:], shapes[:, 2:], basis(years[-1], 1)  # Two shapes are straight lines.
