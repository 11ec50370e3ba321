"""Coale and McNeil's (1972) curve of first marriage.

In standard time ``z = (age - minimum_age) / pace - 6.06`` its density is proportional to
``exp(-0.174 z - exp(-0.288 z))``. So ``u = exp(-0.288 z)`` at marriage has a gamma distribution.
"""

import numpy as np
from numpy.polynomial import laguerre, polynomial
from scipy import special

from leslie.axes.checks import Floats

_MODE, _DECAY, _ONSET = 6.06, 0.174, 0.288
_SHAPE = _DECAY / _ONSET
_MEAN = -special.digamma(_SHAPE) / _ONSET
_SCALE = _ONSET * special.gamma(_SHAPE)

_SERIES_REACH = 4.0
_POWERS = np.arange(30)
_SERIES = (-1.0) ** _POWERS / special.factorial(_POWERS) / (_SHAPE + _POWERS) ** 2
_NODES, _WEIGHTS = laguerre.laggauss(32)


def ever_married(edges: Floats, minimum_age: Floats, pace: Floats) -> Floats:
    """The mean share ever married between each pair of ages, which run along a new first axis."""
    minimum_age, pace = np.broadcast_arrays(minimum_age, pace)
    # A grid repeats a few marriage ages many times over. As complex numbers, the pairs sort.
    pairs, repeats = np.unique(minimum_age + 1j * pace, return_inverse=True)
    z = np.subtract.outer(edges, pairs.real) / pairs.imag - _MODE
    shares: Floats = np.diff(_time_married(z), axis=0) / np.diff(z, axis=0)
    return shares[:, repeats.reshape(pace.shape)]


def _time_married(z: Floats) -> Floats:
    """The integral of the share ever married up to z, to about 13 digits."""
    u = np.exp(np.minimum(-_ONSET * z, 7))  # Beyond e^7 the share has underflowed to 0.
    early = u > _SERIES_REACH
    result: Floats = (
        z - _MEAN + u**_SHAPE * polynomial.polyval(np.where(early, 0, u), _SERIES) / _SCALE
    )
    young = u[early]
    terms = (
        weight * (young + node) ** (_SHAPE - 1) * np.log1p(node / young)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    result[early] = np.exp(-young) * sum(terms) / _SCALE
    return result
