"""The years that dates stand for, chosen so that the time between them is right."""

import datetime
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie.axes.checks import Floats
from leslie.errors import warn
from leslie.io.table.cells import Cell, plain
from leslie.io.table.labels import NAMED_DATE

# A census day drifts by some weeks in a decade, and its year still serves.
_DRIFT, _MOST_DRIFT = 0.02, 0.2  # A share of the interval, and years.
_YEAR_AND_MONTH = re.compile(r"(\d{4})([.,m])(?!0+$)(\d+)")
_YEAR_FIRST = re.compile(r"\d{4}[-/.](\d\d?)[-/.](\d\d?)(?:[ t].*)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.]\d{4}")


def with_months(cells: list[Cell]) -> list[Cell]:
    """Write ``2024.03`` and ``2024M03`` as dates, unless they may be years with fractions."""
    found = {cell: parts for cell in cells if (parts := _YEAR_AND_MONTH.fullmatch(plain(cell)))}
    # A spreadsheet shortens October, 2024.10, to 2024.1.
    months = {cell: (parts[1], parts[3].ljust(2, "0")) for cell, parts in found.items()}
    if not all(len(month) == 2 and "01" <= month <= "12" for _, month in months.values()):
        return cells
    # As fractions, two of these in one year would be only days apart.
    crowded = len({year for year, _ in months.values()}) < len(set(months.values()))
    if crowded or all(parts[2] == "m" for parts in found.values()):
        return ["-".join([*months[cell], "01"]) if cell in months else cell for cell in cells]
    for cell in [cell for cell, parts in found.items() if len(parts[3]) == 2][:1]:
        warn(
            f"{plain(cell)} is read as a year with a fraction, but may be a year and a month. "
            f"Write it as {'-'.join(months[cell])}-01 or as {plain(cell)}0, or use labels=."
        )
    return cells


def dated(
    cells: list[Cell],
    years: Mapping[int, Any],
    codes: NDArray[np.intp],
    series: Callable[[], NDArray[np.intp]],
) -> dict[int, float]:
    """New years for those cells whose calendar `years` would misstate an interval.

    `codes` and `series()` give each row's cell, and the series that it belongs to.
    """
    readings = _readings([plain(cell) for cell in cells])
    if all(len(set(shares[~np.isnan(shares)])) < 2 for shares in readings):
        return {}
    calendar = np.array([np.nan if isinstance(y := years[i], str) else y for i in sorted(years)])
    found = [_fitting(calendar, calendar + shares, codes, series()) for shares in readings]
    if not np.array_equal(found[0], found[-1], equal_nan=True):
        warn(
            "The dates do not show whether the day or the month comes first, so each stands for "
            "its year alone. Write them as in 2020-12-31."
        )
        return {}
    return {index: float(year) for index, year in enumerate(found[0]) if not np.isnan(year)}


def _readings(words: list[str]) -> list[Floats]:
    """How far into its year each date is: with the day first, or the month, or perhaps either."""
    both = [np.array([_share(word, day_first=first) for word in words]) for first in (True, False)]
    fewest = min(np.isnan(shares).sum() for shares in both)
    return [shares for shares in both if np.isnan(shares).sum() == fewest]


def _share(word: str, *, day_first: bool) -> float:
    if found := _YEAR_FIRST.fullmatch(word):
        month, day = int(found[1]), int(found[2])
    elif found := _YEAR_LAST.fullmatch(word):
        month, day = int(found[1]), int(found[3])
        if day_first or (found[2] == "." and day <= 12):
            month, day = day, month
    elif found := NAMED_DATE.fullmatch(word):
        month = next(number for number in range(1, 13) if found[1 + number])
        day = int(found["day"] or found["day_after"] or 1)
    else:
        return np.nan
    try:  # Always in a leap year, so that anniversaries are whole years apart.
        return (datetime.date(2000, month, day) - datetime.date(2000, 1, 1)).days / 366
    except ValueError:
        return np.nan


def _fitting(
    calendar: Floats, exact: Floats, codes: NDArray[np.intp], series: NDArray[np.intp]
) -> Floats:
    """Calendar years, or else the nearest New Years, or else years with fractions."""
    rows = np.lexsort((exact[codes], series))
    ordered, within = codes[rows], np.diff(series[rows]) == 0
    intervals = np.diff(exact[ordered])[within]
    for years in (calendar, np.rint(exact)):
        errors = np.abs(np.diff(years[ordered])[within] - intervals)
        if not (errors > np.minimum(_DRIFT * intervals, _MOST_DRIFT)).any():
            return years
    return exact.round(3)
