"""The values of an expression as a plain array, and whether they lie in a range."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie.expressions import graph
from leslie.expressions.emission import OUT_OF_RANGE, Formulas
from leslie.expressions.graph import Node
from leslie.expressions.planning import LANES, STEP, Axis, Plan, local_axis
from leslie.expressions.tracing import CannotRecord
from leslie.machine.codegen import Code, ScenarioArray, run_generated
from leslie.machine.memory import allocate, require_memory

_LOCAL_DIMS = ("sex", "age")


class OutOfRange(Exception):
    """A kernel found a value outside the limits of a `Checked` node. The caller names it."""


def compute(node: Node) -> NDArray[Any]:
    """A new array. NumPy does the arithmetic, so it is as if nothing had been recorded."""
    if node.symbolic:
        raise CannotRecord("a use of the population's values")
    if isinstance(node, graph.Compiled):
        return evaluate(node.inputs[0], node.dims)
    require_memory(node.dtype.itemsize * math.prod(node.shape))
    order = _inputs_first(node)
    users = Counter(each for user in order for each in _numpy_inputs(user))
    known: dict[Node, NDArray[Any]] = {}
    with np.errstate(all="ignore"):
        for each in order:
            found = _compute_one(each, [known[one] for one in _numpy_inputs(each)])
            known[each] = found if found.shape == each.shape else np.broadcast_to(found, each.shape)
            for used in _numpy_inputs(each):
                users[used] -= 1
                if not users[used]:
                    del known[used]
    values = known[node]
    return values if values.flags.owndata and not isinstance(node, graph.Leaf) else values.copy("K")


def _numpy_inputs(node: Node) -> Sequence[Node]:
    return () if isinstance(node, graph.Compiled) else node.inputs


def _inputs_first(root: Node) -> list[Node]:
    order: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in order:
            for each in _numpy_inputs(node):
                visit(each)
            order[node] = None

    visit(root)
    return list(order)


def _compute_one(node: Any, inputs: list[NDArray[Any]]) -> NDArray[Any]:
    if isinstance(node, graph.Leaf):
        return node.values
    if isinstance(node, graph.View):
        return node.select_from(inputs[0])
    if isinstance(node, graph.Compiled):
        return evaluate(node.inputs[0], node.dims)
    if isinstance(node, graph.Reduce):
        return node.operation.compute.reduce(inputs[0], node.axes, node.dtype, keepdims=True)  # type: ignore[attr-defined,no-any-return]
    if isinstance(node, graph.Accumulate):
        return node.operation.compute.accumulate(inputs[0], node.axis, node.dtype)  # type: ignore[attr-defined,no-any-return]
    found = np.asarray(node.operation.compute(*map(graph.compact, inputs)))
    return found.astype(node.dtype, copy=node.operation.name in ("cast", "as_integer"))


class _Loops:
    """How a kernel goes through the cells of a node whose axes have these names."""

    def __init__(self, node: Node, dims: Sequence[Hashable]) -> None:
        sizes = dict(zip(dims, node.shape, strict=True))
        self.core: dict[str, Axis] = {"time": STEP}
        for dim in _LOCAL_DIMS:
            self.core[dim] = local_axis(sizes.get(dim, 1), self.core.values())
        others = sorted((dim for dim in dims if dim not in self.core), key=sizes.__getitem__)
        batch = {dim: sizes[dim] for dim in others} or {None: 1}
        self.sizes = {dim: sizes.get(dim, 1) for dim in ("age", "time", "sex")} | batch
        self.plan = Plan(batch, sizes.get("time", 1))
        self.term = self.plan.add(node, dims, self.core)

    def run(self, result: int | None) -> int:
        """Evaluate the term in every cell, and store it if there is a result."""
        plan, term, (step, sex, age) = self.plan, self.term, self.core.values()

        def write(code: Code) -> None:
            formulas = Formulas(code, plan.terms, [(term, [LANES, step, sex, age])])
            stored = None if result is None else ScenarioArray(code, result, 3)
            formulas.compute()
            with code.scenario_groups():
                formulas.compute(LANES)
                with code.loop(0, code.steps) as time:
                    formulas.compute(step, time)
                    with formulas.loops([sex, age]) as place:
                        value = formulas.value(term, place)
                        if stored:
                            stored[place[age], time, place[sex]] = value
            formulas.finish()

        key = "evaluate", plan.key, term.number, result, sex, age
        cost = plan.cost() + 2 * plan.steps * sex.size * age.size
        return run_generated(key, write, plan.arguments, plan.shape, steps=plan.steps, cost=cost)


def evaluate(node: Node, dims: Sequence[Hashable]) -> NDArray[np.float64]:
    """The values that a kernel gives, for a node whose axes have these names."""
    loops = _Loops(node, dims)
    require_memory(8 * math.prod(loops.sizes.values()))
    values = allocate(tuple(loops.sizes.values()))
    if loops.run(loops.plan.add_result(values)) & OUT_OF_RANGE:
        raise OutOfRange
    kept = [dim for dim in loops.sizes if dim in dims]
    values = values.reshape([loops.sizes[dim] for dim in kept])
    return values.transpose([kept.index(dim) for dim in dims])


def is_within(node: Node, dims: Sequence[Hashable], low: float, high: float) -> bool:
    """Whether ``low <= value <= high`` throughout. No array of the node's size is made."""
    if node.lies_within(low, high):
        return True
    if node.symbolic:
        raise CannotRecord("a check of values that depend on the population")
    limits = (graph.Leaf(np.array(limit, float)) for limit in (low, high))
    return not _Loops(graph.Checked(node, *limits), dims).run(None) & OUT_OF_RANGE
