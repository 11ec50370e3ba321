"""The one crossing from labelled arrays to the plain ones that kernels take, and back."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from leslie.axes.checks import Floats
from leslie.axes.deferred import unchecked_array
from leslie.axes.formulas import node_on
from leslie.axes.labels import indexed, match
from leslie.axes.layout import laid_out, unexpanded
from leslie.axes.lookalikes import warn_of_lookalikes
from leslie.axes.results import LEADING_DIMS, assembled
from leslie.errors import InputError
from leslie.expressions.graph import Node
from leslie.expressions.tracing import note_size
from leslie.machine.memory import IN_BLOCKS, allocate, require_memory

_AXIS_ATTRS = {
    "age": {"long_name": "lowest age of the group", "units": "year"},
    "age_to": {"long_name": "lowest age of the group entered", "units": "year"},
    "time": {"long_name": "calendar year"},
}


class Batch:
    """The dimensions that a model's arguments have beside its own, the `core` ones.

    Arguments are matched by label along these, and then all broadcast. Plain arrays have the core
    axes first and then those of the batch, with the longest last, where a kernel fills its lanes.
    Along core dimensions the caller must have put the labels in order already.

    A dimension that looks like a core one is warned of. But rates by `year` do no harm, unless the
    model is a `run` through time.

    A `linked` dimension is matched like the others, but its labels are not independent cases. It is
    the first axis of the batch, and never the last.
    """

    def __init__(
        self,
        arguments: Mapping[str, xr.DataArray],
        *,
        core: Sequence[str] = (),
        run: bool = False,
        linked: str | None = None,
    ) -> None:
        self.arguments = dict(arguments)
        self.sizes: dict[Hashable, int] = {}
        for name, array in arguments.items():
            for dim in array.dims:
                if dim not in core and dim not in self.sizes:
                    self.sizes[dim] = self._align(dim, name)
        if self.sizes.keys() - {"scenario"}:
            warn_of_lookalikes(arguments, [dim for dim in core if run or dim != "time"])
        self._core, self.linked = core, linked
        cases = sorted((dim for dim in self.sizes if dim != linked), key=self.sizes.__getitem__)
        order = [*([linked] if linked else []), *(cases or [None])]
        self.axes: dict[Hashable, int] = {dim: self.sizes.get(dim, 1) for dim in order}
        self.shape = tuple(self.axes.values())
        self.size = math.prod(self.shape)

    def _align(self, dim: Hashable, first: str) -> int:
        sharing = {name: array for name, array in self.arguments.items() if dim in array.dims}
        indexes = {
            name: array.indexes[dim] for name, array in sharing.items() if dim in array.xindexes
        }
        owner = next(iter(indexes), first)
        for name, index in indexes.items():
            if not index.equals(indexes[owner]):
                self.arguments[name] = match(name, sharing[name], dim, indexes[owner], owner=owner)
        size = sharing[owner].sizes[dim]
        for name, array in sharing.items():
            if array.sizes[dim] != size:
                raise InputError(
                    f"{name} has {array.sizes[dim]} values along {dim}, but {owner} has {size}."
                )
        return size

    def plain(self, name: str, /, **core: int) -> Floats:
        """A read-only view of an argument with these core axes. Nothing is copied to broadcast."""
        array = self.arguments[name]
        self._require_only(name, core)
        values = unexpanded(array.values)
        if "scenario" in array.dims:
            note_size(values.nbytes)
        return laid_out(array.dims, values, {**core, **self.axes})  # type: ignore[dict-item]

    def node(self, name: str, *core: str) -> Node:
        """An argument as an expression on these core axes, and then those of the batch."""
        self._require_only(name, core)
        return node_on(self.arguments[name], [*core, *self.axes])

    def _require_only(self, name: str, core: Iterable[str]) -> None:
        if unread := set(self.arguments[name].dims) - {*core, *self.axes}:
            raise InputError(f"{name} cannot vary by {unread.pop()}.")

    def require_memory(self, cells: int, way_out: str = IN_BLOCKS) -> None:
        """Refuse results of this many numbers per scenario, unless they fit."""
        require_memory(8 * cells * self.size, way_out)

    def empty(self, *core: int) -> Floats:
        """A result for a kernel to fill."""
        self.require_memory(math.prod(core))
        if "scenario" in self.sizes:
            note_size(8 * math.prod(core) * self.size)
        return allocate((*core, *self.shape))

    def variable(self, values: Any, *core: str) -> xr.Variable:
        """A plain result with its dimensions named, in the order that results have."""
        dims, order = [*core, *self.axes], self._in_order(core)
        values = values[..., 0] if dims[-1] is None else values
        return xr.Variable(order, values.transpose([dims.index(dim) for dim in order]))

    def result_sizes(self, **core: int) -> dict[Hashable, int]:
        """The dimensions of a result with these core ones, in order."""
        sizes = dict([*core.items(), *self.sizes.items()])
        return {dim: sizes[dim] for dim in self._in_order(list(core))}

    def _in_order(self, core: Sequence[str]) -> list[Hashable]:
        dims = [*core, *self.sizes]
        return list(dict.fromkeys([*(dim for dim in LEADING_DIMS if dim in dims), *dims]))

    def dataset(self, variables: Mapping[str, xr.Variable], **labels: ArrayLike) -> xr.Dataset:
        """Results with the batch's coordinates, and with these labels for the core dimensions."""
        coords, indexes = self._labelling(variables, labels)
        return assembled(variables, coords, indexes)

    def array(self, values: Any, *core: str, **labels: ArrayLike) -> xr.DataArray:
        """One plain result as a DataArray with no name."""
        return self.labelled(self.variable(values, *core), **labels)

    def labelled(self, variable: xr.Variable, **labels: ArrayLike) -> xr.DataArray:
        """One result whose dimensions are named already."""
        own = xr.Coordinates(*self._labelling({"": variable}, labels))
        return unchecked_array(variable, dict(own.variables), dict(own.xindexes))

    def _labelling(
        self, variables: Mapping[str, xr.Variable], labels: Mapping[str, ArrayLike]
    ) -> tuple[dict[Hashable, Any], dict[Hashable, Any]]:
        used = {dim for variable in variables.values() for dim in variable.dims}
        coords, indexes = self._coordinates(taken={*variables, *labels, *self._core})
        own: dict[Hashable, xr.Variable] = {}
        for dim, values in labels.items():
            if np.ndim(values) == 0:
                own[dim] = xr.Variable((), values, _AXIS_ATTRS.get(dim))
            elif dim in used:
                indexes[dim], own[dim] = indexed(dim, values, _AXIS_ATTRS.get(dim))
        return own | coords, indexes

    def _coordinates(self, taken: set[str]) -> tuple[dict[Hashable, Any], dict[Hashable, Any]]:
        """The arguments' coordinates along the batch. Any that two of them dispute is left out."""
        for name in taken & set(self.sizes):
            raise InputError(f"A dimension cannot be called {name!r}, as a result is. Rename it.")
        coords: dict[Hashable, xr.Variable] = {}
        indexes: dict[Hashable, Any] = {}
        disputed = set()
        for array in self.arguments.values():
            for name, coord in array.coords.variables.items():
                scalar_of_a_dimension = name in self.sizes and name not in coord.dims
                if scalar_of_a_dimension or set(coord.dims) - set(self.sizes):
                    continue
                if name in taken:
                    _require_no_level(array, name, coord)
                elif name not in coords:
                    coords[name] = coord
                    if name in array.xindexes:
                        indexes[name] = array.xindexes[name]
                elif name not in indexes and not _same(coord, coords[name]):
                    disputed.add(name)
        return {name: coord for name, coord in coords.items() if name not in disputed}, indexes


def aligned(**arguments: xr.DataArray) -> list[xr.DataArray]:
    """Arguments matched by label along every dimension, ready for xarray's own arithmetic."""
    matched = Batch(arguments).arguments.values()
    return list(xr.align(*matched, join="override", copy=False))


def _require_no_level(array: xr.DataArray, name: Hashable, coord: xr.Variable) -> None:
    """A coordinate that has a result's name is left out, but an index needs all its levels."""
    if coord.ndim and name in array.xindexes:
        raise InputError(
            f"A level of {coord.dims[0]} cannot be called {name!r}, a name that results use. "
            "Rename it."
        )


def _same(one: xr.Variable, other: xr.Variable) -> bool:
    """Coordinates backed by Dask are taken on trust, since comparing would compute them."""
    return one.chunks is not None or other.chunks is not None or one.equals(other)
