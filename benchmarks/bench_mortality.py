"""Death rates that differ in every scenario and year, with their life tables."""

import numpy as np

import leslie
from benchmarks.cohort_peers import (
    GIRLS,
    jax_in_blocks,
    jax_totals,
    numpy_totals,
    single_year_survival,
)
from benchmarks.country import country, random_walks
from benchmarks.race import Race, jax_in_float64


def inputs(size):
    given = country()
    level = random_walks(0.8, np.arange(2000, 2100), size)
    return given | {"fertility": 2.1 * given["fertility"], "mortality": given["mortality"] * level}


def ours(given):
    return lambda: leslie.project(**given, start=2000, end=2100, keep="total").total


def step_rates(xp, fertility, rates):
    survival, at_birth = single_year_survival(xp, rates)

    def girls(living):
        women = living[15:50] + living[14:49] * survival[14:49]
        return fertility @ women * at_birth * (GIRLS / 2)

    return survival, girls


def plain(given):
    by_step = np.ascontiguousarray(given["mortality"].transpose("time", "age", "scenario"))
    return given["population"].values, given["fertility"].values, by_step


def numpy(given):
    start, fertility, mortality = plain(given)

    def rates(part):
        return (step_rates(np, fertility, of_step[:, part]) for of_step in mortality)

    return lambda: numpy_totals(start, 100, mortality.shape[-1], rates, block=128)


def jax(given):
    start, fertility, mortality = plain(given)
    _, jnp = jax_in_float64()

    def rates(living, of_step):
        survival, girls = step_rates(jnp, fertility, of_step)
        return survival, girls(living)

    return jax_in_blocks(
        lambda part: jax_totals(start, part.shape[-1], rates, part), mortality, block=1024
    )


TITLE = "4,096 paths of mortality x 101 ages x 100 years, life tables included"
RACES = [Race(TITLE, 4096, inputs, ours, {"NumPy": numpy, "JAX": jax})]
