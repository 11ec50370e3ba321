"""A number type for kernels that holds one float64 for each of 16 scenarios.

A kernel is written as if for one scenario, and every operator on `Lanes` is a vector instruction.
Sums stay in registers, nothing hangs on the auto-vectoriser, and a scenario meets the same
instructions wherever it stands in the batch. Plain numbers mix in freely. Comparisons give a
`Mask` for `where`, `any_lane`, `&`, `|` and `~`.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from leslie.machine.compiler import PROMOTION, cgutils, has_avx512
from leslie.machine.vectors import Vector

# Four AVX2 registers: enough independent work to hide the latency of a running sum.
WIDTH = 16
REGISTERS = 2 if has_avx512() else 4  # That hold one `Lanes`.

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
REGISTER = ir.VectorType(ir.DoubleType(), WIDTH // REGISTERS)
# A mask has a part for each register. AVX2 would pack a single one into bytes, which is slow.
_MASK = ir.ArrayType(ir.VectorType(ir.IntType(1), REGISTER.count), REGISTERS)


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return PROMOTION if isinstance(other, types.Integer | types.Float) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


class _MaskType(types.Type):
    pass


lanes_type, mask_type = _LanesType("lanes"), _MaskType("mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _MASK))


def splat(builder: Any, number: Any) -> Any:
    """Emit the same number in every lane."""
    one = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), WIDTH)(None))


@lower_cast(types.Integer, _LanesType)
@lower_cast(types.Float, _LanesType)
def _from_number(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return splat(builder, context.cast(builder, value, source, types.float64))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Extend an operator or builtin to lanes, by the code that `emit(builder, *values)` writes."""

    def resolve(*given: Any) -> Any:
        fits = len(given) == len(signature.args) and signature.args[0] in given
        return signature if fits else None

    unary, binary = (lambda x: resolve(x)), (lambda x, y: resolve(x, y))
    type_callable(function)(lambda _: unary if len(signature.args) == 1 else binary)
    lower_builtin(function, *signature.args)(lambda _, builder, __, values: emit(builder, *values))


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let numba's kernels call a function of `Vector`s too, on their `Lanes`.

    It emits its code directly, so numba has nothing to infer or to optimise for it.
    """
    several = get_args(function.__annotations__["return"])
    result = types.UniTuple(lanes_type, len(several)) if several else lanes_type
    signature = result(*[lanes_type] * function.__code__.co_argcount)

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        found = function(*(Vector(builder, value) for value in values))
        return cgutils.pack_array(builder, [x.value for x in found]) if several else found.value

    type_callable(function)(lambda _: functools.wraps(function)(lambda *_: signature))
    lower_builtin(function, *signature.args)(emit)
    return function


def instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    """What a numba intrinsic returns, for the code that `emit(builder, *values)` writes."""
    return signature, lambda _, builder, __, values: emit(builder, *values)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        number = values[0].type
        kind = ir.FunctionType(number, [number] * len(values))
        whole = f"llvm.{name}.{f'v{number.count}' if isinstance(number, ir.VectorType) else ''}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, whole), values)

    return emit


def pick(builder: Any, x: Any, y: Any, positions: Sequence[int]) -> Any:
    """Emit a vector of the lanes at these positions in `x` followed by `y`."""
    chosen = ir.VectorType(ir.IntType(32), len(positions))(list(positions))
    return builder.shuffle_vector(x, y, chosen)


def part(builder: Any, value: Any, index: int, size: int) -> Any:
    """Emit one of the equal parts of `Lanes`."""
    return pick(builder, value, value, range(size * index, size * (index + 1)))


def join(builder: Any, parts: list[Any]) -> Any:
    """Emit the vector that has these equal parts."""
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [pick(builder, x, y, range(2 * x.type.count)) for x, y in pairs]
    return parts[0]


def _by_register(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Apply `emit` to lanes and masks a register at a time, and put its results together."""

    def parts(builder: Any, value: Any) -> list[Any]:
        if value.type == _MASK:
            return list(cgutils.unpack_tuple(builder, value))
        return [part(builder, value, index, REGISTER.count) for index in range(REGISTERS)]

    def whole(builder: Any, *values: Any) -> Any:
        split = zip(*(parts(builder, value) for value in values), strict=True)
        results = [emit(builder, *some) for some in split]
        if results[0].type == _MASK.element:
            return cgutils.pack_array(builder, results)
        return join(builder, results)

    return whole


def _compare(symbol: str) -> Callable[..., Any]:
    # The fence emits nothing. It keeps the compiler from joining the parts again.
    fence = _llvm("arithmetic.fence")
    return _by_register(lambda builder, x, y: builder.fcmp_ordered(symbol, fence(builder, x), y))


def _choose(symbol: str) -> Callable[..., Any]:
    # As in Python, a NaN in the first place is kept.
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(symbol, y, x), y, x)


_UNARY, _BINARY = lanes_type(lanes_type), lanes_type(lanes_type, lanes_type)
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _BINARY, getattr(ir.IRBuilder, _code))
    _define(getattr(operator, f"i{_name}"), _BINARY, getattr(ir.IRBuilder, _code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), mask_type(lanes_type, lanes_type), _compare(_code))
_define(operator.neg, _UNARY, ir.IRBuilder.fneg)
_define(abs, _UNARY, _llvm("fabs"))
_define(np.sqrt, _UNARY, _llvm("sqrt"))
_define(np.rint, _UNARY, _llvm("rint"))
_define(min, _BINARY, _choose("<"))
_define(max, _BINARY, _choose(">"))
_define(operator.and_, mask_type(mask_type, mask_type), _by_register(ir.IRBuilder.and_))
_define(operator.or_, mask_type(mask_type, mask_type), _by_register(ir.IRBuilder.or_))
_define(operator.invert, mask_type(mask_type), _by_register(ir.IRBuilder.not_))


@intrinsic
def lanes(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return instruction(_UNARY, lambda _, value: value)


@intrinsic
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """``x * y + z``, in one instruction where the processor has it.

    If all three are plain numbers, so is the result.
    """
    kind = lanes_type if lanes_type in (x, y, z) else types.float64
    return instruction(kind(kind, kind, kind), _llvm("fmuladd"))


@intrinsic
def where(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """`x` in the lanes where the mask holds, and `y` in the others."""
    return instruction(
        lanes_type(mask_type, lanes_type, lanes_type), _by_register(ir.IRBuilder.select)
    )


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Whether the mask holds anywhere. Use it to skip work, never to change a lane's result."""

    def emit(builder: Any, value: Any) -> Any:
        folded = functools.reduce(builder.or_, cgutils.unpack_tuple(builder, value))
        bits = ir.IntType(REGISTER.count)
        return builder.icmp_unsigned("!=", builder.bitcast(folded, bits), bits(0))

    return instruction(types.boolean(mask_type), emit)
