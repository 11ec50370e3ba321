"""The methods that add persons: arithmetic, incremental and decreasing rate."""

import numpy as np

from leslie.axes.checks import Floats
from leslie.trend.series import Series, mean, weighted_mean


def mean_interval(series: Series) -> Floats:
    series.need(2)
    return np.broadcast_to(mean(series.spans), series.batch.size)


def mean_increment(series: Series) -> Floats:
    series.need(2)
    return weighted_mean(_increments(series), series.spans)


def mean_increment_change(series: Series) -> Floats:
    """A change lies between the middles of two spans, and weighs by the length of each."""
    series.need(3)
    earlier, later = series.spans[:-1], series.spans[1:]
    changes = np.diff(_increments(series), axis=0) * (2 * series["interval"] / (earlier + later))
    return weighted_mean(changes, earlier * later)


def _increments(series: Series) -> Floats:
    """The gain between censuses, each brought to the length of the interval."""
    return np.diff(series.totals, axis=0) * (series["interval"] / series.spans)


def arithmetic(series: Series, elapsed: Floats) -> Floats:
    return series.totals[-1] + elapsed / series["interval"] * series["increment"]


def incremental(series: Series, elapsed: Floats) -> Floats:
    n = elapsed / series["interval"]
    return arithmetic(series, elapsed) + n * (n + 1) / 2 * series["increment_change"]


def closing_rate(series: Series) -> Floats:
    """How fast the gap to the saturation has closed: Kumar (2021), eqs. 7.2 and 7.3."""
    series.need(2)
    series.need_room(series.totals)
    gap = series["saturation"] - series.totals
    return weighted_mean(np.log(gap[:-1] / gap[1:]) / series.spans, series.spans)


def decreasing_rate(series: Series, elapsed: Floats) -> Floats:
    series.need_room(series.totals[-1:])
    gap = series["saturation"] - series.totals[-1]
    return series.totals[-1] - gap * np.expm1(-series["rate"] * elapsed)
