"""Working memory on the stack, for a kernel whose sizes are fixed.

It is indexed as a block is. The shape is part of the type, so every address is a constant offset:
loops over it unroll, and no register holds a stride.
"""

import math
import operator
from typing import Any, TypeAlias

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from leslie.kernels.lanes import VECTOR, lanes_type

Stack: TypeAlias = Any

_CACHE_LINE = 64


class _StackType(types.Type):
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        super().__init__(f"stack{shape}")

    def index(self) -> Any:
        whole = [types.intp] * len(self.shape)
        return types.intp if len(whole) == 1 else types.BaseTuple.from_types(whole)


register_model(_StackType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR.as_pointer())
)


@intrinsic(prefer_literal=True)
def on_stack(_: Any, *shape: Any) -> Any:
    """`Lanes` in a shape of constants. They are not cleared, and last until their maker returns."""
    if not all(isinstance(length, types.IntegerLiteral) for length in shape):
        return None
    kind = _StackType(tuple(length.literal_value for length in shape))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory = cgutils.alloca_once(builder, VECTOR, size=math.prod(kind.shape))
        memory.align = _CACHE_LINE
        return memory

    return kind(types.StarArgTuple.from_types(shape)), emit


@type_callable(operator.getitem)
def _type_read(_: Any) -> Any:
    return lambda stack, index: (
        lanes_type(stack, stack.index()) if isinstance(stack, _StackType) else None
    )


@type_callable(operator.setitem)
def _type_write(_: Any) -> Any:
    return lambda stack, index, value: (
        types.none(stack, stack.index(), lanes_type) if isinstance(stack, _StackType) else None
    )


@lower_builtin(operator.getitem, _StackType, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(builder, signature.args[0], *values), align=_CACHE_LINE)


@lower_builtin(operator.setitem, _StackType, types.Any, lanes_type)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(builder, signature.args[0], *values[:2]), align=_CACHE_LINE)
    return context.get_dummy_value()


def _address(builder: Any, kind: _StackType, address: Any, index: Any) -> Any:
    positions = [index] if len(kind.shape) == 1 else cgutils.unpack_tuple(builder, index)
    for axis, position in enumerate(positions):
        offset = builder.mul(position, position.type(math.prod(kind.shape[axis + 1 :])))
        address = builder.gep(address, [offset], inbounds=True)
    return address
