"""Numbers whose arithmetic writes machine code.

A `Vector` stands for one float64 in each of several scenarios. Adding two of them computes nothing:
it appends a vector instruction to the LLVM function that is being built. So a formula is written
once as ordinary Python, and running it emits its code. Plain numbers mix in as constants.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir

Number: TypeAlias = "Vector | float"


class Splat(ir.Constant):
    """A constant with the same value in every lane, given as LLVM writes it."""

    def __init__(self, kind: ir.VectorType, value: object) -> None:
        self.type, self.constant = kind, value

    def _get_reference(self) -> str:
        return f"splat ({self.type.element} {self.constant})"


class Mask:
    """True or false in each lane."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.or_(self.value, other.value))

    def __xor__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.xor(self.value, other.value))

    def __invert__(self) -> "Mask":
        return Mask(self.builder, self.builder.xor(self.value, Splat(self.value.type, "true")))

    def any(self) -> Any:
        """Whether it holds in some lane. Use it to skip work, never to change a lane's result."""
        bits = ir.IntType(self.value.type.count)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(self.value, bits), bits(0))


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[..., "Vector"]:
    def emit(self: "Vector", other: Number) -> "Vector":
        values = self.value, self.like(other).value
        emitted = getattr(self.builder, instruction)(*(values[::-1] if reflected else values))
        return Vector(self.builder, emitted)

    return emit


def _comparison(symbol: str) -> Callable[..., Mask]:
    def emit(self: "Vector", other: Number) -> Mask:
        # As in NumPy, NaN is unequal to everything, and fails every other comparison.
        compare = self.builder.fcmp_unordered if symbol == "!=" else self.builder.fcmp_ordered
        return Mask(self.builder, compare(symbol, self.value, self.like(other).value))

    return emit


class Vector:
    """A float64 in each lane. Every operation rounds as it does in NumPy."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def like(self, number: Number) -> "Vector":
        """A number as a vector of the same width."""
        return _as_vector(self.builder, self.value.type.count, number)

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", reflected=True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    __eq__, __ne__ = _comparison("=="), _comparison("!=")  # type: ignore[assignment]

    def differs_from(self, other: "Vector") -> Mask:
        """Bit for bit, so that NaN equals itself, and 0 is not -0."""
        builder, bits = self.builder, ir.VectorType(ir.IntType(64), self.value.type.count)
        one, two = (builder.bitcast(each.value, bits) for each in (self, other))
        return Mask(builder, builder.icmp_unsigned("!=", one, two))

    def __neg__(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return intrinsic("fabs", self)


def constant(builder: Any, width: int, number: float) -> Vector:
    bits = struct.pack(">d", number).hex()
    return Vector(builder, Splat(ir.VectorType(ir.DoubleType(), width), f"0x{bits}"))


def _as_vector(builder: Any, width: int, number: Number) -> Vector:
    return number if isinstance(number, Vector) else constant(builder, width, number)


def call(builder: Any, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    """Emit a call of one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, arguments)


def intrinsic(name: str, *numbers: Number) -> Vector:
    """One of LLVM's functions of floats, such as ``sqrt`` or ``floor``."""
    first = next(number for number in numbers if isinstance(number, Vector))
    builder, kind = first.builder, first.value.type
    values = [first.like(number).value for number in numbers]
    return Vector(builder, call(builder, f"llvm.{name}.v{kind.count}f64", kind, values))


def fma(x: Number, y: Number, z: Number) -> Vector:
    """``x * y + z``, in one instruction where the processor has it."""
    return intrinsic("fmuladd", x, y, z)


def where(mask: Mask, x: Number, y: Number) -> Vector:
    """`x` in the lanes where the mask holds, and `y` in the others."""
    values = (_as_vector(mask.builder, mask.value.type.count, each).value for each in (x, y))
    return Vector(mask.builder, mask.builder.select(mask.value, *values))


def at_most(x: Vector, limit: Number) -> Vector:
    """The smaller of the two. It is NaN if `x` is, and `x` if only the limit is."""
    return where(x.like(limit) < x, limit, x)


def at_least(x: Vector, limit: Number) -> Vector:
    """The larger of the two. It is NaN if `x` is, and `x` if only the limit is."""
    return where(x.like(limit) > x, limit, x)


def replace_where(
    mask: Mask,
    values: Sequence[Number],
    compute: Callable[[], Sequence[Number]],
    rare: bool = False,
) -> list[Vector]:
    """Replace values where the mask holds, and compute the replacements only if it ever does."""
    builder, before = mask.builder, mask.builder.block
    usual = [_as_vector(builder, mask.value.type.count, value) for value in values]
    with builder.if_then(mask.any(), likely=False if rare else None):
        replaced = [where(mask, new, old) for new, old in zip(compute(), usual, strict=True)]
        branch = builder.block
    merged = [builder.phi(value.value.type) for value in usual]
    for phi, old, new in zip(merged, usual, replaced, strict=True):
        phi.add_incoming(old.value, before)
        phi.add_incoming(new.value, branch)
    return [Vector(builder, phi) for phi in merged]


def horner(coefficients: Sequence[Number], x: Vector) -> Vector:
    """The value of a polynomial, whose coefficients run from the constant term up."""
    result = x.like(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result = fma(result, x, coefficient)
    return result
