"""Brent's search for a minimum between bounds, for many functions at once.

R. P. Brent, *Algorithms for Minimization without Derivatives* (1973), chapter 5. The tolerances are
those of `scipy.optimize.fminbound`, which takes one function at a time. SciPy's elementwise search
takes other steps, and so may end in another of several minima.
"""

from collections.abc import Callable

import numpy as np

from leslie.axes.checks import Floats

_GOLDEN = (3 - np.sqrt(5)) / 2
_RELATIVE, _ABSOLUTE = np.sqrt(2.2e-16), 1e-5 / 3
_MOST_STEPS = 500


def least(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where each element of the function is least. No element's search depends on another's."""
    first = low + _GOLDEN * (high - low)
    best = second = third = np.stack([first, function(first)])  # Places, and the values there.
    step = before = np.zeros_like(first)
    for _ in range(_MOST_STEPS):
        at, middle = best[0], (low + high) / 2
        tolerance = _RELATIVE * np.abs(at) + _ABSOLUTE
        if not (going := np.abs(at - middle) > 2 * tolerance - (high - low) / 2).any():
            break
        leap = _to_vertex(best, second, third)
        trusted = (np.abs(before) > tolerance) & (np.abs(leap) < np.abs(before) / 2)
        trusted &= (low - at < leap) & (leap < high - at)
        at_edge = np.minimum(at + leap - low, high - (at + leap)) < 2 * tolerance
        leap = np.where(at_edge, np.copysign(tolerance, middle - at), leap)
        before = np.where(trusted, step, np.where(at >= middle, low, high) - at)
        step = np.where(trusted, leap, _GOLDEN * before)
        place = at + np.where(step < 0, -1, 1) * np.maximum(np.abs(step), tolerance)
        new = np.stack([place, function(place)])
        better = going & (new[1] <= best[1])
        bound, raises_low = np.where(better, at, place), better == (place >= at)
        low = np.where(going & raises_low, bound, low)
        high = np.where(going & ~raises_low, bound, high)
        is_second = better | (new[1] <= second[1]) | (second[0] == at)
        is_third = (new[1] <= third[1]) | (third[0] == at) | (third[0] == second[0])
        third = np.where(is_second, second, np.where(is_third, new, third))
        second = np.where(better, best, np.where(is_second, new, second))
        best = np.where(better, new, best)
    return best[0]


@np.errstate(all="ignore")
def _to_vertex(best: Floats, second: Floats, third: Floats) -> Floats:
    """The step from the best point to the vertex of the parabola through all three."""
    (near, near_fall), (far, far_fall) = best - second, best - third
    one, other = near * far_fall, far * near_fall
    return (far * other - near * one) / (2 * (one - other))
