"""A UN country with two sexes, through `sweep`: migration per head, and a cost weighted by age.

It reads WPP 2019 from the tests' data folder. The peers get survival ready-made, and assume that
no group runs out of people, which we check.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy import stats

import leslie
from benchmarks.bench_planner import DATA, MOTHERS, YEARS
from benchmarks.cohort_peers import jax_in_blocks, on_threads
from benchmarks.race import THREADS, Race, jax_in_float64

AGES = xr.DataArray(np.arange(0, 101, 5), {"age": np.arange(0, 101, 5)})
MOBILITY = np.exp(-(((AGES - 25) / 15) ** 2))
PENSION = (AGES >= 65) * (1 + 0.01 * (AGES - 65))


def inputs(size):
    tables = leslie.read_wpp(DATA / "wpp2019", countries="Germany")
    germany = {name: array.isel(country=0, drop=True) for name, array in tables.items()}
    given = {
        name: germany[name].sel(time=YEARS) for name in ("fertility", "mortality", "sex_ratio")
    }
    given["population"] = germany["population"].sel(time=2020)
    laws = {"rate": stats.uniform(-0.02, 0.08), "level": stats.uniform(0.8, 0.4)}
    return given, leslie.sample(size, seed=1, method="random", **laws)


def model(given, rate, level):
    return leslie.project(
        **given,
        fertility_scale=level,
        migration=lambda population: rate * MOBILITY * population,
        outcomes={"cost": lambda population: (PENSION * population).sum(["age", "sex"])},
        start=2020,
        end=2100,
        keep="cost",
    )


def ours(job):
    given, draws = job
    return lambda: leslie.sweep(partial(model, given), draws).cost


class Plain:
    """What the peers start from, by step and then by sex and age. None of it is timed."""

    def __init__(self, job):
        given, draws = job
        shares = leslie.survival(given["mortality"]).transpose("time", "sex", ...)
        self.draws = draws["rate"].values, draws["level"].values
        self.start = given["population"].transpose("sex", "age").values[..., None]
        self.survival = shares["survival"].values[..., None]
        self.fertility = given["fertility"].transpose("time", "age").values
        ratio = given["sex_ratio"].values[:, None]
        by_sex = 2.5 * np.hstack([np.ones_like(ratio), ratio]) / (1 + ratio)
        self.infants = (by_sex * shares["birth_survival"].values)[..., None]
        self.half_mobility, self.pension = MOBILITY.values[:, None] / 2, np.tile(PENSION.values, 2)


def numpy(job, block=2048):
    plain = Plain(job)

    def run(rate, level):
        costs = np.empty((len(YEARS) + 1, len(rate)))
        costs[0] = plain.pension @ plain.start.ravel()
        for first in range(0, len(rate), block):
            part = slice(first, first + block)
            per_head = plain.half_mobility * rate[part]
            living = np.repeat(plain.start, per_head.shape[1], axis=2)
            older, half = np.empty((2, *living.shape))
            for step, survival in enumerate(plain.survival):
                living += np.multiply(living, per_head, out=half)
                births = plain.fertility[step] @ living[0, MOTHERS]
                np.multiply(living[:, :-1], survival[:, :-1], out=older[:, 1:])
                older[:, -1] += living[:, -1] * survival[:, -1]
                np.add(older[:, 1:], half[:, 1:], out=living[:, 1:])
                births += plain.fertility[step] @ living[0, MOTHERS]
                living[:, 0] = births * level[part] * plain.infants[step] + half[:, 0]
                costs[step + 1, part] = plain.pension @ living.reshape(len(plain.pension), -1)
        return costs

    return on_threads(run, *plain.draws, threads=THREADS)


def jax(job, block=2048):
    jax, jnp = jax_in_float64()
    plain = Plain(job)

    def costs(rate, level):
        def step(living, item):
            survival, fertility, infants = item
            half = living * (plain.half_mobility * rate)
            living = living + half
            older = living * survival
            births = fertility @ (living[0, MOTHERS] + older[0, 2:9] + half[0, MOTHERS])
            born = (births * level * infants)[:, None]
            oldest = older[:, -2:-1] + older[:, -1:]
            living = jnp.concatenate([born, older[:, :-2], oldest], axis=1) + half
            return living, plain.pension @ living.reshape(len(plain.pension), -1)

        living = jnp.repeat(plain.start, len(rate), axis=2)
        later = jax.lax.scan(step, living, (plain.survival, plain.fertility, plain.infants))[1]
        return jnp.concatenate(
            [(plain.pension @ living.reshape(len(plain.pension), -1))[None], later]
        )

    return jax_in_blocks(costs, *plain.draws, block=block)


TITLE = (
    "Germany, 2020-2100: 131,072 draws of migration per head, with a pension cost, through sweep"
)
RACES = [Race(TITLE, 2**17, inputs, ours, {"NumPy": numpy, "JAX": jax})] * (
    DATA / "wpp2019"
).is_dir()
