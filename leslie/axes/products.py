"""Rates kept as a schedule and the factors of its policies, until something needs their product."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.deferred import deferred, recipe_of, with_variable
from leslie.axes.layout import laid_out, unexpanded
from leslie.kernels.policy import chains
from leslie.machine.memory import allocate, require_memory
from leslie.machine.partition import in_pieces


class Operand(NamedTuple):
    dims: tuple[Hashable, ...]
    values: NDArray[np.float64]

    @classmethod
    def of(cls, array: xr.DataArray) -> "Operand":
        """A copy, which no later change to the array can reach."""
        return cls(array.dims, unexpanded(array.values).copy(order="K"))

    def isel(self, dim: Hashable, index: Any) -> "Operand":
        if dim not in self.dims or self.values.shape[self.dims.index(dim)] == 1:
            return self
        return Operand(self.dims, self.values[(*[slice(None)] * self.dims.index(dim), index)])

    def highest(self) -> float:
        """NaN if any value is negative or NaN."""
        return float(self.values.max()) if self.values.min() >= 0 else math.nan


class Factor(NamedTuple):
    kind: int  # One of `kernels.policy.chains`. All but GIVEN give factors from 0 to 1.
    operands: tuple[Operand, ...]


@dataclass(frozen=True)
class Product:
    """Operands have their labels in the product's order, or length 1 where they do not vary."""

    sizes: dict[Hashable, int]
    schedule: Operand
    factors: tuple[Factor, ...] = ()

    def highest(self) -> float:
        """No value lies outside 0 and this. NaN if that is not known."""
        given = (factor.operands[0] for factor in self.factors if factor.kind == chains.GIVEN)
        return math.prod(operand.highest() for operand in (self.schedule, *given))

    def isel(self, dim: Hashable, index: slice | NDArray[np.intp]) -> "Product | None":
        """Some of it, or None if its factors cannot be cut there."""
        start = index.start if isinstance(index, slice) else None
        declines = any(factor.kind == chains.DECLINE for factor in self.factors)
        if (dim == "age" and start is None) or (dim == "time" and declines and start != 0):
            return None
        size = len(range(self.sizes[dim])[index] if isinstance(index, slice) else index)
        factors = (
            Factor(kind, tuple(operand.isel(dim, index) for operand in operands))
            for kind, operands in self.factors
        )
        return Product(self.sizes | {dim: size}, self.schedule.isel(dim, index), tuple(factors))

    def ages_in_use(self) -> slice:
        """Outside these ages the schedule is 0, and so is the product."""
        dims, values = self.schedule
        if values.ndim > 2 or values.shape[dims.index("age")] == 1:  # It would take a long pass.
            return slice(0, self.sizes["age"])
        used = np.nonzero(values.any(tuple(n for n, dim in enumerate(dims) if dim != "age")))[0]
        return slice(int(used[0]), int(used[-1]) + 1) if used.size else slice(0, 1)

    def chained(self, axes: Mapping[Hashable, int]) -> chains.Chained:
        """For a kernel, on these axes."""
        factors = [
            (kind, [laid_out(*operand, axes) for operand in operands])
            for kind, operands in self.factors
        ]
        return chains.Chained(laid_out(*self.schedule, axes), factors)

    def computed(self) -> NDArray[np.float64]:
        core = {dim: self.sizes.get(dim, 1) for dim in ("age", "time", "sex")}
        others = sorted((item for item in self.sizes.items() if item[0] not in core), key=_length)
        batch = dict(others) or {None: 1}
        axes: dict[Hashable, int] = {**core, **batch}  # type: ignore[dict-item]
        require_memory(8 * math.prod(axes.values()))
        rates, cost = allocate(tuple(axes.values())), 4 * math.prod(core.values())
        given = (self.chained(axes),)
        in_pieces(tuple(batch.values()), chains.multiply_out, given, (rates,), cost=cost)
        kept = [dim for dim in axes if dim in self.sizes]
        rates = rates.reshape([self.sizes[dim] for dim in kept])
        return rates.transpose([kept.index(dim) for dim in self.sizes])


def _length(item: tuple[Hashable, int]) -> int:
    return item[1]


def product_of(array: object) -> Product | None:
    """The product that an array stands for, unless it has been computed."""
    return recipe_of(array) if isinstance(array, xr.DataArray) else None


def times(schedule: xr.DataArray, factor: Factor, sizes: dict[Hashable, int]) -> xr.Variable:
    """A schedule times one more factor, on the dimensions of both."""
    product = product_of(schedule) or Product(sizes, Operand.of(schedule))
    return deferred(replace(product, sizes=sizes, factors=(*product.factors, factor)))


def part_of(array: Any, dim: Hashable, index: slice | NDArray[np.intp]) -> Any:
    """``array.isel({dim: index})``, which leaves a product as its factors if it can."""
    product = product_of(array)
    if product is None or (part := product.isel(dim, index)) is None:
        return array.isel({dim: index})
    blank = xr.Variable(array.dims, np.broadcast_to(0.0, array.shape))
    return with_variable(with_variable(array, blank).isel({dim: index}), deferred(part))
