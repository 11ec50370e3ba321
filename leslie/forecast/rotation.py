"""The age pattern in which death rates fall, and the one that it turns into as lives lengthen."""

import numpy as np
import xarray as xr

from leslie.axes.ages import ages_of
from leslie.axes.checks import Floats, scenarios, show_all
from leslie.errors import InputError

_ADULT, _OLD = 15, 65
_TURNS_FROM, _TURNED_BY = 80, 102  # Life expectancies.


def patterns(name: str, logs: xr.DataArray) -> xr.DataArray:
    """From ln(rate) by age, time and sex: the past pattern and the ultimate one, along `line`.

    Each sums to 1 over age, and serves every sex (Sevcikova and others 2016).
    """
    ages = ages_of(name, logs)
    adult, old = (ages >= _ADULT) & (ages < _OLD), ages >= _OLD
    if not adult.any():
        raise InputError(f"{name} is on the ages {show_all(ages)}, but needs groups from 15 to 64.")
    logs = logs.transpose("age", "time", "sex", ...)
    change = logs.values - logs.values[:, -1:]
    level = _sum(change)
    spread, past = _sum(level**2), logs.isel(time=0, sex=0, drop=True)
    if (still := past.isel(age=0, drop=True).copy(data=(spread < 1e-20).any(axis=0))).any():
        raise InputError(
            f"{name} does not change over time{scenarios(still)}, so it shows no pattern of "
            "decline. leslie.policy.life_expectancy scales one table to a life expectancy."
        )
    slopes = _all_falling(_sum(change * level, axis=1) / spread)
    pattern = (slopes / _sum(slopes)).mean(axis=1)
    ultimate = np.ones_like(pattern)
    if old.any():
        at_65 = pattern[old][0]
        ultimate[old] = np.divide(pattern[old], at_65, out=ultimate[old], where=at_65 > 0)
    both = np.stack([pattern, ultimate / _sum(ultimate)])
    return xr.DataArray(both, past.coords, ("line", *past.dims))


def turned(life_expectancy: Floats) -> Floats:
    """The weight of the ultimate pattern (Li, Lee and Gerland 2013)."""
    share = np.clip((life_expectancy - _TURNS_FROM) / (_TURNED_BY - _TURNS_FROM), 0, 1)
    return np.sin(np.pi / 2 * share)


def _sum(values: Floats, axis: int = 0) -> Floats:
    """In one order, so that no other member of the batch can alter a bit."""
    return values.cumsum(axis).take(-1, axis)


def _all_falling(slopes: Floats) -> Floats:
    """An age at which rates rose takes half the pace of the age before."""
    before = np.zeros_like(slopes[0])
    for age, own in enumerate(slopes):
        slopes[age] = before = np.where(own > 0, own, before / 2)
    return slopes
