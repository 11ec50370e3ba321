"""Find, check and drop totals and subtotals, and report those whose age or sex is not stated."""

from bisect import bisect_left
from collections.abc import Collection
from itertools import islice, product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats, first_true, show, show_all
from leslie.axes.quantities import adds_up
from leslie.errors import InputError, warn
from leslie.io.table.dimensions import Dimension
from leslie.io.table.header import CORE
from leslie.io.table.labels import TOTAL, UNSTATED

_NEAR = 0.005  # Offices adjust a total apart from its parts by up to about this share.
_ENOUGH = 20  # Figures, to show that all were rounded to a multiple such as 5.
BY_CHANCE = 0.03  # Figures that would add up by chance more often than this show no total.
_ALTERNATIVES = ("scenario", "variant", "draw", "run")  # These are never added up.
_MOST_NESTED = 20_000  # Labels among which subtotals are looked for.


def chance_of_sum(total: Floats, parts: Floats, slack: float = 0.0) -> float:
    """Roughly how often unrelated figures would come this near to the sum of `parts`.

    It is infinite if they differ by more than their rounding and a share `slack` of the total.
    """
    used = np.isfinite(total)
    total, parts = total[used], np.nan_to_num(parts[:, used])
    if np.count_nonzero(parts.any(axis=1)) < 2 or not total.any():
        return np.inf
    digit = _last_digit(np.append(total[:999], parts[:999, :999]), 0)
    shown, gap = min(digit, 1), np.abs(total - parts.sum(axis=0))
    if (gap > np.maximum((len(parts) + 1) * shown / 2, (slack + 1e-12) * np.abs(total))).any():
        return np.inf
    # One round figure is easily the sum of others, as 30 is of 10 and 20.
    width = 2 * gap + (digit if len(total) == 1 else shown)
    return float((width / np.maximum(np.abs(total), width)).prod())


def find_sums(figures: Floats, limit: float = BY_CHANCE) -> list[int]:
    """The rows that are the sum of all the others, or of those just before or after them."""
    sizes = np.nansum(figures, axis=1)
    orders = [range(len(sizes)), range(len(sizes))[::-1]] if len(sizes) <= _MOST_NESTED else []
    nested = max(
        (_subtotals(figures, sizes, order, limit) for order in orders), key=len, default=[]
    )
    whole = int(np.abs(sizes).argmax())
    for known in (nested, []):
        parts = np.delete(np.arange(len(sizes)), [whole, *known])
        near = abs(sizes[parts].sum() - sizes[whole]) < abs(sizes[whole]) / 2
        if near and chance_of_sum(figures[whole], figures[parts], _NEAR) < limit:
            return sorted({whole, *known})
    return sorted(nested)


def _subtotals(figures: Floats, sizes: Floats, order: range, limit: float) -> list[int]:
    """In this order, each subtotal follows its parts, and then takes their place as a part."""
    found, stack, sums = [], list[int](), [0.0]
    for row in order:
        rest = sums[-1] - sizes[row]
        at = bisect_left(sums, rest)
        start = min(
            range(max(at - 1, 0), min(at + 1, len(sums))), key=lambda i: abs(sums[i] - rest)
        )
        count = len(stack) - start
        near = count > 1 and abs(sums[start] - rest) <= count * figures.shape[1]
        trials = count * len(sizes)  # Any row could have matched a run of any length.
        if near and chance_of_sum(figures[row], figures[stack[start:]]) * trials < limit:
            found.append(row)
            del stack[start:], sums[start + 1 :]
        stack.append(row)
        sums.append(sums[-1] + sizes[row])
    return found


def is_total(cells: Floats, dims: list[Dimension], name: str) -> bool:
    """Whether the last label of a dimension has the sum of the groups. It was unknown as a word."""
    dim = next(dim for dim in dims if dim.name == name)
    figures = _by_label(cells, dims, dim)
    parts = np.delete(figures[:-1], dim.groups + np.arange(len(dim.subtotals)), axis=0)
    # An unknown label is likely to be a total, so a round figure will do if it is exact.
    total = figures[-1]
    exact = bool(np.nansum(total) > 1 / BY_CHANCE) and np.array_equal(
        total, np.nansum(parts, axis=0)
    )
    return exact or chance_of_sum(total, parts, _NEAR) < BY_CHANCE


def report_sums(cells: Floats, dims: list[Dimension], dim: Dimension, named: set[str]) -> bool:
    """Warn of places that are sums of others. They stay, since a country may well be wanted."""
    if dim.groups < 3 or TOTAL in dim.labels[-1:] or dim.name in _ALTERNATIVES:
        return False
    figures = _by_label(cells, dims, dim)
    names = [dim.labels, *dim.coords.values()]
    doubtful = (
        at for at in find_sums(figures) if all(n[at].casefold() not in named for n in names)
    )
    if not (found := [dim.labels[at] for at in doubtful]):
        return False
    warn(
        f"The table has {dim.name}={show_all(found, 4)}, which is the sum of the others or of "
        f"some of them, so a sum over {dim.name} counts people twice. Choose labels with where=, "
        f"drop a grand total with {_respelling(dim, found[0], 'total')}, or keep it with "
        f"{_respelling(dim, found[0], found[0])}."
    )
    return True


def _respelling(dim: Dimension, old: str, new: str) -> str:
    return f"labels={ {dim.name: {old: new}} }"


def _by_label(cells: Floats, dims: list[Dimension], dim: Dimension) -> Floats:
    """A row for each label of one dimension, with its figures for the groups of the others."""
    groups = tuple(slice(None if each is dim else each.groups or 1) for each in dims)
    return np.moveaxis(cells[groups], dims.index(dim), 0).reshape(len(dim.labels), -1)


def without_totals(
    cells: Floats, dims: list[Dimension], variable: str, power: int, added: Collection[str]
) -> xr.Variable:
    """The groups alone. The total of one sex and another that is not given stays, as a sex."""
    counts = adds_up(variable, power)
    summed = [dim for dim in dims if TOTAL in dim.labels[-1:] and dim.groups > (dim.name == "sex")]
    for dim in (dim for dim in summed if dim.name not in added):
        _report_missing_parts(cells, dims, dim, variable, counts=bool(counts))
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


def _report_missing_parts(
    cells: Floats, dims: list[Dimension], dim: Dimension, variable: str, *, counts: bool
) -> None:
    """A total is about to be dropped, though its parts do not hold its figure."""
    figures = _by_label(cells, dims, dim)
    empty, total = np.isnan(figures[: dim.groups]), figures[-1]
    lost = empty.all(axis=0) & (np.abs(total) > 0)
    if counts or not (total % 1 > 0).any():
        lost |= empty.any(axis=0) & (np.nansum(figures[:-1], axis=0) < (1 - _NEAR) * total)
    if lost.any():
        others = [other for other in dims if other is not dim]
        at = np.unravel_index(lost.argmax(), [other.groups or 1 for other in others])
        warn(
            f"The total of {variable} over {dim.name}{_describe(others, at)} is "
            f"{total[lost][0]:,.12g}, but figures by {dim.name} are missing there, and are NaN. "
            "To read the totals alone, or to leave those rows out, use where=."
        )


def _describe(dims: list[Dimension], at: Any) -> str:
    pairs = zip(dims, at, strict=True)
    return "".join(f", {dim.name}={show(dim.labels[i]).lstrip(chr(0))}" for dim, i in pairs)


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
        where = _describe([other for other in self.dims if other is not dim], at)
        fact = f"{what}{where} is {total[at]:,.12g}, but its parts add up to {expected[at]:,.12g}."
        if wrong.any() and dim.name not in CORE:
            figures, excess = parts.reshape(len(parts), -1), (expected - total).ravel()
            twice = find_sums(figures, 1) or np.flatnonzero((figures == excess).all(1)).tolist()
            if twice:
                raise InputError(
                    f"{fact} {show_all([repr(dim.labels[i]) for i in twice], 4)} seems to be a "
                    "subtotal, or a part of another label. Keep the other labels with where=."
                )
        if wrong.any():
            raise InputError(
                f"{fact} Correct the table, or leave the total out with where= or columns=. If it "
                "is no total, say what it is with labels=."
            )
        if not quietly:
            more = f" Totals are as nearly right in {off.sum() - 1:,} more." * int(off.sum() > 1)
            warn(f"{fact}{more} The parts are kept.")
        return off


@np.errstate(over="ignore", invalid="ignore")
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
