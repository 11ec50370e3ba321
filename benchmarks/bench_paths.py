"""Paths of total fertility, keeping totals."""

import numpy as np
import xarray as xr

import leslie
from benchmarks.race import Race

AGES, YEARS = np.arange(101), np.arange(2000, 2100)


def inputs(size):
    drift = np.random.default_rng(0).normal(0, 0.02, (len(YEARS), size)).cumsum(axis=0)
    fertility = xr.DataArray(np.exp(-(((AGES - 28) / 8) ** 2)), {"age": AGES}).sel(
        age=slice(15, 49)
    )
    return {
        "population": xr.DataArray(1e6 * np.exp(-0.02 * AGES), {"age": AGES}),
        "fertility": leslie.policy.pattern(fertility),
        "mortality": xr.DataArray(2e-4 + 3e-5 * np.exp(0.095 * AGES), {"age": AGES}),
        "fertility_scale": xr.DataArray(2.1 * np.exp(drift), {"time": YEARS}, ("time", "scenario")),
    }


def ours(given):
    return lambda: leslie.project(**given, start=2000, end=2100, keep="total").total


def numpy(given):
    matrix = leslie.matrix(fertility=given["fertility"], mortality=given["mortality"]).values
    survival, births = matrix[1:].sum(axis=0)[:, None], matrix[0, 14:50]
    start, tfr, everyone = given["population"].values, given["fertility_scale"].values, np.ones(101)

    def run():
        totals = np.empty((101, tfr.shape[1]))
        cohorts = np.empty((201, tfr.shape[1]))
        cohorts[100:], totals[0] = start[:, None], start.sum()
        for step in range(100):
            living = cohorts[100 - step : 201 - step]
            cohorts[99 - step] = births @ living[14:50] * tfr[step]
            living *= survival
            living[-2] += living[-1]
            totals[step + 1] = everyone @ cohorts[99 - step : 200 - step]
        return totals

    return run


RACES = [Race("32,768 TFR paths x 101 ages x 100 years", 32_768, inputs, ours, {"NumPy": numpy})]
