"""A made-up country for the cohort benchmarks."""

import numpy as np
import xarray as xr

import leslie


def country(oldest=100, width=1):
    age = xr.DataArray(ages := np.arange(0, oldest + 1, width), {"age": ages})
    return {
        "population": 1e6 * width * np.exp(-0.02 * age),
        "fertility": leslie.policy.pattern(np.exp(-(((age - 28) / 8) ** 2)).sel(age=slice(15, 49))),
        "mortality": 2e-4 + 3e-5 * np.exp(0.095 * age),
    }


def random_walks(level, years, size):
    steps = np.random.default_rng(0).normal(0, 0.02, (len(years), size))
    return xr.DataArray(level * np.exp(steps.cumsum(axis=0)), {"time": years}, ("time", "scenario"))


def plain_rates(given):
    """For a peer: the starting population, survival, birth survival and fertility."""
    shares = leslie.survival(given["mortality"])
    arrays = given["population"], shares["survival"], shares["birth_survival"], given["fertility"]
    return [array.values for array in arrays]
