"""Coale and McNeil's (1972) curve of first marriage.

In standard time ``z = (age - minimum_age) / pace - 6.06`` its density is proportional to
``exp(-0.174 z - exp(-0.288 z))``. So ``u = exp(-0.288 z)`` at marriage has a gamma distribution.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from leslie.machine.codegen import Code, Position, Variable
from leslie.machine.elementary import exp
from leslie.machine.vectors import Vector, at_least, at_most, fma, horner, replace_where

_MODE, _DECAY, _ONSET = 6.06, 0.174, 0.288
_SHAPE = _DECAY / _ONSET
_MEAN = 1.5255542555036399 / _ONSET  # Minus the digamma function of the shape.
_SCALE = _ONSET * math.gamma(_SHAPE)
_RATES = (_ONSET, _DECAY)
_LATEST = math.exp(7)  # By this u, the share is 0.
_LONGEST_STRETCH = 400.0  # Over a longer stretch of z, a running product would lose digits.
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


@dataclass(frozen=True)
class EverMarried:
    """The mean share ever married in each of some adjoining age groups of one width.

    Its inputs are the edges of the groups, the age at which marriages begin, and their pace.
    """

    length: int
    width: float
    anchor: int  # The edge from which on the exponentials are found directly. It may be negative.

    def emit(
        self,
        code: Code,
        inputs: Sequence[Callable[[Position], Vector]],
        write: Callable[[Position, Vector], None],
    ) -> None:
        """Below the anchor, an edge's exponentials are multiples of those of the edge above."""
        edge, start, speed = inputs[0], inputs[1](0), 1.0 / at_least(inputs[2](0), _QUICKEST)
        span = self.width * speed
        ratios, per_span = [exp(rate * span) for rate in _RATES], 1.0 / span
        running, older = [Variable(code, 0.0) for _ in _RATES], Variable(code, 0.0)
        stretch = Variable(code, math.inf)  # The standard time that the products have covered.
        with code.loop(0, self.length + 1) as count:
            position = count * -1 + self.length
            z = (edge(position) - start) * speed - _MODE
            with code.when(position.compare(">=", self.anchor)):
                stretch.value = math.inf
            direct = ~(stretch.value < _LONGEST_STRETCH)
            carried = [stretch.value, *(each.value for each in running)]
            covered, *found = replace_where(direct, carried, partial(_fresh_start, z))
            married = _time_married(z, *(at_most(each, _LATEST) for each in found))
            with code.when(count.compare(">", 0)):
                write(position, (older.value - married) * per_span)
            older.value, stretch.value = married, covered + span
            for each, value, ratio in zip(running, found, ratios, strict=True):
                each.value = value * ratio


def _fresh_start(z: Vector) -> list[Vector]:
    return [abs(z), *(exp(-rate * z) for rate in _RATES)]


def _time_married(z: Vector, u: Vector, power: Vector) -> Vector:
    """The integral of the share ever married up to z, to about 13 digits. `power` is u^shape."""

    def late() -> list[Vector]:
        return [fma(power, horner(_LATE, u - 1.0), z - _MEAN)]

    def early() -> list[Vector]:
        t = 1.0 / (u + 2.0)
        return [exp(-u) * (power * t * t * horner(_EARLY, fma(t, 8.0, -1.0)))]

    return replace_where(u > _REACH, replace_where(~(u > _REACH), [0.0], late), early)[0]
