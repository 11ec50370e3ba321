"""Quantiles, means and spreads of numbers that arrive in blocks and are not kept.

A sketch holds only whole numbers, so it is the same however the numbers were cut or ordered.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.axes.checks import LARGEST, Floats
from leslie.cubes.summaries import interpolated
from leslie.kernels import sketch as slots
from leslie.kernels.sketch import Integers, sketched

_LEAST_POWER = -1074  # Every float is a whole multiple of 2 to this.

# How well a cell's quantiles show its spread. They are coarse if they may be off by this share of
# its standard deviation.
NO_SPREAD, COARSE, FINE = range(3)
_COARSE_ERROR = 0.25
_LAST_DIGITS = 1e-13  # A spread of this share of the mean comes from rounding alone.


class Figures(NamedTuple):
    """What is known of some cells once all their numbers are in."""

    cells: Integers
    values: Floats  # By cell: its quantiles, mean and standard deviation.
    gaps: Integers  # By cell: how many are NaN, and the place of the first.
    grades: Integers  # By cell: NO_SPREAD, COARSE or FINE.


class Sketch(NamedTuple):
    """The slots in use, which `kernels.sketch` describes, in order of their keys."""

    keys: Integers
    amounts: Integers

    @classmethod
    def of(cls, values: Floats, edges: Integers, firsts: Integers, places: Integers) -> "Sketch":
        """Each row is cut at `edges`, and a piece's cell is its row's number plus its `firsts`.

        `places` numbers the columns, so that a NaN can be traced.
        """
        sketch = cls.merged(Sketch(*batch) for batch in sketched(values, edges, firsts))
        nans = sketch._slots == slots.FIRST_NAN
        sketch.amounts[nans] = -places[-sketch.amounts[nans]]
        return sketch

    @classmethod
    def merged(cls, sketches: Iterable["Sketch"]) -> "Sketch":
        none = np.empty(0, np.int64)
        keys, amounts = map(np.concatenate, zip((none, none), *sketches, strict=True))
        order = keys.argsort(kind="stable")  # This kind makes use of what is in order already.
        keys, amounts = keys[order], amounts[order]
        starts = _starts(keys)
        total = Sketch(keys[starts], np.add.reduceat(amounts, starts))
        extreme = total._slots < slots.SUM
        total.amounts[extreme] = np.maximum.reduceat(amounts, starts)[extreme]
        return total

    def settled(self, size: int, levels: Floats) -> tuple[Figures, "Sketch"]:
        """The figures of the cells that hold `size` numbers, and the sketch of the others."""
        starts = _starts(self._cells)
        counts = np.add.reduceat(self.amounts * (self._slots >= slots.BUCKETS), starts)
        full = np.repeat(counts == size, np.diff(starts, append=len(self.keys)))
        return self._where(full)._figures(size, levels), self._where(~full)

    @property
    def _cells(self) -> Integers:
        return self.keys >> slots.SLOT_BITS

    @property
    def _slots(self) -> Integers:
        return self.keys & (2**slots.SLOT_BITS - 1)

    def _where(self, kept: NDArray[np.bool_]) -> "Sketch":
        return Sketch(self.keys[kept], self.amounts[kept])

    def _at(self, cells: Integers, slot: int) -> Integers:
        """0 where the slot is not in use."""
        wanted = cells << slots.SLOT_BITS | slot
        found = np.minimum(self.keys.searchsorted(wanted), len(self.keys) - 1)
        return np.where(self.keys[found] == wanted, self.amounts[found], 0)

    def _figures(self, size: int, levels: Floats) -> Figures:
        cells = self._cells[_starts(self._cells)]
        values, gaps = np.empty((len(cells), len(levels) + 2)), np.empty((len(cells), 2), np.int64)
        grades = np.empty(len(cells), np.int64)
        if len(cells):
            values[:, :-2], errors = self._quantiles(cells, size, levels)
            values[:, -2:] = self._moments(cells, size)
            gaps[:, 0], gaps[:, 1] = self._at(cells, slots.NAN), -self._at(cells, slots.FIRST_NAN)
            values[gaps[:, 0] > 0] = np.nan
            mean, sd = values[:, -2:].T
            coarse = (errors > _COARSE_ERROR * sd) & (self._at(cells, slots.ROUNDED) > 0)
            grades[:] = np.where(coarse, COARSE, FINE)
            grades[~(sd > _LAST_DIGITS * np.abs(mean))] = NO_SPREAD
        return Figures(cells, values, gaps, grades)

    def _quantiles(self, cells: Integers, size: int, levels: Floats) -> tuple[Floats, Floats]:
        """With each cell's greatest possible error, if its numbers were rounded."""
        buckets = self._where(self._slots >= slots.BUCKETS)
        reached, before = buckets.amounts.cumsum(), size * np.arange(len(cells))[:, None]
        most_negative, least_negative, least_positive, most_positive = self._extremes(cells)
        quantiles, errors = np.empty((len(cells), len(levels))), np.zeros(len(cells))
        for at, place in enumerate((size - 1) * levels):
            ranks = np.minimum(math.floor(place) + np.arange(2), size - 1)
            pair = _centres(buckets._slots[reached.searchsorted(before + ranks, "right")])
            negative, positive = pair < 0, pair > 0
            # The ends of each side are known exactly. Across 0, small errors would not cancel.
            across = negative[:, :1] & positive[:, 1:]
            first, last = ranks == 0, ranks == size - 1
            pair = np.select(
                [negative & first, negative & (last | across), negative],
                [most_negative, least_negative, pair.clip(most_negative, least_negative)],
                np.select(
                    [positive & last, positive & (first | across), positive],
                    [most_positive, least_positive, pair.clip(least_positive, most_positive)],
                ),
            )
            quantiles[:, at] = interpolated(pair, np.array([place % 1]))[0]
            used = np.array([True, place % 1 > 0]) & ~(first | last | across) & (pair != 0)
            half_widths = np.ldexp(1.0, np.frexp(pair)[1] - slots.FRACTION_BITS - 2)
            errors = np.maximum(errors, (half_widths * used).max(axis=1))
        return quantiles, errors

    def _extremes(self, cells: Integers) -> Iterator[Floats]:
        """In rising order, each as a column."""
        for slot in (slots.MOST_NEGATIVE, slots.LEAST_NEGATIVE):
            yield -np.abs(self._at(cells, slot)).view(float)[:, None]
        for slot in (slots.LEAST_POSITIVE, slots.MOST_POSITIVE):
            yield np.abs(self._at(cells, slot)).view(float)[:, None]

    def _moments(self, cells: Integers, size: int) -> Floats:
        moments = np.zeros((len(cells), 2))
        sums = self._where((self._slots >= slots.SUM) & (self._slots < slots.SQUARES))
        squares = self._where((self._slots >= slots.SQUARES) & (self._slots < slots.BUCKETS))
        starts = _starts(sums._cells)
        if len(starts):  # A cell of zeros has no digits.
            lowest = sums._slots[starts] - slots.SUM
            exact = sums._joined(slots.SUM + lowest), squares._joined(slots.SQUARES + 2 * lowest)
            powers = (slots.DIGIT_BITS * lowest + _LEAST_POWER).tolist()
            found = [_mean_and_sd(size, *each) for each in zip(*exact, powers, strict=True)]
            moments[cells.searchsorted(sums._cells[starts])] = found
        up, down = (self._at(cells, slots.ZERO + way * slots.INFINITE) > 0 for way in (1, -1))
        moments[up], moments[down] = (np.inf, np.nan), (-np.inf, np.nan)
        moments[up & down] = np.nan
        return moments

    def _joined(self, units: Integers) -> list[int]:
        """Each cell's digits as one of Python's integers, whose 1 is in the slot `units`."""
        starts = _starts(self._cells)
        digits = self._slots - units.repeat(np.diff(starts, append=len(self.keys)))
        shifted = self.amounts.astype(object) << (slots.DIGIT_BITS * digits).astype(object)
        return np.add.reduceat(shifted, starts).tolist()


def _starts(ordered: Integers) -> Integers:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.diff(ordered, prepend=-1))


def _centres(buckets: Integers) -> Floats:
    distance = np.abs(buckets - slots.ZERO)
    whole = distance - slots.FIRST_WHOLE + slots.WHOLE_FROM
    skipped = slots.EXTRA * (whole >= slots.WHOLE_TO)
    exponent, fraction = np.divmod(distance - skipped, 2**slots.FRACTION_BITS)
    with np.errstate(over="ignore", under="ignore"):
        sizes = np.ldexp(1 + fraction / 2**slots.FRACTION_BITS, exponent - 1023 - slots.LIFT)
    sizes = np.where((whole >= slots.WHOLE_FROM) & (whole < slots.WHOLE_TO), whole, sizes)
    sizes = np.where(distance < slots.INFINITE, np.minimum(sizes, LARGEST), np.inf)
    return np.sign(buckets - slots.ZERO) * sizes


def _mean_and_sd(count: int, total: int, squares: int, power: int) -> tuple[float, float]:
    """From the exact sums of numbers that are counted in units of 2 to the `power`."""
    root = math.isqrt((count * squares - total * total) << 128)
    return _ratio(total, count, power), _ratio(root, count, power - 64)


def _ratio(above: int, below: int, power: int) -> float:
    return (above << power) / below if power > 0 else above / (below << -power)
