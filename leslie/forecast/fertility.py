"""Paths of total fertility, and the fit of their world values."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from leslie.axes.checks import SMALLEST, Floats, number, within, without
from leslie.axes.results import named
from leslie.errors import InputError
from leslie.forecast.decline import Curves, Decline, Noise, Shape, outlines, shapes
from leslie.forecast.decline_fit import PRIOR, DeclineValues, refined
from leslie.forecast.periods import STEP, Histories, Request, five_yearly
from leslie.forecast.recovery import Recovery, fit_recovery, levels_and_memories
from leslie.forecast.variates import cut_normal
from leslie.forecast.weighting import curve_points, effective, resampled, weighed
from leslie.forecast.world import read, written

TFR = ("1", "total fertility rate, in births per woman")
_LOWEST, _HIGHEST = 0.5, 12
_ROUNDS = {False: 4, True: 2}  # The fit with persistent shocks starts where the other ends.
_PREFIX = {False: "decline", True: "persistent_decline"}


def tfr(
    history: xr.DataArray,
    *,
    end: float,
    draws: int,
    seed: int,
    world: xr.Dataset | None = None,
    persistent: bool = False,
    correlation: float = 0.0,
) -> xr.DataArray:
    """Draw paths of the total fertility rate, by the UN's model.

    Fertility falls along a double logistic curve (Alkema et al. 2011), and then recovers as an
    AR(1) (Raftery, Alkema and Gerland 2014). Each path draws its curve from the world's, weighted
    by how well each fits the history.

    Parameters
    ----------
    history
        Births per woman by `time`, the first years of at least three five-year periods in a row.
    end
        The year in which the last step ends.
    draws, seed
        How many paths, and a whole number from 0 up. A path depends only on the seed, its number
        and its own history. So places with equal histories get equal paths, with a warning.
    world
        What `fit_tfr` returns. By default, values fitted to WPP 2024.
    persistent
        Let a shock during the decline carry over in part to the next step. That widens the
        intervals beyond the UN's, and calibrates them better.
    correlation
        Between the shocks in one step of any two places whose histories differ, from 0 to 1. Sums
        of countries need about 0.1.

    Returns
    -------
    xarray.DataArray
        By `time`, from the period after the history's last, and by `scenario`.
    """
    histories = _histories(history)
    request = histories.request(end, draws, seed)
    values, recovery = _decline_values(world, bool(persistent)), read(Recovery, world, "recovery")
    shared = _checked_correlation(correlation)
    common = shared**0.5 * ndtri(request.uniforms("tfr of the world", []))
    drawn = functools.cache(lambda count: _outlines(values, count))
    curves_left = np.empty(len(histories.places))

    def draw(index: int) -> Floats:
        past = histories.places[index]
        decline = Decline(histories.years, past)
        uniform = request.uniforms("tfr", past, 3 + len(request.years))
        curves, curves_left[index] = _curves(decline, drawn, values.noise, uniform[0])
        so_far = None if decline.recovery is None else past[decline.recovery :]
        level, memory = levels_and_memories(recovery, so_far, uniform[1:3])
        shocks = ndtr(common + (1 - shared) ** 0.5 * ndtri(uniform[3:])) if shared else uniform[3:]
        recovering = level, memory, recovery.shock_sd
        return np.array([*_steps(past, decline, curves, values.noise, recovering, request, shocks)])

    paths = histories.paths(request, draw)
    histories.warn_of_equal_histories("the TFR")
    histories.warn_of_collapse("the TFR", curves_left)
    return named(paths, "tfr", *TFR)


def fit_tfr(history: xr.DataArray) -> xr.Dataset:
    """Fit the world values of `tfr` to the histories of many countries, in a few seconds.

    Parameters
    ----------
    history
        Births per woman by `time`, in five-year periods, for at least 20 countries.

    Returns
    -------
    xarray.Dataset
        Single numbers, to pass as `world`. They serve with and without `persistent`.
    """
    histories = _histories(history)
    histories.require_many()
    declines = [Decline(histories.years, past) for past in histories.places]
    found: dict[str, xr.Variable] = {}
    values = PRIOR
    for persistent, prefix in _PREFIX.items():
        for _ in range(_ROUNDS[persistent]):
            values = refined(declines, values, persistent)
        found |= written(values.mean, f"{prefix}_mean", "world mean of a decline's shape")
        found |= written(values.sd, f"{prefix}_sd", "world spread of a decline's shape")
        found |= written(values.noise, f"{prefix}_noise", "noise in the decline of the TFR")
    pasts = zip(histories.places, declines, strict=True)
    recovery = fit_recovery([past[own.recovery :] for past, own in pasts if own.recovery])
    return xr.Dataset(found | written(recovery, "recovery", "recovery of the TFR"))


def _histories(history: object) -> Histories:
    series = without("history", five_yearly("history", history), "sex")
    if "age" in series.dims:
        raise InputError(
            "history varies by age, where the TFR is needed. From rates in five-year age groups, "
            "that is 5 * fertility.sum('age')."
        )
    hint = "the TFR is in births per woman. If this is per 1,000 women, divide by 1000."
    within("history", series, SMALLEST, _HIGHEST, hint)
    return Histories(series.drop_vars("sex", errors="ignore"))


def _checked_correlation(correlation: object) -> float:
    if (checked := number("correlation", correlation, 0, 1)).dims:
        raise InputError("correlation must be one number.")
    return float(checked)


def _decline_values(world: xr.Dataset | None, persistent: bool) -> DeclineValues:
    prefix = _PREFIX[persistent]
    mean, sd = (read(Shape, world, f"{prefix}_{part}") for part in ("mean", "sd"))
    return DeclineValues(mean, sd, read(Noise, world, f"{prefix}_noise"))


def _outlines(values: DeclineValues, count: int) -> Floats:
    points = curve_points(count)
    return outlines(shapes(points, values.mean, values.sd), points)


def _curves(
    decline: Decline, drawn: Callable[[int], Floats], noise: Noise, uniform: Floats
) -> tuple[Curves, float]:
    """A curve for each path, and the effective number that they were drawn from."""
    if decline.recovery is not None:  # No curve will be followed again, so any one serves.
        return decline.curves(drawn(1)), np.inf
    candidates, weights = weighed(
        drawn, lambda each: decline.log_likelihood(decline.residuals(decline.curves(each)), noise)
    )
    return decline.curves(candidates[:, resampled(weights, uniform)]), effective(weights)


def _steps(
    past: Floats,
    decline: Decline,
    curves: Curves,
    noise: Noise,
    recovery: tuple[Floats, Floats, float],
    request: Request,
    shocks: Floats,
) -> Iterator[Floats]:
    """Every path's TFR, a step at a time. `shocks` are uniform."""
    level, memory, recovery_sd = recovery
    before, now, lowest = (np.full(request.draws, f) for f in (*past[-2:], decline.tfr.min()))
    recovering = np.full(request.draws, decline.recovery is not None)
    first, follows, fall = decline.first[-1], decline.follows[-1], curves.fall(before)
    for year, shock in zip(request.years, shocks, strict=True):
        # Recovery sets in for good at the first rise after the curve's end has been reached.
        recovering |= (lowest <= curves.end) & (now > before)
        drift = noise.first_mean if first else follows * noise.persistence * (now - before + fall)
        fall = curves.fall(now)
        mean = np.where(recovering, level + memory * (now - level), now - fall + drift)
        sd = noise.first_sd if first else noise.sd(now, year - STEP)
        highest = np.where(recovering, _HIGHEST, curves.top)
        after = cut_normal(shock, mean, np.where(recovering, recovery_sd, sd), _LOWEST, highest)
        before, now, lowest = now, after, np.minimum(lowest, after)
        first, follows = False, not first
        yield now
