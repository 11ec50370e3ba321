"""Turn expressions into the terms of a kernel, each of which knows the loops that it varies in.

A term is one number in each scenario, for given positions in the kernel's loops. Transposing and
selecting vanish on the way: they only change which cells of a leaf are read. Equal terms are made
once, however often the expressions repeat them.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from leslie.expressions import graph
from leslie.expressions.graph import Node, Positions
from leslie.expressions.operations import OPERATIONS, Operation
from leslie.expressions.tracing import CannotRecord, note_fallback, note_plain_scenarios
from leslie.machine.codegen import Argument
from leslie.machine.lanes import REGISTERS, WIDTH

_MANY_LANES = 512
_MOST_TERMS = 3000  # More would take many seconds to compile.
_LONGEST_LOOP = 100_000  # Of a sum, whose terms may have to be held in working memory.


class Axis(NamedTuple):
    """A loop. Only one over ages, sexes or the like has its size built into the kernel."""

    size: int
    name: str

    @property
    def is_local(self) -> bool:
        return self.size > 0


LANES = Axis(0, "lanes")  # The scenarios of a vector.
STEP = Axis(0, "step")  # The steps of a run.
MOMENT = Axis(0, "moment")  # The times at which results are stored.


class Index(NamedTuple):
    """The loop that runs along one axis of a node, and the position there for each of its turns."""

    axis: Axis | None  # None if the position is fixed.
    positions: Positions


_FIRST = Index(None, range(1))


@dataclass(eq=False, slots=True)
class Term:
    """`kind` says what `detail` holds.

    ``constant``: the number, as text. ``array``: its number among the arguments, and its axes.
    ``state``: an index for each core dimension of the symbol. ``total``, its sum: the clock.
    ``apply``: the operation's name. ``check``, which passes on its first input: nothing.
    ``reduce``: the operation's name, and the loops. ``accumulate``: its name, and when to restart.
    ``routine``: the routine, and the loop of each input. ``read``, from a routine: the index.
    """

    kind: str
    inputs: tuple["Term", ...]
    detail: Any
    axes: frozenset[Axis]
    number: int
    operation: Operation | None = None


class _NeedsValues(Exception):
    """A node cannot be evaluated in the kernel's loops, and must be computed beforehand."""


def local_axis(size: int, taken: Iterable[Axis | None] = ()) -> Axis:
    """A loop of this size that is none of those taken. Equal loops let their terms be shared."""
    taken = set(taken)
    return next(axis for n in range(len(taken) + 1) if (axis := Axis(size, str(n))) not in taken)


class Plan:
    """The terms and the arguments of one kernel call.

    `batch` has the sizes of the dimensions along which cases are separate. The kernel fills its
    lanes along the last, and is called for each combination of the others, a row.
    """

    def __init__(self, batch: Mapping[Hashable, int], steps: int) -> None:
        self.shape, self.steps = tuple(batch.values()), steps
        self._rows = [Axis(0, f"row {n}") for n in range(len(batch) - 1)]
        self._batch_axes = dict(zip(batch, [*self._rows, LANES], strict=True))
        self.terms: list[Term] = []
        self.arguments: list[Argument] = []
        self._known: dict[Hashable, Term] = {}
        self._lowered: dict[tuple[Node, tuple[Index, ...]], Term] = {}

    @property
    def key(self) -> tuple[Hashable, ...]:
        """All that the code of the terms depends on."""
        return tuple(self._known)

    def add(self, node: Node, dims: Sequence[Hashable], core: Mapping[Any, Any]) -> Term:
        """The term of a node whose axes have these names. `core` has the loops of the others."""
        axes = {**self._batch_axes, **core}
        pairs = zip(dims, node.shape, strict=True)
        index = tuple(Index(axes[dim], range(size)) for dim, size in pairs)
        return self._lower(node, index)

    def add_shared(self, values: Any, own_axes: int | None = None) -> int:
        """An array that the lanes share. Returns its number among the kernel's arguments.

        If it has more than its `own_axes`, the others are those of the batch's rows.
        """
        rows = len(self._rows)
        values = values[(..., *[None] * rows)] if own_axes is None else values
        order = np.roll(np.arange(values.ndim), rows) if rows else None
        if order is None:
            return self._add_argument(np.require(values, np.float64, ["A", "C"]), shared=True)
        rows_first = np.require(values.transpose(order), np.float64, ["A", "C"])
        return self._add_argument(rows_first.transpose(np.argsort(order)), shared=True)

    def add_result(self, values: Any) -> int:
        """An array for the kernel to fill, with the batch's axes last. Returns its number."""
        return self._add_argument(values, shared=False)

    def _add_argument(self, values: Any, shared: bool) -> int:
        self.arguments.append(Argument(values, shared))
        return len(self.arguments) - 1

    def width(self) -> int:
        """The scenarios in a vector. Twice as many are quicker where the processor would wait.

        It does for an array by age, time and scenario, and for a formula of the total in each step.
        """
        waits = any(
            term.kind == "total"
            or (term.kind == "array" and LANES in term.axes and len(term.axes) > 2)
            for term in self.terms
        )
        return 2 * WIDTH if waits and REGISTERS == 2 and self.shape[-1] >= _MANY_LANES else WIDTH

    def cost(self) -> int:
        """Roughly the cell updates of one scenario."""
        return sum(
            math.prod(axis.size or self.steps for axis in term.axes if axis != LANES)
            * (5 if term.operation and term.operation.costly else 1)
            for term in self.terms
            if term.inputs and LANES in term.axes
        )

    def _term(
        self,
        kind: str,
        inputs: tuple[Term, ...],
        detail: Hashable,
        axes: Iterable[Axis] | None = None,
        operation: Operation | None = None,
    ) -> Term:
        key = kind, detail, *(term.number for term in inputs)
        if key not in self._known:
            varying = _union(inputs) if axes is None else frozenset(axes)
            self._known[key] = Term(kind, inputs, detail, varying, len(self.terms), operation)
            self.terms.append(self._known[key])
        return self._known[key]

    def _apply(self, operation: Operation, *inputs: Term) -> Term:
        return self._term("apply", inputs, operation.name, operation=operation)

    def _lower(self, node: Node, index: tuple[Index, ...]) -> Term:
        """`index` may have more axes than the node, which broadcasts along the first of them."""
        own = zip(index[len(index) - node.ndim :], node.shape, strict=True)
        index = tuple(each if size > 1 else _FIRST for each, size in own)
        if (term := self._lowered.get((node, index))) is None:
            try:
                if len(self.terms) > _MOST_TERMS and node.inputs and not node.needs_kernel:
                    raise _NeedsValues("a formula of thousands of operations")
                term = _LOWERING[type(node)](self, node, index)
            except _NeedsValues as reason:
                if node.symbolic:
                    raise CannotRecord(str(reason)) from None
                if node.needs_kernel:
                    raise
                term = self._leaf(graph.Leaf(_compute(node, str(reason)), node.cases), index)
            self._lowered[node, index] = term
        return term

    def _constant(self, node: graph.Constant, _: tuple[Index, ...]) -> Term:
        return self._term("constant", (), float(node.values).hex(), ())

    def _leaf(self, node: graph.Leaf, index: tuple[Index, ...]) -> Term:
        targets = [each.axis for each in index]
        own = sorted(axis for axis in targets if axis and axis not in self._batch_axes.values())
        order = [*own, *self._rows, LANES]
        values = graph.arrange(node.values, [each.positions for each in index], targets, order)
        if not node.cases and (scenario := self._batch_axes.get("scenario")):
            note_plain_scenarios(values.shape[order.index(scenario)])
        varying = [axis for axis, size in zip(own, values.shape, strict=False) if size > 1]
        values = values[tuple(slice(None) if axis in varying else 0 for axis in own) + (...,)]  # noqa: RUF005
        if shared := values.shape[-1] == 1:
            number = self.add_shared(values[..., 0], len(varying))
        else:
            number = self._add_argument(np.require(values, np.float64, "A"), shared=False)
        detail = number, tuple(varying), shared
        return self._term("array", (), detail, varying if shared else [*varying, LANES])

    def _symbol(self, node: graph.Symbol, index: tuple[Index, ...]) -> Term:
        by_dim, clock = dict(zip(node.dims, index, strict=True)), MOMENT if node.stored else STEP
        for dim in node.cases.values():
            found, wanted = by_dim[dim], clock if dim == "time" else self._batch_axes.get(dim)
            if found != _FIRST and (found.axis != wanted or not _is_prefix(found)):
                raise CannotRecord(f"a change to the labels of {dim}")
        core = tuple(by_dim.get(dim, _FIRST) for dim in node.core)
        axes = [LANES, clock, *(each.axis for each in core if each.axis)]
        if any(axis and not axis.is_local for axis, _ in core):
            raise CannotRecord("a change to the labels of age or sex")
        sizes = tuple(
            dict(zip(node.dims, node.shape, strict=True)).get(dim, 1) for dim in node.core
        )
        return self._term("state", (), (core, clock, sizes), axes)

    def _elementwise(self, node: graph.Apply, index: tuple[Index, ...]) -> Term:
        inputs = [self._lower(each, index) for each in node.inputs]
        if node.operation.name == "power":  # As a term, the logarithm leaves the inner loops.
            size = self._apply(OPERATIONS["absolute"], inputs[0])
            inputs.append(self._apply(OPERATIONS["log"], size))
        return self._apply(node.operation, *inputs)

    def _checked(self, node: graph.Checked, index: tuple[Index, ...]) -> Term:
        return self._term("check", tuple(self._lower(each, index) for each in node.inputs), None)

    def _view(self, node: graph.View, index: tuple[Index, ...]) -> Term:
        inner = tuple(
            _follow(_FIRST if target is None else index[target], positions)
            for target, positions in node.mapping
        )
        return self._lower(node.inputs[0], inner)

    def _compiled(self, node: graph.Compiled, index: tuple[Index, ...]) -> Term:
        return self._lower(node.inputs[0], index)

    def _reduce(self, node: graph.Reduce, index: tuple[Index, ...]) -> Term:
        source, inner, loops = node.inputs[0], list(index), []
        if math.prod(source.shape[axis] for axis in node.axes) > _LONGEST_LOOP:
            raise _NeedsValues("a very long sum")
        for axis in node.axes:
            if (size := source.shape[axis]) > 1:
                loops.append(local_axis(size, (each.axis for each in inner)))
                inner[axis] = Index(loops[-1], range(size))
        body, name = self._lower(source, tuple(inner)), node.operation.name
        if not loops:
            return body
        if body.kind == "reduce" and body.detail[0] == name and not {*loops} & {*body.detail[1]}:
            loops, body = [*loops, *body.detail[1]], body.inputs[0]
        if name == "add" and body.kind == "state" and _covers(body, loops):
            return self._term("total", (), body.detail[1], [LANES, body.detail[1]])
        detail = name, tuple(sorted(loops))
        return self._term("reduce", (body,), detail, body.axes - {*loops}, node.operation)

    def _accumulate(self, node: graph.Accumulate, index: tuple[Index, ...]) -> Term:
        along = index[node.axis]
        if along == _FIRST:
            return self._lower(node.inputs[0], index)
        if along.axis not in (STEP, MOMENT) or not _is_prefix(along):
            raise _NeedsValues("a running sum or product that does not follow the run's steps")
        inputs = tuple(self._lower(each, index) for each in node.inputs)
        detail = node.operation.name, node.restart, along.axis
        return self._term(
            "accumulate", inputs, detail, _union(inputs) | {along.axis}, node.operation
        )

    def _along(self, node: graph.Along, index: tuple[Index, ...]) -> Term:
        inner, inputs, loops = list(index), [], []
        taken = [each.axis for axis, each in enumerate(index) if axis != node.axis]
        if index[node.axis].axis and not index[node.axis].axis.is_local:  # type: ignore[union-attr]
            raise _NeedsValues("a schedule by age that is read along another dimension")
        for each in node.inputs:
            loops.append(local_axis(each.shape[node.axis], taken))
            inner[node.axis] = Index(loops[-1], range(loops[-1].size))
            inputs.append(self._lower(each, tuple(inner)))
        outer = _union(inputs) - {*loops}
        routine = self._term("routine", tuple(inputs), (node.routine, tuple(loops)), outer)
        read = index[node.axis]
        return self._term("read", (routine,), read, outer | ({read.axis} if read.axis else set()))


_LOWERING: dict[type, Any] = {
    graph.Constant: Plan._constant,
    graph.Leaf: Plan._leaf,
    graph.Symbol: Plan._symbol,
    graph.Apply: Plan._elementwise,
    graph.Checked: Plan._checked,
    graph.View: Plan._view,
    graph.Compiled: Plan._compiled,
    graph.Reduce: Plan._reduce,
    graph.Accumulate: Plan._accumulate,
    graph.Along: Plan._along,
}


def needed_for(roots: Iterable[Term]) -> set[Term]:
    """These terms, and all that they are computed from."""
    found, waiting = set(), list(roots)
    while waiting:
        if (term := waiting.pop()) not in found:
            found.add(term)
            waiting += term.inputs
    return found


def _union(terms: Iterable[Term]) -> frozenset[Axis]:
    return frozenset().union(*(term.axes for term in terms))


def _follow(outer: Index, positions: Positions) -> Index:
    """The index into a view's source, from the index into the view."""
    turns = outer.positions
    if isinstance(turns, range) and turns.step == 1:
        found = positions[turns.start : turns.stop]
    else:
        found = [positions[turn] for turn in turns]  # type: ignore[assignment]
    if not isinstance(found, range):
        found = graph.as_positions(list(found))
    if len(found) == 1:
        return Index(None, range(found[0], found[0] + 1))
    return Index(outer.axis, found)


def _is_prefix(index: Index) -> bool:
    return index.positions == range(len(index.positions))


def _covers(state: Term, loops: Sequence[Axis]) -> bool:
    """Whether these loops visit each cell of the state once."""
    core, _, sizes = state.detail
    whole = all(each.positions == range(size) for each, size in zip(core, sizes, strict=True))
    return whole and {each.axis for each in core if each.axis} == {*loops}


def _compute(node: Node, reason: str) -> Any:
    from leslie.expressions.evaluation import compute  # It makes plans of its own.

    if node.cases:
        note_fallback(reason)
    return compute(node)
