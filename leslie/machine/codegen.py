"""Kernels that are generated for one job, and compiled directly by LLVM.

A generated kernel has the sizes of its ages and the formulas of its rates built in, so it needs
neither type inference nor intermediate arrays, and compiles in about a tenth of a second. Its
numbers, its arrays and the length of its run are arguments, so changing those compiles nothing.
"""

import ctypes
import functools
import hashlib
import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import llvmlite
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numpy.typing import NDArray

from leslie.machine import compiler
from leslie.machine.lanes import WIDTH
from leslie.machine.memory import allocate
from leslie.machine.partition import for_each_piece
from leslie.machine.prefetch import FIRST_LEVEL, fetch
from leslie.machine.vectors import Mask, Number, Vector, call, constant

Position: TypeAlias = "Integer | int"

_INTEGER, _FLOAT, _BYTE = ir.IntType(64), ir.DoubleType(), ir.IntType(8)
_LINE = 64  # Bytes in a cache line.
_GENERATING_PACKAGES = ("machine", "kernels", "expressions")
_SIGNATURE = ctypes.CFUNCTYPE(
    ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64
)

_compiling = threading.Lock()
_kernels: dict[Hashable, "Kernel"] = {}


class Integer:
    """A position or a count in generated code."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __add__(self, other: Position) -> "Integer":
        return Integer(self.builder, self.builder.add(self.value, _integer(other)))

    def __sub__(self, other: Position) -> "Integer":
        return Integer(self.builder, self.builder.sub(self.value, _integer(other)))

    def __mul__(self, other: Position) -> "Integer":
        return Integer(self.builder, self.builder.mul(self.value, _integer(other)))

    def __mod__(self, other: Position) -> "Integer":
        return Integer(self.builder, self.builder.urem(self.value, _integer(other)))

    __radd__, __rmul__ = __add__, __mul__

    def clip(self, low: int, high: int) -> "Integer":
        raised = call(self.builder, "llvm.smax.i64", _INTEGER, [self.value, _INTEGER(low)])
        lowered = call(self.builder, "llvm.smin.i64", _INTEGER, [raised, _INTEGER(high)])
        return Integer(self.builder, lowered)

    def compare(self, symbol: str, other: Position) -> Any:
        """A condition for `Code.when`."""
        return self.builder.icmp_signed(symbol, self.value, _integer(other))


def _integer(position: Position) -> Any:
    return position.value if isinstance(position, Integer) else _INTEGER(int(position))


def _flat_position(index: Sequence[Position], sizes: Sequence[int]) -> Any:
    """Of a cell in a contiguous array. The first size is not needed."""
    flat: Position = 0
    for position, size in zip(index, sizes, strict=True):
        flat = flat * size + position
    return _integer(flat)


class Variable:
    """A vector that changes from one turn of a loop to the next. It is kept in registers."""

    def __init__(self, code: "Code", value: "Number | None") -> None:
        """With None, it is 0 when the kernel starts, and is not set again where it is made."""
        self._code, self._slot = code, code.reserve(code.vector_type)
        with code.builder.goto_entry_block() if value is None else nullcontext():
            self.value = 0.0 if value is None else value

    @property
    def value(self) -> Vector:
        return Vector(self._code.builder, self._code.builder.load(self._slot))

    @value.setter
    def value(self, value: Number) -> None:
        self._code.builder.store(self._code.vector(value).value, self._slot)


class Scratch:
    """Working memory with a vector in each cell. It is not cleared."""

    def __init__(self, code: "Code", shape: Sequence[int]) -> None:
        self._code, self._shape = code, shape
        with code.builder.goto_entry_block():
            self._start = code.builder.gep(code.memory, [_INTEGER(code.memory_used)])
        code.memory_used += math.prod(shape)

    def __getitem__(self, index: Sequence[Position]) -> Vector:
        builder = self._code.builder
        return Vector(builder, builder.load(self._cell(index), align=_LINE))

    def __setitem__(self, index: Sequence[Position], value: Number) -> None:
        self._code.builder.store(self._code.vector(value).value, self._cell(index), align=_LINE)

    def _cell(self, index: Sequence[Position]) -> Any:
        return self._code.builder.gep(self._start, [_flat_position(index, self._shape)])


class SharedArray:
    """An argument that is the same for all scenarios. It must be contiguous in its own axes."""

    def __init__(self, code: "Code", number: int, shape: Sequence[int]) -> None:
        self._code, self._shape = code, shape
        self._start = code.argument(number, 0, _FLOAT.as_pointer())

    def __getitem__(self, index: Sequence[Position]) -> Vector:
        builder, kind = self._code.builder, self._code.vector_type
        one = builder.insert_element(kind(ir.Undefined), self._load(index), _INTEGER(0))
        first_lane = ir.VectorType(ir.IntType(32), kind.count)(None)
        return Vector(builder, builder.shuffle_vector(one, one, first_lane))

    def integer(self, index: Sequence[Position]) -> Integer:
        builder = self._code.builder
        return Integer(builder, builder.fptosi(self._load(index), _INTEGER))

    def _load(self, index: Sequence[Position]) -> Any:
        builder = self._code.builder
        return builder.load(builder.gep(self._start, [_flat_position(index, self._shape)]))


class ScenarioArray:
    """An argument or a result with any strides, whose last axis is the scenario.

    Indexing it with the other axes reads or writes the current group of scenarios. A short last
    group repeats its last scenario when it is read.
    """

    def __init__(self, code: "Code", number: int, axes: int) -> None:
        self._code, self._start = code, code.argument(number, 0, _BYTE.as_pointer())
        strides = [code.argument(number, 1 + axis, _INTEGER) for axis in range(axes + 1)]
        *self._strides, self._lane_stride = (Integer(code.builder, each) for each in strides)

    def __getitem__(self, index: Sequence[Position]) -> Vector:
        code, builder, row = self._code, self._code.builder, self._row(index)
        result = Variable(code, 0.0)
        with builder.if_else(self._is_contiguous(), likely=True) as (contiguous, scattered):
            with contiguous:
                result.value = Vector(builder, builder.load(self._as_vector(row), align=8))
            with scattered:
                with code.loop(0, code.width) as lane:
                    repeated = lane.compare(">=", code.lanes_in_use)
                    source = builder.select(repeated, (code.lanes_in_use - 1).value, lane.value)
                    cell = builder.load(self._cell(row, Integer(builder, source)))
                    builder.store(cell, self._spare_cell(lane))
                result.value = code.spare[()]
        return result.value

    def __setitem__(self, index: Sequence[Position], value: Number) -> None:
        """Whole cache lines go straight to memory, since no kernel reads its results."""
        code, builder, row = self._code, self._code.builder, self._row(index)
        vector, offset = code.vector(value), Integer(builder, builder.ptrtoint(row, _INTEGER))
        with builder.if_else(self._is_contiguous(), likely=True) as (contiguous, scattered):
            with contiguous, builder.if_else((offset % _LINE).compare("==", 0)) as (aligned, other):
                with aligned:
                    store = builder.store(vector.value, self._as_vector(row), align=_LINE)
                    store.set_metadata("nontemporal", code.nontemporal)
                with other:
                    builder.store(vector.value, self._as_vector(row), align=8)
            with scattered:
                code.spare[()] = vector
                with code.loop(0, code.lanes_in_use) as lane:
                    builder.store(builder.load(self._spare_cell(lane)), self._cell(row, lane))

    def prefetch(self, index: Sequence[Position]) -> None:
        """Ask for a row ahead of its use. One outside the array does no harm."""
        builder, row, size = self._code.builder, self._row(index), 8 * self._code.width
        for byte in (*range(0, size, _LINE), size - 1):
            fetch(builder, builder.gep(row, [_INTEGER(byte)]), FIRST_LEVEL)

    def _row(self, index: Sequence[Position]) -> Any:
        offset = self._lane_stride * self._code.first_scenario
        for stride, position in zip(self._strides, index, strict=True):
            offset += stride * position
        return self._code.builder.gep(self._start, [offset.value])

    def _is_contiguous(self) -> Any:
        whole = self._code.lanes_in_use.compare("==", self._code.width)
        return self._code.builder.and_(whole, self._lane_stride.compare("==", 8))

    def _as_vector(self, row: Any) -> Any:
        return self._code.builder.bitcast(row, self._code.vector_type.as_pointer())

    def _cell(self, row: Any, lane: Integer) -> Any:
        address = self._code.builder.gep(row, [(self._lane_stride * lane).value])
        return self._code.builder.bitcast(address, _FLOAT.as_pointer())

    def _spare_cell(self, lane: Integer) -> Any:
        builder = self._code.builder
        return builder.gep(builder.bitcast(self._code.memory, _FLOAT.as_pointer()), [lane.value])


class Code:
    """A kernel while it is being written. It runs the scenarios of one row from first to stop.

    It returns the flags that it has raised, as the bits of an integer.
    """

    def __init__(self, name: str, width: int, layout: Sequence[int]) -> None:
        """`layout` has the number of axes of each array, with the scenarios', or 0 if shared."""
        self.width, self.vector_type = width, ir.VectorType(_FLOAT, width)
        self.module = ir.Module()
        arguments = _INTEGER.as_pointer(), self.vector_type.as_pointer(), _INTEGER, _INTEGER
        function = ir.Function(self.module, ir.FunctionType(_INTEGER, arguments), name)
        self._table, self.memory, self._first, self._stop = function.args
        for pointer in (self._table, self.memory):
            pointer.add_attribute("noalias")
        set.update(function.attributes, ["nounwind", '"min-legal-vector-width"="1024"'])
        self.builder = ir.IRBuilder(function.append_basic_block())
        body = function.append_basic_block()
        self.builder.branch(body)
        self.builder.position_at_end(body)
        self.nontemporal = self.module.add_metadata([ir.IntType(32)(1)])
        self._starts = np.cumsum([1, *(1 + axes for axes in layout)]).tolist()
        self.steps = Integer(self.builder, self.builder.load(self._table))
        self.memory_used = 0  # In vectors.
        self.spare = Scratch(self, ())
        self._flags = self.reserve(_INTEGER)
        self.builder.store(_INTEGER(0), self._flags)

    def argument(self, number: int, field: int, kind: Any) -> Any:
        """An array's address (field 0), or one of its strides."""
        with self.builder.goto_entry_block():
            cell = self.builder.gep(self._table, [_INTEGER(self._starts[number] + field)])
            return self.builder.load(self.builder.bitcast(cell, kind.as_pointer()))

    def reserve(self, kind: Any) -> Any:
        with self.builder.goto_entry_block():
            return self.builder.alloca(kind)

    def vector(self, number: Number) -> Vector:
        return number if isinstance(number, Vector) else constant(self.builder, self.width, number)

    @contextmanager
    def loop(self, start: Position, stop: Position, step: int = 1) -> Iterator[Any]:
        """Repeat the code that is written inside. It yields the `Integer` that counts."""
        if isinstance(start, int) and isinstance(stop, int) and start + step == stop:
            yield start
            return
        builder, before = self.builder, self.builder.block
        body, after = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", _integer(start), _integer(stop)), body, after)
        builder.position_at_end(body)
        position = builder.phi(_INTEGER)
        yield Integer(builder, position)
        following = builder.add(position, _INTEGER(step), flags=["nsw"])
        position.add_incoming(_integer(start), before)
        position.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, _integer(stop)), body, after)
        builder.position_at_end(after)

    @contextmanager
    def scenario_groups(self) -> Iterator[None]:
        """Repeat the code that is written inside for each vector of scenarios."""
        builder = self.builder
        first, stop = Integer(builder, self._first), Integer(builder, self._stop)
        with self.loop(first, stop, self.width) as self.first_scenario:
            left = stop - self.first_scenario
            in_use = builder.select(left.compare("<", self.width), left.value, _INTEGER(self.width))
            self.lanes_in_use = Integer(builder, in_use)
            yield

    def when(self, condition: Any, likely: bool | None = None) -> Any:
        """A context for code that runs only if the condition holds."""
        return self.builder.if_then(condition, likely)

    def either(self, condition: Any) -> Any:
        """A context that gives two more: for when the condition holds, and for when it does not."""
        return self.builder.if_else(condition)

    def look_up(self, table: Sequence[int], position: Position) -> Position:
        """``table[position]``, for a table that is built into the kernel."""
        if isinstance(position, int):
            return table[position]
        if isinstance(table, range):
            return position * table.step + table.start
        kind = ir.ArrayType(_INTEGER, len(table))
        stored = ir.GlobalVariable(self.module, kind, self.module.get_unique_name("positions"))
        stored.initializer, stored.global_constant, stored.linkage = kind(table), True, "private"
        cell = self.builder.gep(stored, [_INTEGER(0), position.value])
        return Integer(self.builder, self.builder.load(cell))

    def raise_flag(self, flag: int, mask: Mask) -> None:
        """Add a bit to what the kernel returns, if the mask holds in any lane."""
        raised = self.builder.select(mask.any(), _INTEGER(flag), _INTEGER(0))
        self.builder.store(self.builder.or_(self.builder.load(self._flags), raised), self._flags)

    def finish(self) -> str:
        self.builder.fence("seq_cst")  # It makes the results visible to other threads.
        self.builder.ret(self.builder.load(self._flags))
        return str(self.module)


class Argument(NamedTuple):
    """An array for a generated kernel: its own axes, then the batch's rows, then the scenarios.

    A shared one has no axis for the scenarios. An axis of rows may have length 1, to broadcast.
    """

    values: NDArray[np.float64]
    shared: bool


class Kernel(NamedTuple):
    function: Callable[[int, int, int, int], int]
    memory: int  # In float64s.


def run_generated(
    key: Hashable,
    write: Callable[[Code], None],
    arguments: Sequence[Argument],
    shape: Sequence[int],
    *,
    steps: int,
    cost: int,
    width: int = WIDTH,
    meanwhile: Callable[[], object] | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> int:
    """Run a kernel on a batch of this shape, in threads, and return the flags that it raised.

    `write` is called only if no kernel is cached for the key, so the key must determine the code,
    and its ``repr`` must be the same in every process. The other options are as for `in_pieces`,
    and `on_progress` is given each piece's share of the batch.
    """
    *outer, lanes = shape
    layout = tuple(0 if shared else values.ndim - len(outer) for values, shared in arguments)
    kernel = _kernel((key, width, layout), write)
    table, flags = _argument_table(arguments, outer, steps), [0]
    address, row_size = table.ctypes.data, table.strides[0]

    def work(row: int, scenarios: slice) -> None:
        first, stop, _ = scenarios.indices(lanes)
        memory = allocate((kernel.memory,))
        flags.append(kernel.function(address + row * row_size, memory.ctypes.data, first, stop))
        if on_progress:
            on_progress((stop - first) / lanes / len(table))

    for_each_piece(work, len(table), lanes, cost, meanwhile)
    return functools.reduce(int.__or__, flags)


def _argument_table(arguments: Sequence[Argument], outer: Sequence[int], steps: int) -> Any:
    """For each row of the batch: the number of steps, then each array's address and strides."""
    fields, offsets = [steps], []
    for values, shared in arguments:
        rows = range(values.ndim - len(outer) - (not shared), values.ndim - (not shared))
        if outer:
            offsets.append((len(fields), [values.strides[n] * (values.shape[n] > 1) for n in rows]))
        fields.append(values.ctypes.data)
        if not shared:
            fields += [*values.strides[: rows.start], values.strides[-1]]
    table = np.empty((math.prod(outer), len(fields)), np.int64)
    table[:] = fields
    if offsets:
        columns, strides = zip(*offsets, strict=True)
        table[:, columns] += (np.array(strides) @ np.indices(outer).reshape(len(outer), -1)).T
    return table


def _kernel(key: tuple[Hashable, int, tuple[int, ...]], write: Callable[[Code], None]) -> Kernel:
    if (kernel := _kernels.get(key)) is None:
        with _compiling:
            kernel = _kernels[key] = _kernels.get(key) or _load_or_compile(key, write)
    return kernel


def _load_or_compile(key: Any, write: Callable[[Code], None]) -> Kernel:
    """A cached file holds the size of the kernel's working memory, and then its object code."""
    compiler.require_compiler()
    name = "generated_" + hashlib.sha256(f"{key!r}{_generator()}".encode()).hexdigest()[:24]
    file = folder / f"{name}.nbc" if (folder := compiler.cache_folder()) else None
    if not (content := file and compiler.read_cached(file)):
        code = Code(name, *key[1:])
        write(code)
        content = (code.memory_used * code.width).to_bytes(8) + _object_code(code.finish())
        if file:
            compiler.write_cached(file, content)
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(content[8:]))
    engine.finalize_object()
    return Kernel(_SIGNATURE(engine.get_function_address(name)), int.from_bytes(content[:8]))


def _object_code(text: str) -> bytes:
    machine = _target_machine()
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)  # type: ignore[no-any-return]


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"  # As numba chooses.
    return target.create_target_machine(*compiler.processor(), opt=2, reloc=relocation, jit=True)


@functools.cache
def _engine() -> Any:
    """It holds the machine code of all generated kernels."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())


@functools.cache
def _generator() -> str:
    """All that a generated kernel depends on, apart from its key."""
    digest = hashlib.sha256(f"{compiler.processor()}{llvmlite.__version__}".encode())
    for package in _GENERATING_PACKAGES:
        for file in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()
