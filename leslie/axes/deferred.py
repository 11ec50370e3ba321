"""Arrays that are made or read when first used. Only this module uses xarray's private names."""

import copy
import threading
from collections.abc import Callable, Hashable
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, netCDF4_
from xarray.core import indexing

NETCDF_LOCK = netCDF4_.NETCDF4_PYTHON_LOCK


class Recipe(Protocol):
    @property
    def sizes(self) -> dict[Hashable, int]: ...

    def computed(self) -> NDArray[np.float64]: ...


class _Deferred(indexing.NumpyIndexingAdapter):
    """To xarray it is a NumPy array in memory. Every read or write goes through `array`."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe: Recipe | None = recipe
        self._shape, self._lock = tuple(recipe.sizes.values()), threading.Lock()

    @property
    def array(self) -> NDArray[np.float64]:  # type: ignore[override]
        with self._lock:
            if self.recipe is not None:  # The array may be written to, so the recipe has to go.
                self._values, self.recipe = self.recipe.computed(), None
        return self._values

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @property
    def dtype(self) -> np.dtype[np.float64]:
        return np.dtype(np.float64)

    def __reduce__(self) -> tuple[Any, ...]:
        return indexing.NumpyIndexingAdapter, (self.array,)


def deferred(recipe: Recipe) -> xr.Variable:
    data = indexing.MemoryCachedArray(_Deferred(recipe))
    return xr.Variable(tuple(recipe.sizes), data, fastpath=True)


def recipe_of(array: xr.DataArray) -> Any:
    """The recipe of an array that is not computed yet and has kept its dimensions, or None."""
    held = getattr(array.variable._data, "array", None)
    recipe = held.recipe if isinstance(held, _Deferred) else None
    return recipe if recipe is not None and tuple(recipe.sizes) == array.dims else None


def duck_array_of(array: xr.DataArray) -> object:
    """What holds an array's values. Unlike `.data`, this reads and computes nothing."""
    return array.variable._data


def with_variable(array: xr.DataArray, variable: xr.Variable) -> xr.DataArray:
    """The labels, name and attributes of an array, on other data of the same dimensions."""
    variable.attrs = array.attrs
    return array._replace(variable)


def unchecked_array(variable: xr.Variable, coords: Any, indexes: Any) -> xr.DataArray:
    """Of parts that agree, without the checks and copies that slow the constructor."""
    return xr.DataArray(variable, coords, indexes=indexes, fastpath=True)


def is_unread(variable: xr.Variable) -> bool:
    return not variable._in_memory and variable.chunks is None


def unread(shape: tuple[int, ...], dtype: Any, read: Callable[[tuple[Any, ...]], Any]) -> Any:
    """Data for a Variable. `read` gets an integer, a slice or positions for each axis."""
    return indexing.LazilyIndexedArray(_Unread(shape, dtype, read))


class _Unread(BackendArray):
    def __init__(self, shape: tuple[int, ...], dtype: Any, read: Callable[..., Any]) -> None:
        self.shape, self.dtype, self._read = shape, dtype, read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        parts = [  # xarray fails on an empty slice that runs backwards.
            slice(0) if isinstance(part, slice) and not range(size)[part] else part
            for part, size in zip(key.tuple, self.shape, strict=True)
        ]
        if all(isinstance(part, slice) and (part.step or 1) > 0 for part in parts):
            return self._read(tuple(parts))  # The caller gets this very array, and no view of it.
        key, support = type(key)(tuple(parts)), indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)


class _Writable(indexing.CopyOnWriteArray):
    """Unlike xarray's own class, it writes to what its source gives, which a deep copy leaves."""

    def _ensure_copied(self) -> None:
        if not self._copied:
            self.array, self._copied = indexing.as_indexable(self.array.get_duck_array()), True

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Writable":
        return _Writable(copy.deepcopy(self.array, memo))


def cached(data: Any) -> Any:
    """`unread` data as an opened file has it: kept once it is read, and open to writing."""
    return indexing.MemoryCachedArray(_Writable(data))


def reader_of(variable: xr.Variable) -> tuple[object, tuple[Any, ...]]:
    """The `read` of `unread` data and the selection from it, until it is kept or written to."""
    data: Any = variable._data
    while isinstance(data, indexing.MemoryCachedArray | indexing.CopyOnWriteArray):
        data = data.array
    if isinstance(data, indexing.LazilyIndexedArray) and isinstance(data.array, _Unread):
        return data.array._read, data.key.tuple
    return None, ()
