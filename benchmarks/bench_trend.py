"""Fit and forecast many census series by the closed-form methods."""

import numpy as np
import xarray as xr

import leslie
from benchmarks.race import Race

CENSUSES, YEARS = np.arange(1951, 2012, 10), np.arange(2021, 2052, 10)
SATURATION = 1e7
METHODS = [
    "arithmetic",
    "incremental",
    "geometric",
    "compound",
    "iller_bankasi",
    "decreasing_rate",
    "logistic",
]


def inputs(size):
    """Towns whose growth slows, so that every method suits them."""
    slowing = np.linspace(0.3, 0.12, len(CENSUSES))[:, None]
    gains = slowing * np.random.default_rng(0).uniform(0.95, 1.05, (len(CENSUSES), size))
    return xr.DataArray(1e4 * np.exp(gains.cumsum(axis=0)), {"time": CENSUSES}, ("time", "town"))


def ours(census):
    def run():
        needs = {"decreasing_rate": {"saturation": SATURATION}}
        return [leslie.trend.forecast(census, YEARS, method=m, **needs.get(m, {})) for m in METHODS]

    return run


def formulas(totals, n):
    """The textbook formulas for decennial censuses, with no checks."""
    last, gains, ratios = totals[-1], np.diff(totals, axis=0), totals[1:] / totals[:-1]
    line, gap = last + n * gains.mean(axis=0), SATURATION - totals
    first, middle = totals[-3], totals[-2]
    top = (2 * first * middle * last - middle**2 * (first + last)) / (first * last - middle**2)
    decay = first * (top - middle) / (middle * (top - first))
    return [
        line,
        line + n * (n + 1) / 2 * (gains[-1] - gains[0]) / (len(gains) - 1),
        last * (1 + (ratios - 1).prod(axis=0) ** (1 / len(ratios))) ** n,
        last * (last / totals[0]) ** (n / len(ratios)),
        last * np.clip(ratios**0.1, 1.01, 1.03).mean(axis=0) ** (10 * n),
        SATURATION - gap[-1] * (gap[-1] / gap[0]) ** (n / len(ratios)),
        top / (1 + (top / last - 1) * decay**n),
    ]


def numpy(census):
    return lambda: formulas(census.values, (YEARS[:, None] - CENSUSES[-1]) / 10)


def loop(census):
    towns, n = census.values.T[:1000], (YEARS - CENSUSES[-1]) / 10
    return lambda: np.stack([formulas(town, n) for town in towns], axis=-1)


RACES = [
    Race(
        "100,000 census series x 7 closed-form methods",
        100_000,
        inputs,
        ours,
        {"NumPy, unchecked": numpy, "a loop over series": loop},
        subsets={"a loop over series": 1000},
        rtol=1e-9,
    )
]
