"""Paths of total fertility, keeping totals."""

from functools import partial

import numpy as np

import leslie
from benchmarks.cohort_peers import (
    jax_in_blocks,
    jax_totals,
    numpy_renewal,
    numpy_totals,
    unit_cohorts,
)
from benchmarks.country import country, random_walks
from benchmarks.race import Race

DENSE = 1024


def inputs(size, years=100):
    return country() | {"fertility_scale": random_walks(2.1, 2000 + np.arange(years), size)}


def ours(given):
    end = 2000 + given["fertility_scale"].sizes["time"]
    return lambda: leslie.project(**given, start=2000, end=end, keep="total").total


def plain(given):
    matrix = leslie.matrix(fertility=given["fertility"], mortality=given["mortality"]).values
    return given["population"].values, given["fertility_scale"].values, matrix


def numpy(given):
    start, tfr, matrix = plain(given)
    survival, births = matrix[1:].sum(axis=0)[:, None], matrix[0, 14:50]

    def rates(part):
        for scale in tfr[:, part]:
            yield survival, lambda living, scale=scale: births @ living[14:50] * scale

    return lambda: numpy_totals(start, *tfr.shape, rates, block=8192)


def numpy_by_renewal(given):
    start, tfr, matrix = plain(given)
    mothers = slice(14, 50)

    def run():
        living, persons = unit_cohorts(start, matrix[1:].sum(axis=0), len(tfr))
        offspring = living[:, mothers] * matrix[0, mothers]

        def bear(step, part, sizes):
            return offspring[step] @ sizes * tfr[step, part]

        return numpy_renewal(persons, mothers, tfr.shape[1], bear, block=16_384)

    return run


def jax(given):
    start, tfr, matrix = plain(given)
    survival, births = matrix[1:].sum(axis=0)[:, None], matrix[0, 14:50]

    def rates(living, scale):
        return survival, births @ living[14:50] * scale

    return jax_in_blocks(
        lambda paths: jax_totals(start, paths.shape[1], rates, paths), tfr, block=4096
    )


def dense_loop(given):
    start, tfr, matrix = plain(given)

    def run():
        totals = np.full((101, DENSE), start.sum())
        for scenario in range(DENSE):
            living = start
            for step, scale in enumerate(tfr[:, scenario]):
                living = matrix @ living
                living[0] *= scale
                totals[step + 1, scenario] = living.sum()
        return totals

    return run


PEERS = {"NumPy": numpy, "JAX": jax, "dense loop": dense_loop, "NumPy, renewal": numpy_by_renewal}
RACES = [
    Race(
        "32,768 TFR paths x 101 ages x 100 years",
        32_768,
        inputs,
        ours,
        PEERS,
        {"dense loop": DENSE},
    ),
    Race(
        "32,768 TFR paths x 101 ages x 120 years, too long for the renewal equation",
        32_768,
        partial(inputs, years=120),
        ours,
        {"NumPy": numpy, "JAX": jax},
    ),
]
