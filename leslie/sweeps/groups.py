"""Which scenarios are summarised together: all of them, or those that differ in one parameter."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from leslie.cubes.unstacking import crossed_names, crossing
from leslie.errors import InputError, suggest
from leslie.kernels.sketch import Integers
from leslie.scenarios.recipes import Counted, Repeated, recipe_in


class Groups(NamedTuple):
    """Each combination of the `labels` is a group of `size` scenarios. The last varies fastest."""

    labels: dict[Hashable, xr.Variable]
    size: int

    @classmethod
    def of(cls, parameters: xr.Dataset, over: str) -> "Groups":
        count = parameters.sizes["scenario"]
        if isinstance(over, str) and over == "scenario":
            return cls({}, count)
        labelled = parameters.set_coords(list(parameters.data_vars))
        flat = any(
            v.dims == ("scenario",) for n, v in labelled.variables.items() if n != "scenario"
        )
        names = crossed_names(labelled, None) if flat else []
        if not isinstance(over, str) or over not in names:
            raise InputError(
                f"over is {over!r}, but must be 'scenario' or something that was crossed to make "
                f"the scenarios. {suggest(over, ['scenario', *names])}"
            )
        found = _of_described(labelled, names) or crossing(labelled.copy(), names)[0]
        kept: dict[Hashable, xr.Variable] = {
            name: xr.Variable(name, np.asarray(found[name], given.dtype), given.attrs)
            for name, given in ((name, parameters.variables[name]) for name in names)
            if name != over
        }
        return cls(kept, count // math.prod(label.size for label in kept.values()))

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {name: label.size for name, label in self.labels.items()}

    def runs(self, block: xr.Dataset) -> tuple[Integers | None, Integers, Integers]:
        """The order that brings each group's scenarios together, unless they are so already,
        the edges of those runs, and their groups' numbers."""
        count = block.sizes["scenario"]
        if not self.labels:
            return None, np.array([0, count]), np.array([0])
        starts, numbers = self._changes(block)
        if (np.diff(numbers) > 0).all():
            return None, np.append(starts, count), numbers
        each = numbers.repeat(np.diff(starts, append=count))
        order = each.argsort(kind="stable")
        starts = np.flatnonzero(np.diff(each[order], prepend=-1))
        return order, np.append(starts, count), each[order[starts]]

    def _changes(self, block: xr.Dataset) -> tuple[Integers, Integers]:
        """Where the group may change, and its number from there."""
        columns = {name: block.variables[name].values for name in self.labels}
        changed = np.any([column[1:] != column[:-1] for column in columns.values()], axis=0)
        starts = np.flatnonzero(np.append(True, changed))
        codes = [pd.Index(self.labels[n].values).get_indexer(c[starts]) for n, c in columns.items()]
        return starts, np.asarray(np.ravel_multi_index(codes, list(self.sizes.values())), np.int64)


def _of_described(parameters: xr.Dataset, names: list[str]) -> dict[Hashable, Any] | None:
    """The labels of a whole grid that is too large to read, or None for any other set."""
    if not all(isinstance(recipe_in(parameters.variables[name]), Repeated) for name in names):
        return None
    found: dict[Hashable, Any] = {name: _distinct(parameters.variables[name]) for name in names}
    return found if math.prod(map(len, found.values())) == parameters.sizes["scenario"] else None


def _distinct(variable: xr.Variable) -> Any:
    recipe = recipe_in(variable)
    if isinstance(recipe, Repeated):
        return _distinct(recipe.factor)
    return recipe.labels if isinstance(recipe, Counted) else pd.unique(variable.values)
