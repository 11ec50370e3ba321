"""Independent draws of three policies through `sweep`, written as the README writes them.

The peers take running products in place of exponentials, and a polynomial for the marriage curve
that holds only over the ages that are drawn.
"""

from functools import partial

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev
from scipy import stats

import leslie
from benchmarks.cohort_peers import (
    GIRLS,
    jax_in_blocks,
    numpy_renewal,
    numpy_totals,
    on_threads,
    unit_cohorts,
)
from benchmarks.country import country, plain_rates
from benchmarks.race import THREADS, Race, jax_in_float64
from leslie import policy

LAWS = {"decay": (0, 0.03), "effort": (0, 0.5), "marriage_age": (15.5, 5)}
BASELINE = 15.5
BLOCKS = {5: 16_384, 1: 8192}  # The quickest of the powers of 2, for NumPy and JAX alike.
TERMS = {5: 17, 1: 24}  # By the width of the groups: the fewest that give our totals to 1e-10.


def inputs(size, width, years=60):
    """India in five-year groups, and a made-up country in single years."""
    if width == 5:
        given = dict(leslie.datasets.india_1981())
    else:
        given = country(oldest=80)
        given["fertility"] = 5 * given["fertility"]
    laws = {name: stats.uniform(*law) for name, law in LAWS.items()}
    draws = leslie.sample(size, seed=1, method="random", **laws)
    return given, draws.load(), np.arange(1981, 1981 + years, width)


def model(given, time, decay, effort, marriage_age):
    fertility = policy.marriage_age(given["fertility"], marriage_age, baseline=BASELINE)
    fertility = policy.family_planning(fertility, effort, time=time)
    fertility = policy.decay(fertility, decay, time=time)
    end = 2 * time[-1] - time[-2]
    return leslie.project(**given | {"fertility": fertility}, start=1981, end=end, keep="total")


def ours(job):
    given, draws, time = job
    return lambda: leslie.sweep(partial(model, given, time), draws).total


class Plain:
    """What the peers start from. None of it is timed."""

    def __init__(self, job):
        given, draws, time = job
        given = given | {"fertility": given["fertility"].sel(age=slice(15, 49))}
        self.start, self.survival, at_birth, _ = plain_rates(given)
        self.draws = [draws[name].values for name in LAWS]
        self.size, self.steps, self.width = draws.sizes["scenario"], len(time), time[1] - time[0]
        self.response = self.width / 5 * np.expm1(0.032649 * (given["fertility"].age.values - 15))
        self.mothers = slice(15 // self.width, 50 // self.width)
        self.earlier = slice(self.mothers.start - 1, self.mothers.stop - 1)
        nodes = chebyshev.chebpts1(TERMS[self.width])
        ages = xr.DataArray(18 + 2.5 * nodes, dims="node")
        rates = policy.marriage_age(given["fertility"], ages, baseline=BASELINE).values
        per_woman = self.width / 2 * at_birth * GIRLS
        self.curve = per_woman * chebyshev.chebfit(nodes, rates.T, len(nodes) - 1).T

    def girls(self, xp, decay, effort, marriage_age):
        """Girls per woman in the first step, and the ratio of each step's to the one before."""
        x = (marriage_age - 18) / 2.5
        terms, twice = [xp.ones_like(x), x], 2 * x
        while len(terms) < TERMS[self.width]:
            terms.append(twice * terms[-1] - terms[-2])
        fall = xp.exp(-self.width * decay)
        ratio = xp.exp(xp.outer(-self.response, effort)) * fall
        return self.curve @ xp.stack(terms) * fall, ratio


def numpy(job, threads=THREADS):
    plain = Plain(job)
    survival, mothers, earlier = plain.survival[:, None], plain.mothers, plain.earlier

    def run(*draws):
        def rates(part):
            girls, ratio = plain.girls(np, *(values[part] for values in draws))

            def born(living):
                closing = np.einsum("as,as,a->s", girls, living[earlier], plain.survival[earlier])
                return np.einsum("as,as->s", girls, living[mothers]) + closing

            for _ in range(plain.steps):
                yield survival, born
                girls *= ratio

        return numpy_totals(plain.start, plain.steps, len(draws[0]), rates, block)

    block = BLOCKS[plain.width]
    return on_threads(run, *plain.draws, threads=threads)


def numpy_by_renewal(job, threads=THREADS):
    plain = Plain(job)
    mothers, earlier = plain.mothers, plain.earlier

    def run(*draws):
        living, persons = unit_cohorts(plain.start, plain.survival, plain.steps)
        opening, closing = living[:, mothers], living[:, earlier] * plain.survival[earlier]
        girls = ratio = None

        def bear(step, part, sizes):
            nonlocal girls, ratio
            if step == 0:
                girls, ratio = plain.girls(np, *(values[part] for values in draws))
            else:
                girls *= ratio
            return opening[step] @ (girls * sizes[1:]) + closing[step] @ (girls * sizes[:-1])

        return numpy_renewal(
            persons, slice(earlier.start, mothers.stop), len(draws[0]), bear, block
        )

    block = BLOCKS[plain.width]
    return on_threads(run, *plain.draws, threads=threads)


def jax(job):
    jax, jnp = jax_in_float64()
    plain = Plain(job)
    survival, everyone = plain.survival[:, None], jnp.ones(len(plain.start))

    def totals(*draws):
        girls, ratio = plain.girls(jnp, *draws)

        def step(carried, _):
            living, girls = carried
            older = living * survival
            born = jnp.ones(len(girls)) @ (girls * (living[plain.mothers] + older[plain.earlier]))
            living = jnp.concatenate([born[None], older[:-2], older[-2:-1] + older[-1:]])
            return (living, girls * ratio), everyone @ living

        living = jnp.broadcast_to(plain.start[:, None], (len(plain.start), len(draws[0])))
        later = jax.lax.scan(step, (living, girls), length=plain.steps)[1]
        return jnp.concatenate([(everyone @ living)[None], later])

    return jax_in_blocks(totals, *plain.draws, block=BLOCKS[plain.width])


PEERS = {"NumPy": numpy, "NumPy, renewal": numpy_by_renewal, "JAX": jax}
TITLE = "{:,} draws of three policies x {} years, {}-year groups, through sweep"
RACES = [
    Race(TITLE.format(2**20, 60, 5), 2**20, partial(inputs, width=5), ours, PEERS),
    Race(TITLE.format(2**17, 60, 1), 2**17, partial(inputs, width=1), ours, PEERS),
] + [
    # The first newborn reach the open group, so neither we nor a peer use the renewal equation.
    Race(
        TITLE.format(size, 120, width),
        size,
        partial(inputs, width=width, years=120),
        ours,
        {"NumPy": numpy, "JAX": jax},
    )
    for size, width in ((2**19, 5), (2**16, 1))
]
