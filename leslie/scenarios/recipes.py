"""Large sets of scenarios, whose variables say how to make their values instead of holding them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.deferred import cached, reader_of, unread
from leslie.machine.memory import require_memory

MOST_HELD = 64 * 2**20  # In bytes. A set of this size is made at once.
MOST_SCENARIOS = 2**53

Places = range | NDArray[np.intp]  # Positions along `scenario`. A range has a step of 1.


class Recipe(ABC):
    """How to make one variable's values. It can be pickled, and is used from several threads."""

    def __init__(self, first: xr.Variable, count: int) -> None:
        """`first` is the variable for its first scenario."""
        self._dims, self._attrs, self._axis = first.dims, first.attrs, first.dims.index("scenario")
        self.shape = tuple({**first.sizes, "scenario": count}.values())
        self.dtype = first.values.dtype
        self._count, self._scenario_bytes = count, first.nbytes

    @abstractmethod
    def at(self, places: Places) -> NDArray[Any]:
        """A new array of these scenarios' values."""

    @abstractmethod
    def identity(self) -> object:
        """Numbers, text and arrays that differ for any other recipe."""

    def variable(self) -> xr.Variable:
        return xr.Variable(self._dims, cached(unread(self.shape, self.dtype, self)), self._attrs)

    def __call__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """Read an integer, a slice or an array of positions on each axis."""
        wanted = key[self._axis]
        if isinstance(wanted, slice):
            wanted = range(self._count)[wanted]
        places = wanted if isinstance(wanted, range | np.ndarray) else range(wanted, wanted + 1)
        require_memory(
            len(places) * self._scenario_bytes,
            f"It has {len(places):,} scenarios: select fewer, or run them with leslie.summarise.",
        )
        if isinstance(places, range) and places.step != 1:
            places = np.arange(places.start, places.stop, places.step)
        values = self.at(places if len(places) else range(1))
        along = slice(len(places)) if isinstance(wanted, range | np.ndarray) else 0
        rest = (*key[: self._axis], along, *key[self._axis + 1 :])
        return xr.Variable(self._dims, values)[rest].values


class Repeated(Recipe):
    """A factor of a product: each of its values `stride` times in a row, over and over."""

    def __init__(self, factor: xr.Variable, stride: int, count: int) -> None:
        super().__init__(factor.isel(scenario=slice(1)), count)
        self.factor, self._stride = factor, stride

    def at(self, places: Places) -> NDArray[Any]:
        length, stride = self.factor.sizes["scenario"], self._stride
        if not isinstance(places, range):
            return self.factor.isel(scenario=places // stride % length).values
        first, last = places[0] // stride, places[-1] // stride
        values = self._going_round(first % length, last - first + 1)
        if stride == 1:
            return values
        edges = (stride * np.arange(first, last + 2)).clip(places.start, places.stop)
        return values.repeat(np.diff(edges), self._axis)

    def _going_round(self, start: int, count: int) -> NDArray[Any]:
        length = self.factor.sizes["scenario"]
        if count > length:
            whole = self.factor.isel(scenario=slice(length)).values
            return whole.take(np.arange(start, start + count) % length, self._axis)
        parts = [slice(start, start + count), slice(max(start + count - length, 0))]
        read = [self.factor.isel(scenario=part).values for part in parts if part.stop]
        return np.concatenate(read, self._axis)

    def identity(self) -> object:
        return [self.factor, self._stride, self._count]


class Counted(Recipe):
    """Labels that are a range of numbers."""

    def __init__(self, labels: pd.RangeIndex, attrs: dict[Hashable, Any]) -> None:
        super().__init__(xr.Variable("scenario", [labels.start], attrs), len(labels))
        self.labels = range(labels.start, labels.stop, labels.step)

    def at(self, places: Places) -> NDArray[Any]:
        if isinstance(places, range):
            places = np.arange(places.start, places.stop)
        return self.labels.start + self.labels.step * places

    def identity(self) -> object:
        return self.labels


class Numbers(pd.RangeIndex):
    """To pick a few labels from its own kind of range, pandas would write out all of them."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, np.ndarray) and key.dtype.kind == "i" and key.ndim == 1:
            return pd.Index(np.asarray(self.take(key)), name=self.name)
        return super().__getitem__(key)


def numbers(count: int, held: bool) -> Any:
    """Labels from 0 for a set's scenarios."""
    return np.arange(count) if held else Numbers(count)


def recipe_in(variable: xr.Variable) -> Recipe | None:
    """The recipe of a variable that is still whole, unread and unchanged."""
    reader, key = reader_of(variable)
    whole = all(isinstance(part, slice) and (part.step or 1) == 1 for part in key)
    return (
        reader if isinstance(reader, Recipe) and whole and reader.shape == variable.shape else None
    )


def is_described(variable: xr.Variable) -> bool:
    """Whether a variable's values are made when they are read. It may be a selection."""
    return isinstance(reader_of(variable)[0], Recipe)


def holds_nothing(scenarios: xr.Dataset) -> bool:
    """Whether every variable along `scenario` is described."""
    variables = scenarios.variables.values()
    return all(is_described(v) or _is_counted(v) for v in variables if "scenario" in v.dims)


def identity(variable: xr.Variable) -> object:
    """What fixes a variable's values without reading them, or None if only they can say."""
    reader, key = reader_of(variable)
    if isinstance(reader, Recipe):
        return [reader.identity(), key]
    if _is_counted(variable):
        index = variable.to_index()
        return range(index.start, index.stop, index.step)
    return None


def _is_counted(variable: xr.Variable) -> bool:
    return isinstance(variable, xr.IndexVariable) and isinstance(variable.to_index(), Numbers)


def loaded(scenarios: xr.Dataset) -> xr.Dataset:
    """With whatever lies in a file or on Dask in memory. What is described stays so."""
    result = scenarios.copy()
    for variable in result.variables.values():
        if not is_described(variable):
            variable.load()
    return result
