"""Labelled arrays whose values are an expression, until something needs them.

Inside a sweep, one that depends on the parameters holds a `Recorded`, so that further arithmetic
is recorded too. Any other is deferred: to its user it is a NumPy array, computed on first use.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.deferred import deferred, duck_array_of, recipe_of, with_variable
from leslie.axes.layout import unexpanded
from leslie.expressions import graph
from leslie.expressions.evaluation import compute
from leslie.expressions.graph import Node
from leslie.expressions.recording import DEEPEST, Recorded
from leslie.expressions.tracing import note_size


class _Formula(NamedTuple):
    node: Node
    sizes: dict[Hashable, int]

    def computed(self) -> NDArray[np.float64]:
        return compute(self.node)


def expression_of(array: object) -> Node | None:
    """The expression that an array stands for, unless its values have been computed."""
    if not isinstance(array, xr.DataArray):
        return None
    if isinstance(data := duck_array_of(array), Recorded):
        return data.node
    return formula.node if (formula := recipe_of(array)) else None


def node_on(array: xr.DataArray, dims: Sequence[Hashable], *, copy: bool = False) -> Node:
    """An array as an expression with these axes, which have length 1 where it lacks them.

    Plain values need a `copy` if the expression is to outlast the call.
    """
    node = expression_of(array)
    if node is None or node.depth > DEEPEST:
        values = np.broadcast_to(unexpanded(array.values), array.shape)
        node = graph.Leaf.copy_of(values) if copy else graph.Leaf(values)
        if "scenario" in array.dims:
            note_size(graph.compact(values).nbytes)
    return graph.rearranged(node, [array.dims.index(d) if d in array.dims else None for d in dims])


def as_variable(node: Node, sizes: Mapping[Hashable, int], exact: bool = True) -> xr.Variable:
    """An expression whose axes are these dimensions. `exact` is as for `Compiled`."""
    whole = graph.broadcast(node, list(sizes.values()))
    compiled = graph.Compiled(whole, list(sizes), exact=exact)
    if compiled.cases or compiled.symbolic:
        return xr.Variable(tuple(sizes), Recorded(compiled), fastpath=True)
    return deferred(_Formula(compiled, dict(sizes)))


def part_of(array: Any, dim: Hashable, index: slice | NDArray[np.intp]) -> Any:
    """``array.isel({dim: index})``, which leaves a deferred array uncomputed."""
    if not isinstance(array, xr.DataArray) or (formula := recipe_of(array)) is None:
        return array.isel({dim: index})
    positions = range(array.sizes[dim])[index] if isinstance(index, slice) else index
    node = graph.take(formula.node, array.dims.index(dim), positions)
    part = deferred(_Formula(node, formula.sizes | {dim: len(positions)}))
    blank = xr.Variable(array.dims, np.broadcast_to(0.0, array.shape))
    return with_variable(with_variable(array, blank).isel({dim: index}), part)


_labels_read: ContextVar[set[str]] = ContextVar("labels_read")


def _note_read(key: object) -> None:
    if isinstance(key, str):
        _labels_read.get(set()).add(key)


class _Watched(xr.DataArray):
    """An array that notes which of its labels are read, as do most that are computed from it."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        _note_read(name)
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        _note_read(key)
        return super().__getitem__(key)


def watch_labels(array: xr.DataArray) -> tuple[xr.DataArray, set[str]]:
    """The array, and a set that gains each name that is looked up on it, as in ``array.time``."""
    names: set[str] = set()
    _labels_read.set(names)
    array.__class__ = _Watched
    return array, names
