"""Monte Carlo runs of the 60-level model over 1951-2026, keeping totals."""

import numpy as np
import xarray as xr

import leslie
from benchmarks import dynamics_peers as peers
from benchmarks.race import Race

RUNS = 4096
# Fertility, the dates of the nutrition thresholds and the death rates all differ between runs.
RANGES = {
    "birth_rate_effect": (0.22e-6, 0.28e-6),
    "fertility_normal": (5.8, 6.2),
    "gdp_growth": (0.04, 0.06),
    "life_expectancy_normal": (30, 34),
}


def inputs(size):
    random = np.random.default_rng(0)
    return {
        name: xr.DataArray(random.uniform(*limits, size), dims="scenario")
        for name, limits in RANGES.items()
    }


def ours(draws):
    return lambda: leslie.dynamics.simulate(**draws, keep="total").total


def ours_by_euler(draws):
    return lambda: leslie.dynamics.simulate(**draws, keep="total", method="euler").total


# Each peer meets the method that it can be checked against.
RACES = [
    Race(
        "4,096 runs of the 60-level model, by RK4",
        RUNS,
        inputs,
        ours,
        {"NumPy": peers.numpy, "JAX": peers.jax},
    ),
    Race(
        "The same, against an adaptive step",
        RUNS,
        inputs,
        ours,
        {"solve_ivp loop": peers.solve_ivp_loop},
        subsets={"solve_ivp loop": peers.SOLVE_IVP_RUNS},
        rtol=1e-3,
    ),
    Race(
        "The same, by Euler's method",
        RUNS,
        inputs,
        ours_by_euler,
        {"PySD": peers.pysd},
        subsets={"PySD": peers.PYSD_RUNS},
        rtol=1e-6,  # PySD writes the points of a look-up to eight decimals.
    ),
]
