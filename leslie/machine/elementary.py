"""`exp` and `log` on `Lanes`, to two units in the last place. libm takes one number at a time."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from leslie.machine.lanes import WIDTH, Lanes, fma, instruction, lanes, lanes_type, where
from leslie.machine.runtime import inline

_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FRACTION_BITS = 52
_BIAS = 1023.0
_WHOLE = 2.0**_FRACTION_BITS  # Added to a small whole number, it leaves that in the low bits.

# ln 2 in two parts, the first so short that multiples of it are exact (Cody and Waite).
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(14))
_ATANH_SERIES = tuple(2 / (2 * power + 3) for power in range(10))


@inline
def exp(x: Lanes) -> Lanes:
    """e to the power of each lane."""
    x = min(max(x, -750.0), 750.0)
    twos = np.rint(x * (1 / math.log(2)))
    rest = fma(twos, -_LN2_LOW, fma(twos, -_LN2_HIGH, x))
    half = np.rint(0.5 * twos)  # In two halves, to overflow and underflow as libm does.
    return polynomial(_EXP_SERIES, rest) * _power_of_two(half) * _power_of_two(twos - half)


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm of each lane."""
    tiny = x < 1e-300
    scaled = x * where(tiny, 2.0**200, where(x > 1e300, 2.0**-200, 1.0))
    twos = _exponent_bits(scaled * math.sqrt(2), _WHOLE) - (_WHOLE + _BIAS)
    excess = scaled * _power_of_two(-twos) - 1.0
    twos += where(tiny, -200.0, where(x > 1e300, 200.0, 0.0))
    # ln(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2 s = f - s f.
    s = excess / (2.0 + excess)
    near_one = fma(-s, fma(-s * s, polynomial(_ATANH_SERIES, s * s), excess), excess)
    result = fma(twos, _LN2_HIGH, fma(twos, _LN2_LOW, near_one))
    outside = where(x == 0.0, -np.inf, where(x > 0.0, np.inf, np.nan))
    return where((x > 0.0) & (x < np.inf), result, outside)


@inline
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule, for coefficients from the constant term up."""
    result = lanes(coefficients[-1])
    for power in range(len(coefficients) - 2, -1, -1):
        result = fma(result, x, coefficients[power])
    return result


@inline
def _power_of_two(exponent: Lanes) -> Lanes:
    return _low_bits_as_exponent(exponent + (_WHOLE + _BIAS))


@intrinsic
def _low_bits_as_exponent(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        shifted = builder.shl(builder.bitcast(value, _BITS), _BITS([_FRACTION_BITS] * WIDTH))
        return builder.bitcast(shifted, value.type)

    return instruction(lanes_type(lanes_type), emit)


@intrinsic
def _exponent_bits(_: Any, x: Any, carrier: Any) -> Any:
    """`carrier` with the stored exponent of `x` in its low bits."""

    def emit(builder: Any, value: Any, base: Any) -> Any:
        shifted = builder.lshr(builder.bitcast(value, _BITS), _BITS([_FRACTION_BITS] * WIDTH))
        return builder.bitcast(builder.or_(shifted, builder.bitcast(base, _BITS)), value.type)

    return instruction(lanes_type(lanes_type, lanes_type), emit)
