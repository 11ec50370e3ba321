"""Working memory on the stack, for a kernel whose sizes are fixed.

It is indexed as a block is. The shape is part of the type, so every address is a constant offset:
loops over it unroll, and no register holds a stride.
"""

import math
import operator
from typing import Any, TypeAlias

from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from leslie.machine.compiler import cgutils
from leslie.machine.lanes import REGISTER, VECTOR, lanes_type, part
from leslie.machine.quarters import repeated

Stack: TypeAlias = Any

_CACHE_LINE = 64


class _StackType(types.Type):
    def __init__(self, shape: tuple[int, ...], narrow: bool = False) -> None:
        self.shape, self.narrow = shape, narrow
        super().__init__(f"stack({shape}, {narrow})")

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


@intrinsic
def one_register(_: Any, stack: Any, register: Any) -> Any:
    """A view that reads one register's lanes into all of them, and writes it from the first.

    The compiler then drops the others, so each value takes a single register.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.gep(builder.bitcast(values[0], REGISTER.as_pointer()), [values[1]])
        return builder.bitcast(start, VECTOR.as_pointer())

    return _StackType(stack.shape, narrow=True)(stack, types.intp), emit


@overload(len, strict=False)
def _length(stack: Any) -> Any:
    if not isinstance(stack, _StackType):
        return None
    length = stack.shape[0]
    return lambda stack: length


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
    address = _address(builder, signature.args[0], *values)
    if signature.args[0].narrow:
        return repeated(builder, builder.load(builder.bitcast(address, REGISTER.as_pointer())))
    return builder.load(address, align=_CACHE_LINE)


@lower_builtin(operator.setitem, _StackType, types.Any, lanes_type)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(builder, signature.args[0], *values[:2])
    if signature.args[0].narrow:
        some = part(builder, values[2], 0, REGISTER.count)
        builder.store(some, builder.bitcast(address, REGISTER.as_pointer()))
    else:
        builder.store(values[2], address, align=_CACHE_LINE)
    return context.get_dummy_value()


def _address(builder: Any, kind: _StackType, address: Any, index: Any) -> Any:
    positions = [index] if len(kind.shape) == 1 else cgutils.unpack_tuple(builder, index)
    for axis, position in enumerate(positions):
        offset = builder.mul(position, position.type(math.prod(kind.shape[axis + 1 :])))
        address = builder.gep(address, [offset], inbounds=True)
    return address
