"""The methods that multiply: geometric, compound, Iller Bankasi and graphical."""

import numpy as np

from leslie.axes.checks import Floats
from leslie.trend.series import Series, weighted_mean

_ILLER_BANKASI_LIMITS = 0.01, 0.03


def mean_growth(series: Series) -> Floats:
    """The geometric mean of the growth in each interval, weighted by its length."""
    growth = np.expm1(_continuous_rates(series) * series["interval"])
    series.drop(
        growth < 0,
        "the population shrank between two censuses, so its growth rates have no geometric mean. "
        "The method 'compound' allows that",
    )
    return np.exp(weighted_mean(np.log(growth), series.spans))


def overall_rate(series: Series) -> Floats:
    """The yearly rate from the first census to the last."""
    series.need(2)
    first = -series.count, np.arange(series.batch.size)
    start, end = series.totals[first], series.totals[-1]
    series.need_people(np.stack([start, end]))
    return np.expm1(np.log(end / start) / (series.years[-1] - series.years[first]))


def mean_limited_rate(series: Series) -> Floats:
    """Kumar (2021), eqs. 6.1 and 6.2."""
    rates = np.clip(np.expm1(_continuous_rates(series)), *_ILLER_BANKASI_LIMITS)
    return weighted_mean(rates, series.spans)


def _continuous_rates(series: Series) -> Floats:
    series.need(2)
    series.need_people(series.totals)
    return np.log(series.totals[1:] / series.totals[:-1]) / series.spans


def geometric(series: Series, elapsed: Floats) -> Floats:
    return _compounded(series.totals[-1], series["growth"], elapsed / series["interval"])


def compound(series: Series, elapsed: Floats) -> Floats:
    return _compounded(series.totals[-1], series["rate"], elapsed)


def graphical(series: Series, elapsed: Floats) -> Floats:
    return _compounded(series["level"], series["rate"], elapsed)


def _compounded(start: Floats, rate: Floats, periods: Floats) -> Floats:
    # np.power has shortcuts for a lone exponent, which would set one series apart from a batch.
    return start * np.exp(periods * np.log1p(rate))
