"""Kumar (2021): India's population to 2051, from the trend of its totals."""

import numpy as np
import xarray as xr

from leslie import datasets, trend
from leslie.bundled import table
from leslie.papers.comparison import Figures, printed_figures, row_of

_YEARS = [2021, 2031, 2041, 2051]
_Found = dict[tuple[str, str, str], float]
_ARITHMETIC, _GEOMETRIC = "Section 7 arithmetic", "Section 7 geometric"
_INCREMENTAL, _LOGISTIC = "Section 7 incremental", "Section 8 logistic"


def figures() -> Figures:
    """The tables and forecasts of sections 7 and 8."""
    census = datasets.india_censuses()
    return _working(census) | _forecasts(census) | _logistic()


def _working(census: xr.DataArray) -> _Found:
    totals = census.to_series()
    increments, growth = totals.diff().dropna(), totals.pct_change().dropna()
    changes, cut = increments.diff().dropna(), np.floor(100 * growth) / 100
    means = trend.fit(census, method="incremental")
    with_cut_growth = census.copy(data=np.cumprod([1, *(1 + cut)]))
    return {
        **row_of(_ARITHMETIC, "increment", increments),
        **row_of(_ARITHMETIC, "change in per cent", 100 * growth),
        **row_of(_GEOMETRIC, "growth cut to two decimals", cut),
        **row_of(_INCREMENTAL, "increment change", changes),
        (_ARITHMETIC, "increment", "total"): increments.sum(),
        (_ARITHMETIC, "increment", "mean"): means["increment"].item(),
        (_GEOMETRIC, "growth", "mean"): _mean_growth(census),
        (_GEOMETRIC, "growth cut to two decimals", "mean"): _mean_growth(with_cut_growth),
        (_INCREMENTAL, "increment change", "total"): changes.sum(),
        (_INCREMENTAL, "increment change", "mean"): means["increment_change"].item(),
    }


def _mean_growth(census: xr.DataArray) -> float:
    return trend.fit(census, method="geometric")["growth"].item()


def _forecasts(census: xr.DataArray) -> _Found:
    printed = printed_figures("kumar-2021")
    increment = {"increment": printed[_ARITHMETIC, "increment", "mean"]}
    change = {"increment_change": printed[_INCREMENTAL, "increment change", "mean"]}
    growth = {"growth": printed[_GEOMETRIC, "growth", "mean"]}
    found: _Found = {}
    for title, method, given in [
        (_ARITHMETIC, "arithmetic", increment),
        (_GEOMETRIC, "geometric", growth),
        (_INCREMENTAL, "incremental", increment | change),
    ]:
        rows = {"from the censuses": {}, f"from the printed {next(iter(given))}": given}
        for row, parameters in rows.items():
            totals = trend.forecast(census, _YEARS, method=method, **parameters)
            found |= row_of(title, row, totals.to_series())
    return found


def _logistic() -> _Found:
    totals = table("kumar-2021/estimates").set_index("time").to_xarray()["total"].astype(float)
    printed = printed_figures("kumar-2021")
    saturation = printed[_LOGISTIC, "1991 to 2011", "saturation"]
    m, n = (printed[_LOGISTIC, "from the printed saturation", symbol] for symbol in "mn")
    # The paper's curve starts in 1991, and takes its rate from the decade after.
    start, decade = totals.sel(time=[1991]), totals.sel(time=[1991, 2001])
    curve = trend.fit(decade, method="logistic", saturation=saturation)
    as_printed = trend.forecast(
        start, 2021, method="logistic", saturation=saturation, rate=-n, level=saturation / (1 + m)
    )
    rows = {
        "1961 to 1981": {"saturation": _equation_5_7(*totals.values[:3])},
        "1991 to 2011": {
            "saturation": trend.fit(totals, method="logistic")["saturation"].item(),
            "2021": trend.forecast(totals, 2021, method="logistic").item(),
        },
        "from the printed saturation": {
            "m": saturation / start.item() - 1,
            "n": -curve.rate.item(),
        },
        "from the printed constants": {"2021": as_printed.item()},
    }
    return {(_LOGISTIC, row, key): rows[row][key] for row in rows for key in rows[row]}


def _equation_5_7(first: float, second: float, third: float) -> float:
    """The bare formula, for the totals on which `trend.fit` says that no curve fits."""
    return (2 * first * second * third - second**2 * (first + third)) / (first * third - second**2)
