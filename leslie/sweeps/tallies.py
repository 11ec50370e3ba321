"""A summary in the making: each block is reduced where it runs, and its parts add up here."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats
from leslie.axes.parts import MEAN, SD, SPREAD
from leslie.cubes.sketches import COARSE, Figures, Sketch
from leslie.errors import InputError
from leslie.machine.memory import require_memory
from leslie.sweeps.groups import Groups

_NO_PLACE = np.iinfo(np.int64).max


class Part(NamedTuple):
    """All that is kept of a block: the figures of groups that it holds whole, and a sketch."""

    figures: Figures
    sketch: Sketch


class Reduction(NamedTuple):
    """What is asked for. A cell is one number of the results, in one group."""

    groups: Groups
    levels: Floats
    single: bool  # Whether `q` was one number, and not a list.

    def part(self, result: xr.Dataset, block: xr.Dataset, start: int) -> Part:
        order, edges, groups = self.groups.runs(block)
        places = start + (np.arange(block.sizes["scenario"]) if order is None else order)
        rows, sketches = _rows(result), []
        width = sum(map(len, rows.values()))
        for name, own in rows.items():
            variable = result.variables[name]
            values = variable.transpose(*_cell_dims(variable), "scenario").values
            values = values.reshape(len(own), len(places)).astype(float, copy=False)
            ordered = values if order is None else values.take(order, axis=1)
            sketches.append(Sketch.of(ordered, edges, groups * width + own.start, places))
        return Part(*Sketch.merged(sketches).settled(self.groups.size, self.levels))


class Tally:
    """The parts so far. A group's sketch gives way to its figures once all its scenarios are in."""

    def __init__(self, reduction: Reduction, layout: xr.Dataset) -> None:
        """`layout` is one scenario's result."""
        _require_free_names(layout)
        self._reduction, self._layout, self._rows = reduction, layout, _rows(layout)
        width = sum(map(len, self._rows.values()))
        shape = math.prod(reduction.groups.sizes.values()) * width, len(reduction.levels) + 2
        require_memory(8 * math.prod(shape), "Have the model store less with keep= and times=.")
        self._values = np.full(shape, np.nan)
        # For each row, where only some of a group are NaN: how many, and the first.
        self._nans, self._first_nan = np.zeros(width, np.int64), np.full(width, _NO_PLACE)
        self._grades = np.zeros(width, np.int64)  # For each row, the best among its groups.
        self._open, self._waiting, self._waiting_size = Sketch.merged([]), list[Sketch](), 0

    def add(self, part: Part) -> None:
        self._keep(part.figures)
        self._waiting.append(part.sketch)
        self._waiting_size += len(part.sketch.keys) + 1
        if self._waiting_size > len(self._open.keys):  # So that merging costs what the parts do.
            self._merge()

    def _merge(self) -> None:
        merged = Sketch.merged([self._open, *self._waiting])
        figures, rest = merged.settled(self._reduction.groups.size, self._reduction.levels)
        self._keep(figures)
        self._open, self._waiting, self._waiting_size = rest, [], 0

    def _keep(self, figures: Figures) -> None:
        self._values[figures.cells] = figures.values
        counts, places = figures.gaps.T
        some = (counts > 0) & (counts < self._reduction.groups.size)
        rows = figures.cells[some] % len(self._nans)
        np.add.at(self._nans, rows, counts[some])
        np.minimum.at(self._first_nan, rows, places[some])
        np.maximum.at(self._grades, figures.cells % len(self._grades), figures.grades)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that `restore` needs."""
        self._merge()
        arrays = {"values": self._values, "nans": self._nans, "first_nan": self._first_nan}
        arrays["grades"] = self._grades
        return {name: array.copy() for name, array in arrays.items()} | self._open._asdict()

    def restore(self, read: Callable[[str], NDArray[Any]]) -> None:
        self._values[:], self._nans[:], self._grades[:] = map(read, ("values", "nans", "grades"))
        self._first_nan[:], self._open = read("first_nan"), Sketch(read("keys"), read("amounts"))

    def gaps(self) -> dict[Hashable, tuple[int, int]]:
        """For results that are NaN in some scenarios: the first, and at least how many."""
        self._merge()
        return {
            name: (int(self._first_nan[rows].min()), int(self._nans[rows].max()))
            for name, rows in self._rows.items()
            if self._nans[rows].any()
        }

    def coarse_results(self) -> list[Hashable]:
        """The results whose quantiles are coarse wherever they vary.

        One fine cell is enough, because every projection has a narrow spread in its first years.
        """
        self._merge()
        best = {name: self._grades[rows].max(initial=0) for name, rows in self._rows.items()}
        return [name for name, grade in best.items() if grade == COARSE]

    def dataset(self) -> xr.Dataset:
        self._merge()
        if len(self._open.keys):
            raise RuntimeError("Some scenarios were not counted exactly once.")
        layout, taken = self._layout, {*self._layout.variables, *self._layout.dims, "quantile"}
        labels = {
            f"{name}_parameter" if name in taken else name: label
            for name, label in self._reduction.groups.labels.items()
        }
        variables: dict[Hashable, xr.Variable] = {}
        for name in layout.data_vars:
            variables |= self._variables(name, {n: label.size for n, label in labels.items()})
        coords = dict(layout.coords.variables)
        coords |= {n: xr.Variable(n, label.values, label.attrs) for n, label in labels.items()}
        coords["quantile"] = xr.Variable("quantile", self._reduction.levels)
        summary = xr.Dataset(variables, coords, layout.attrs)
        return summary.isel(quantile=0) if self._reduction.single else summary

    def _variables(self, name: Hashable, groups: dict[Any, int]) -> dict[Hashable, xr.Variable]:
        """A result's three, with the groups' dimensions in the place of `scenario`."""
        given, rows = self._layout.variables[name], self._rows[name]
        sizes = groups | {dim: given.sizes[dim] for dim in _cell_dims(given)}
        figures = self._values.shape[1]
        values = self._values.reshape(math.prod(groups.values()), -1, figures)[:, rows]
        dims = [each for dim in given.dims for each in (groups if dim == "scenario" else [dim])]
        found = xr.Variable([*sizes, "quantile"], values.reshape(*sizes.values(), figures))
        values = found.transpose(*dims, "quantile").values
        meaning, is_chance = given.attrs.get("long_name", name), given.dtype == bool
        mean = {"long_name": f"mean of {meaning}"}
        chance = {"units": "1", "long_name": f"chance of {meaning}"}
        spread = {"long_name": f"standard deviation of {meaning}", "cell_methods": SPREAD}
        return {
            name: xr.Variable([*dims, "quantile"], values[..., :-2].copy(), given.attrs),
            f"{name}{MEAN}": xr.Variable(
                dims, values[..., -2].copy(), given.attrs | (chance if is_chance else mean)
            ),
            f"{name}{SD}": xr.Variable(dims, values[..., -1].copy(), given.attrs | spread),
        }


def numbers_of(result: xr.Dataset) -> xr.Dataset:
    """Without text, or labels of single scenarios, neither of which can be summarised."""
    kept = [name for name, v in result.data_vars.variables.items() if v.dtype.kind in "biuf"]
    if not any(result.variables[name].size for name in kept):
        raise InputError("model returned no numbers to summarise.")
    labels = [name for name, v in result.coords.variables.items() if "scenario" in v.dims]
    return result[kept].drop_vars(labels, errors="ignore")


def _rows(result: xr.Dataset) -> dict[Hashable, range]:
    """Where each result's numbers lie among a scenario's, in an order that all blocks share."""
    rows, start = {}, 0
    for name in sorted(result.data_vars, key=str):
        stop = start + result.variables[name].size // result.sizes["scenario"]
        rows[name], start = range(start, stop), stop
    return rows


def _cell_dims(variable: xr.Variable) -> list[Hashable]:
    return sorted((dim for dim in variable.dims if dim != "scenario"), key=str)


def _require_free_names(layout: xr.Dataset) -> None:
    added = ["quantile", *(f"{name}{suffix}" for name in _rows(layout) for suffix in (MEAN, SD))]
    for name in (name for name in added if name in layout.variables or name in layout.dims):
        raise InputError(f"model returns {name!r}, a name that the summary needs. Rename it.")
