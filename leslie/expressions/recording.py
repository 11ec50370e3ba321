"""An array that records the arithmetic done on it, so that a kernel can do it later.

xarray and NumPy treat a `Recorded` as they would any array. What they ask of it is recorded if an
expression can hold it with the same result, and is otherwise done on its plain values. Those are
kept from then on, so that writing to them, or to a view of them, works as it does in NumPy.
"""

import functools
import math
import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import NDArray

from leslie.expressions import graph
from leslie.expressions.evaluation import compute
from leslie.expressions.graph import BOOLEAN, FLOAT, INTEGER, Apply, Leaf, Node
from leslie.expressions.operations import OPERATIONS, whole_power
from leslie.expressions.tracing import CannotRecord, locate, note_fallback, note_size

_TYPES = (FLOAT, INTEGER, BOOLEAN)
_EXACT_INTEGERS = 2.0**53
DEEPEST = 120  # Planning follows an expression by recursion.
_MOST_JOINED = 8
_THRESHOLDS = {
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"),
    *("sign", "floor", "ceil", "rint", "trunc"),
}
_ON_BOOLEANS = {
    "add": "logical_or",
    "maximum": "logical_or",
    "bitwise_or": "logical_or",
    "multiply": "logical_and",
    "minimum": "logical_and",
    "bitwise_and": "logical_and",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}


class MixesCases(CannotRecord):
    """An operation on a symbol combines or picks from the cases along a dimension."""

    def __init__(self, operation: str, dims: Sequence[Hashable], everything: bool = False) -> None:
        super().__init__(locate(f"{operation} along {' and '.join(map(str, dims))}"))
        self.dims, self.everything = dims, everything


class _Unsupported(Exception):
    """An expression cannot hold this use of an operation. The message may say why."""


class _Storage:
    """What an array shares with its views: an expression, or its values once they are needed."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self.values: NDArray[Any] | None = None


Step = Callable[[Any], Any]  # From an array, or a node, to a view of it.


class Recorded(np.lib.mixins.NDArrayOperatorsMixin):
    __slots__ = ("_node", "_origin", "_steps", "_storage")

    def __init__(self, node: Node) -> None:
        self._storage, self._node, self._origin = _Storage(node), node, node
        self._steps: tuple[tuple[Step, Step], ...] = ()

    shape = property(lambda self: self._node.shape)
    dtype = property(lambda self: self._node.dtype)
    ndim = property(lambda self: self._node.ndim)
    size = property(lambda self: math.prod(self.shape))
    nbytes = property(lambda self: self.size * self.dtype.itemsize)
    real = property(lambda self: self)
    imag = property(lambda self: np.broadcast_to(self.dtype.type(0), self.shape))
    T = property(lambda self: self.transpose())

    @property
    def node(self) -> Node:
        """The expression for the array as it is now."""
        if self._storage.values is not None:
            return Leaf.copy_of(self._plain_view(), self._node.cases)
        if self._origin is not self._storage.node:  # The array has been changed in place.
            self._node = self._origin = self._storage.node
            for on_node, _ in self._steps:
                self._node = on_node(self._node)
        return self._node

    @property
    def is_computed(self) -> bool:
        return self._storage.values is not None

    def values_for(self, operation: str) -> NDArray[Any]:
        """The plain values, which are computed for this operation if they are not there yet."""
        if self._storage.values is None:
            if self._storage.node.symbolic:
                raise CannotRecord(locate(operation))
            note_fallback(operation)
            self._storage.values = compute(self._storage.node)
            note_size(self._storage.values.nbytes)
        return self._plain_view()

    def _plain_view(self) -> Any:
        values = self._storage.values
        for _, on_array in self._steps:
            values = on_array(values)
        return values

    def view_by(self, on_node: Step, on_array: Step) -> "Recorded":
        """A view that shares this array's storage, given how to make it of either kind of data."""
        node = on_node(self._node if self.is_computed else self.node)
        if node is self._node:
            return self
        view = Recorded.__new__(Recorded)
        view._storage, view._node, view._origin = self._storage, node, self._origin
        view._steps = (*self._steps, (on_node, on_array))
        return view

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values_for("a use of the plain values"), dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(map(_overrides_us, inputs)):
            return NotImplemented
        target = options.get("out", [None])[0]
        try:
            if method != "__call__" or options.keys() - {"out"} or ufunc.nout > 1:
                raise _Unsupported
            node = _record_ufunc(ufunc, inputs)
            if target is None:
                return _recorded(node)
            if isinstance(target, Recorded) and target._replace_with(node):
                return target
            raise _Unsupported("writing in place")
        except _Unsupported as reason:
            name = ufunc.__name__ + f".{method}" * (method != "__call__")
            cases: dict[int, Hashable] = {}
            for each in inputs if method == "__call__" and not ufunc.signature else ():
                cases |= each._node.cases if isinstance(each, Recorded) else {}
            function = getattr(ufunc, method)
            return _on_plain_values(str(reason) or name, function, inputs, options, cases)

    def _replace_with(self, node: Node) -> bool:
        """Write an expression over the whole array, if that is what writing in place would do."""
        fits = (node.shape, node.dtype) == (self.shape, self.dtype) and node.depth < DEEPEST
        if fits := fits and not self._steps and not self.is_computed:
            self._storage.node = node
        return fits

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        try:
            if function not in _FUNCTIONS:
                if (axis := options.get("axis")) is not None and arguments and arguments[0] is self:
                    _require_separate(
                        self._node, normalize_axis_tuple(axis, self.ndim), function.__name__
                    )
                raise _Unsupported
            try:
                found = _FUNCTIONS[function](*arguments, **options)
            except (
                TypeError
            ):  # It has an option that is not recorded, or NumPy would refuse it too.
                raise _Unsupported from None
            return _recorded(found) if isinstance(found, Node) else found
        except _Unsupported as reason:
            return _on_plain_values(str(reason) or function.__name__, function, arguments, options)

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key,)
        try:
            if all(each is None or each is ... or type(each) in (slice, int) for each in key):
                return self.view_by(lambda node: _select(node, key), lambda values: values[key])
            return _recorded(_select_by_arrays(self.node, key))
        except _Unsupported as reason:
            return _on_plain_values(str(reason) or "indexing", operator.getitem, (self, key), {})

    def __setitem__(self, key: Any, value: Any) -> None:
        _on_plain_values("assigning to cells", operator.setitem, (self, key, value), {})

    def __pow__(self, other: Any) -> Any:
        if self.dtype == BOOLEAN:  # NumPy's operator and its function give different types.
            return _on_plain_values("a power of truth values", operator.pow, (self, other), {})
        return super().__pow__(other)

    def transpose(self, *axes: Any) -> Any:
        return _transpose(self, axes[0] if len(axes) == 1 else axes or None)

    def astype(self, dtype: Any, *, copy: bool = True, **options: Any) -> Any:
        try:
            if options:
                raise _Unsupported
            if self.dtype == dtype and not copy:
                return self
            return _recorded(_convert(self.node, np.dtype(dtype)))
        except _Unsupported:
            return self.values_for(f"conversion to {dtype}").astype(dtype, copy=copy, **options)

    def copy(self, order: str = "C") -> Any:
        return self._plain_view().copy(order) if self.is_computed else Recorded(self.node)

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, _: object) -> Any:
        return self.copy("K")

    def __reduce__(self) -> Any:
        return np.array, (self.values_for("pickling"),)

    def __len__(self) -> int:
        return len(np.broadcast_to(0, self.shape))

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values_for("a loop over the values"))

    def __bool__(self) -> bool:
        return bool(self.values_for("a branch on the values"))

    def __float__(self) -> float:
        return float(self.values_for("float"))

    def __int__(self) -> int:
        return int(self.values_for("int"))

    def __repr__(self) -> str:
        return f"<recorded {self.dtype} array of shape {self.shape}>"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        if name in _METHODS:
            return functools.partial(getattr(np, name), self)
        if callable(getattr(np.ndarray, name)):
            return lambda *given, **options: _on_plain_values(
                name, getattr(np.ndarray, name), (self, *given), options
            )
        return getattr(self.values_for(name), name)


def _overrides_us(value: object) -> bool:
    """Whether it is a labelled or otherwise wrapped array, which will call us with its data."""
    return hasattr(value, "__array_ufunc__") and not isinstance(value, Recorded | np.ndarray)


def _recorded(node: Node) -> Any:
    if node.depth < DEEPEST:
        return Recorded(node)
    values = Recorded(node).values_for("a very long chain of operations")
    return Recorded(Leaf(values, node.cases))


def _on_plain_values(
    operation: str, function: Any, arguments: Any, options: Any, cases: Any = None
) -> Any:
    """Call a function on plain arrays. If it gives a new array, recording goes on from that."""
    given = []

    def unwrap(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(unwrap, value))
        value = value.values_for(operation) if isinstance(value, Recorded) else value
        given.append(value)
        return value

    result = function(*unwrap(arguments), **{key: unwrap(each) for key, each in options.items()})
    is_array = type(result) is np.ndarray and result.ndim > 0 and result.dtype == FLOAT
    if is_array and result.flags.owndata and all(result is not each for each in given):
        note_size(result.nbytes)
        return Recorded(Leaf(result, cases))
    return result


def _node_of(value: Any, dtype: np.dtype[Any] | None = None) -> Node:
    """A plain operand is copied, and converted to the type in which NumPy would compute."""
    if isinstance(value, Recorded):
        return value.node
    if type(value) not in (np.ndarray, bool, int, float) and not isinstance(value, np.generic):
        raise _Unsupported
    try:
        values = np.asarray(value, dtype if type(value) in (int, float) else None)
    except OverflowError:
        raise _Unsupported from None
    if values.dtype.kind not in "biuf" or values.size == 0:
        raise _Unsupported
    return Leaf.copy_of(values)


def _require_type(*dtypes: np.dtype[Any]) -> None:
    for dtype in dtypes:
        if dtype not in _TYPES:
            raise _Unsupported(f"arithmetic in {dtype}")


def _exact(node: Node) -> Node:
    """An integer must fit the digits of a float64, in which a kernel holds it."""
    if node.dtype.kind in "iu" and not node.lies_within(-_EXACT_INTEGERS / 2, _EXACT_INTEGERS / 2):
        raise _Unsupported("arithmetic on very large integers")
    return node


def _apply(name: Any, inputs: Sequence[Node], dtype: np.dtype[Any]) -> Node:
    node = Apply(OPERATIONS.get(name, name), inputs, dtype)
    if node.operation.name in _THRESHOLDS and node.misses_round_values and not node.symbolic:
        raise _Unsupported("a threshold on a power or a logarithm")
    if len({axis - node.ndim for axis in node.cases}) > len({*node.cases.values()}):
        raise _Unsupported("crossing scenarios with each other")
    return Apply(OPERATIONS["as_integer"], [_exact(node)], dtype) if dtype == INTEGER else node


def _record_ufunc(ufunc: np.ufunc, inputs: Sequence[Any]) -> Node:
    name = {"fabs": "absolute"}.get(ufunc.__name__, ufunc.__name__)
    if name not in OPERATIONS and name not in _ON_BOOLEANS and name not in ("square", "clip"):
        raise _Unsupported
    kinds = [type(x) if type(x) in (int, float) else _type_of(x) for x in inputs]
    try:
        *loop, result = ufunc.resolve_dtypes((*kinds, None))
    except TypeError:
        raise _Unsupported from None
    _require_type(*loop, result)
    nodes = [_node_of(value, dtype) for value, dtype in zip(inputs, loop, strict=True)]
    nodes = [
        _convert(_exact(x) if to == INTEGER else x, to) for x, to in zip(nodes, loop, strict=True)
    ]
    if loop[0] == BOOLEAN:
        name = _ON_BOOLEANS.get(name, name)
    number = nodes[-1].values.item() if isinstance(nodes[-1], Leaf) and not nodes[-1].ndim else None
    if name == "square" or (name == "power" and number in range(2, 9)):
        return _apply(whole_power(2 if name == "square" else int(number)), nodes[:1], result)  # type: ignore[arg-type]
    if name == "power" and result == FLOAT and number in (0.5, -1):
        return _apply("sqrt" if number == 0.5 else "reciprocal", nodes[:1], result)
    if (
        name == "divide"
        and number
        and abs(math.frexp(number)[0]) == 0.5
        and 1e-99 < abs(number) < 1e99
    ):
        return _apply("multiply", [nodes[0], Leaf(np.array(1 / number))], result)  # It is exact.
    if name == "clip":
        return _apply("minimum", [_apply("maximum", nodes[:2], result), nodes[2]], result)
    if name not in OPERATIONS or (name in ("power", "reciprocal") and result != FLOAT):
        raise _Unsupported
    return _apply(name, nodes, result)


def _type_of(value: Any) -> np.dtype[Any]:
    if type(value) is bool:
        return BOOLEAN
    if not isinstance(dtype := getattr(value, "dtype", None), np.dtype):
        raise _Unsupported
    return dtype


def _convert(node: Node, dtype: np.dtype[Any]) -> Node:
    _require_type(dtype)
    if node.dtype == dtype:
        return node
    if dtype == BOOLEAN:
        return Apply(OPERATIONS["not_equal"], [node, graph.Constant(np.array(0.0))], dtype)
    if dtype == INTEGER and node.dtype.kind == "f":
        return _apply("cast", [_apply("trunc", [node], FLOAT)], dtype)
    return Apply(OPERATIONS["cast"], [node], dtype)


def _require_separate(node: Node, axes: Sequence[int], operation: str, every: bool = False) -> None:
    """Refuse to record an operation that would mix the cases along one of these axes."""
    mixed = [dim for axis, dim in node.cases.items() if axis + node.ndim in axes]
    if node.symbolic:
        mixed = [dim for axis, dim in node.cases.items() if dim in mixed and node.shape[axis] > 1]
        if mixed:
            raise MixesCases(operation, mixed, every)
    elif mixed:
        raise _Unsupported(f"{operation} along {mixed[0]}")


def _take(node: Node, axis: int, positions: Any) -> Node:
    if not len(positions):
        raise _Unsupported
    if (taken := graph.take(node, axis, positions)) is not node:
        if node.symbolic and sorted(positions) == list(range(node.shape[axis])):
            if axis - node.ndim in node.cases:
                raise _Unsupported("a change in the order of labels")
        else:
            _require_separate(node, [axis], "a selection")
    return taken


def _select(node: Node, key: tuple[Any, ...]) -> Node:
    """Index a node with slices, integers, new axes and an ellipsis."""
    np.broadcast_to(0, node.shape)[key]  # NumPy raises its own errors.
    spanned = node.ndim - sum(each is not None and each is not ... for each in key)
    axes: list[int | None] = []
    axis = 0
    for each in key if ... in key else (*key, ...):
        if each is None:
            axes.append(None)
        elif each is ...:
            axes += range(axis, axis + spanned)
            axis += spanned
        else:
            positions = range(node.shape[axis])[each]
            if isinstance(positions, range):
                axes.append(axis)
            else:
                _require_separate(node, [axis], "a selection")
                positions = range(positions, positions + 1)
            node, axis = _take(node, axis, positions), axis + 1
    return graph.rearranged(node, axes)


def _select_by_arrays(node: Node, key: tuple[Any, ...]) -> Node:
    """Index with positions for some neighbouring axes, each of which varies on its own axis."""
    key = tuple(int(each) if isinstance(each, np.integer) else each for each in key)
    arrays = [at for at, each in enumerate(key) if isinstance(each, np.ndarray | int)]
    others = (each for at, each in enumerate(key) if at not in arrays)
    if arrays != list(range(arrays[0] if arrays else 0, len(arrays) and arrays[-1] + 1)) or not all(
        isinstance(each, slice) or (each is ... and key[-1] is ...) for each in others
    ):
        raise _Unsupported
    basic, listed = list(key), [at for at in arrays if isinstance(key[at], np.ndarray)]
    for order, at in enumerate(listed):
        index = key[at]
        outer = index.ndim == len(listed) and index.size == index.shape[order]
        if index.dtype.kind not in "iu" or not outer or at >= node.ndim:
            raise _Unsupported
        node, basic[at] = _take(node, at, np.arange(node.shape[at])[index.ravel()]), slice(None)
    return _select(node, tuple(basic))


def _transpose(array: Recorded, axes: Any = None) -> Recorded:
    order = range(array.ndim)[::-1] if axes is None else normalize_axis_tuple(axes, array.ndim)
    if len(order) != array.ndim:
        raise ValueError("axes don't match array")
    return array.view_by(lambda node: graph.rearranged(node, order), lambda x: x.transpose(order))


def _broadcast_to(array: Recorded, shape: Any) -> Recorded:
    shape = np.broadcast_to(np.broadcast_to(0, array.shape), shape).shape
    if 0 in shape:
        raise _Unsupported
    return array.view_by(lambda x: graph.broadcast(x, shape), lambda x: np.broadcast_to(x, shape))


def _where(condition: Any, x: Any, y: Any) -> Node:
    dtype = np.result_type(
        *(each if type(each) in (int, float) else _type_of(each) for each in (x, y))
    )
    sides = [_convert(_node_of(each, dtype), dtype) for each in (x, y)]
    mask = _convert(_node_of(condition), BOOLEAN)
    chosen = _apply("where", [mask, *sides], dtype)
    # A sum skips NaN in this way. It costs nothing where there can be none.
    if isinstance(mask, Apply) and mask.operation.name == "isnan" and mask.bounds == (0, 0):
        return graph.broadcast(sides[1], chosen.shape)
    return chosen


def _clip(
    array: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    if (low is None and high is None) or _type_of(array) not in _TYPES:
        raise _Unsupported
    array = array if low is None else np.maximum(array, low)
    return array if high is None else np.minimum(array, high)


def _reduce(
    name: str,
    array: Any,
    axis: Any = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
) -> Any:
    if not isinstance(array, Recorded) or dtype is not None or out is not None:
        raise _Unsupported
    node = array.node
    axes = tuple(range(node.ndim)) if axis is None else normalize_axis_tuple(axis, node.ndim)
    if axis is None and name in ("logical_or", "logical_and") and not keepdims:
        # A guard such as ``if (x < 0).any()`` is often settled by the bounds alone.
        low, high = _convert(node, BOOLEAN).bounds or (0, 1)
        if low != high or node.dtype != BOOLEAN:
            raise _Unsupported("any or all of the values")
        return np.bool_(low)
    _require_separate(node, axes, "a sum, a mean or an extreme", every=axis is None)
    result = getattr(np, name).resolve_dtypes((None, node.dtype, None), reduction=True)[0]
    if name in ("add", "multiply") and result == BOOLEAN:
        result = INTEGER
    _require_type(result)
    if result == BOOLEAN:
        name = "logical_and" if name in ("minimum", "fmin", "logical_and") else "logical_or"
    reduced = _exact(graph.Reduce(name, _convert(node, result), axes, result))
    return (
        reduced
        if keepdims
        else graph.rearranged(reduced, [n for n in range(node.ndim) if n not in axes])
    )


def _extreme(
    name: str, array: Any, axis: Any = None, out: Any = None, keepdims: bool = False
) -> Node:
    return _reduce(name, array, axis, None, out, keepdims)


def _mean(skip_nan: bool, array: Any, axis: Any = None, dtype: Any = None, **options: Any) -> Any:
    if not isinstance(array, Recorded) or dtype is not None or array.dtype != FLOAT:
        raise _Unsupported
    if skip_nan and array.node.bounds is None:
        present = ~np.isnan(array)
        total = Recorded(_reduce("add", np.where(present, array, 0.0), axis, **options))
        return total / np.sum(present, axis, **options)
    total = Recorded(_reduce("add", array, axis, **options))
    return total / (array.size // total.size)


def _accumulate(name: str, skip_nan: bool, array: Any, axis: Any = None, dtype: Any = None) -> Node:
    if not isinstance(array, Recorded) or axis is None or dtype is not None or array.dtype != FLOAT:
        raise _Unsupported
    node = _where(np.isnan(array), float(name == "multiply"), array) if skip_nan else array.node
    axis = normalize_axis_index(axis, node.ndim)
    _require_separate(node, [axis], "a running sum or product")
    if node.symbolic:
        raise _Unsupported
    return graph.Accumulate(name, node, node, axis)


def _join(parts: Sequence[Node], axis: int) -> Node:
    """Concatenate nodes of one type, as a choice among them by position."""
    sizes = [part.shape[axis] for part in parts]
    positions, placed = np.arange(sum(sizes)), []
    for part, size in zip(parts, sizes, strict=True):
        _require_separate(part, [axis], "a shift or a concatenation")
        placed.append(graph.take(part, axis, positions.clip(0, size - 1)))
        positions = positions - size
    return graph.choose(placed, np.repeat(range(len(parts)), sizes), axis)


def _concatenate(arrays: Sequence[Any], axis: int | None = 0) -> Node:
    if axis is None or len(arrays) > _MOST_JOINED:
        raise _Unsupported
    nodes = [_node_of(array) for array in arrays]
    axis = normalize_axis_index(axis, nodes[0].ndim)
    if len({(*node.shape[:axis], *node.shape[axis + 1 :], node.ndim) for node in nodes}) > 1:
        raise _Unsupported
    dtype = np.result_type(*(node.dtype for node in nodes))
    return _join([_convert(node, dtype) for node in nodes], axis)


def _stack(arrays: Sequence[Any], axis: int = 0) -> Node:
    axis = normalize_axis_index(axis, np.ndim(arrays[0]) + 1)
    return _concatenate([array[(*[slice(None)] * axis, None)] for array in arrays], axis)


def _pad(array: Recorded, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Node:
    widths = np.asarray(pad_width)
    if mode != "constant" or np.ndim(constant_values) or widths.shape != (array.ndim, 2):
        raise _Unsupported
    node, fill = array.node, Leaf(np.array(constant_values).astype(array.dtype))
    for axis, sizes in enumerate(widths.tolist()):
        shapes = [(*node.shape[:axis], size, *node.shape[axis + 1 :]) for size in sizes]
        parts = [graph.broadcast(fill, shapes[0]), node, graph.broadcast(fill, shapes[1])]
        if any(sizes):
            node = _join([part for part in parts if part.shape[axis]], axis)
    return node


def _full_like(array: Recorded, fill_value: Any, dtype: Any = None) -> Node:
    dtype = array.dtype if dtype is None else np.dtype(dtype)
    _require_type(dtype)
    if isinstance(fill_value, Recorded) or np.ndim(fill_value):
        raise _Unsupported
    return Leaf(np.broadcast_to(np.full((), fill_value, dtype), array.shape), array.node.cases)


def _round(array: Recorded, decimals: int = 0, out: Any = None) -> Any:
    if out is not None or array.dtype != FLOAT or not 0 <= decimals <= 15:
        raise _Unsupported
    return np.rint(array * 10.0**decimals) / 10.0**decimals


def _contract(
    operands: Sequence[Any], letters: Sequence[Sequence[Any]], kept: Sequence[Any]
) -> Any:
    """Multiply arrays whose axes have these letters, and sum over the letters that are not kept."""
    order = [*kept, *dict.fromkeys(x for own in letters for x in own if x not in kept)]
    if any(len({*own}) != np.ndim(each) for each, own in zip(operands, letters, strict=True)):
        raise _Unsupported
    if np.result_type(*map(_type_of, operands)) != FLOAT:
        raise _Unsupported
    factors = [
        Recorded(
            graph.rearranged(_node_of(each), [own.index(x) if x in own else None for x in order])
        )
        for each, own in zip(operands, letters, strict=True)
    ]
    product = functools.reduce(operator.mul, factors)
    return _reduce("add", product, tuple(range(len(kept), len(order))))


def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str) or "->" not in subscripts:
        raise _Unsupported
    given, kept = subscripts.replace("...", "").split("->")
    return _contract(operands, given.split(","), kept)


def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    if isinstance(axes, int):
        axes = range(np.ndim(a) - axes, np.ndim(a)), range(axes)
    left, right = (
        normalize_axis_tuple(own, np.ndim(x)) for own, x in zip(axes, (a, b), strict=True)
    )
    first = list(range(np.ndim(a)))
    second = [left[right.index(n)] if n in right else np.ndim(a) + n for n in range(np.ndim(b))]
    return _contract([a, b], [first, second], [n for n in first + second if n not in left])


_METHODS = ("sum", "mean", "prod", "max", "min", "any", "all", "clip", "round", "cumsum", "cumprod")
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.shape: lambda array: array.shape,
    np.ndim: lambda array: array.ndim,
    np.result_type: lambda *given: np.result_type(
        *(each.dtype if isinstance(each, Recorded) else each for each in given)
    ),
    np.copy: lambda array: array.copy("K"),
    np.transpose: _transpose,
    np.broadcast_to: _broadcast_to,
    np.where: _where,
    np.clip: _clip,
    np.round: _round,
    np.around: _round,
    np.sum: functools.partial(_reduce, "add"),
    np.prod: functools.partial(_reduce, "multiply"),
    np.max: functools.partial(_extreme, "maximum"),
    np.min: functools.partial(_extreme, "minimum"),
    np.nanmax: functools.partial(_extreme, "fmax"),
    np.nanmin: functools.partial(_extreme, "fmin"),
    np.any: functools.partial(_extreme, "logical_or"),
    np.all: functools.partial(_extreme, "logical_and"),
    np.mean: functools.partial(_mean, False),
    np.nanmean: functools.partial(_mean, True),
    np.cumsum: functools.partial(_accumulate, "add", False),
    np.nancumsum: functools.partial(_accumulate, "add", True),
    np.cumprod: functools.partial(_accumulate, "multiply", False),
    np.nancumprod: functools.partial(_accumulate, "multiply", True),
    np.concatenate: _concatenate,
    np.stack: _stack,
    np.pad: _pad,
    np.full_like: _full_like,
    np.zeros_like: lambda array, dtype=None: _full_like(array, 0, dtype),
    np.ones_like: lambda array, dtype=None: _full_like(array, 1, dtype),
    np.einsum: _einsum,
    np.tensordot: _tensordot,
}
