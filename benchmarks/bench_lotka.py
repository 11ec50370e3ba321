"""Roots of Lotka's equation, on five-year and on one-year groups.

The Newton peers use the polynomial form, work on the logarithm, start from the root of its
quadratic, and take the fewest steps that these schedules need.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy.optimize import brentq, elementwise

import leslie
from benchmarks.race import Race, jax_in_float64

SIZE, LOOPED = 1_048_576, 2048
NEWTON_STEPS = 2
BRACKET = -0.06, 0.06
PIECE = 8192  # NumPy's temporaries then stay in the cache.


def inputs(width, size):
    """Bell-shaped schedules, with NRRs from 0.5 to 3."""
    random, ages = np.random.default_rng(0), np.arange(15, 50, width)
    peak, spread = random.uniform(22, 33, size), random.uniform(5, 8, size)
    schedules = np.empty((len(ages), size))
    for row, age in zip(schedules, ages + width / 2, strict=True):
        row[:] = np.exp(-0.5 * ((age - peak) / spread) ** 2)
    schedules *= random.uniform(0.5, 3, size) / schedules.sum(axis=0)
    return xr.DataArray(schedules, {"age": ages}, ("age", "scenario"))


def plain(given):
    width = float(given.age[1] - given.age[0])
    return given.values, given.age.values + width / 2, width


def ours(given):
    return lambda: leslie.stable.growth_rate(given)


def first_guess(xp, nrr, first_moment, second_moment):
    mean = first_moment / nrr
    variance = second_moment / nrr - mean * mean
    growth = xp.log(nrr)
    return 2 * growth / (mean + xp.sqrt(mean * mean - 2 * variance * growth))


def numpy(given):
    schedules, ages, width = plain(given)
    powers = ages ** np.arange(3)[:, None]

    def solve(piece):
        rate = first_guess(np, *powers @ piece)
        for _ in range(NEWTON_STEPS):
            discount = np.exp(-width * rate)
            total, slope = piece[-1].copy(), np.zeros_like(rate)
            for row in piece[-2::-1]:
                slope *= discount
                slope += total
                total *= discount
                total += row
            rate += (np.log(total) - rate * ages[0]) / (ages[0] + width * discount * slope / total)
        return rate

    starts = range(0, schedules.shape[1], PIECE)
    return lambda: np.concatenate([solve(schedules[:, at : at + PIECE]) for at in starts])


def jax(given):
    jax, jnp = jax_in_float64()
    schedules, ages, width = plain(given)

    @jax.jit
    def solve(rows):
        moments = (sum(a**n * row for a, row in zip(ages, rows, strict=True)) for n in range(3))
        rate = first_guess(jnp, *moments)
        for _ in range(NEWTON_STEPS):
            discount = jnp.exp(-width * rate)
            total, slope = rows[-1], 0.0
            for row in rows[-2::-1]:
                total, slope = total * discount + row, slope * discount + total
            rate += (jnp.log(total) - rate * ages[0]) / (ages[0] + width * discount * slope / total)
        return rate

    rows = [jnp.asarray(row) for row in schedules]
    return lambda: solve(rows).block_until_ready()


def find_root(given):
    schedules, ages, width = plain(given)

    def log_sum(rate, *rows):
        discount, total = np.exp(-width * rate), rows[-1].copy()
        for row in rows[-2::-1]:
            total *= discount
            total += row
        return np.log(total) - rate * ages[0]

    tolerances = {"xatol": 1e-12, "xrtol": 0}
    return lambda: (
        elementwise.find_root(log_sum, BRACKET, args=tuple(schedules), tolerances=tolerances).x
    )


def brentq_loop(given):
    schedules, ages, _ = plain(given)
    rows = np.ascontiguousarray(schedules[:, :LOOPED].T)

    def log_sum(rate, row):
        return np.log(row @ np.exp(-rate * ages))

    return lambda: np.array([brentq(log_sum, *BRACKET, args=(row,), xtol=1e-12) for row in rows])


RACES = [
    Race(
        f"{SIZE:,} Lotka roots, {35 // width} groups",
        SIZE,
        partial(inputs, width),
        ours,
        {"NumPy": numpy, "JAX": jax, "find_root": find_root, "brentq loop": brentq_loop},
        subsets={"brentq loop": LOOPED},
        rtol=0,
        atol=2e-12,
    )
    for width in (5, 1)
]
