"""Read a block where each lane has its own index along the last axis before the scenarios."""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from leslie.machine.compiler import cgutils
from leslie.machine.lanes import VECTOR, WIDTH, lanes_type

Places: TypeAlias = Any  # Each lane's offset in bytes. As plain numbers they serve many reads.

_PLACES = types.UniTuple(types.intp, WIDTH)
_INT = ir.IntType(32)


@intrinsic
def places(_: Any, block: Any, indices: Any) -> Any:
    """Where the lanes of a block find these indices, which are not checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        window = cgutils.create_struct_proxy(block)(context, builder, values[0])
        *_, stride, lane_stride = cgutils.unpack_tuple(builder, window.strides)
        count = builder.extract_value(window.shape, block.ndim - 1)
        whole = builder.fptosi(values[1], ir.VectorType(_INT, WIDTH))
        offsets, start = [], count.type(0)
        for lane in range(WIDTH):
            index = builder.zext(builder.extract_element(whole, _INT(lane)), count.type)
            offsets.append(builder.add(start, builder.mul(index, stride)))
            more = builder.icmp_signed(">", count, count.type(lane + 1))
            start = builder.select(more, builder.add(start, lane_stride), start)
        return context.make_tuple(builder, _PLACES, offsets)

    return _PLACES(block, lanes_type), emit


@intrinsic
def gather(_: Any, block: Any, index: Any, at: Any) -> Any:
    """``block[*index, indices]``, for the `places` of those indices. `index` is a tuple."""
    leading = types.BaseTuple.from_types([types.intp] * (block.ndim - 2))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        window = cgutils.create_struct_proxy(block)(context, builder, values[0])
        row, result = window.data, VECTOR(ir.Undefined)
        for axis, position in enumerate(cgutils.unpack_tuple(builder, values[1])):
            stride = builder.extract_value(window.strides, axis)
            row = builder.gep(row, [builder.mul(position, stride)])
        for lane, offset in enumerate(cgutils.unpack_tuple(builder, values[2])):
            cell = builder.bitcast(builder.gep(row, [offset]), VECTOR.element.as_pointer())
            result = builder.insert_element(result, builder.load(cell), _INT(lane))
        return result

    return lanes_type(block, leading, _PLACES), emit
