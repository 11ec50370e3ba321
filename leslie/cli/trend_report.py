"""The side-by-side table of ``leslie trend``."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from leslie import trend
from leslie.axes.checks import show, show_all
from leslie.axes.text_tables import in_columns
from leslie.cli.trend_progress import stage
from leslie.errors import InputError, held_warnings, warn
from leslie.io.table.cells import guarded
from leslie.io.table.writing import make_room_for
from leslie.trend.methods import possible
from leslie.trend.series import packed

_MOST_YEARS = 1000
_RESULTS = ("method", "trend", "forecast", "error", "mean_error", "ranking")


def years_ahead(census: xr.DataArray, to: int, every: int | None) -> list[float]:
    """From the last census up to `to`, which is always among them."""
    taken = np.sort(census["time"].values)
    if not taken[-1] < to <= taken[-1] + _MOST_YEARS:
        raise InputError(
            f"--to is {to}: it must be after the last census, in {show(taken[-1])}, "
            f"and within {_MOST_YEARS:,} years of it."
        )
    if len(taken) < 2:
        raise InputError("There are too few censuses: a trend needs 2, and there is 1.")
    step = every or _usual_interval(census)
    return [*np.arange(taken[-1] + step, to, step).tolist(), to]


def _usual_interval(census: xr.DataArray) -> int:
    """The median time between the censuses of one series, since each may have its own years."""
    ordered = census.sortby("time")
    spans = np.diff(packed(ordered["time"].values, ordered.values)[0], axis=0)
    return 1 if np.isnan(spans).all() else max(round(np.nanmedian(spans)), 1)


def compared(
    census: xr.DataArray,
    years: list[float],
    *,
    method: list[str] | None,
    holdout: int,
    parameters: Mapping[str, Any],
) -> pd.DataFrame:
    """A row for each series and method: its forecasts by year, `mean_error` and `ranking`."""
    for taken in (name for name in _RESULTS if name in census.coords):
        raise InputError(
            f"A column cannot be called {taken!r}, as a result is. Rename it with --columns."
        )
    methods = method or possible(parameters)
    with stage("Forecasting"):
        totals = trend.forecast(census, years, method=methods, **parameters)
    if totals.isnull().all():
        raise InputError("No method gives a forecast from these censuses.")
    columns = {show(year): totals.sel(time=year, drop=True) for year in totals["time"].values}
    with stage("Backtesting"):
        columns |= _scores(census, holdout=holdout, method=methods, **parameters)
    table = xr.Dataset(columns).rename(trend="method").to_dataframe([*census.dims[1:], "method"])
    return table[list(columns)]


def _scores(census: xr.DataArray, **options: Any) -> dict[str, Any]:
    try:
        with held_warnings() as remarks:
            scores = trend.backtest(census, **options)
    except InputError as error:  # The forecasts stand without it.
        warn(str(error))
        return {"mean_error": np.nan, "ranking": np.nan}
    for remark in remarks:
        warn("\n".join(f"In the backtest, {line}" for line in remark.splitlines()))
    return {"mean_error": scores["mean_error"], "ranking": scores["ranking"]}


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    """With labels that a spreadsheet will take for text."""
    rows = table.astype({"ranking": "Int64"}).reset_index()
    words = list(table.index.names)
    for key in table.index.names:
        texts = {label: guarded(label) for label in rows[key].unique() if isinstance(label, str)}
        rows[key] = rows[key].map(texts) if texts else rows[key]
        words += texts
    make_room_for("".join(words), file)
    header = [*map(guarded, table.index.names), *table.columns]
    file.write(rows.to_csv(header=header, index=False, lineterminator="\n"))


def report(table: pd.DataFrame, census: xr.DataArray, holdout: int) -> str:
    """A block for each series, with the methods in order of rank."""
    # Small totals with fractions are in thousands or millions, where whole numbers say too little.
    form = ",.2f" if (census % 1 > 0).any() and census.max() < 10_000 else ",.0f"
    lines = [line for title, rows in _series(table) for line in [*title, *_block(rows, form), ""]]
    if table["mean_error"].notna().any():
        hidden = show_all(np.sort(census["time"].values)[-holdout:])
        lines.append(f"The error is each method's on {hidden}, fitted to the censuses before.")
    return "\n".join(lines).rstrip()


def _series(table: pd.DataFrame) -> Iterator[tuple[list[str], list[tuple[Any, ...]]]]:
    """Each series' title, if there are several, and its heading and rows."""
    keys = table.index.names[:-1]
    blocks: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
    for row in table.reset_index().itertuples(index=False, name=None):
        blocks.setdefault(row[: len(keys)], []).append(row[len(keys) :])
    heading = ("method", *table.columns)
    for labels, rows in blocks.items():
        yield [", ".join(map(show, labels))] * bool(keys), [heading, *rows]


def _block(rows: list[tuple[Any, ...]], form: str) -> list[str]:
    heading, *methods = rows
    cells = [list(heading)]
    for method, *totals, error, rank in sorted(methods, key=lambda row: _or_last(row[-1])):
        figures = [_figure(total, form) for total in totals]
        cells.append([method, *figures, _figure(error, ".2%"), _figure(rank, ".0f")])
    return in_columns(cells, "<" + ">" * (len(heading) - 1))


def _or_last(rank: float) -> float:
    return math.inf if math.isnan(rank) else rank


def _figure(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
