"""Lee and Carter's index, solved again to match deaths or life expectancy.

Each rule gives Newton's step for k, from a Dataset of `a`, `b` and the observations.
"""

import xarray as xr

from leslie.axes.checks import scenarios
from leslie.cohort.life_tables import life_table
from leslie.errors import InputError

# Changes in ln(rate). Life expectancy jumps a little where a rule for ax gives way to another.
_SETTLED, _JUMP, _NUDGE = 1e-11, 1e-3, 1e-6
_MOST_STEPS = 50


def fitted_rates(fit: xr.Dataset, k: xr.DataArray) -> xr.DataArray:
    return xr.ufuncs.exp(fit["a"] + fit["b"] * k)


def adjusted(fit: xr.Dataset, rule: str) -> xr.DataArray:
    k, reach = fit["k"], abs(fit["b"]).max("age")
    for _ in range(_MOST_STEPS):
        step = (reach * ADJUSTMENTS[rule](fit, k)).clip(-1, 1)
        if not (moving := abs(step) > _SETTLED).any():
            break
        k = k + step.where(moving, 0) / reach
    if (failed := ~(abs(step) < _JUMP)).any():
        raise InputError(
            f"With adjust={rule!r}, no k matches the observations{scenarios(failed)}. "
            "Leave those times out, or adjust in another way."
        )
    return k


def _to_total_deaths(fit: xr.Dataset, k: xr.DataArray) -> xr.DataArray:
    """Lee and Carter (1992)."""
    expected = fit["exposure"] * fitted_rates(fit, k)
    return (fit["deaths"] - expected).sum("age") / (fit["b"] * expected).sum("age")


def _to_deaths_by_age(fit: xr.Dataset, k: xr.DataArray) -> xr.DataArray:
    """Booth, Maindonald and Smith (2002)."""
    expected = fit["exposure"] * fitted_rates(fit, k)
    return (fit["b"] * (fit["deaths"] - expected)).sum("age") / (fit["b"] ** 2 * expected).sum(
        "age"
    )


def _to_life_expectancy(fit: xr.Dataset, k: xr.DataArray) -> xr.DataArray:
    """Lee and Miller (2001)."""
    nudge = _NUDGE / abs(fit["b"]).max("age")
    wanted, reached, nudged = (
        life_table(rates)["ex"].isel(age=0, drop=True)
        for rates in (fit["observed"], fitted_rates(fit, k), fitted_rates(fit, k + nudge))
    )
    return nudge * (wanted - reached) / (nudged - reached)


ADJUSTMENTS = {"dt": _to_total_deaths, "dxt": _to_deaths_by_age, "e0": _to_life_expectancy}
