"""Fit a method to census totals, and carry it forward."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import Value, without
from leslie.axes.results import COUNTS, described, in_order, named
from leslie.axes.time import Years, years
from leslie.errors import require_choice, warn
from leslie.trend.methods import DESCRIPTIONS, METHODS, chosen
from leslie.trend.series import Series, TooFewCensuses, checked_totals

Given = Mapping[str, xr.DataArray]


def forecast(
    census: xr.DataArray, time: Years, *, method: str | Iterable[str], **parameters: Value | None
) -> xr.DataArray:
    """Carry the trend of census totals forward.

    With P the last census, t the years since, and ``n = t / interval``:

    - `arithmetic`: ``P + n increment``
    - `incremental`: that, plus ``n (n + 1) increment_change / 2``
    - `geometric`: ``P (1 + growth)^n``
    - `compound` and `iller_bankasi`: ``P (1 + rate)^t``
    - `decreasing_rate`: ``P + (saturation - P) (1 - exp(-rate t))``
    - `logistic` and `logistic_least_squares`:
      ``saturation / (1 + (saturation / level - 1) exp(-rate t))``
    - `graphical`: ``level (1 + rate)^t``, from the end of a smoothing spline
    - `comparative`: the mean of the `references`, t years after each was as large as P

    Parameters
    ----------
    census
        Persons by `time`, at any spacing. NaN is a census that was not taken.
    time
        The years to forecast.
    method
        One of those above, or a list of them to have side by side along `trend`.
    **parameters
        Any in the method's formula, to use in place of the fitted one. `decreasing_rate` needs
        `saturation`, and `comparative` needs `references`: persons by `time` and `reference`.

    Returns
    -------
    xarray.DataArray
        Persons by `time`. A series that the method does not suit is NaN, and a warning says why.
    """
    census, time = checked_totals("census", census), years("time", time)
    methods = chosen(method, parameters)
    if isinstance(method, str):
        totals, remarks = _by_one(census, time, method, methods[method])
    else:
        totals, remarks = side_by_side(census, time, methods)
    warn_once(remarks)
    return named(totals, "total", *COUNTS["total"])


def fit(census: xr.DataArray, *, method: str, **parameters: Value | None) -> xr.Dataset:
    """The parameters that `forecast` uses, given the same arguments.

    Returns
    -------
    xarray.Dataset
        Those in the method's formula, which `forecast` takes back as keywords. For `comparative`,
        `passed`: the year in which each reference was as large as the last census.
    """
    require_choice("method", method, METHODS)
    given = chosen(method, parameters)[method]
    series = _fitted(checked_totals("census", census), method, given)
    _curve(series, method, series.years[-1:])  # A curve makes its own demands on its parameters.
    warn_once(f"{method} {remark}" for remark in series.remarks)
    found = {
        name: series.result(values, *["reference"] * (values.ndim - 1))
        for name, values in series.parameters.items()
    }
    labels = {"reference": given["references"]["reference"].values} if "passed" in found else {}
    return described(series.batch.dataset(found, **labels), DESCRIPTIONS)


def side_by_side(
    census: xr.DataArray, time: NDArray[Any], methods: Mapping[str, Given]
) -> tuple[xr.DataArray, list[str]]:
    """Forecasts along `trend`, with what to warn of. One that lacks censuses is NaN."""
    batch = Batch({"census": without("census", census, "trend")}, core=["time"])
    blank = batch.array(np.broadcast_to(np.nan, (len(time), *batch.shape)), "time", time=time)
    columns, remarks = {}, []
    for method, given in methods.items():
        try:
            totals, its_remarks = _by_one(census, time, method, given)
        except TooFewCensuses as shortage:
            totals, its_remarks = blank, [str(shortage)]
        columns[method] = without("A parameter", totals, "trend")
        remarks += its_remarks
    alike = xr.broadcast(*aligned(**columns))
    # Not "method", which `sel` would take for its own keyword, and so select nothing.
    joined = xr.concat(alike, "trend", coords="minimal", compat="override", join="override")
    return in_order(joined.assign_coords(trend=list(methods))), remarks


def warn_once(remarks: Iterable[str]) -> None:
    if message := "\n".join(remarks):
        warn(message)


def _by_one(
    census: xr.DataArray, time: NDArray[Any], method: str, given: Given
) -> tuple[xr.DataArray, list[str]]:
    series = _fitted(census, method, given)
    series.batch.require_memory(4 * len(time), "Forecast fewer years or series at a time.")
    totals = _curve(series, method, time[:, None])
    series.remark(totals < 0, "is held at 0", "the trend falls below that")
    series.remark(overflows := totals == np.inf, "is NaN in some years", "the trend overflows")
    limited = np.maximum(totals, 0, out=totals)
    limited[overflows] = np.nan
    result = series.batch.dataset({"total": series.result(limited, "time")}, time=time)["total"]
    return result, [f"{method} {remark}" for remark in series.remarks]


# A series that has been dropped stays in the arrays, where its arithmetic may be undefined.
@np.errstate(all="ignore")
def _fitted(census: xr.DataArray, method: str, given: Given) -> Series:
    series = Series(census, given)
    for name, estimate in METHODS[method].fits.items():
        if name in series.parameters:
            continue
        try:
            found = estimate(series)
        except TooFewCensuses as shortage:
            raise TooFewCensuses(f"{method} cannot be fitted: {shortage}.") from None
        for key, values in (found if isinstance(found, dict) else {name: found}).items():
            series.parameters.setdefault(key, values)
    return series


@np.errstate(all="ignore")
def _curve(series: Series, method: str, time: NDArray[Any]) -> NDArray[Any]:
    return METHODS[method].curve(series, time - series.years[-1])
