"""Paths of net migration, and the fit of their world values (Azose and Raftery 2015)."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp, ndtri

from leslie.axes.batch import aligned
from leslie.axes.checks import SMALLEST, Floats, labelled, refuse, within
from leslie.axes.labels import numeric_labels, positions, select
from leslie.axes.results import COUNTS, named, summed
from leslie.axes.sexes import for_sexes_of
from leslie.errors import InputError
from leslie.forecast.autoregression import Posterior, posterior
from leslie.forecast.periods import FEW_TWINS, STEP, Histories, five_yearly
from leslie.forecast.variates import midpoints
from leslie.forecast.weighting import normalised, resampled
from leslie.forecast.world import read, written


class Migration(NamedTuple):
    """Countries' long-run rates are normal, and the variances of their shocks inverse gamma."""

    level: float
    level_sd: float
    shock_shape: float
    shock_sd: float  # The square root of the inverse gamma's scale over its shape.


_MOST_PER_HEAD = 5  # In a period. No country has come near it.
# A rate applies to at most this many times the population that there would be without migrants.
# Or the Gulf states' booms compound, on a few paths, to billions.
_MOST_COMPOUNDED = 3
# A country's memory is uniform from 0 to 1. It and the sd of the shocks are weighed on a grid.
_MEMORIES, _SDS = (
    axis.ravel() for axis in np.meshgrid(midpoints(20), np.geomspace(1e-5, 2, 100), indexing="ij")
)


def migration(
    history: xr.DataArray,
    population: xr.DataArray,
    *,
    end: float,
    draws: int,
    seed: int,
    world: xr.Dataset | None = None,
) -> xr.DataArray:
    """Draw paths of net migration, from an AR(1) of migration per head.

    The rate is ``ln(1 + migrants / population)``, so that no more can leave than are there. Its
    long-run level and the size of its shocks are each place's own, shrunk towards the world's
    (Azose and Raftery 2015). Places with different histories are independent, and their migrants
    do not add up to 0.

    Parameters
    ----------
    history
        Net persons by `time`, the first years of at least three five-year periods in a row. Ages
        and sexes are added up, here and in `population`.
    population
        Persons at the start of each period, and if known at the end of the last. No later year is
        read: a path's rates apply to the last count, plus the path's own migrants since, up to
        three times that count. `forecast.population` counts births and deaths too.
    end
        The year in which the last step ends.
    draws, seed
        How many paths, and a whole number from 0 up. A path depends only on the seed, its number
        and its own history.
    world
        What `fit_migration` returns. By default, values fitted to WPP 2024.

    Returns
    -------
    xarray.DataArray
        Net persons per step, by `time` and `scenario`.
    """
    rates, people = rate_paths(history, population, end, draws, seed, world)
    return named(migrants(rates, people), "migration", *COUNTS["migration"])


def fit_migration(history: xr.DataArray, population: xr.DataArray) -> xr.Dataset:
    """Fit the world values of `migration` to many countries, by maximum marginal likelihood.

    Parameters
    ----------
    history, population
        As `migration` takes them, for at least 20 countries.

    Returns
    -------
    xarray.Dataset
        Single numbers, to pass as `world`.
    """
    from scipy.optimize import minimize  # Slow to import, and forecasts do without it.

    histories = Histories(_rates(history, population)[0])
    histories.require_many()

    def values(free: Floats) -> Migration:
        return Migration(free[0] / 100, *np.exp(free[1:]))

    def cost(free: Floats) -> float:
        fits = [_posterior(past, values(free)).log_likelihood for past in histories.places]
        return -float(logsumexp(fits, axis=1).mean())

    bounds = [(-50, 50), (-10, 0), (-3, 4), (-10, 0)]
    best = values(minimize(cost, [0, -4, -0.5, -5], bounds=bounds, tol=1e-7).x)
    return xr.Dataset(written(best, "migration", "net migration per head in five years"))


def rate_paths(
    history: object, population: object, end: float, draws: int, seed: int, world: xr.Dataset | None
) -> tuple[xr.DataArray, xr.DataArray]:
    """Paths of the rate, and the population at their start."""
    rates, people = _rates(history, population)
    histories = Histories(rates)
    request, values = histories.request(end, draws, seed), read(Migration, world, "migration")

    def draw(index: int) -> Floats:
        past = histories.places[index]
        own = _posterior(past, values)
        uniform = request.uniforms("migration", past, 2 + len(request.years))
        cell = resampled(normalised(own.log_likelihood), uniform[0])
        level = own.level[cell] + own.level_sd[cell] * ndtri(uniform[1])
        path = [np.full(request.draws, past[-1])]
        for shock in _SDS[cell] * ndtri(uniform[2:]):
            path.append(level + _MEMORIES[cell] * (path[-1] - level) + shock)
        return np.array(path[1:])

    histories.warn_of_equal_histories("migration", tolerated=FEW_TWINS)
    return histories.paths(request, draw), people


def migrants(rates: xr.DataArray, closed: xr.DataArray) -> xr.DataArray:
    """Net persons. `closed` is the population that each step would start with if nobody moved."""
    so_far = rates.cumsum("time", skipna=False).shift(time=1, fill_value=0)
    return np.expm1(rates) * np.minimum(np.exp(so_far), _MOST_COMPOUNDED) * closed  # type: ignore[return-value]


def _posterior(past: Floats, world: Migration) -> Posterior:
    """On the grid, whose prior weights are counted into the likelihood."""
    precision = (world.shock_sd / _SDS) ** 2
    prior = world.shock_shape * (np.log(precision) - precision)
    prior -= prior.max()
    own = posterior(past, _MEMORIES, _SDS, world.level, world.level_sd)
    return own._replace(log_likelihood=own.log_likelihood + prior - np.log(np.exp(prior).sum()))


def _rates(history: object, population: object) -> tuple[xr.DataArray, xr.DataArray]:
    """Past rates, and the population at the end of the last period."""
    moved = within("history", five_yearly("history", history, combine="sum"))
    counts = labelled("population", population, needs=["time"])
    counts = for_sexes_of("history", moved, "population", counts)
    for dim in sorted(map(str, {*counts.dims} - {*moved.dims, "age", "sex"})):
        if counts.sizes[dim] > 1:
            raise InputError(f"history must vary by {dim} as population does, or each gets it all.")
    years = moved["time"].values
    known = positions(
        "population", "time", numeric_labels("population", counts, "time"), years + STEP
    )
    wanted = np.append(years, years[-1] + STEP) if known[-1] >= 0 else years
    counts = select("population", counts, "time", wanted, needed="starts a period of history")
    counts = within("population", everyone(within("population", counts, 0)), SMALLEST)
    before = counts.isel(time=slice(len(years))).assign_coords(time=years)
    moved, before = aligned(history=everyone(moved), population=before)
    beyond = (moved <= -before) | (moved > _MOST_PER_HEAD * before)
    refuse("history", moved, beyond, "that is too many for population. Both must be in persons.")
    last = counts if known[-1] >= 0 else before + moved
    return np.log1p(moved / before), last.isel(time=-1, drop=True)  # type: ignore[return-value]


def everyone(counts: xr.DataArray) -> xr.DataArray:
    for dim in ("age", "sex"):
        counts = summed(counts.astype(float), dim) if dim in counts.dims else counts
    return counts.drop_vars("sex", errors="ignore")
