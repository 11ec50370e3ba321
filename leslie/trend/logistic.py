"""The logistic curve, through three censuses or by least squares.

Its reciprocal decays to 1 / saturation at a constant rate, and both fits work with that: growth
that speeds up is then a limit at or below 0, and not a saturation that runs off to infinity.
"""

import numpy as np

from leslie.axes.checks import Floats
from leslie.trend.series import Mask, Series

# A saturation this many times the last census is exponential growth and rounding error.
_UNBOUNDED = 1e6
# A search whose limit falls this low would crawl on downward for hundreds of steps.
_HOPELESS = -10
_SPEEDING_UP = "growth is speeding up or steady, so no logistic curve fits"
_NOT_GROWING = "the population was not growing throughout, so no logistic curve fits"


def logistic(series: Series, elapsed: Floats) -> Floats:
    series.drop(
        series["saturation"] <= series["level"],
        "the saturation is not above the last census, or the level given for it",
    )
    room = series["saturation"] / series["level"] - 1
    return series["saturation"] / (1 + room * np.exp(-series["rate"] * elapsed))


def three_point_saturation(series: Series) -> Floats:
    """Kumar (2021), eq. 5.7, extended to censuses that are not evenly spaced."""
    totals, spans = _last_censuses(series, 3)
    falls = -np.diff(totals[-1] / totals, axis=0)
    rate = _decay_rate(falls[1] / falls[0], *spans)
    limit = 1 - falls[1] / np.expm1(rate * spans[1])
    series.drop(~((rate > 0) & (limit > 1 / _UNBOUNDED)), _SPEEDING_UP)
    return totals[-1] / limit


def two_point_rate(series: Series) -> Floats:
    """Kumar (2021), eq. 5.9, on the last two censuses."""
    totals, spans = _last_censuses(series, 2)
    series.need_room(totals)
    room = series["saturation"] / totals - 1
    return np.log(room[0] / room[1]) / spans[0]


def last_census(series: Series) -> Floats:
    series.need_people(series.totals[-1:])
    return series.totals[-1]


def _last_censuses(series: Series, count: int) -> tuple[Floats, Floats]:
    """Their totals, and the years between them."""
    series.need(count)
    totals = series.totals[-count:]
    series.need_people(totals)
    series.drop(np.diff(totals, axis=0) <= 0, _NOT_GROWING)
    return totals, np.diff(series.years[-count:], axis=0)


def _decay_rate(ratio: Floats, first: Floats, second: Floats) -> Floats:
    """The rate of a decay whose falls over two spans of years in a row are in this ratio."""
    rate = -np.log(ratio) / first
    if (uneven := (first != second) & (ratio > 0)).any():
        from scipy.optimize.elementwise import find_root  # Slow to import.
        from scipy.special import exprel

        def excess(rate: Floats, ratio: Floats, first: Floats, second: Floats) -> Floats:
            return second * exprel(-rate * second) / (first * exprel(rate * first)) - ratio

        known = ratio[uneven], first[uneven], second[uneven]
        beyond = 2 * np.log1p(1 / known[0]) / known[1]
        rate[uneven] = find_root(excess, (0, beyond), args=known).x  # NaN if it is under 0.
    return rate


def least_squares(series: Series) -> dict[str, Floats]:
    """The parameters that were not given, with the least squared error in persons."""
    free = np.array([name not in series.parameters for name in ("saturation", "rate", "level")])
    series.need(int(free.sum()))
    series.need_people(series.totals)
    if not free[0]:
        series.need_room(series.totals[-1:])
    last, span = series.totals[-1], series.years[-1] - np.fmin.reduce(series.years)
    if free[1]:
        series.drop((series.count > 1) & (last <= np.fmin.reduce(series.totals)), _NOT_GROWING)
    start = np.stack(
        [
            last / series.parameters.get("saturation", 2 * last),
            series.parameters.get("rate", 2 / span),
            last / series.parameters.get("level", last),
        ]
    )
    limit, rate, height, settled = found = np.full((4, series.batch.size), np.nan)
    for group, years, totals in series.in_groups():
        for index, own_years, sizes in zip(group, years, totals / totals[:, -1:], strict=True):
            found[:, index] = _closest(own_years, sizes, start[:, index], free)
    series.drop((height - limit) * rate <= 0, _NOT_GROWING)
    series.drop((rate <= 0) | (limit <= 1 / _UNBOUNDED), _SPEEDING_UP)
    series.drop(settled != 1, "the least-squares fit did not settle")
    return {"saturation": last / limit, "rate": rate, "level": last / height}


def _closest(years: Floats, sizes: Floats, start: Floats, free: Mask) -> tuple[float, ...]:
    """Fit ``1 / size = limit + (height - limit) exp(-rate years)``, and say if that settled."""
    from scipy.optimize import leastsq  # Slow to import.

    parameters = start.copy()

    def curve(values: Floats) -> Floats:
        parameters[free] = values
        limit, rate, height = parameters.tolist()
        return 1 / (limit + (height - limit) * np.exp(-rate * years))

    def slopes(values: Floats) -> Floats:
        fitted = curve(values)
        limit, rate, height = parameters.tolist()
        if limit < _HOPELESS and free.all():
            return np.zeros((3, len(years)))  # Which ends the search.
        decay = np.exp(-rate * years)
        return np.array([decay - 1, (height - limit) * years * decay, -decay])[free] * fitted**2

    values, *_, status = leastsq(
        lambda values: curve(values) - sizes,
        start[free],
        Dfun=slopes,
        col_deriv=True,
        full_output=True,
        ftol=1e-13,
        xtol=1e-13,
        factor=0.1,  # Short first steps, lest one jump across a pole of the curve.
    )
    parameters[free] = values
    return *parameters, status != 5  # MINPACK's code for running out of steps.
