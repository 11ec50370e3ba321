"""A batch of census series as plain arrays, and the reasons why some have no forecast."""

from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, labelled, scenarios, within, without
from leslie.axes.labels import ascending
from leslie.axes.layout import unexpanded
from leslie.errors import InputError

Mask: TypeAlias = NDArray[np.bool_]

# Is told how many series a search has done, and of how many.
WATCHER: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)
_GROUP = 2000  # Series.
_GROUP_CELLS = 2_000_000  # With a square matrix for each series.


class TooFewCensuses(InputError):
    """No series of the batch can be long enough for the method."""


def checked_totals(name: str, value: object) -> xr.DataArray:
    """Counts in order of time, where NaN stands for a census that was not taken."""
    totals = ascending(name, labelled(name, value, needs=["time"]), "time")
    return within_or_missing(name, totals, 0)


def within_or_missing(name: str, array: xr.DataArray, low: float, *rest: Any) -> xr.DataArray:
    """Like `within`, but NaN passes."""
    missing = np.isnan(array.values)
    known = array.copy(deep=False, data=np.where(missing, low, array)) if missing.any() else array
    within(name, known, low, *rest)
    return array


def mean(rows: Floats) -> Floats:
    """Each column's mean, without its NaN. Rows are added in turn, so no batch can alter a bit."""
    missing = np.isnan(rows)
    if not missing.any():
        return reduce(np.add, rows) / len(rows)
    return reduce(np.add, np.where(missing, 0, rows)) / (~missing).sum(axis=0)


def weighted_mean(rows: Floats, weights: Floats) -> Floats:
    """Like `mean`, and to the last bit if the weights are equal."""
    return mean(rows * (weights / mean(weights)))


def packed(years: NDArray[Any], totals: Floats) -> tuple[Floats, Floats]:
    """Years and totals with the gaps of each series moved to the front, as NaN in both."""
    missing = np.isnan(totals)
    dates = np.broadcast_to(years.astype(float), totals.T.shape).T
    if not missing.any():
        return dates, totals
    order = np.argsort(~missing, axis=0, kind="stable")
    dates = np.where(missing, np.nan, dates)
    return np.take_along_axis(dates, order, 0), np.take_along_axis(totals, order, 0)


def _in_any_row(mask: Mask) -> Mask:
    return np.logical_or.reduce(np.atleast_2d(mask))


class Series:
    """`years` and `totals` have a column for each series, whose last census is in the last row.

    `spans` are the years between rows. ``series[name]`` is a parameter: the user's are there from
    the start, and a method fits the others.
    """

    def __init__(self, census: xr.DataArray, given: Mapping[str, xr.DataArray]) -> None:
        core = ["time", "reference"] if "references" in given else ["time"]
        self.batch = Batch({"census": without("census", census, *core[1:]), **given}, core=core)
        self.years, self.totals = packed(census["time"].values, self.plain("census", "time"))
        years = unexpanded(self.years)  # One column, unless some censuses are missing.
        self.spans = np.diff(years, axis=0)
        self.count = np.broadcast_to((~np.isnan(years)).sum(axis=0), self.batch.size)
        self.undefined = np.zeros(self.batch.size, dtype=bool)
        self.remarks: list[str] = []
        self.parameters: dict[str, Floats] = {}
        self.drop(self.count == 0, "there are too few censuses; every one is NaN")
        for name in [name for name in given if name != "references"]:
            self.parameters[name] = self.plain(name)
            self.drop(np.isnan(self[name]), f"the given {name} is NaN")

    def __getitem__(self, name: str) -> Floats:
        return self.parameters[name]

    def plain(self, name: str, *core: str) -> Floats:
        """An argument with these axes, and then one along the series."""
        sizes = {dim: self.batch.arguments[name].sizes[dim] for dim in core}
        self.batch.require_memory(int(np.prod([*sizes.values()])))
        return np.ascontiguousarray(self.batch.plain(name, **sizes)).reshape(*sizes.values(), -1)

    def variable(self, values: NDArray[Any], *core: str) -> xr.Variable:
        """The reverse of `plain`."""
        return self.batch.variable(values.reshape(*values.shape[:-1], *self.batch.shape), *core)

    def result(self, values: Floats, *core: str) -> xr.Variable:
        """Like `variable`, with NaN for the series that were dropped."""
        return self.variable(np.where(self.undefined, np.nan, values), *core)

    def remark(self, affected: Mask, outcome: str, cause: str) -> None:
        """Note, for the call's one warning, the series that are left and affected in any row."""
        if (found := _in_any_row(affected) & ~self.undefined).any():
            mask = self.batch.array(found.reshape(self.batch.shape))
            self.remarks.append(f"{outcome}{scenarios(mask)}: {cause}.")

    def drop(self, affected: Mask, cause: str) -> None:
        """Give up on some series. Only the first cause found for each is reported."""
        self.remark(affected, "is NaN", cause)
        self.undefined |= _in_any_row(affected)

    def need(self, least: int) -> None:
        cause = f"there are too few censuses; it needs {least}"
        if len(self.totals) < least:
            raise TooFewCensuses(f"{cause} and has {len(self.totals)}")
        self.drop(self.count < least, cause)

    def need_people(self, totals: Floats) -> None:
        self.drop(totals == 0, "a census is 0, and growth from or to 0 has no rate")

    def need_room(self, totals: Floats) -> None:
        """Drop the series in which any of these totals has reached the saturation."""
        reached = totals >= self["saturation"]
        self.drop(reached[-1], "the saturation is not above the last census")
        self.drop(reached, "the saturation is not above an earlier census")

    def in_groups(self) -> Iterator[tuple[NDArray[np.intp], Floats, Floats]]:
        """The series that are left, some at a time and with equally many censuses.

        Gives their indices, and a row for each of the years from its last census and of its totals.
        """
        left, done = ~self.undefined, 0
        for count in np.unique(self.count[left]):
            alike = np.flatnonzero(left & (self.count == count))
            size = min(_GROUP, _GROUP_CELLS // count**2 + 1)
            for group in np.split(alike, range(size, len(alike), size)):
                if watcher := WATCHER.get():
                    watcher(done, int(left.sum()))
                years = self.years[-count:, group] - self.years[-1, group]
                yield group, years.T.copy(), self.totals[-count:, group].T.copy()
                done += len(group)
