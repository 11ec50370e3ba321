"""Reads in which each lane has an index of its own: from a block, or from a few other lanes."""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from leslie.machine.compiler import cgutils, get_host_cpu_features
from leslie.machine.lanes import VECTOR, WIDTH, instruction, lanes_type, part, pick

Places: TypeAlias = Any  # Each lane's offset in bytes. As plain numbers they serve many reads.

# Whether `among_four` takes one instruction for each register. Elsewhere `gather` is quicker.
PERMUTES = "+avx2" in (
    get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
)

_PLACES = types.UniTuple(types.intp, WIDTH)
_INT = ir.IntType(32)
_HALVES = ir.VectorType(_INT, 8)  # Four float64s, as AVX2 can permute them.


@intrinsic
def places(_: Any, block: Any, indices: Any) -> Any:
    """Where each lane finds its index along the axis before the scenarios. None is checked."""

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


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0 in the first lane, 1 in the next, and so on."""
    return instruction(lanes_type(), lambda _: VECTOR([float(lane) for lane in range(WIDTH)]))


@intrinsic
def selector(_: Any, indices: Any) -> Any:
    """Whole numbers from 0 up, as `among_four` takes them: only their last two bits count."""

    def emit(builder: Any, value: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), WIDTH)
        low = builder.bitcast(builder.fadd(value, VECTOR([2.0**52] * WIDTH)), words)
        low = builder.shl(builder.and_(low, words([3] * WIDTH)), words([1] * WIDTH))
        high = builder.shl(builder.add(low, words([1] * WIDTH)), words([32] * WIDTH))
        return builder.bitcast(builder.or_(low, high), VECTOR)

    return instruction(lanes_type(lanes_type), emit)


@intrinsic(prefer_literal=True)
def among_four(_: Any, table: Any, four: Any, chosen: Any) -> Any:
    """For each lane, its choice among the first four lanes of `table`, or the second, and so on."""
    if not isinstance(four, types.IntegerLiteral):
        return None

    def emit(builder: Any, values: Any, _: Any, selectors: Any) -> Any:
        source = builder.bitcast(part(builder, values, four.literal_value, 4), _HALVES)
        quarters = []
        for quarter in range(WIDTH // 4):
            indices = builder.bitcast(part(builder, selectors, quarter, 4), _HALVES)
            quarters.append(_permuted(builder, source, indices))
        low, high = (pick(builder, quarters[at], quarters[at + 1], range(16)) for at in (0, 2))
        return builder.bitcast(pick(builder, low, high, range(32)), VECTOR)

    return instruction(lanes_type(lanes_type, four, lanes_type), emit)


def _permuted(builder: Any, source: Any, indices: Any) -> Any:
    if PERMUTES:
        kind = ir.FunctionType(_HALVES, [_HALVES, _HALVES])
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd")
        return builder.call(permute, [source, indices])
    result = _HALVES(ir.Undefined)
    for half in map(_INT, range(_HALVES.count)):
        value = builder.extract_element(source, builder.extract_element(indices, half))
        result = builder.insert_element(result, value, half)
    return result
