"""Death rates up to age 130, by Kannisto's logistic curve."""

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from leslie.axes.ages import ages_of
from leslie.axes.checks import SMALLEST, refuse, within
from leslie.axes.labels import TOLERANCE, tidy

ZERO_HINT = "a rate of 0 has no logarithm. leslie.regroup merges ages until each group has deaths."

_EARLIEST_START, _LATEST_START, _END = 80, 100, 130
_FITTED_YEARS = 20


def extended(name: str, mortality: xr.DataArray) -> xr.DataArray:
    """Sorted rates, checked to be above 0, with the curve from their open group or from 100.

    Their logits over the 20 years before are fitted by straight lines, with one slope for the
    sexes. A table that closes before 80, or has one group in those years, is left as it is.
    """
    ages = ages_of(name, mortality)
    first = min(int(ages.searchsorted(_LATEST_START - TOLERANCE)), len(ages) - 1)
    start = ages[first]
    fitted = np.flatnonzero(ages[:first] >= start - _FITTED_YEARS - TOLERANCE)
    if start < _EARLIEST_START or len(fitted) < 2:
        return positive(name, mortality)
    young = positive(name, mortality.isel(age=slice(first)))
    old = young.isel(age=fitted)
    reason = "Kannisto's curve stays under 1. leslie.regroup can close the table at an earlier age."
    refuse(name, old, old >= 1, reason)
    width = start - ages[first - 1]
    added = tidy(start + width * np.arange(max(_END - start, 0) // width + 1))
    curve = _curve(old.variable, ages[fitted], added)
    coords = {key: each for key, each in mortality.coords.items() if "age" not in each.dims}
    rates = xr.Variable.concat([young.variable, curve.transpose(*young.dims)], "age")
    return xr.DataArray(rates, coords | {"age": np.append(ages[:first], added)})


def positive(name: str, mortality: xr.DataArray) -> xr.DataArray:
    """Rates that have a logarithm."""
    refuse(name, mortality, within(name, mortality, 0) < SMALLEST, ZERO_HINT)
    return mortality.astype(float, copy=False)


def _curve(rates: xr.Variable, ages: np.ndarray, wanted: np.ndarray) -> xr.Variable:
    logits, centred = rates.copy(data=logit(rates.values)), xr.Variable("age", ages - ages.mean())
    slope = (logits * centred).sum("age", skipna=False) / (centred**2).sum()
    slope = slope.mean("sex", skipna=False) if "sex" in slope.dims else slope
    line = logits.mean("age", skipna=False) + slope * xr.Variable("age", wanted - ages.mean())
    return line.copy(data=expit(line.values))
