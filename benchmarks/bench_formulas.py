"""Policies of a user's own, in ordinary xarray, through `sweep`: 81 ages x 60 years, totals kept.

The NumPy peers are rewritten for the one job. They use the renewal equation where it holds, take
the postponement's factor apart by algebra, and build life tables only where the pandemic strikes.
JAX gets each formula as it stands.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy import stats

import leslie
from benchmarks.cohort_peers import (
    GIRLS,
    jax_in_blocks,
    jax_totals,
    numpy_renewal,
    numpy_totals,
    on_threads,
    single_year_survival,
    unit_cohorts,
)
from benchmarks.country import country, plain_rates
from benchmarks.race import THREADS, Race, jax_in_float64

YEARS = np.arange(1981, 2041)
MOTHERS, EARLIER = slice(15, 50), slice(14, 49)

time = xr.DataArray(YEARS, {"time": YEARS})
given = country(oldest=80)
given["fertility"] = fertility = 2.5 * given["fertility"]
mortality, today = given["mortality"], float(given["population"].sum())


def totals(**rates):
    return leslie.project(**given | rates, start=1981, end=2041, keep="total")


def postponement(shift, years):
    later = shift * np.minimum((time - 1981) / years, 1)
    age = fertility.age
    return totals(
        fertility=fertility * np.exp(((age - 28) / 8) ** 2 - ((age - 28 - later) / 8) ** 2)
    )


def pandemic(severity, year):
    shock = xr.where(time == year, 1 + severity * np.exp(0.02 * (mortality.age - 70)), 1)
    return totals(mortality=mortality * shock)


def feedback(strength, capacity):
    def crowded(population):
        return fertility * np.exp(-strength * np.maximum(population.sum("age") / capacity - 1, 0))

    return totals(fertility=crowded)


LAWS = {
    postponement: {"shift": stats.uniform(0, 5), "years": stats.uniform(10, 30)},
    pandemic: {"severity": stats.uniform(0, 1), "year": stats.randint(1981, 2041)},
    feedback: {"strength": stats.uniform(0, 3), "capacity": stats.uniform(today, today)},
}


def inputs(size, model):
    return model, leslie.sample(size, seed=1, method="random", **LAWS[model])


def ours(job):
    return lambda: leslie.sweep(*job).total


class Plain:
    """What the peers start from. None of it is timed."""

    def __init__(self, job):
        self.draws = [job[1][name].values.astype(float) for name in LAWS[job[0]]]
        self.start, self.survival, self.at_birth, self.fertility = plain_rates(given)
        self.ages, self.rates = np.arange(15.0, 50)[:, None], mortality.values[:, None]
        self.risk = np.exp(0.02 * (np.arange(81.0)[:, None] - 70))
        living, self.persons = unit_cohorts(self.start, self.survival, len(YEARS))
        self.per_woman = self.at_birth * GIRLS / 2
        births = self.per_woman * self.fertility
        self.opening = births * living[:, MOTHERS]
        self.closing = births * living[:, EARLIER] * self.survival[EARLIER]


def numpy_postponement(job, block=4096):
    plain = Plain(job)

    def run(shift, years):
        factors, products = np.empty((2, 35, block))

        def bear(step, part, sizes):
            later = shift[part] * np.minimum(step / years[part], 1)
            factor, product = factors[:, : len(later)], products[:, : len(later)]
            np.exp(np.multiply((plain.ages - 28) / 32, later, out=factor), out=factor)
            opening = plain.opening[step] @ np.multiply(factor, sizes[1:], out=product)
            closing = plain.closing[step] @ np.multiply(factor, sizes[:-1], out=product)
            return (opening + closing) * np.exp(-later * later / 64)

        return numpy_renewal(plain.persons, slice(14, 50), len(shift), bear, block)

    return on_threads(run, *plain.draws, threads=THREADS)


def numpy_pandemic(job, block=2048):
    plain = Plain(job)
    survival, closing = plain.survival[:, None], plain.fertility * plain.survival[EARLIER]

    def run(severity, year):
        def rates(part):
            shock, born = single_year_survival(np, plain.rates * (1 + severity[part] * plain.risk))
            shock /= survival

            def girls(living, struck):
                opening = plain.fertility @ living[MOTHERS]
                living[:, struck] *= shock[:, struck]
                found = (opening + closing @ living[EARLIER]) * plain.per_woman
                found[struck] *= born[struck] / plain.at_birth
                return found

            for each in YEARS:
                yield survival, partial(girls, struck=np.flatnonzero(year[part] == each))

        return numpy_totals(plain.start, len(YEARS), len(year), rates, block)

    return on_threads(run, *plain.draws, threads=THREADS)


def numpy_feedback(job, block=2048):
    plain, steps = Plain(job), len(YEARS)
    youngest_first = np.ascontiguousarray(plain.persons[:, ::-1])
    offspring = np.pad(plain.opening, ((0, 0), (1, 0))) + np.pad(plain.closing, ((0, 0), (0, 1)))

    def run(strength, capacity):
        found, buffer = np.empty((steps + 1, len(strength))), np.ones((steps + 50, block))
        for first in range(0, len(strength), block):
            part = slice(first, first + block)
            sizes = buffer[:, : len(strength[part])]
            for step in range(steps + 1):
                living = sizes[steps - step :]
                found[step, part] = total = youngest_first[step, -step - 1 :] @ living[: step + 1]
                if step < steps:
                    level = np.exp(-strength[part] * np.maximum(total / capacity[part] - 1, 0))
                    sizes[steps - step - 1] = offspring[step] @ living[14:50] * level
        return found

    return on_threads(run, *plain.draws, threads=THREADS)


def jax(job, block=4096):
    _, jnp = jax_in_float64()
    model, plain = job[0], Plain(job)

    def run(x, y):
        def rates(living, year):
            survival, born, births = (
                plain.survival[:, None],
                plain.at_birth,
                plain.fertility[:, None],
            )
            if model is pandemic:
                shock = jnp.where(year == y, 1 + x * plain.risk, 1)
                survival, born = single_year_survival(jnp, plain.rates * shock)
            elif model is postponement:
                away = plain.ages - 28
                later = x * jnp.minimum((year - 1981) / y, 1)
                births = births * jnp.exp((away / 8) ** 2 - ((away - later) / 8) ** 2)
            else:
                born = born * jnp.exp(-x * jnp.maximum(jnp.ones(81) @ living / y - 1, 0))
            women = living[MOTHERS] + living[EARLIER] * survival[EARLIER]
            return survival, jnp.ones(35) @ (births * women) * born * GIRLS / 2

        return jax_totals(plain.start, len(x), rates, jnp.asarray(YEARS, float))

    return jax_in_blocks(run, *plain.draws, block=block)


RACES = [
    Race(
        f"32,768 draws of a user's {model.__name__} x 81 ages x 60 years, through sweep",
        32_768,
        partial(inputs, model=model),
        ours,
        {"NumPy": numpy, "JAX": partial(jax, block=block)},
    )
    for model, numpy, block in (
        (postponement, numpy_postponement, 4096),
        (pandemic, numpy_pandemic, 512),
        (feedback, numpy_feedback, 512),
    )
]
