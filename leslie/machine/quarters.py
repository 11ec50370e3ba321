"""`Lanes` as four quarters, each holding one group of the same four scenarios.

A quarter is one AVX2 register, so a sum over the groups moves nothing between lanes. What all
groups have in common is repeated in every quarter.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from leslie.machine.compiler import cgutils
from leslie.machine.lanes import WIDTH, instruction, lanes_type, part, pick

QUARTER = WIDTH // 4
_PART = ir.VectorType(ir.DoubleType(), QUARTER)


@intrinsic
def spread(_: Any, x: Any, quarter: Any) -> Any:
    """One quarter of `x`, in every quarter."""

    def emit(builder: Any, value: Any, index: Any) -> Any:
        memory = cgutils.alloca_once_value(builder, value)
        address = builder.gep(builder.bitcast(memory, _PART.as_pointer()), [index])
        return repeated(builder, builder.load(address))

    return instruction(lanes_type(lanes_type, types.intp), emit)


@intrinsic
def sum_of_quarters(_: Any, x: Any) -> Any:
    """The sum of the four quarters, in every quarter."""

    def emit(builder: Any, value: Any) -> Any:
        a, b, c, d = (part(builder, value, quarter, QUARTER) for quarter in range(4))
        total = builder.fadd(builder.fadd(a, b), builder.fadd(c, d))
        return repeated(builder, total)

    return instruction(lanes_type(lanes_type), emit)


@intrinsic
def shift_in(_: Any, x: Any, y: Any) -> Any:
    """The last three quarters of `x`, and then the first of `y`."""
    return instruction(
        lanes_type(lanes_type, lanes_type),
        lambda builder, a, b: pick(builder, a, b, [*range(QUARTER, WIDTH + QUARTER)]),
    )


@intrinsic
def lane(_: Any, x: Any, index: Any) -> Any:
    """The number in one lane."""
    return instruction(types.float64(lanes_type, types.intp), ir.IRBuilder.extract_element)


def repeated(builder: Any, some: Any) -> Any:
    """Emit `Lanes` with the same numbers in every part of that size."""
    size = some.type.count
    return pick(builder, some, some, [*range(size)] * (WIDTH // size))
