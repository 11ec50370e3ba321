"""Paths of life expectancy at birth, and the fit of their world values."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtri

from leslie.axes.checks import Floats, within
from leslie.axes.results import named
from leslie.axes.sexes import SEXES, for_sexes, sexes_of
from leslie.errors import InputError
from leslie.forecast import gains
from leslie.forecast.gains import GainValues, Shape, Shocks
from leslie.forecast.periods import FEW_TWINS, STEP, Histories, Request, five_yearly
from leslie.forecast.sex_gap import GAP_UNITS, Gap, fit_gap, next_gap
from leslie.forecast.weighting import curve_points, effective, resampled, weighed
from leslie.forecast.world import read, written

LIFE_EXPECTANCY = ("year", "life expectancy at birth")
_LOWEST, _HIGHEST = 10, 120


def life_expectancy(
    history: xr.DataArray, *, end: float, draws: int, seed: int, world: xr.Dataset | None = None
) -> xr.DataArray:
    """Draw paths of life expectancy at birth, by the UN's model.

    Female gains follow a double logistic curve of the level reached (Raftery et al. 2013). Each
    path draws its curve from the world's, weighted by how well each fits the history. Males follow
    at a gap that widens and then narrows (Raftery, Lalic and Gerland 2014). The model knows
    nothing of HIV epidemics.

    Parameters
    ----------
    history
        Years by `sex` and `time`, the first years of at least three five-year periods in a row.
        Without `sex` it is female.
    end
        The year in which the last step ends.
    draws, seed
        How many paths, and a whole number from 0 up. A path depends only on the seed, its number
        and its own history.
    world
        What `fit_life_expectancy` returns. By default, values fitted to WPP 2024.

    Returns
    -------
    xarray.DataArray
        By `time`, from the period after the history's last, by `sex` and by `scenario`.
    """
    histories, pasts = _histories(history)
    request = histories.request(end, draws, seed)
    mean, sd = (read(Shape, world, f"gain_{part}") for part in ("mean", "sd"))
    values = GainValues(mean, sd, read(Shocks, world, "gain_shock"))
    gap = read(Gap, world, "gap") if pasts.shape[1] > 1 else None
    curves_of = functools.cache(lambda count: gains.curves_at(curve_points(count), values))
    curves_left = np.empty(len(pasts))

    def draw(index: int) -> Floats:
        past = pasts[index]
        curves, weights = weighed(
            curves_of, lambda curves: gains.misfit(curves, past[0]) / (-2 * values.shocks.sd**2)
        )
        curves_left[index] = effective(weights)
        paths = [_female(past[0], curves, weights, values.shocks, request)]
        if gap:
            in_1950 = float(_in_1950(histories.years, past[0], mean))
            paths.append(_male(past, paths[0], gap, in_1950, request))
        return np.stack(paths, axis=1).reshape(-1, *histories.places.shape[2:], request.draws)

    paths = histories.paths(request, draw)
    histories.warn_of_equal_histories("life expectancy", tolerated=FEW_TWINS)
    histories.warn_of_collapse("life expectancy", curves_left)
    return named(paths, "life_expectancy", *LIFE_EXPECTANCY)


def fit_life_expectancy(history: xr.DataArray) -> xr.Dataset:
    """Fit the world values of `life_expectancy` to the histories of many countries.

    Parameters
    ----------
    history
        Years by `sex` and `time`, in five-year periods, for at least 20 countries. Leave out those
        with large HIV epidemics, but keep other crises: without them the intervals are too narrow.

    Returns
    -------
    xarray.Dataset
        Single numbers, to pass as `world`. Those of the gap are there if `history` has males.
    """
    histories, pasts = _histories(history)
    histories.require_many()
    female = pasts[:, 0]
    values = gains.fit_gains(female)
    found = written(values.mean, "gain_mean", "world mean of a curve of gains", "year")
    found |= written(values.sd, "gain_sd", "world spread of a curve of gains", "year")
    found |= written(values.shocks, "gain_shock", "shocks to female life expectancy", "year")
    if pasts.shape[1] > 1:
        gap = fit_gap(_in_1950(histories.years, female, values.mean), female, female - pasts[:, 1])
        found |= written(gap, "gap", "female less male life expectancy", GAP_UNITS)
    return xr.Dataset(found)


def _histories(history: object) -> tuple[Histories, Floats]:
    """Also their values, by place, sex and time."""
    series = five_yearly("history", history)
    given = sexes_of("history", series)
    if given and "female" not in given:
        raise InputError("history has no sex='female', and the male forecast follows the female.")
    sexes = [sex for sex in SEXES if sex in given]
    series = for_sexes("history", series, sexes) if given else series.assign_coords(sex="female")
    hint = "life expectancy is in years."
    histories = Histories(within("history", series, _LOWEST, _HIGHEST, hint))
    return histories, np.atleast_3d(histories.places).transpose(0, 2, 1)


def _female(
    past: Floats, curves: Floats, weights: Floats, shocks: Shocks, request: Request
) -> Floats:
    uniform = request.uniforms("female life expectancy", past, 1 + len(request.years))
    own = curves[:, resampled(weights, uniform[0])]
    path = [np.full(request.draws, past[-1])]
    for shock in shocks.sd * ndtri(uniform[1:]):
        now = path[-1]
        path.append(np.maximum(now + gains.gain(own, now) + gains.unrest(now) * shock, _LOWEST))
    return np.array(path[1:])


def _male(past: Floats, female: Floats, world: Gap, in_1950: float, request: Request) -> Floats:
    gaps = [np.full(request.draws, past[0, -1] - past[1, -1])]
    for now, shock in zip(female, request.uniforms("sex gap", past), strict=True):
        gaps.append(next_gap(world, in_1950, gaps[-1], now, shock))
    return np.maximum(female - gaps[1:], _LOWEST)


def _in_1950(years: NDArray[Any], female: Floats, usual: Shape) -> Floats:
    """Female life expectancy then. A later history is traced back along the world's mean curve."""
    level = female[..., abs(years - 1950).argmin()]
    for _ in range(round((min(years[0], 2100) - 1950) / STEP)):
        level = level - gains.gain(np.array(usual), level)
    return level
