"""Check totals and subtotals and drop them, and report those whose age or sex is not stated."""

from collections.abc import Collection
from itertools import islice, product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats, first_true, show
from leslie.axes.quantities import adds_up
from leslie.errors import InputError, warn
from leslie.io.table.dimensions import Dimension
from leslie.io.table.header import CORE
from leslie.io.table.labels import TOTAL, UNSTATED

_NEAR = 0.005  # Offices adjust a total apart from its parts by up to about this share.
_ENOUGH = 20  # Figures, to show that all were rounded to a multiple such as 5.


def without_totals(
    cells: Floats, dims: list[Dimension], variable: str, power: int, added: Collection[str]
) -> xr.Variable:
    """The groups alone. The total of one sex and another that is not given stays, as a sex."""
    counts = adds_up(variable, power)
    summed = [dim for dim in dims if TOTAL in dim.labels[-1:] and dim.groups > (dim.name == "sex")]
    if counts is not False and (summed or any(dim.subtotals for dim in dims)):
        sums = _Sums(cells, dims, variable, power, surely_counts=bool(counts))
        for dim in dims:
            sums.check_subtotals(dim)
        for dim in summed:
            sums.check_total(dim, stand_in=dim.name in added)
    array = xr.Variable([dim.name for dim in dims], cells)
    for dim in dims:
        if dim in summed or dim.subtotals:
            kept = np.arange(len(dim.labels) - (dim in summed))
            array = array.isel(
                {dim.name: np.delete(kept, dim.groups + np.arange(len(dim.subtotals)))}
            )
    for dim in dims:
        if UNSTATED in dim.labels[-2:]:
            array = _without_unstated(array, dim, dims, variable, counts is not False)
    return (
        array.isel({dim.name: 0 for dim in dims if not dim.groups})
        if not all(dim.groups for dim in dims)
        else array
    )


class _Sums:
    """The totals of one variable, against the sums of their parts."""

    def __init__(
        self,
        cells: Floats,
        dims: list[Dimension],
        variable: str,
        power: int,
        *,
        surely_counts: bool,
    ) -> None:
        self.cells, self.dims, self.variable, self.power = cells, dims, variable, power
        given = cells[np.isfinite(cells)]
        # The last digit that the file shows, and the last that is not 0 in every figure.
        self.coarse = _last_digit(given, power)
        self.shown = min(self.coarse, 10.0**power)
        multiples = np.rint(given / self.coarse).clip(-(2**62), 2**62).astype(np.int64)
        self.base = (
            self.coarse * np.gcd.reduce(multiples) if len(set(given[:999])) >= _ENOUGH else 0
        )
        self.may_be_rates = not surely_counts and self.shown < 1  # Whole numbers are counts.

    def check_subtotals(self, dim: Dimension) -> None:
        moved = np.moveaxis(self.cells, self.dims.index(dim), 0)
        for at, parts in enumerate(dim.subtotals, dim.groups):
            if parts is not None:
                what = f"The subtotal {dim.labels[at][1:]!r} of {self.variable}"
                self._compare(dim, what, moved[parts], moved[parts].sum(0), moved[at, ...])

    def check_total(self, dim: Dimension, *, stand_in: bool) -> None:
        """A total that is not given is filled in, so that a grand total can be checked by it."""
        moved = np.moveaxis(self.cells, self.dims.index(dim), 0)
        parts, total = moved[: dim.groups], moved[-1, ...]
        unstated = moved[dim.groups + len(dim.subtotals) : -1]
        expected = parts.sum(0) + np.nansum(unstated, 0)
        np.copyto(total, expected, where=np.isnan(total))
        what = f"The total of {self.variable} over {dim.name}"
        off = self._compare(dim, what, parts, expected, total, quietly=stand_in)
        if stand_in:  # All in the first part, since only their sum will be read.
            np.copyto(parts, 0, where=(off := off | np.isnan(expected)))
            np.copyto(parts[0, ...], total, where=off)

    def _compare(
        self,
        dim: Dimension,
        what: str,
        parts: Floats,
        expected: Floats,
        total: Floats,
        *,
        quietly: bool = False,
    ) -> NDArray[np.bool_]:
        """Where the total is off by more than rounding. Far more is an error."""
        terms = len(parts) + 1 + (UNSTATED in dim.labels[-2:])
        # Figures that all end in zeros may have been rounded further, but not by over 1% in all.
        slack = np.clip(0.01 * np.abs(total), terms * self.shown / 2, terms * self.coarse / 2)
        gap = np.abs(total - expected) - 1e-12 * np.abs(total)
        off = gap > np.maximum(slack, terms * self.base / 2)
        if not off.any() or (self.may_be_rates and _are_rates(dim, parts, total, off)):
            return np.zeros_like(off)
        # The totals alone may have been rounded, though not to a single digit.
        digit = _last_digit(total[np.isfinite(total)], self.power + 3)
        near = np.clip(digit / 2, _NEAR * np.abs(total), 0.05 * np.abs(total))
        wrong = off & (gap > np.maximum(near, terms * self.base))
        at = first_true(wrong if wrong.any() else off)
        others = zip((other for other in self.dims if other is not dim), at, strict=True)
        where = "".join(f", {d.name}={show(d.labels[i]).lstrip(chr(0))}" for d, i in others)
        fact = f"{what}{where} is {total[at]:,.12g}, but its parts add up to {expected[at]:,.12g}."
        if wrong.any():
            raise InputError(
                f"{fact} Correct the table, or leave the total out with where= or columns=. If it "
                "is no total, say what it is with labels=."
            )
        if not quietly:
            more = f" Totals are as nearly right in {off.sum() - 1:,} more." * int(off.sum() > 1)
            warn(f"{fact}{more} The parts are kept.")
        return off


def _last_digit(given: Floats, power: int) -> float:
    for digit in 10.0 ** np.arange(power + 3, power - 10, -1):
        if all(
            np.allclose(part / digit, np.rint(part / digit), rtol=1e-13, atol=0)
            for part in (given[:99], given)
        ):
            break
    return float(digit)


def _are_rates(dim: Dimension, parts: Floats, total: Floats, off: NDArray[np.bool_]) -> bool:
    """Whether most totals are means, or these are rates by age, whose total is such as a TFR."""
    between = (total >= parts.min(0)) & (total <= parts.max(0))
    return between[off].mean() > 0.5 or (dim.name == "age" and not (parts >= 1).any())


def _without_unstated(
    array: xr.Variable, dim: Dimension, dims: list[Dimension], variable: str, counts: bool
) -> xr.Variable:
    if not dim.groups:
        raise InputError(f"No row states its {dim.name}. Leave that column out with columns=.")
    unstated = array.isel({dim.name: dim.groups})
    array = array.isel({dim.name: np.delete(np.arange(array.sizes[dim.name]), dim.groups)})
    if not counts or not np.nansum(unstated):
        return array
    left_out: Any = float(np.nansum(unstated))
    amount = f"{left_out:,.12g} in all"
    # Areas may lie inside one another, so they are never added up.
    if any(d.name not in CORE and d.groups > 1 for d in dims):
        left_out = _by_area(unstated, [d for d in dims if d.name not in ("age", "sex")])
        some = [f"{count:,.12g} in {area}" for area, count in islice(left_out.items(), 3)]
        amount = ", ".join(some) + ", and more" * (len(left_out) > 3) + ","
    warn(f"{variable} leaves out {amount} whose {dim.name} is not stated.")
    array.attrs[f"{dim.name}_not_stated"] = left_out
    return array


def _by_area(counts: xr.Variable, dims: list[Dimension]) -> dict[str, float]:
    sums = counts.sum({"age", "sex"} & {*counts.dims}, skipna=True)
    varying = [dim for dim in dims if dim.groups > 1 and dim.name in sums.dims]
    sums = sums.transpose(*(dim.name for dim in varying), ...)
    keys = product(*(map(show, dim.labels[: sums.sizes[dim.name]]) for dim in varying))
    return {", ".join(key): float(n) for key, n in zip(keys, sums.values.flat, strict=False)}
