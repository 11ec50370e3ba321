"""Follow larger populations from the year in which each was as large as this one is now."""

import numpy as np

from leslie.axes.checks import Floats
from leslie.trend.series import Series, mean, packed


def passing_years(series: Series) -> Floats:
    """By reference, when it first rose through the last census, or NaN if its record does not."""
    years, totals = _references(series)
    size, passed = series.totals[-1], np.full(totals.shape[1:], np.nan)
    for row in reversed(range(len(totals) - 1)):
        before, after = totals[row], totals[row + 1]
        year = years[row] + (years[row + 1] - years[row]) * ((size - before) / (after - before))
        passed = np.where((before <= size) & (size <= after) & (before < after), year, passed)
    never = np.isnan(passed)
    series.drop(
        np.logical_and.reduce(never), "no reference grew through the size of the last census"
    )
    series.remark(
        never,
        "leaves out a reference",
        "it never grew through the size of the last census",
    )
    return passed


def comparative(series: Series, elapsed: Floats) -> Floats:
    years, totals = _references(series)
    forecasts = np.empty_like(elapsed)
    followed = ~np.isnan(series["passed"])
    for row, ahead in enumerate(elapsed):
        sizes = _interpolated(years, totals, series["passed"] + ahead)
        # A mean over the references that are left would jump as each one ran out.
        ended = (followed & np.isnan(sizes)).any(axis=0)
        forecasts[row] = np.where(ended, np.nan, mean(sizes))
    series.remark(
        np.isnan(forecasts),
        "is NaN in some years",
        "the record of a reference does not reach that far",
    )
    return forecasts


def _references(series: Series) -> tuple[Floats, Floats]:
    """Their years and totals, by census, reference and series."""
    years = series.batch.arguments["references"]["time"].values
    return packed(years, series.plain("references", "time", "reference"))


def _interpolated(years: Floats, totals: Floats, wanted: Floats) -> Floats:
    """Like `np.interp` for each column on its own years, with NaN outside them."""
    found = np.full(wanted.shape, np.nan)
    for row in range(len(totals) - 1):
        share = (wanted - years[row]) / (years[row + 1] - years[row])
        inside = (share >= -1e-9) & (share <= 1 + 1e-9)
        found = np.where(inside, totals[row] + share * (totals[row + 1] - totals[row]), found)
    return found
