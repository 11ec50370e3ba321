"""`exp`, `log` and their relatives on vectors. libm takes only one number at a time.

`exp` and `log` are right to two units in the last place, and serve numba's kernels too.
"""

import math

from llvmlite import ir

from leslie.machine import lanes
from leslie.machine.compiler import has_avx512
from leslie.machine.lanes import Lanes, formula
from leslie.machine.runtime import inline
from leslie.machine.vectors import (
    Splat,
    Vector,
    at_least,
    at_most,
    call,
    fma,
    horner,
    intrinsic,
    where,
)

_FRACTION_BITS = 52
_BIAS = 1023.0
_WHOLE = 2.0**_FRACTION_BITS  # Added to a small whole number, it leaves that in the low bits.
_AVX512_LANES = 8

# ln 2 in two parts, the first so short that multiples of it are exact (Cody and Waite).
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(14))
_ATANH_SERIES = tuple(2 / (2 * power + 3) for power in range(10))


@formula
def exp(x: Vector) -> Vector:
    """e to the power of each lane."""
    x = at_most(at_least(x, -750.0), 750.0)
    twos = intrinsic("rint", x * (1 / math.log(2)))
    rest = fma(twos, -_LN2_LOW, fma(twos, -_LN2_HIGH, x))
    return _times_power_of_two(horner(_EXP_SERIES, rest), twos)


@formula
def log(x: Vector) -> Vector:
    """The natural logarithm of each lane."""
    tiny, huge = x < 1e-300, x > 1e300
    scaled = x * where(tiny, 2.0**200, where(huge, 2.0**-200, 1.0))
    twos = _stored_exponent(scaled * math.sqrt(2)) - _BIAS
    excess = scaled * _power_of_two(-twos) - 1.0
    twos += where(tiny, -200.0, where(huge, 200.0, 0.0))
    # ln(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2 s = f - s f.
    s = excess / (2.0 + excess)
    near_one = fma(-s, fma(-s * s, horner(_ATANH_SERIES, s * s), excess), excess)
    result = fma(twos, _LN2_HIGH, fma(twos, _LN2_LOW, near_one))
    outside = where(x == 0.0, -math.inf, where(x > 0.0, math.inf, math.nan))
    return where((x > 0.0) & (x < math.inf), result, outside)


def expm1(x: Vector) -> Vector:
    return where(abs(x) < 0.34, x * horner(_EXP_SERIES[1:], x), exp(x) - 1.0)


def log1p(x: Vector) -> Vector:
    """The logarithm of the rounded sum, corrected for that rounding (Kahan)."""
    rounded = 1.0 + x
    return where((rounded == 1.0) | (x == math.inf), x, log(rounded) * (x / (rounded - 1.0)))


def tanh(x: Vector) -> Vector:
    fall = expm1(-2.0 * abs(x))
    return intrinsic("copysign", fall / (fall + 2.0), x)


def power(x: Vector, y: Vector, log_size: Vector) -> Vector:
    """``x ** y`` with the special cases of IEEE 754, given ``log_size = log(abs(x))``."""
    size = where((y == 0.0) | (abs(x) == 1.0), 1.0, exp(y * log_size))
    size = where(y == 1.0, abs(x), size)
    whole = intrinsic("rint", y) == y
    odd = whole & (intrinsic("rint", 0.5 * y) != 0.5 * y)
    undefined = (x < 0.0) & ~whole & ((x > -math.inf) | (y != y))
    return where(undefined, math.nan, where(odd, intrinsic("copysign", size, x), size))


@inline
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule in a numba kernel, for coefficients from the constant term up."""
    result = lanes.lanes(coefficients[-1])
    for power in range(len(coefficients) - 2, -1, -1):
        result = lanes.fma(result, x, coefficients[power])
    return result


def _times_power_of_two(x: Vector, exponent: Vector) -> Vector:
    """It overflows and underflows as libm does. Both ways give the same bits."""
    if not has_avx512():
        half = intrinsic("rint", 0.5 * exponent)
        return x * _power_of_two(half) * _power_of_two(exponent - half)
    builder, registers = x.builder, []
    every_lane, usual_rounding = ir.IntType(8)(-1), ir.IntType(32)(4)
    for index in range(x.value.type.count // _AVX512_LANES):
        own = [lanes.part(builder, each.value, index, _AVX512_LANES) for each in (x, exponent)]
        arguments = [*own, own[0], every_lane, usual_rounding]
        registers.append(
            call(builder, "llvm.x86.avx512.mask.scalef.pd.512", own[0].type, arguments)
        )
    return Vector(builder, lanes.join(builder, registers))


def _power_of_two(exponent: Vector) -> Vector:
    builder, bits = exponent.builder, _bits(exponent + (_WHOLE + _BIAS))
    return Vector(
        builder,
        builder.bitcast(builder.shl(bits, Splat(bits.type, _FRACTION_BITS)), exponent.value.type),
    )


def _stored_exponent(x: Vector) -> Vector:
    builder, bits = x.builder, _bits(x)
    carried = builder.or_(
        builder.lshr(bits, Splat(bits.type, _FRACTION_BITS)), _bits(x.like(_WHOLE))
    )
    return Vector(builder, builder.bitcast(carried, x.value.type)) - _WHOLE


def _bits(x: Vector) -> ir.Value:
    return x.builder.bitcast(x.value, ir.VectorType(ir.IntType(64), x.value.type.count))
