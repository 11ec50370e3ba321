"""Expressions as graphs of array operations. Making a node computes nothing.

Nodes have shapes and broadcast as NumPy's arrays do. They never change, and neither do the values
in their leaves.
"""

import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie.expressions.operations import OPERATIONS, Bounds, Operation
from leslie.machine.codegen import Code, Position
from leslie.machine.threads import in_threads
from leslie.machine.vectors import Vector

Positions: TypeAlias = range | tuple[int, ...]
Operand: TypeAlias = "Node | float"

_WORTH_THREADS = 2**19  # Cells.

FLOAT, INTEGER, BOOLEAN = np.dtype(np.float64), np.dtype(np.int64), np.dtype(np.bool_)


class Node:
    """An array that is described by how to compute it.

    `cases` names the axes whose positions are separate cases, such as scenarios, which must not be
    combined or picked from. It counts axes from the end, so that broadcasting leaves it as it is.
    A `symbolic` node depends on a `Symbol`, and so has values only inside a run. One that
    `needs_kernel` is beyond NumPy, and has values only as a part of a `Compiled` node. One that
    `misses_round_values` may be a last digit off where NumPy is exact, as in ``log10(1000)``.
    """

    __array_ufunc__ = None  # So that NumPy leaves arithmetic with a node to the node.

    def __init__(
        self, shape: Sequence[int], dtype: np.dtype[Any], inputs: Sequence["Node"] = ()
    ) -> None:
        self.shape, self.dtype, self.inputs = tuple(shape), dtype, tuple(inputs)
        self.ndim, self.depth, self.symbolic, self.needs_kernel = len(shape), 0, False, False
        self.misses_round_values = False
        self.cases: dict[int, Hashable] = {}
        for each in inputs:
            self.depth = max(self.depth, each.depth + 1)
            self.symbolic |= each.symbolic
            self.needs_kernel |= each.needs_kernel
            self.misses_round_values |= each.misses_round_values
            self.cases |= each.cases

    @functools.cached_property
    def bounds(self) -> Bounds:
        """A finite range that holds every value, if one is known. It may be much too wide."""
        found = self._find_bounds()
        if found is not None and math.isfinite(found[0]) and math.isfinite(found[1]):
            return found
        return (0.0, 1.0) if self.dtype == BOOLEAN else None

    def _find_bounds(self) -> Bounds:
        return self.inputs[0].bounds

    def lies_within(self, low: float, high: float) -> bool:
        """Whether the bounds alone show that."""
        return self.bounds is not None and low <= self.bounds[0] and self.bounds[1] <= high

    def size_along(self, axis: int) -> int:
        """For an axis counted from the end, which the node need not have."""
        return self.shape[axis] if -axis <= self.ndim else 1

    def __add__(self, other: Operand) -> "Node":
        return apply("add", self, other)

    def __sub__(self, other: Operand) -> "Node":
        return apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> "Node":
        return apply("subtract", other, self)

    def __mul__(self, other: Operand) -> "Node":
        return apply("multiply", self, other)

    def __truediv__(self, other: Operand) -> "Node":
        return apply("divide", self, other)

    def __neg__(self) -> "Node":
        return apply("negative", self)

    __radd__, __rmul__ = __add__, __mul__


class Leaf(Node):
    """Plain values, which nothing may write to while the expression is in use."""

    def __init__(self, values: NDArray[Any], cases: Mapping[int, Hashable] | None = None) -> None:
        super().__init__(values.shape, values.dtype)
        self.values, self.cases = values, dict(cases or {})

    @classmethod
    def copy_of(cls, values: NDArray[Any], cases: Mapping[int, Hashable] | None = None) -> "Leaf":
        """A leaf that no later change to the values can reach."""
        copy = compact(values).copy(order="K")
        return cls(
            copy if copy.shape == values.shape else np.broadcast_to(copy, values.shape), cases
        )

    def _find_bounds(self) -> Bounds:
        values = compact(self.values)
        if values.size < _WORTH_THREADS:
            return (float(values.min()), float(values.max())) if values.size else None
        ends = {}
        in_threads(lambda find: ends.update({find: float(find(values))}), [np.min, np.max])
        return ends[np.min], ends[np.max]


class Constant(Leaf):
    """A number that is built into the kernel. Any other number would need another kernel."""


class Symbol(Node):
    """State that a kernel holds while it runs, by its `core` dimensions. All others are cases.

    Its times are those at which steps start, or else those at which results are `stored`.
    """

    def __init__(
        self, sizes: Mapping[Hashable, int], core: Sequence[str], bounds: Bounds, stored: bool
    ) -> None:
        super().__init__(list(sizes.values()), FLOAT)
        self.dims, self.core, self.stored = tuple(sizes), core, stored
        self.symbolic, self.bounds = True, bounds
        self.cases = {n - self.ndim: dim for n, dim in enumerate(sizes) if dim not in core}


class Apply(Node):
    """An elementwise operation."""

    def __init__(self, operation: Operation, inputs: Sequence[Node], dtype: Any = FLOAT) -> None:
        super().__init__(broadcast_shape(inputs), dtype, inputs)
        self.operation = operation
        self.misses_round_values |= operation.name in ("power", "log2", "log10")

    def _find_bounds(self) -> Bounds:
        if self.operation.name == "where":  # The condition may be anything.
            known = [(0.0, 1.0), *(each.bounds for each in self.inputs[1:])]
        else:
            known = [each.bounds for each in self.inputs]
        return None if None in known else self.operation.bound(*known)


class Checked(Node):
    """The values of its source. A kernel raises a flag if any is NaN, or is outside the limits."""

    def __init__(self, source: Node, low: Node, high: Node) -> None:
        super().__init__(broadcast_shape([source, low, high]), FLOAT, [source, low, high])
        self.needs_kernel = True


class View(Node):
    """A node's cells in another arrangement: transposed, broadcast or selected.

    For each axis of the source, `mapping` has the axis of the view that runs along it, and the
    positions that it visits. Where a single position is taken, the axis is None.
    """

    def __init__(
        self, source: Node, shape: Sequence[int], mapping: Sequence[tuple[int | None, Positions]]
    ) -> None:
        super().__init__(shape, source.dtype, [source])
        self.mapping = tuple(mapping)
        self.cases = {
            own - self.ndim: dim
            for axis, dim in source.cases.items()
            if (own := mapping[axis][0]) is not None
        }

    def source_axis(self, axis: int) -> int | None:
        """The source's axis that runs along one of the view's. Both count from the end."""
        targets = [target for target, _ in self.mapping]
        return targets.index(own) - len(targets) if (own := axis + self.ndim) in targets else None

    def select_from(self, values: NDArray[Any]) -> NDArray[Any]:
        """The same view of plain values, which have the shape of the source."""
        targets, positions = zip(*self.mapping, strict=True) if self.mapping else ((), ())
        return np.broadcast_to(arrange(values, positions, targets, range(self.ndim)), self.shape)


class Reduce(Node):
    """A sum, a product or an extreme over some axes, which keep a length of 1."""

    def __init__(self, name: str, source: Node, axes: Sequence[int], dtype: Any = FLOAT) -> None:
        shape = [1 if axis in axes else size for axis, size in enumerate(source.shape)]
        super().__init__(shape, dtype, [source])
        self.operation, self.axes = OPERATIONS[name], tuple(axes)

    def _find_bounds(self) -> Bounds:
        source, name = self.inputs[0], self.operation.name
        if name == "add":
            return _bounds_of_sum(source.bounds, math.prod(source.shape[n] for n in self.axes))
        return source.bounds if name in ("maximum", "minimum", "fmax", "fmin") else None


class Accumulate(Node):
    """A running sum or product along an axis, which a kernel carries from step to step.

    It is `start` at the first position, and after that the value before combined with `change`.
    With `restart`, it is `start` again after so many positions, so that errors cannot add up.
    """

    def __init__(self, name: str, start: Node, change: Node, axis: int, restart: int = 0) -> None:
        super().__init__(broadcast_shape([start, change]), FLOAT, [start, change])
        self.operation, self.axis, self.restart = OPERATIONS[name], axis, restart
        self.needs_kernel |= restart > 0

    def _find_bounds(self) -> Bounds:
        if self.operation.name != "add" or self.inputs[0] is not self.inputs[1]:
            return None
        return _bounds_of_sum(self.inputs[0].bounds, self.shape[self.axis])


class Routine(Hashable, Protocol):
    """Code that makes a row of values from whole rows of its inputs.

    It must be hashable, and its ``repr`` must determine the code.
    """

    @property
    def length(self) -> int: ...

    def emit(
        self,
        code: Code,
        inputs: Sequence[Callable[[Position], Vector]],
        write: Callable[[Position, Vector], None],
    ) -> None: ...


class Along(Node):
    """A routine applied along one axis. Each input has its own length there, which may be 1."""

    def __init__(self, routine: Routine, inputs: Sequence[Node], axis: int = 0) -> None:
        others = [(*each.shape[:axis], 1, *each.shape[axis + 1 :]) for each in inputs]
        shape = list(np.broadcast_shapes(*others))
        shape[axis] = routine.length
        super().__init__(shape, FLOAT, inputs)
        self.routine, self.axis, self.needs_kernel = routine, axis, True

    def _find_bounds(self) -> Bounds:
        return None


class Compiled(Node):
    """An expression that a kernel evaluates even when it is wanted as a plain array.

    So it has the same bits wherever it is used. If it is not `exact`, a kernel that uses it may
    take shortcuts that change the last digits. `dims` names its axes, and `bounds` may be given
    where they are known better than they can be found.
    """

    def __init__(
        self, source: Node, dims: Sequence[Hashable], bounds: Bounds = None, exact: bool = True
    ) -> None:
        super().__init__(source.shape, FLOAT, [source])
        self.dims, self.exact, self.needs_kernel = tuple(dims), exact, False
        if bounds is not None:
            self.bounds = bounds


def _bounds_of_sum(bounds: Bounds, count: int) -> Bounds:
    if bounds is None:
        return None
    most = count * (1 + 1e-9)
    return min(bounds[0] * most, 0.0), max(bounds[1] * most, 0.0)


def broadcast_shape(nodes: Sequence[Node]) -> tuple[int, ...]:
    shapes = {node.shape for node in nodes if node.ndim} or {()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def compact(values: NDArray[Any]) -> NDArray[Any]:
    """The values with length 1 along any axis that was only broadcast."""
    if all(values.strides):
        return values
    return values[(*(slice(None) if stride else slice(1) for stride in values.strides), ...)]


def arrange(
    values: NDArray[Any],
    positions: Sequence[Positions],
    targets: Sequence[Hashable],
    order: Sequence[Hashable],
) -> NDArray[Any]:
    """Take the positions along each axis, and put the axes in the order of their targets.

    An axis whose target is None is dropped. The result has length 1 wherever it does not vary.
    """
    values, kept = compact(values), []
    key: list[Any] = []
    for axis, (wanted, target) in enumerate(zip(positions, targets, strict=True)):
        if values.shape[axis] == 1 or target is None:
            key.append(wanted[0] if values.shape[axis] > 1 else 0)
            continue
        kept.append(target)
        if isinstance(wanted, range):
            key.append(slice(wanted.start, None if wanted.stop < 0 else wanted.stop, wanted.step))
        else:
            values = values.take(wanted, axis)
            key.append(slice(None))
    values = values[(*key, ...)].transpose([kept.index(each) for each in order if each in kept])
    return values[(*(slice(None) if each in kept else None for each in order), ...)]


def apply(name: str, *operands: Operand) -> Node:
    """An operation on floats. A plain number among them is built into the kernel."""
    inputs = [x if isinstance(x, Node) else Constant(np.array(x, float)) for x in operands]
    return Apply(OPERATIONS[name], inputs)


def rearranged(node: Node, axes: Sequence[int | None]) -> Node:
    """With these of its axes, in order, and a new one for each None. Any left out have length 1."""
    if list(axes) == list(range(node.ndim)):
        return node
    shape = [1 if axis is None else node.shape[axis] for axis in axes]
    targets = {axis: own for own, axis in enumerate(axes)}
    return View(node, shape, [(targets.get(n), range(size)) for n, size in enumerate(node.shape)])


def broadcast(node: Node, shape: Sequence[int]) -> Node:
    if node.shape == tuple(shape):
        return node
    added = len(shape) - node.ndim
    mapping = [
        (axis + added if size == shape[axis + added] else None, range(size))
        for axis, size in enumerate(node.shape)
    ]
    return View(node, shape, mapping)


def as_positions(listed: list[int]) -> Positions:
    """As a range if they are one, since that is read without a table or a copy."""
    run = range(listed[0], listed[0] + len(listed))
    return run if listed == list(run) else tuple(listed)


def take(node: Node, axis: int, positions: Sequence[int] | NDArray[Any]) -> Node:
    """These positions along an axis, each of which must lie from 0 to its end."""
    if not isinstance(positions, range):
        positions = as_positions(np.asarray(positions).tolist())
    if positions == range(node.shape[axis]):
        return node
    shape, mapping = list(node.shape), list(enumerate(map(range, node.shape)))
    shape[axis], mapping[axis] = len(positions), (axis, positions)  # type: ignore[assignment]
    return View(node, shape, mapping)


def choose(options: Sequence[Node], chosen: NDArray[Any], axis: int) -> Node:
    """At each position along an axis, the option that is chosen there. Halving keeps it shallow."""
    shape = [-1 if n == axis else 1 for n in range(options[0].ndim)]

    def among(numbers: NDArray[Any]) -> Node:
        if len(numbers) == 1:
            return options[numbers[0]]
        lower, upper = np.array_split(numbers, 2)
        mask = Leaf((chosen >= upper[0]).reshape(shape))
        return Apply(OPERATIONS["where"], [mask, among(upper), among(lower)], dtype)

    dtype = np.result_type(*(option.dtype for option in options))
    return among(np.unique(chosen))


def plain_values(node: Node) -> NDArray[Any] | None:
    """The values of a node that only rearranges a leaf, and None for any other."""
    if isinstance(node, View):
        values = plain_values(node.inputs[0])
        return None if values is None else node.select_from(values)
    return node.values if isinstance(node, Leaf) else None


def split_level(node: Node, axis: int) -> tuple[NDArray[Any], Node] | None:
    """A product as plain values, times a level that is the same all along an axis. Or None.

    Both have the node's shape. The axis counts from the end. Using the two apart changes the last
    digits, so an exact `Compiled` node is not split.
    """
    if isinstance(node, Compiled) and not node.exact:
        return split_level(node.inputs[0], axis)
    if isinstance(node, View) and (inner := node.source_axis(axis)) is not None:
        parts = split_level(node.inputs[0], inner)
        return parts and (node.select_from(parts[0]), View(parts[1], node.shape, node.mapping))
    if isinstance(node, Apply) and node.operation.name == "multiply":
        for one, level in (node.inputs, node.inputs[::-1]):
            if level.size_along(axis) > 1:
                continue
            if not one.cases and (values := plain_values(one)) is not None:
                return np.broadcast_to(values, node.shape), broadcast(level, node.shape)
            if parts := split_level(one, axis):
                return np.broadcast_to(parts[0], node.shape), broadcast(
                    parts[1] * level, node.shape
                )
    return None


def nonzero_range(node: Node, axis: int) -> range:
    """The positions along an axis outside which a node is surely 0. It has one at least."""
    found = np.flatnonzero(_nonzero_positions(node, axis - node.ndim))
    return range(found[0], found[-1] + 1) if found.size else range(1)


def _nonzero_positions(node: Node, axis: int) -> NDArray[np.bool_]:
    """Where along an axis, counted from the end, a node may be other than 0.

    Zeros are seen only in shared leaves, and through products whose other factor is finite.
    """
    anywhere = np.ones(node.size_along(axis), bool)
    if len(anywhere) == 1:
        return anywhere
    if isinstance(node, Leaf) and not node.cases and (values := compact(node.values)).size < 10**5:
        return anywhere & values.any(tuple(n for n in range(-node.ndim, 0) if n != axis))
    if isinstance(node, Compiled):
        return _nonzero_positions(node.inputs[0], axis)
    if isinstance(node, View) and (inner := node.source_axis(axis)) is not None:
        return _nonzero_positions(node.inputs[0], inner)[list(node.mapping[inner][1])]
    if isinstance(node, Apply) and node.operation.name == "multiply":
        for one, other in (node.inputs, node.inputs[::-1]):
            if not (found := _nonzero_positions(one, axis)).all() and other.bounds is not None:
                return found
    return anywhere
