"""Ask for memory before it is needed, so that fetching it overlaps with arithmetic."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from leslie.machine.compiler import cgutils

FIRST_LEVEL, SECOND_LEVEL = 3, 2  # LLVM's numbers for the caches.
_READ, _DATA = 0, 1


def fetch(builder: Any, address: Any, level: int) -> None:
    """Emit a request for the cache line at an address, which need not be a valid one."""
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, word(_READ), word(level), word(_DATA)])


@intrinsic
def prefetch(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Start to bring one cell's cache line nearer. A cell outside the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        cells = context.make_array(array)(context, builder, values[0])
        address = builder.bitcast(cells.data, cgutils.voidptr_t)
        strides = cgutils.unpack_tuple(builder, cells.strides)
        for index, stride in zip(values[1:], strides, strict=True):
            address = builder.gep(address, [builder.mul(index, stride)])
        fetch(builder, address, SECOND_LEVEL)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp), emit
