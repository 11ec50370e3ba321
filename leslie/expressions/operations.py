"""The elementwise operations that an expression may hold.

Each is known in three ways: as NumPy computes it, as a kernel does, and by the range of its result.
In a kernel every number is a float64, and a truth value is a `Mask` until it is used as a number.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from leslie.machine import elementary
from leslie.machine.vectors import Mask, Vector, at_least, at_most, intrinsic, where

Value: TypeAlias = Vector | Mask
# The lowest and the highest value that is possible. None if NaN or infinity is.
Bounds: TypeAlias = tuple[float, float] | None

_SLACK = 1e-14  # Relative. A kernel's functions differ from NumPy's by less.


class Operation(NamedTuple):
    name: str
    compute: Callable[..., Any]
    emit: Callable[..., Value]
    bound: Callable[..., Bounds]  # It is called only if every input has bounds.
    costly: bool = False  # Whether it is worth a branch to skip it.


def as_number(value: Value) -> Vector:
    return where(value, 1.0, 0.0) if isinstance(value, Mask) else value


def as_mask(value: Value) -> Mask:
    return value if isinstance(value, Mask) else value != 0.0


def _on_numbers(emit: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: emit(*map(as_number, values))


def _on_masks(emit: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: emit(*map(as_mask, values))


def _at_corners(function: Callable[..., float]) -> Callable[..., Bounds]:
    """The bounds of a function of two numbers that only rises or falls in each."""

    def bound(x: tuple[float, float], y: tuple[float, float]) -> Bounds:
        corners = [function(one, other) for one in x for other in y]
        return min(corners), max(corners)

    return bound


def _monotonic(function: Callable[[Any], Any], slack: float = 0.0) -> Callable[..., Bounds]:
    def bound(x: tuple[float, float]) -> Bounds:
        with np.errstate(all="ignore"):
            low, high = sorted(float(function(end)) for end in x)
        return low - slack * abs(low), high + slack * abs(high)

    return bound


def _bound_quotient(x: tuple[float, float], y: tuple[float, float]) -> Bounds:
    return None if y[0] <= 0 <= y[1] else _at_corners(operator.truediv)(x, y)


def _bound_size(x: tuple[float, float]) -> Bounds:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def _bound_power(x: tuple[float, float], y: tuple[float, float]) -> Bounds:
    if x[0] < 0:
        return None
    with np.errstate(all="ignore"):
        corners = np.power.outer(x, y)
    return float(corners.min()) * (1 - 1e-12), float(corners.max()) * (1 + 1e-12)


def _bound_comparison(compare: Callable[..., bool]) -> Callable[..., Bounds]:
    return _at_corners(lambda x, y: float(compare(x, y)))


def _either_truth(*_: object) -> Bounds:
    return 0.0, 1.0


def _emit_sign(x: Vector) -> Vector:
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, abs(x)))


def _emit_expit(x: Vector) -> Vector:
    return 1.0 / (1.0 + elementary.exp(-x))


def _expit(x: Any) -> Any:
    from scipy.special import expit

    return expit(x)


def _choose(condition: Value, x: Value, y: Value) -> Vector:
    return where(as_mask(condition), as_number(x), as_number(y))


def _ufunc(
    name: str, emit: Callable[..., Value], bound: Callable[..., Bounds], costly: bool = False
) -> Operation:
    return Operation(name, getattr(np, name), _on_numbers(emit), bound, costly)


def _smooth(name: str, emit: Callable[[Vector], Vector]) -> Operation:
    return _ufunc(name, emit, _monotonic(getattr(np, name), _SLACK), costly=True)


def _rounding(name: str) -> Operation:
    return _ufunc(name, functools.partial(intrinsic, name), _monotonic(getattr(np, name)))


def _comparison(name: str, compare: Callable[..., Any]) -> Operation:
    return _ufunc(name, compare, _bound_comparison(compare))


def _logical(name: str, emit: Callable[..., Value]) -> Operation:
    return Operation(name, getattr(np, name), _on_masks(emit), _either_truth)


_TABLE = [
    _ufunc("add", operator.add, _at_corners(operator.add)),
    _ufunc("subtract", operator.sub, _at_corners(operator.sub)),
    _ufunc("multiply", operator.mul, _at_corners(operator.mul)),
    _ufunc("divide", operator.truediv, _bound_quotient, costly=True),
    _ufunc("reciprocal", lambda x: 1.0 / x, lambda x: _bound_quotient((1, 1), x), costly=True),
    _ufunc("negative", operator.neg, lambda x: (-x[1], -x[0])),
    _ufunc("positive", lambda x: x, lambda x: x),
    _ufunc("absolute", abs, _bound_size),
    _ufunc("sign", _emit_sign, _monotonic(np.sign)),
    _ufunc("maximum", lambda x, y: where(y != y, y, at_least(x, y)), _at_corners(max)),
    _ufunc("minimum", lambda x, y: where(y != y, y, at_most(x, y)), _at_corners(min)),
    _ufunc("fmax", lambda x, y: where(x != x, y, at_least(x, y)), _at_corners(max)),
    _ufunc("fmin", lambda x, y: where(x != x, y, at_most(x, y)), _at_corners(min)),
    _ufunc("power", elementary.power, _bound_power, costly=True),
    _smooth("sqrt", functools.partial(intrinsic, "sqrt")),
    _smooth("exp", elementary.exp),
    _smooth("expm1", elementary.expm1),
    _smooth("log", elementary.log),
    _smooth("log1p", elementary.log1p),
    _smooth("log2", lambda x: elementary.log(x) / math.log(2)),
    _smooth("log10", lambda x: elementary.log(x) / math.log(10)),
    _smooth("tanh", elementary.tanh),
    Operation("expit", _expit, _on_numbers(_emit_expit), _either_truth, costly=True),
    *map(_rounding, ["floor", "ceil", "rint", "trunc"]),
    _comparison("less", operator.lt),
    _comparison("less_equal", operator.le),
    _comparison("greater", operator.gt),
    _comparison("greater_equal", operator.ge),
    _ufunc("equal", operator.eq, _either_truth),
    _ufunc("not_equal", operator.ne, _either_truth),
    _ufunc("isnan", lambda x: x != x, lambda _: (0.0, 0.0)),
    _ufunc("isinf", lambda x: abs(x) == math.inf, lambda _: (0.0, 0.0)),
    _ufunc("isfinite", lambda x: abs(x) < math.inf, lambda _: (1.0, 1.0)),
    _logical("logical_and", operator.and_),
    _logical("logical_or", operator.or_),
    _logical("logical_xor", operator.xor),
    _logical("logical_not", operator.invert),
    Operation("where", np.where, _choose, lambda _, x, y: (min(x[0], y[0]), max(x[1], y[1]))),
    # A change of type, which leaves the value as it is.
    Operation("cast", lambda x: x, as_number, lambda x: x),
    # Integers have no negative zero, which their arithmetic in floats can give.
    Operation("as_integer", lambda x: x, lambda x: as_number(x) + 0.0, lambda x: x),
]
OPERATIONS = {operation.name: operation for operation in _TABLE}


@functools.cache
def whole_power(exponent: int) -> Operation:
    """A small whole power, found by multiplying."""

    def multiply_out(x: Any) -> Any:
        return functools.reduce(operator.mul, [x] * exponent)

    def bound(x: tuple[float, float]) -> Bounds:
        low, high = x if exponent % 2 else _bound_size(x)  # type: ignore[misc]
        return multiply_out(low), multiply_out(high)

    return Operation(f"power{exponent}", lambda x: x**exponent, _on_numbers(multiply_out), bound)
