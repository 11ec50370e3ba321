"""The 60-level model in batched NumPy, in JAX, through `solve_ivp` and in PySD.

Each takes draws of `birth_rate_effect`, `fertility_normal`, `gdp_growth` and
`life_expectancy_normal`, and returns totals by year and scenario. All have the famine branch.
Whatever depends on time alone is tabulated beforehand, outside the timing.
"""

import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp

import leslie
from benchmarks.race import jax_in_float64

STEP, YEARS, PER_YEAR = 0.25, 75, 4
ELASTICITY, GDP_ELASTICITY = 0.705, 0.7
ADEQUATE = (1 / 0.45) ** (1 / ELASTICITY)  # The income at which nutrition is 1, over famine's.
AGEING = 1 / np.array([1, 4, *[5] * 12, np.inf])
NUMPY_CHUNK, JAX_CHUNK = 512, 256  # The fastest powers of two: the state stays in the cache.
SUBSETS = {"solve_ivp loop": 4, "PySD": 1}


def parabolic(table, x):
    knots = table[table.dims[0]].values
    x = np.clip(x, knots[0], knots[-1])
    last = np.maximum(np.searchsorted(knots, x), 2)
    pieces = [slice(k - 2, k + 1) for k in last]
    fits = (np.polyfit(knots[p] - at, table.values[p], 2) for p, at in zip(pieces, x, strict=True))
    return np.array([fit[-1] for fit in fits])


def tabulated():
    """The paper's inputs as plain arrays, with paths at every half step."""
    paper = leslie.dynamics.defaults()
    dates = 1951 + STEP / 2 * np.arange(2 * YEARS * PER_YEAR + 1)
    health = parabolic(paper["health_care"], dates) / 1.099
    women = (paper["female_ratio"] / (1 + paper["female_ratio"])).values
    weights = paper["fertility_weights"].sel(time=dates[1::2], method="ffill")
    start, shares = paper["population"].values, paper["income_shares"].values
    return SimpleNamespace(
        dates=dates,
        start=start,
        income=shares / shares[0] * start[:, 0].sum(),
        protection=np.interp(dates, paper["protection"].time, paper["protection"]),
        poor=parabolic(paper["health_effect_poor"], health),
        fed=parabolic(paper["health_effect_fed"], health),
        couples=np.array([women, women * paper["couple_weights"].values]),
        births=weights.transpose("time", "age").values * women / 5,
        mortality=paper["mortality_table"].transpose("age", ...).values,
        knots=paper["mortality_table"].life_expectancy.values.astype(float),
    )


def columns(draws):
    names = "birth_rate_effect", "fertility_normal", "gdp_growth", "life_expectancy_normal"
    return np.array([draws[name].values for name in names])


def numpy_slope(paper, draw, people, moment, step):
    """For people by level, group and scenario. The look-up of death rates is one matrix product."""
    effect, normal, growth, life_normal = draw
    size = people.sum(axis=0)
    gdp = (1 + growth) ** (GDP_ELASTICITY * STEP / 2 * moment)
    income = paper.income[:, None] * gdp / size
    factor = np.where(income < ADEQUATE, paper.poor[moment], paper.fed[moment])
    if (starving := income < 1 - 1e-12).any():
        factor[starving] = income[starving] ** ELASTICITY
    hats = (life_normal * factor / 10).clip(2, 7).ravel() - paper.knots[:, None] / 10
    np.maximum(1 - np.abs(hats, out=hats), 0, out=hats)
    slope = (-paper.mortality @ hats).reshape(people.shape)
    slope *= people
    leaving = people[:-1] + slope[:-1]
    leaving *= AGEING[:-1, None, None]
    slope[:-1] -= leaving
    slope[1:] += leaving
    fertile = people[4:10].reshape(6, -1)
    women, couples = (paper.couples @ fertile).reshape(2, 4, -1).sum(axis=1)
    cut = 0.03 * paper.protection[moment] * effect * couples / women * size.sum(axis=0)
    slope[0] += (paper.births[step] @ fertile).reshape(4, -1) * np.maximum(normal - cut, 0)
    return slope


def numpy(draws):
    paper, given = tabulated(), columns(draws)

    def chunk(draw):
        people = np.repeat(paper.start[..., None], draw.shape[1], axis=2)
        totals, trial = [people.sum(axis=(0, 1))], np.empty_like(people)
        for step in range(YEARS * PER_YEAR):
            slopes = [numpy_slope(paper, draw, people, 2 * step, step)]
            for half_steps in (1, 1, 2):
                np.multiply(slopes[-1], half_steps * STEP / 2, out=trial)
                trial += people
                slopes.append(numpy_slope(paper, draw, trial, 2 * step + half_steps, step))
            first, change, third, last = slopes
            change += third
            change *= 2
            change += first
            change += last
            change *= STEP / 6
            people += change
            if (step + 1) % PER_YEAR == 0:
                totals.append(people.sum(axis=(0, 1)))
        return np.array(totals)

    firsts = range(0, given.shape[1], NUMPY_CHUNK)
    return lambda: np.hstack([chunk(given[:, first : first + NUMPY_CHUNK]) for first in firsts])
