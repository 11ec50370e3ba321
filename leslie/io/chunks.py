"""How a stored result is cut: a chunk holds one year of one run of scenarios."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


class Chunks:
    """Lays values out as a file holds them: by time, row, scenario and column.

    The rows are all the dimensions that come before `scenario`, and the columns all that follow.
    """

    def __init__(self, result: xr.Variable, length: int) -> None:
        self.length, self.count = length, result.sizes["scenario"]
        self.dims, self.dtype = result.dims, result.dtype.newbyteorder("=")
        self.sizes: dict[Hashable, int] = {
            dim: {"time": 1, "scenario": length}.get(str(dim), size)
            for dim, size in result.sizes.items()
        }
        self.times = result.sizes.get("time", 1)
        self.rows = math.prod(self.sizes[dim] for dim in self.dims[: self.dims.index("scenario")])
        self.nbytes = math.prod(self.sizes.values()) * self.dtype.itemsize
        self._columns = math.prod(self.sizes.values()) // (self.rows * length)
        self._order = sorted(self.dims, key=lambda dim: dim != "time")

    def parts(self, scenarios: slice) -> Iterator[slice]:
        """The scenarios, cut at the ends of runs."""
        first = scenarios.start - scenarios.start % self.length
        for start in range(first, scenarios.stop, self.length):
            yield slice(max(start, scenarios.start), min(start + self.length, scenarios.stop))

    def cut(self, scenarios: slice, block: xr.Variable) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Each part of a block, with its values."""
        values = block.transpose(*self._order).values
        before = (slice(None),) * self._order.index("scenario")
        for part in self.parts(scenarios):
            within = slice(part.start - scenarios.start, part.stop - scenarios.start)
            laid_out = np.ascontiguousarray(values[*before, within], self.dtype)
            yield part, laid_out.reshape(self.times, self.rows, -1, self._columns)

    def empty(self, count: int) -> NDArray[Any]:
        return np.zeros((self.times, self.rows, count, self._columns), self.dtype)

    def restored(self, values: NDArray[Any]) -> NDArray[Any]:
        """On the result's own dimensions again."""
        sizes = self.sizes | {"time": self.times, "scenario": -1}
        shaped = values.reshape([sizes[dim] for dim in self._order])
        return shaped.transpose([self._order.index(dim) for dim in self.dims])
