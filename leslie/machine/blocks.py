"""Windows on 16 scenarios of an array whose last axis is the scenario.

Indexing a block with the other axes reads or writes `Lanes`: ``survival[age, step]``, or
``rate[()]`` where there are no others. Any strides will do, so an input that is shared (stride 0)
or transposed is read where it lies. A short last block repeats its last scenario when read.
Indices are not checked and cannot be negative. `shape` ends with the number of scenarios.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from leslie.machine.compiler import cgutils, value_of
from leslie.machine.lanes import VECTOR, WIDTH, lanes_type, splat
from leslie.machine.prefetch import FIRST_LEVEL, fetch

Block: TypeAlias = Any

_AHEAD = 3
_LINE = 64  # Bytes in a cache line.


class _BlockType(types.Type):
    def __init__(self, ndim: int, dense: bool = False) -> None:
        self.ndim, self.dense = ndim, dense  # Dense: known to be 16 adjacent numbers to a row.
        super().__init__(f"block({ndim}, {dense})")


@register_model(_BlockType)
class _BlockModel(models.StructModel):
    def __init__(self, manager: Any, kind: _BlockType) -> None:
        axes = types.UniTuple(types.intp, kind.ndim)
        members = [("data", types.voidptr), ("shape", axes), ("strides", axes)]
        owner = [("meminfo", types.MemInfoPointer(types.float64))] if kind.dense else []
        super().__init__(manager, kind, members + owner)


make_attribute_wrapper(_BlockType, "shape", "shape")


@intrinsic
def blocks(_: Any, arrays: Any, first: Any) -> Any:
    """The block from scenario `first` of each float64 array in a tuple, named or plain."""
    if any(array.dtype != types.float64 for array in arrays):
        return None
    kinds = [_BlockType(array.ndim) for array in arrays]
    result = types.BaseTuple.from_types(kinds, getattr(arrays, "instance_class", None))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        members = zip(arrays, cgutils.unpack_tuple(builder, values[0]), strict=True)
        windows = [_window(context, builder, kind, array, values[1]) for kind, array in members]
        return context.make_tuple(builder, result, windows)

    return result(arrays, types.intp), emit


@register_jitable
def scratch(shape: tuple[int, ...]) -> Block:
    """A working block, all zero. A kernel makes it once, and lends it to its stages."""
    size = WIDTH
    for length in shape:
        size *= length
    memory = np.zeros(size + 8)
    skip = -np.int64(memory.ctypes.data) % _LINE // 8
    return _owning(memory[skip : skip + size].reshape(shape + (WIDTH,)))  # noqa: RUF005


@intrinsic
def _owning(_: Any, array: Any) -> Any:
    result = _BlockType(array.ndim, dense=True)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = context.make_array(array)(context, builder, values[0])
        block = cgutils.create_struct_proxy(result)(context, builder)
        block.data = builder.bitcast(floats.data, cgutils.voidptr_t)
        block.shape, block.strides, block.meminfo = floats.shape, floats.strides, floats.meminfo
        context.nrt.incref(builder, array, values[0])
        return value_of(block)

    return result(array), emit


@intrinsic
def rows(_: Any, block: Any, first: Any, count: Any) -> Any:
    """A view of `count` rows from `first` on, along a block's first axis."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = cgutils.create_struct_proxy(block)(context, builder, values[0])
        offset = builder.mul(builder.extract_value(view.strides, 0), values[1])
        view.data = builder.gep(view.data, [offset])
        view.shape = builder.insert_value(view.shape, values[2], 0)
        if context.enable_nrt:
            context.nrt.incref(builder, block, values[0])
        return value_of(view)

    return block(block, types.intp, types.intp), emit


def _window(context: Any, builder: Any, kind: Any, value: Any, first: Any) -> Any:
    array = context.make_array(kind)(context, builder, value)
    last = kind.ndim - 1
    left = builder.sub(builder.extract_value(array.shape, last), first)
    offset = builder.mul(builder.extract_value(array.strides, last), first)
    block = cgutils.create_struct_proxy(_BlockType(kind.ndim))(context, builder)
    block.data = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    block.shape = builder.insert_value(array.shape, _least(builder, left, left.type(WIDTH)), last)
    block.strides = array.strides
    return value_of(block)


def _least(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.icmp_signed("<", x, y), x, y)


class _Row:
    """Emits the reads and writes of one index of a block."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind, index = signature.args[:2]
        block = cgutils.create_struct_proxy(kind)(context, builder, values[0])
        many = isinstance(index, types.BaseTuple)
        positions = cgutils.unpack_tuple(builder, values[1]) if many else [values[1]]
        *strides, self.stride = cgutils.unpack_tuple(builder, block.strides)
        if kind.dense and strides:
            strides[-1] = self.stride.type(8 * WIDTH)
        self.builder, self.start = builder, block.data
        for position, stride in zip(positions, strides, strict=True):
            self.start = builder.gep(self.start, [builder.mul(position, stride)])
        self.count = builder.extract_value(block.shape, kind.ndim - 1)
        self.row_stride = strides[0] if strides and not kind.dense else None
        if kind.dense:  # As constants, these let the compiler drop every other path.
            self.stride, self.count = self.stride.type(8), self.count.type(WIDTH)
        self.dense = builder.and_(self.equals(self.stride, 8), self.equals(self.count, WIDTH))
        self.vector = builder.bitcast(self.start, VECTOR.as_pointer())
        self.spare = cgutils.alloca_once(builder, VECTOR)

    def equals(self, value: Any, constant: int) -> Any:
        return self.builder.icmp_signed("==", value, value.type(constant))

    def cell(self, lane: Any) -> Any:
        address = self.builder.gep(self.start, [self.builder.mul(lane, self.stride)])
        return self.builder.bitcast(address, VECTOR.element.as_pointer())

    def spare_cell(self, lane: Any) -> Any:
        cells = self.builder.bitcast(self.spare, VECTOR.element.as_pointer())
        return self.builder.gep(cells, [lane])

    def read(self) -> Any:
        builder, intp = self.builder, self.count.type
        result = cgutils.alloca_once(builder, VECTOR)
        with builder.if_else(self.equals(self.stride, 0)) as (shared, separate):
            with shared:
                builder.store(splat(builder, builder.load(self.cell(intp(0)))), result)
            with separate, builder.if_else(self.dense, likely=True) as (dense, scattered):
                with dense:
                    self.prefetch()
                    builder.store(builder.load(self.vector, align=8), result)
                with scattered:
                    self.gather()
                    builder.store(builder.load(self.spare), result)
        return builder.load(result)

    def prefetch(self) -> None:
        """Ask for a row further on. Rows lie too far apart for the processor to foresee them."""
        if self.row_stride is not None:
            offset = self.builder.mul(self.row_stride, self.row_stride.type(_AHEAD))
            row = self.builder.gep(self.start, [offset])
            for byte in (0, _LINE, 8 * WIDTH - 1):
                fetch(self.builder, self.builder.gep(row, [ir.IntType(32)(byte)]), FIRST_LEVEL)

    def gather(self) -> None:
        builder, intp = self.builder, self.count.type
        # Hidden from the compiler, which would otherwise prepare all 16 addresses on every path.
        opaque = ir.FunctionType(intp, [intp])
        last = builder.asm(opaque, "", "=r,0", [builder.sub(self.count, intp(1))], side_effect=True)
        with cgutils.for_range(builder, intp(WIDTH)) as loop:
            value = builder.load(self.cell(_least(builder, loop.index, last)))
            # An atomic store keeps this rare path a small loop: unrolled, it slows the common ones.
            builder.store_atomic(value, self.spare_cell(loop.index), "monotonic", 8)

    def stream(self, value: Any) -> None:
        builder, intp = self.builder, self.count.type
        offset = builder.and_(builder.ptrtoint(self.start, intp), intp(_LINE - 1))
        whole_lines = builder.and_(self.dense, self.equals(offset, 0))
        with builder.if_else(whole_lines, likely=True) as (direct, cached):
            with direct:
                hint = builder.module.add_metadata([ir.IntType(32)(1)])
                builder.store(value, self.vector, align=_LINE).set_metadata("nontemporal", hint)
            with cached:
                self.write(value)

    def write(self, value: Any) -> None:
        builder = self.builder
        with builder.if_else(self.dense, likely=True) as (dense, scattered):
            with dense:
                self.prefetch()
                builder.store(value, self.vector, align=8)
            with scattered:
                builder.store(value, self.spare)
                with cgutils.for_range(builder, self.count) as loop:
                    cell = builder.load_atomic(self.spare_cell(loop.index), "monotonic", 8)
                    builder.store(cell, self.cell(loop.index))


def _index_type(block: Any, index: Any) -> Any:
    """The index as machine integers, or None unless it has one for each axis of a block."""
    many = isinstance(index, types.BaseTuple)
    if not isinstance(block, _BlockType) or (len(index) if many else 1) != block.ndim - 1:
        return None
    return types.BaseTuple.from_types([types.intp] * len(index)) if many else types.intp


@type_callable(operator.getitem)
def _type_read(_: Any) -> Any:
    def resolve(block: Any, index: Any) -> Any:
        kind = _index_type(block, index)
        return None if kind is None else lanes_type(block, kind)

    return resolve


@type_callable(operator.setitem)
def _type_write(_: Any) -> Any:
    def resolve(block: Any, index: Any, value: Any) -> Any:
        kind = _index_type(block, index)
        return None if kind is None else types.none(block, kind, lanes_type)

    return resolve


@intrinsic
def stream(_: Any, block: Any, index: Any, value: Any) -> Any:
    """``block[index] = value``, for a large result: past the cache, with no read of what was there.

    A kernel that streams must end with `flush`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _Row(context, builder, signature, values).stream(values[2])
        return context.get_dummy_value()

    return types.none(block, _index_type(block, index), lanes_type), emit


@intrinsic
def flush(_: Any) -> Any:
    """Make what was streamed visible to other threads."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), emit


@lower_builtin(operator.getitem, _BlockType, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _Row(context, builder, signature, values).read()


@lower_builtin(operator.setitem, _BlockType, types.Any, lanes_type)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _Row(context, builder, signature, values).write(values[2])
    return context.get_dummy_value()
