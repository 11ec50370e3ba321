"""Keep a model lazy when an argument is backed by Dask."""

import functools
import inspect
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.pairs import destination, paired
from leslie.axes.quantities import quantity_named
from leslie.axes.results import in_order
from leslie.errors import held_warnings
from leslie.machine.threads import thread_limit

Model = TypeVar("Model", bound=Callable[..., Any])


def lazy_with_dask(*core: str, stand_in: float | None = None) -> Callable[[Model], Model]:
    """Run the model chunk by chunk along the batch, once its result is asked for.

    The result's layout comes from one trial scenario, in which a lazy argument is `stand_in`
    throughout, or else is left to its default. So labels are checked at once, and values later.
    """

    def decorate(model: Model) -> Model:
        @functools.wraps(model)
        def call(*positional: Any, **options: Any) -> Any:
            if "dask" not in sys.modules or not any(
                map(_is_lazy, [*positional, *options.values()])
            ):
                return model(*positional, **options)
            arguments = inspect.signature(model).bind(*positional, **options).arguments
            if any(map(_is_function, arguments.values())):  # It may hold arrays that are not cut.
                return model(**{n: x.compute() if _is_lazy(x) else x for n, x in arguments.items()})
            return _deferred(call, arguments, core, stand_in)

        return cast(Model, call)

    return decorate


def _is_function(value: object) -> bool:
    return any(map(callable, value.values())) if isinstance(value, dict) else callable(value)


def _is_lazy(value: object) -> bool:
    if isinstance(value, xr.Dataset):
        return any(map(_is_lazy, value.data_vars.values()))
    return isinstance(value, xr.DataArray) and value.variable.__dask_graph__() is not None


def _deferred(
    model: Callable[..., Any],
    arguments: dict[str, Any],
    core: Sequence[str],
    stand_in: float | None,
) -> Any:
    import dask
    import dask.array

    # The model is called many times, and would use up an iterator in the first.
    arguments = {
        name: list(value) if isinstance(value, Iterator) else value
        for name, value in arguments.items()
    }
    linked = [dim for value in arguments.values() for dim in paired(getattr(value, "dims", ()))]
    core = [*core, *linked, *map(destination, linked)]
    batch, arguments = _aligned(arguments, core)
    layout = _trial(model, arguments, batch, stand_in)
    templates = layout.data_vars if isinstance(layout, xr.Dataset) else {"": layout}
    pieces = _pieces(batch)
    grid = [len(slices) for slices in pieces.values()]
    chunks = {name: np.empty(grid, object) for name in templates}
    for index in np.ndindex(*grid):
        window = {dim: pieces[dim][i] for dim, i in zip(pieces, index, strict=True)}
        shape = [piece.stop - piece.start for piece in window.values()]
        values = dask.delayed(_compute)(model, list(pieces), **_cut(arguments, window))
        for name, template in templates.items():
            chunk = dask.array.from_delayed(values[name], (*template.shape, *shape), template.dtype)
            chunks[name][index] = chunk
    variables = {
        str(name): xr.Variable(
            (*template.dims, *pieces), dask.array.block(chunks[name].tolist()), template.attrs
        )
        for name, template in templates.items()
    }
    result = batch.dataset(variables)
    own = [name for name in layout.coords if name in core or name not in result.coords]
    result = in_order(result.assign_coords({name: layout[name].variable for name in own}))
    if isinstance(layout, xr.Dataset):
        return result.assign_attrs(layout.attrs)
    return result[""].rename(layout.name)


def _aligned(arguments: dict[str, Any], core: Sequence[str]) -> tuple[Batch, dict[str, Any]]:
    """Matched by label as a whole, since a chunk of one must meet the same scenarios of another."""
    arrays = {name: value for name, value in arguments.items() if isinstance(value, xr.DataArray)}
    datasets = {name: value for name, value in arguments.items() if isinstance(value, xr.Dataset)}
    members = {
        f"{name}.{key}": dataset[key] for name, dataset in datasets.items() for key in dataset
    }
    batch = Batch(arrays | members, core=core)
    whole = _with_labels(batch)
    matched: dict[str, Any] = {name: whole[name] for name in arrays}
    for name, dataset in datasets.items():
        matched[name] = xr.Dataset({key: whole[f"{name}.{key}"] for key in dataset})
    return batch, arguments | matched


def _with_labels(batch: Batch) -> dict[str, xr.DataArray]:
    """The arguments labelled along the batch, so that an error names no mere place in a chunk."""
    known = batch.dataset({}).indexes
    labels = {dim: np.asarray(known.get(dim, range(size))) for dim, size in batch.sizes.items()}
    return {
        name: array.assign_coords(
            {dim: labels[dim] for dim in array.dims if dim in labels and dim not in array.coords}
        )
        for name, array in batch.arguments.items()
    }


def _pieces(batch: Batch) -> dict[Hashable, list[slice]]:
    """Each dimension of the batch, cut wherever any argument's chunks are."""
    pieces = {}
    for dim, size in batch.sizes.items():
        chunked = (array.variable.chunksizes.get(dim, ()) for array in batch.arguments.values())
        ends = sorted({size}.union(*(np.cumsum(lengths).tolist() for lengths in chunked)) - {0})
        pieces[dim] = list(map(slice, [0, *ends], ends))
    return pieces


def _cut(
    arguments: dict[str, Any], window: Mapping[Hashable, Any], **options: Any
) -> dict[str, Any]:
    return {
        name: value.isel(window, missing_dims="ignore", **options)
        if isinstance(value, xr.DataArray | xr.Dataset)
        else value
        for name, value in arguments.items()
    }


def _trial(
    model: Callable[..., Any], arguments: dict[str, Any], batch: Batch, stand_in: float | None
) -> Any:
    trial = _cut(arguments, dict.fromkeys(batch.sizes, 0), drop=True)
    for name in filter(lambda name: _is_lazy(arguments[name]), arguments):
        if stand_in is None:
            del trial[name]
        else:
            trial[name] = _filled(trial[name], stand_in)
    with held_warnings():
        return model(**trial)


def _filled(value: Any, stand_in: float) -> Any:
    if isinstance(value, xr.Dataset):
        return value.map(_filled, args=[stand_in], keep_attrs=True)
    filled = xr.Variable(value.dims, np.full(value.shape, 0.0 if paired(value.dims) else stand_in))
    if "age" in value.dims and quantity_named(value.name) == "lx":  # Somebody must die.
        filled = filled / (1 + value["age"].variable)
    return value.copy(data=filled.values)


def _compute(
    model: Callable[..., Any], dims: list[Hashable], /, **arguments: Any
) -> dict[Any, Any]:
    with thread_limit(1):  # Dask has the other cores busy.
        result = model(**arguments)
    results = result.data_vars if isinstance(result, xr.Dataset) else {"": result}
    return {name: array.transpose(..., *dims).values for name, array in results.items()}
