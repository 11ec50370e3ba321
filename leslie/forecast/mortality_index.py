"""Lee and Carter's model: one index of mortality, which walks at random with a drift."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from leslie.axes.batch import aligned
from leslie.axes.checks import labelled, number, refuse, scenarios, show, show_all, within
from leslie.axes.labels import TOLERANCE, ascending
from leslie.axes.rates import by_age
from leslie.axes.results import RATES, described, in_order, named
from leslie.axes.sexes import for_sexes_of
from leslie.axes.time import PERIODS
from leslie.cohort.life_tables import require_per_person
from leslie.errors import InputError, require_choice
from leslie.forecast.adjustment import ADJUSTMENTS, adjusted, fitted_rates
from leslie.forecast.log_bilinear import by_likelihood, by_svd, deviance
from leslie.forecast.old_ages import ZERO_HINT, positive
from leslie.forecast.periods import requested
from leslie.machine.memory import require_memory

_FEWEST_TIMES = 3  # Two steps give a variance.
_RESULTS = {
    "a": ("1", "ln(death rate) where k is 0"),
    "b": ("1", "change in ln(death rate) for each unit of k"),
    "k": ("1", "index of mortality"),
    "drift": ("1", "mean change in k in a step"),
    "sigma": ("1", "standard deviation of the change in k in a step"),
    "last": ("1/year", "death rate at the last time"),
    "deviance": ("1", "Poisson deviance"),
}


def lee_carter(
    mortality: xr.DataArray | None = None,
    *,
    deaths: xr.DataArray | None = None,
    exposure: xr.DataArray | None = None,
    adjust: str | None = None,
) -> xr.Dataset:
    """Fit ``ln m(age, time) = a(age) + b(age) k(time)``, for each sex and place on its own.

    Death rates are fitted by a singular value decomposition (Lee and Carter 1992). Deaths and
    exposures are fitted by Poisson likelihood (Brouhns, Denuit and Vermunt 2002), which allows
    cells with no deaths.

    Parameters
    ----------
    mortality
        Deaths per person per year, by `age` and `time`: three times or more, evenly spaced.
    deaths, exposure
        Deaths and person-years, in place of `mortality`. `exposure` may also go with `mortality`.
    adjust
        Solve each k again, to match that time's total deaths (``"dt"``), its deaths by age in
        likelihood (``"dxt"``), or its life expectancy (``"e0"``). The first two need `exposure`.

    Returns
    -------
    xarray.Dataset
        `a`, `b`, which sums to 1, and `k`; the `drift` and `sigma` of k in one step; the `last`
        observed rates; and with `exposure` the `deviance`.
    """
    if (mortality is None) == (deaths is None) or (mortality is None and exposure is None):
        raise InputError("Pass either mortality, or deaths and exposure.")
    if adjust is not None:
        require_choice("adjust", adjust, ADJUSTMENTS)
    if exposure is None and adjust in ("dt", "dxt"):
        raise InputError(
            f"adjust={adjust!r} matches deaths, so it needs exposure, in person-years."
        )
    fit = _of_counts(deaths, exposure) if mortality is None else _of_rates(mortality, exposure)
    if adjust is not None:
        fit["k"] = adjusted(fit, adjust)
    changes, fitted = fit["k"].diff("time"), fitted_rates(fit, fit["k"])
    fit["drift"], fit["sigma"] = changes.mean("time"), changes.std("time", ddof=1)
    # A rate of 0 would stay 0 for ever.
    fit["last"] = fit["observed"].where(fit["observed"] > 0, fitted).isel(time=-1, drop=True)
    if "exposure" in fit:
        cells = xr.apply_ufunc(deviance, fit["deaths"], fit["exposure"] * fitted)
        fit["deviance"] = cells.sum(["age", "time"])
    return described(in_order(fit[[name for name in _RESULTS if name in fit]]), _RESULTS)


def mortality(
    fit: xr.Dataset, *, end: float, draws: int, seed: int, jump_off: str = "observed"
) -> xr.DataArray:
    """Draw paths of death rates from a Lee-Carter fit: ``m = last m * exp(b * change in k)``.

    A path draws its drift once, with the standard error of the fitted one, and then a shock for
    each step. Every sex and place meets the same draws, each on its own scale.

    Parameters
    ----------
    fit
        What `lee_carter` returns.
    end
        The year in which the last step ends.
    draws, seed
        How many paths, and a whole number from 0 up.
    jump_off
        ``"fitted"`` starts from ``exp(a + b k)`` at the last time, in place of the observed rates.

    Returns
    -------
    xarray.DataArray
        By `age`, `time` from the step after the fit's last, and `scenario`.
    """
    require_choice("jump_off", jump_off, ["observed", "fitted"])
    fit = _checked_fit(fit)
    years = fit["time"].values
    request = requested(years[-1], years[-1] - years[-2], end, draws, seed)
    steps = len(request.years)
    require_memory(8 * fit["b"].size * steps * request.draws, "Ask for fewer draws or places.")
    scores = ndtri(request.uniforms("mortality", [], 1 + steps))
    walk = xr.DataArray(
        np.cumsum(scores[0] / np.sqrt(len(years) - 1) + scores[1:], axis=0),
        {"time": ("time", request.years, PERIODS), "scenario": np.arange(request.draws)},
        ("time", "scenario"),
    )
    change = fit["drift"] * walk["time"].copy(data=np.arange(1, steps + 1)) + fit["sigma"] * walk
    start = (
        fit["last"]
        if jump_off == "observed"
        else fitted_rates(fit, fit["k"].isel(time=-1, drop=True))
    )
    paths = fit["b"] * change
    np.exp(paths.values, out=paths.values)
    paths *= start
    return named(paths.transpose(..., "scenario"), "mortality", *RATES["mortality"])


def _of_rates(mortality: object, exposure: object) -> xr.Dataset:
    rates = _table("mortality", mortality)
    if (rates == 0).any():
        refuse("mortality", rates, rates == 0, f"{ZERO_HINT} Or pass deaths and exposure instead.")
    require_per_person(rates)
    if exposure is None:
        return _terms("mortality", by_svd, positive("mortality", rates)).assign(observed=rates)
    rates, lived = _with_exposure("mortality", rates, exposure)
    fit = _terms("mortality", by_svd, positive("mortality", rates))
    return fit.assign(observed=rates, deaths=rates * lived, exposure=lived)


def _of_counts(deaths: object, exposure: object) -> xr.Dataset:
    died, lived = _with_exposure("deaths", _table("deaths", deaths), exposure)
    refuse("deaths", died, (died > 0) & (lived == 0), "exposure is 0 there, so nobody could die.")
    for dim, remedy in (("time", "Merge ages with leslie.regroup"), ("age", "Merge years")):
        total = died.sum(dim)
        refuse(f"deaths summed over {dim}", total, total == 0, f"no rate fits that. {remedy}.")
    usual = died.sum("time") / lived.sum("time")
    reason = "exposure must be in person-years. If it is in thousands, multiply by 1000."
    refuse("deaths / exposure", usual, (usual > 1) & (usual["age"] < 80), reason)
    fit = _terms("deaths", by_likelihood, died, lived)
    observed = (died / lived.where(lived > 0)).fillna(fitted_rates(fit, fit["k"]))
    return fit.assign(observed=observed, deaths=died, exposure=lived)


def _terms(name: str, estimator: object, *tables: xr.DataArray) -> xr.Dataset:
    a, b, k = xr.apply_ufunc(
        estimator,  # type: ignore[arg-type]
        *tables,
        input_core_dims=[["age", "time"]] * len(tables),
        output_core_dims=[["age"], ["age"], ["time"]],
        vectorize=True,
    )
    if (failed := k.isnull().any("time")).any():
        raise InputError(
            f"No index of mortality fits {name}{scenarios(failed)}. The rates must change over "
            "time, and ages with very few deaths must be merged, as leslie.regroup does."
        )
    return xr.Dataset({"a": a, "b": b, "k": k})


def _table(name: str, value: object) -> xr.DataArray:
    """By age and evenly spaced times."""
    table = ascending(name, labelled(name, by_age(name, value), needs=["time"]), "time")
    years = table["time"].values
    if len(years) < _FEWEST_TIMES:
        raise InputError(
            f"{name} is too short: it has time={show_all(years)}, and needs three or more."
        )
    steps = np.diff(years)
    for index in np.flatnonzero(steps > steps.min() + TOLERANCE):
        raise InputError(
            f"{name} goes from time={show(years[index])} to {show(years[index + 1])}, where other "
            f"steps are {show(steps.min())}. Fill the gap, or select the times after it."
        )
    return within(name, table, 0).astype(float)


def _with_exposure(name: str, table: xr.DataArray, exposure: object) -> list[xr.DataArray]:
    lived = for_sexes_of(name, table, "exposure", _table("exposure", exposure))
    return list(xr.broadcast(*aligned(**{name: table, "exposure": lived})))


def _checked_fit(fit: object) -> xr.Dataset:
    needed = [name for name in _RESULTS if name != "deviance"]
    if not isinstance(fit, xr.Dataset) or not {*needed} <= {*fit} or fit.sizes.get("time", 0) < 2:
        raise InputError("fit must be the whole Dataset that leslie.forecast.lee_carter returns.")
    if "scenario" in fit.dims:
        raise InputError("fit varies along 'scenario', which numbers the paths. Rename it.")
    for name in needed:
        number(f"fit's {name}", fit[name])
    return ascending("fit", fit, "time")
