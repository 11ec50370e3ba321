"""Large sets of scenarios, whose variables say how to make their values instead of holding them."""

import copy
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from leslie.axes.deferred import cached, reader_of, unread
from leslie.machine.memory import require_memory

MOST_HELD = 64 * 2**20  # In bytes. A set of this size is made at once.
MOST_SCENARIOS = 2**53

Places = range | NDArray[np.intp]  # Positions along `scenario`. A range has a step of 1.


class _Slice(NamedTuple):
    """Values that a caller holds. They have the scenarios on their first axis."""

    places: range
    values: NDArray[Any]
    original: NDArray[Any]
    handed_out: weakref.ref  # It dies with the caller's last view of the values.


class _Edits:
    """What callers write to slices of a variable, so that those act as views of an array do."""

    def __init__(self, writes: tuple[tuple[NDArray[Any], NDArray[Any]], ...] = ()) -> None:
        self._writes, self._lock = writes, threading.Lock()
        self._slices: list[_Slice] = []
        self.given: weakref.WeakValueDictionary[int, NDArray[Any]] = weakref.WeakValueDictionary()
        self.whole: NDArray[Any] | None = None  # All of the values, once they have been read.

    def __reduce__(self) -> tuple[Any, ...]:
        whole = None if self.whole is None else self.whole.copy()
        return _Edits, (self.writes(),), {"whole": whole}

    def watch(self, places: range, values: NDArray[Any]) -> NDArray[Any]:
        """A view of the values for the caller."""
        view = as_strided(values)  # Unlike an ordinary view, it is the base of views of itself.
        self.writes()  # This lets go of the slices that are no longer in use.
        with self._lock:
            self._slices.append(_Slice(places, values, values.copy(), weakref.ref(view)))
        return view

    def keep_whole(self, values: NDArray[Any]) -> None:
        """Later slices are views of these values. A write to an older one could not reach them."""
        with self._lock:
            self.whole = values
            for view in list(self.given.values()):
                view.flags.writeable = False

    def writes(self) -> tuple[tuple[NDArray[Any], NDArray[Any]], ...]:
        """The ascending positions and the new values of each write so far."""
        with self._lock:
            in_use = [each for each in self._slices if each.handed_out() is not None]
            for places, now, before, _ in self._slices:
                differs = (now != before) & ((now == now) | (before == before))
                if len(rows := np.flatnonzero(differs.any(axis=tuple(range(1, now.ndim))))):
                    self._writes += ((places.start + places.step * rows, now[rows]),)
                    before[rows] = now[rows]
            self._slices = in_use
            return self._writes

    def apply(self, places: Places, values: NDArray[Any]) -> None:
        for positions, written in self.writes():
            wanted = np.arange(places.start, places.stop) if isinstance(places, range) else places
            found = np.searchsorted(positions, wanted).clip(max=len(positions) - 1)
            hit = positions[found] == wanted
            values[hit] = written[found[hit]]


class Recipe(ABC):
    """How to make one variable's values. It can be pickled, and is used from several threads."""

    def __init__(self, first: xr.Variable, count: int) -> None:
        """`first` is the variable for its first scenario."""
        self._dims, self._attrs, self._axis = first.dims, first.attrs, first.dims.index("scenario")
        self.shape = tuple({**first.sizes, "scenario": count}.values())
        self.dtype = first.values.dtype
        self._count, self._scenario_bytes = count, first.nbytes
        self._edits: _Edits | None = _Edits()

    @abstractmethod
    def at(self, places: Places) -> NDArray[Any]:
        """A new array of these scenarios' values."""

    @abstractmethod
    def identity(self) -> object:
        """Numbers, text and arrays that differ for any other recipe."""

    def variable(self) -> xr.Variable:
        return xr.Variable(self._dims, cached(unread(self.shape, self.dtype, self)), self._attrs)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Only the edits can change, so the rest is shared."""
        twin = copy.copy(self)
        twin._edits = copy.copy(self._edits)
        return twin

    def is_edited(self) -> bool:
        return bool(self._edits and (self._edits.whole is not None or self._edits.writes()))

    def unwatched(self) -> Self:
        """A copy that is quicker to read, because it does not look for writes to what it gives."""
        twin = copy.copy(self)
        twin._edits = None
        return twin

    def __call__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """Read an integer, a slice or an array of positions on each axis."""
        if self._edits and self._edits.whole is not None:
            return xr.Variable(self._dims, self._edits.whole)[key].values
        wanted = key[self._axis]
        if isinstance(wanted, slice):
            wanted = range(self._count)[wanted]
        places = wanted if isinstance(wanted, range | np.ndarray) else range(wanted, wanted + 1)
        require_memory(
            len(places) * self._scenario_bytes,
            f"It has {len(places):,} scenarios: select fewer, or run them with leslie.summarise.",
        )
        sliced = places if isinstance(places, range) else None
        if isinstance(places, range) and places.step != 1:
            places = np.arange(places.start, places.stop, places.step)
        values = self.at(places if len(places) else range(1))
        if self._edits and len(places):
            by_scenario = np.moveaxis(values, self._axis, 0)
            self._edits.apply(places, by_scenario)
            if sliced == range(self._count):
                self._edits.keep_whole(values)
            elif sliced:
                values = np.moveaxis(self._edits.watch(sliced, by_scenario), 0, self._axis)
        along = slice(len(places)) if isinstance(wanted, range | np.ndarray) else 0
        rest = (*key[: self._axis], along, *key[self._axis + 1 :])
        selection = xr.Variable(self._dims, values)[rest].values
        if self._edits and sliced and self._edits.whole is None:
            self._edits.given[id(selection)] = selection
        return selection


class Repeated(Recipe):
    """A factor of a product: each of its values `stride` times in a row, over and over."""

    def __init__(self, factor: xr.Variable, stride: int, count: int) -> None:
        super().__init__(factor.isel(scenario=slice(1)), count)
        self.factor, self._stride = _snapshot(factor), stride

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


def _unedited_recipe(variable: xr.Variable) -> tuple[Recipe | None, tuple[Any, ...]]:
    """The recipe that still gives a variable's values, if any, and the selection from it."""
    reader, key = reader_of(variable)
    return (reader, key) if isinstance(reader, Recipe) and not reader.is_edited() else (None, ())


def recipe_in(variable: xr.Variable) -> Recipe | None:
    """The recipe of a variable that is still whole, unread and unchanged."""
    recipe, key = _unedited_recipe(variable)
    whole = all(isinstance(part, slice) and (part.step or 1) == 1 for part in key)
    return recipe if recipe and whole and recipe.shape == variable.shape else None


def is_described(variable: xr.Variable) -> bool:
    """Whether a variable's values are made when they are read. It may be a selection."""
    return _unedited_recipe(variable)[0] is not None


def holds_nothing(scenarios: xr.Dataset) -> bool:
    """Whether every variable along `scenario` is described."""
    variables = scenarios.variables.values()
    return all(is_described(v) or _is_counted(v) for v in variables if "scenario" in v.dims)


def identity(variable: xr.Variable) -> object:
    """What fixes a variable's values without reading them, or None if only they can say."""
    recipe, key = _unedited_recipe(variable)
    if recipe:
        return [recipe.identity(), key]
    if _is_counted(variable):
        index = variable.to_index()
        return range(index.start, index.stop, index.step)
    return None


def _is_counted(variable: xr.Variable) -> bool:
    return isinstance(variable, xr.IndexVariable) and isinstance(variable.to_index(), Numbers)


def _snapshot(variable: xr.Variable) -> xr.Variable:
    """A variable that no later write to a large set can change, and that is quick to read."""
    recipe, key = _unedited_recipe(variable)
    if recipe is None:
        return variable.copy().load() if isinstance(reader_of(variable)[0], Recipe) else variable
    unwatched = recipe.unwatched().variable()[key]
    unwatched.dims, unwatched.attrs = variable.dims, variable.attrs
    return unwatched


def loaded(scenarios: xr.Dataset) -> xr.Dataset:
    """With whatever lies in a file or on Dask in memory. What is described stays so."""
    result = scenarios.copy()
    for name, variable in list(result.variables.items()):
        if is_described(variable):
            (result.coords if name in result.coords else result)[name] = _snapshot(variable)
        else:
            variable.load()
    return result
