"""A planner's run through `sweep`: India from the UN's tables, under paths of three drivers.

It reads WPP 2019 from the tests' data folder. Given the year and sex, survival is a smooth function
of life expectancy alone. The fastest peers use that: they take it from a polynomial, which holds
only over the values drawn. They fit it before the clock starts, and we fit ours inside it.
"JAX, solving" finds each life table.
"""

import os
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev

import leslie
from benchmarks.cohort_peers import jax_in_blocks, on_threads
from benchmarks.race import THREADS, Race, jax_in_float64
from leslie import policy

DATA = Path(os.environ.get("LESLIE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
YEARS, TERMS = np.arange(2020, 2100, 5), 14
MOTHERS = slice(3, 10)


def inputs(size):
    india = leslie.read_wpp(DATA / "wpp2019", countries="India")
    india = {name: array.isel(country=0, drop=True) for name, array in india.items()}
    given = {name: india[name].sel(time=YEARS) for name in ("fertility", "mortality", "sex_ratio")}
    given["population"] = india["population"].sel(time=2020)
    expectancy = leslie.life_table(given["mortality"]).ex.sel(age=0, drop=True)
    women = expectancy.sel(sex="female", drop=True)
    draws = leslie.sample(
        size,
        seed=1,
        method="random",
        tfr=leslie.ar1(5 * given["fertility"].sum("age"), sd=0.08, autocorrelation=0.9, log=True),
        life_expectancy=leslie.ar1(women, sd=0.7, autocorrelation=0.9),
        migration=leslie.ar1(india["migration"].sel(time=YEARS), sd=3e5, autocorrelation=0.7),
    )
    return given, expectancy - women, draws.load()


def model(given, gap, tfr, life_expectancy, migration):
    rates = {
        "fertility": policy.pattern(given["fertility"]),
        "mortality": policy.life_expectancy(given["mortality"], life_expectancy + gap),
    }
    return leslie.project(
        **given | rates,
        fertility_scale=tfr,
        migration=migration,
        start=2020,
        end=2100,
        keep="total",
    )


def ours(job):
    given, gap, draws = job
    return lambda: leslie.sweep(partial(model, given, gap), draws).total


class Plain:
    """What the peers start from, by step and then by sex and age. None of it is timed."""

    def __init__(self, job):
        given, gap, draws = job
        self.draws = [draws[name].values for name in ("tfr", "life_expectancy", "migration")]
        self.start = given["population"].transpose("sex", "age").values[..., None]
        self.pattern = policy.pattern(given["fertility"]).transpose("time", "age").values
        self.rates = given["mortality"].transpose("time", "sex", "age").values[..., None]
        self.gap = gap.transpose("time", "sex").values[..., None]
        ratio = given["sex_ratio"].values[:, None, None]
        self.by_sex = 2.5 * np.concatenate([np.ones_like(ratio), ratio], axis=1) / (1 + ratio)
        self.joining = self._half_of_one_migrant(given)
        low, high = self.draws[1].min(axis=1), self.draws[1].max(axis=1)
        self.middle, self.reach, nodes = (
            (low + high) / 2,
            (high - low) / 2,
            chebyshev.chebpts1(TERMS),
        )
        points = self.middle[:, None] + self.reach[:, None] * nodes
        women = xr.DataArray(points, {"time": YEARS}, ("time", "node"))
        shares = leslie.survival(policy.life_expectancy(given["mortality"], women + gap))
        shares = xr.concat([shares.birth_survival.expand_dims(age=[-5]), shares.survival], "age")
        values = shares.transpose("node", "time", "sex", "age").values
        fitted = chebyshev.chebfit(nodes, values.reshape(TERMS, -1), TERMS - 1)
        self.curves = fitted.T.reshape(len(YEARS), -1, TERMS)

    @staticmethod
    def _half_of_one_migrant(given):
        nobody = given | {"population": 0 * given["population"]}
        cube = leslie.project(**nobody, migration=0.5, migration_timing="end", start=2020, end=2025)
        return cube.population.isel(time=1).transpose("sex", "age").values[..., None]

    def interpolated(self, xp, curves, middle, reach, expectancy):
        """Birth survival and then survival, by sex, age and scenario."""
        x = (expectancy - middle) / reach
        terms, twice = [xp.ones_like(x), x], 2 * x
        while len(terms) < TERMS:
            terms.append(twice * terms[-1] - terms[-2])
        return (curves @ xp.stack(terms)).reshape(2, -1, len(x))


def numpy(job, threads=THREADS, block=4096):
    plain = Plain(job)

    def run(tfr, expectancy, migration):
        totals, ages = np.empty((len(YEARS) + 1, tfr.shape[1])), plain.start.shape[1]
        totals[0] = plain.start.sum()
        for first in range(0, tfr.shape[1], block):
            part = slice(first, first + block)
            living = np.repeat(plain.start, len(tfr[0, part]), axis=2)
            older, half = np.empty((2, *living.shape))
            for step, curve in enumerate(zip(plain.curves, plain.middle, plain.reach, strict=True)):
                shares = plain.interpolated(np, *curve, expectancy[step, part])
                living += np.multiply(plain.joining, migration[step, part], out=half)
                np.maximum(living, 0, out=living)
                births = plain.pattern[step] @ living[0, MOTHERS]
                np.multiply(living[:, :-1], shares[:, 1:-1], out=older[:, 1:])
                older[:, -1] += living[:, -1] * shares[:, -1]
                births += plain.pattern[step] @ (older[0, MOTHERS] + half[0, MOTHERS])
                older[:, 0] = births * tfr[step, part] * plain.by_sex[step] * shares[:, 0]
                np.maximum(np.add(older, half, out=living), 0, out=living)
                totals[step + 1, part] = np.ones(2 * ages) @ living.reshape(2 * ages, -1)
        return totals

    return on_threads(run, *plain.draws, threads=threads)


def person_years(jnp, rates, slopes):
    """The column Lx of abridged life tables, by sex, age and scenario."""
    infant, male = rates[:, :1], jnp.array([False, True])[:, None, None]
    ax = [
        jnp.where(male, 0.045 + 2.684 * infant, 0.053 + 2.8 * infant),
        jnp.where(male, 1.651 - 2.816 * infant, 1.522 - 1.518 * infant),
        jnp.full_like(rates[:, 2:4], 2.5),
        2.5 - 25 / 12 * (rates[:, 4:-1] - slopes),
    ]
    width = np.array([1, 4, *[5] * (rates.shape[1] - 3)])[:, None]
    years = width / (1 + (width - jnp.concatenate(ax, axis=1)) * rates[:, :-1])
    alive, lived = 1.0, []
    for age in range(years.shape[1]):
        lived.append(alive * years[:, age])
        alive = alive - lived[-1] * rates[:, age]
    return jnp.stack([*lived, alive / rates[:, -1]], axis=1)


def solved(jnp, rates, target):
    """As `Plain.interpolated`, by five steps of the secant method."""
    slopes = 0.1 * jnp.log(rates[:, 5:] / rates[:, 3:-2])

    def table(guess):
        return person_years(jnp, rates * jnp.exp(guess)[:, None], slopes)

    before, miss = 0.0, jnp.log(table(jnp.zeros((2, 1))).sum(axis=1) / target)
    guess = miss / 0.15
    for _ in range(5):
        last, miss = miss, jnp.log(table(guess).sum(axis=1) / target)
        change = jnp.where(abs(miss) > 1e-13, miss * (guess - before) / (miss - last), 0)
        before, guess = guess, guess - change
    lived = table(guess)
    lived = jnp.concatenate([lived[:, :1] + lived[:, 1:2], lived[:, 2:]], axis=1)
    oldest = lived[:, -1:] / (lived[:, -2:-1] + lived[:, -1:])
    closed = lived[:, 1:-1] / lived[:, :-2]
    return jnp.concatenate([lived[:, :1] / 5, closed, oldest, oldest], axis=1)


def jax(job, solving=False, block=8192):
    jax, jnp = jax_in_float64()
    plain = Plain(job)

    def step(living, item):
        tfr, expectancy, migration, pattern, by_sex, rates, gap, *curve = item
        if solving:
            shares = solved(jnp, rates, expectancy + gap)
        else:
            shares = plain.interpolated(jnp, *curve, expectancy)
        half = plain.joining * migration
        living = jnp.maximum(living + half, 0)
        older = living * shares[:, 1:]
        births = pattern @ (living[0, MOTHERS] + older[0, 2:9] + half[0, MOTHERS])
        born = (births * tfr * by_sex * shares[:, 0])[:, None]
        living = jnp.concatenate([born, older[:, :-2], older[:, -2:-1] + older[:, -1:]], axis=1)
        living = jnp.maximum(living + half, 0)
        return living, jnp.ones(plain.start.size) @ living.reshape(plain.start.size, -1)

    def totals(*draws):
        living = jnp.repeat(plain.start, draws[0].shape[1], axis=2)
        shared = plain.pattern, plain.by_sex, plain.rates, plain.gap
        items = *draws, *shared, plain.curves, plain.middle, plain.reach
        return jnp.concatenate([living.sum((0, 1))[None], jax.lax.scan(step, living, items)[1]])

    return jax_in_blocks(totals, *plain.draws, block=block)


PEERS = {
    "NumPy, polynomial": numpy,
    "JAX, polynomial": jax,
    "JAX, solving": partial(jax, solving=True),
}
TITLE = "India, 2020-2100: 65,536 paths each of TFR, life expectancy and migration, through sweep"
RACES = [Race(TITLE, 65_536, inputs, ours, PEERS)] if (DATA / "wpp2019").is_dir() else []


def main():
    if not RACES:
        print("\nThe planner's run needs the reference data: set LESLIE_TEST_DATA to its folder.")
