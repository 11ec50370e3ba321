"""Judge the methods by how they would have forecast the last censuses."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from leslie.axes.batch import aligned
from leslie.axes.checks import Value, count, scenarios, show
from leslie.axes.results import described, in_order
from leslie.errors import InputError
from leslie.trend.forecasting import side_by_side, warn_once
from leslie.trend.methods import chosen, possible
from leslie.trend.series import checked_totals, mean

_RESULTS = {
    "forecast": ("persons", "forecast of a held-out census"),
    "error": ("1", "forecast less census, as a share of the census"),
    "mean_error": ("1", "mean absolute error, as a share of the census"),
    "ranking": ("1", "place among the methods, from 1 for the least mean error"),
}
# Errors that differ only by rounding share a rank.
_TIE = 1e-12


def backtest(
    census: xr.DataArray,
    *,
    holdout: int = 1,
    method: str | Iterable[str] | None = None,
    **parameters: Value | None,
) -> xr.Dataset:
    """Fit each method without the last censuses, and rank them by their error on those.

    Parameters
    ----------
    census
        Persons by `time`, as for `forecast`.
    holdout
        How many of the last census years to hide. What `references` did after the last year that
        is left is hidden too.
    method
        The methods to try; by default, all that need no more parameters than are given.
    **parameters
        As for `forecast`. Each goes to every method that takes it.

    Returns
    -------
    xarray.Dataset
        `mean_error` and `ranking` along `trend`, whose labels are the methods, and `forecast` and
        `error` by `time` too. Errors are shares of the census. A method that does not suit a
        series is NaN there.
    """
    census = checked_totals("census", census)
    hidden = count("holdout", holdout) or 1
    if census.sizes["time"] < hidden + 2:
        raise InputError(
            f"There are too few censuses for a backtest: holding out {hidden} needs {hidden + 2}, "
            f"and there are {census.sizes['time']}."
        )
    known, later = census.isel(time=slice(-hidden)), census.isel(time=slice(-hidden, None))
    methods = chosen(possible(parameters) if method is None else method, parameters)
    if given := methods.get("comparative"):
        given["references"] = given["references"].where(lambda r: r["time"] <= known["time"][-1])
    forecast, remarks = side_by_side(known, later["time"].values, methods)
    if (unchecked := ~(later > 0).any("time")).any():
        since = show(known["time"].values[-1])
        remarks.append(f"error is NaN{scenarios(unchecked)}: no census after {since} is above 0.")
    warn_once(remarks)
    return described(in_order(_scores(forecast, later.where(later > 0))), _RESULTS)


def _scores(forecast: xr.DataArray, census: xr.DataArray) -> xr.Dataset:
    forecast, census = aligned(forecast=forecast, census=census)
    error = in_order(forecast / census - 1)
    complete = (forecast.notnull() | census.isnull()).all("time")
    with np.errstate(invalid="ignore"):
        mean_error = complete.copy(data=mean(np.abs(error.values))).where(complete)
    better = mean_error.rename(trend="_rival") < mean_error - _TIE
    rank = (1 + better.sum("_rival")).where(mean_error.notnull()).transpose(*mean_error.dims)
    return xr.Dataset(
        {"forecast": forecast, "error": error, "mean_error": mean_error, "ranking": rank}
    )
