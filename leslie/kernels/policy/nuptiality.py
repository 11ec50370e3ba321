"""Coale and McNeil's (1972) curve of first marriage.

In standard time ``z = (age - minimum_age) / pace - 6.06`` its density is proportional to
``exp(-0.174 z - exp(-0.288 z))``. So ``u = exp(-0.288 z)`` at marriage has a gamma distribution.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from leslie.machine.blocks import Block
from leslie.machine.elementary import exp, polynomial
from leslie.machine.lanes import Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline

_MODE, _DECAY, _ONSET = 6.06, 0.174, 0.288
_SHAPE = _DECAY / _ONSET
_MEAN = 1.5255542555036399 / _ONSET  # Minus the digamma function of the shape.
_SCALE = _ONSET * math.gamma(_SHAPE)
_QUICKEST = 1e-290  # At a smaller pace, z could overflow.

# Up to this u a power series serves. Beyond it, the terms would cancel.
_REACH = 2.0


def _late(y: NDArray[np.float64]) -> NDArray[np.float64]:
    """What `_time_married` has over ``z - _MEAN``, per ``u^shape``, where ``u = y + 1``."""
    terms = ((-y - 1) ** n / math.factorial(n) / (_SHAPE + n) ** 2 for n in range(25))
    return np.sum(list(terms), axis=0) / _SCALE


def _early(y: NDArray[np.float64]) -> NDArray[np.float64]:
    """`_time_married` over ``exp(-u) u^shape t^2``, where ``t = 1 / (u + 2) = (y + 1) / 8``.

    It is an integral over x from 0 up, taken by the trapezoid rule in ln x.
    """
    t, x = (y + 1) / 8, np.exp(np.arange(-20, 4, 0.25))[:, None]
    u = 1 / t - 2
    integrand = np.exp(-x) * (1 + x / u) ** (_SHAPE - 1) * np.log1p(x / u) / u
    return 0.25 * (x * integrand).sum(axis=0) / t**2 / _SCALE


def _interpolant(function: Any, degree: int) -> tuple[float, ...]:
    """The powers' coefficients in the polynomial that meets a function at Chebyshev's points."""
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(function, degree)).tolist())


_LATE, _EARLY = _interpolant(_late, 13), _interpolant(_early, 20)


@inline
def ever_married(youngest: Block, oldest: Block, start: Lanes, pace: Lanes, shares: Block) -> None:
    """Set the mean share ever married in adjoining groups, which have these bounds by age."""
    pace = max(pace, _QUICKEST)
    z = before = lanes(0)
    for group in range(-1, shares.shape[0]):
        onward = ((youngest[0] if group < 0 else oldest[group]) - start) / pace - _MODE
        married = _time_married(onward)
        if group >= 0:
            shares[group] = (married - before) / (onward - z)
        z, before = onward, married


@inline
def _time_married(z: Lanes) -> Lanes:
    """The integral of the share ever married up to z, to about 13 digits."""
    u, power = exp(min(-_ONSET * z, 7.0)), exp(min(-_DECAY * z, 7.0))  # By e^7, the share is 0.
    early, result = u > _REACH, lanes(0)
    if any_lane(~early):
        result = fma(power, polynomial(_LATE, u - 1.0), z - _MEAN)
    if any_lane(early):
        t = 1.0 / (u + 2.0)
        tail = power * t * t * polynomial(_EARLY, fma(t, 8.0, -1.0))
        result = where(early, exp(-u) * tail, result)
    return result
