"""36 regions that exchange people, by sex and 21 ages, over 16 steps. The figures are made up."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import xarray as xr

import leslie
from benchmarks.race import Race, in_new_process, peak_memory

AGES, SEXES, STEPS, FERTILE, GIRLS = 21, 2, 16, slice(3, 10), 1 / 2.05


def inputs(size, regions=36, own_survival=True):
    """Scenarios differ in the level of fertility, and with `own_survival` in mortality."""
    random = np.random.default_rng(20)
    hazards = np.geomspace(0.005, 2, AGES + 1)[:, None, None, None]
    hazards = hazards * random.uniform(0.7, 1.3, (SEXES, regions, 1))
    chances = random.uniform(0, 0.2 / regions, (AGES, SEXES, regions, regions))
    chances[..., np.arange(regions), np.arange(regions)] = 0
    return SimpleNamespace(
        population=random.uniform(1e5, 1e6, (AGES, SEXES, regions)),
        fertility=random.uniform(0.02, 0.1, (7, regions)),
        scale=random.uniform(0.7, 1.3, size),
        survival=np.exp(-hazards * random.uniform(0.7, 1.3, size if own_survival else 1)),
        chances=chances,
    )


def labelled(job):
    ages, regions = 5 * np.arange(AGES), np.arange(job.population.shape[-1])
    cells = {"age": ages, "sex": ["female", "male"]}
    survival = xr.DataArray(job.survival, dims=[*cells, "region", "scenario"])
    survival = survival.squeeze().assign_coords(sex=cells["sex"], region=regions)
    shares = {"survival": survival[1:].assign_coords(age=ages), "birth_survival": survival[0]}
    arguments = {
        "population": xr.DataArray(job.population, cells | {"region": regions}),
        "fertility": xr.DataArray(job.fertility, {"age": ages[FERTILE], "region": regions}),
        "fertility_scale": xr.DataArray(job.scale, dims="scenario"),
        "survival": xr.Dataset(shares),
    }
    flows = xr.DataArray(job.chances, cells | {"region_to": regions, "region": regions})
    return arguments | {"start": 2020, "end": 2020 + 5 * STEPS}, flows


def ours(job):
    arguments, flows = labelled(job)
    return lambda: (
        leslie.project(
            **arguments, moves=leslie.moves(probability=flows), keep="total"
        ).total.values
    )


def with_blas(job, block=None):
    """One batched product a step, written in place. Shared survival is folded into the matrices."""
    size, regions = len(job.scale), job.population.shape[-1]
    shared, block = job.survival.shape[-1] == 1, block or size

    def run():
        matrices = job.chances + np.eye(regions) * (1 - job.chances.sum(axis=-2))[..., None]
        if shared:
            half = np.sqrt(job.survival[1:])
            matrices *= half * half.swapaxes(-1, -2)
        totals = np.empty((STEPS + 1, regions, size))
        for first in range(0, size, block):
            own = slice(first, first + block)
            survival = job.survival if shared else job.survival[..., own]
            half = None if shared else np.sqrt(survival[1:])
            steps(job, matrices, half, survival[0], job.scale[own], totals[..., own])
        return totals

    return run


def steps(job, matrices, half, infants, scale, totals):
    now, later = np.empty((2, AGES + 1, *job.population.shape[1:], len(scale)))
    now[:-1] = job.population[..., None]
    infants = 2.5 * scale * infants * np.array([GIRLS, 1 - GIRLS])[:, None, None]
    ones = np.ones(AGES * SEXES)
    totals[0] = job.population.sum(axis=(0, 1))[:, None]
    opening = np.einsum("ar,ars->rs", job.fertility, now[FERTILE, 0])
    for step in range(STEPS):
        if half is not None:
            now[:-1] *= half
        np.matmul(matrices, now[:-1], out=later[1:])
        if half is not None:
            later[1:] *= half
        later[-2] += later[-1]
        closing = np.einsum("ar,ars->rs", job.fertility, later[FERTILE, 0])
        np.multiply(opening + closing, infants, out=later[0])
        totals[step + 1] = (ones @ later[:-1].reshape(len(ones), -1)).reshape(-1, len(scale))
        now, later, opening = later, now, closing


def districts(job):
    """From rates, with every result kept."""
    arguments, flows = labelled(job)
    return lambda: leslie.project(**arguments, moves=leslie.moves(rate=flows / 5))


PEERS = {"NumPy with BLAS": with_blas, "the same, 128 at a time": partial(with_blas, block=128)}
RACES = [
    Race("36 regions, 4,096 scenarios of fertility and mortality", 4096, inputs, ours, PEERS),
    Race("The same, of fertility alone", 4096, partial(inputs, own_survival=False), ours, PEERS),
]


def main():
    memory = in_new_process(peak_memory, partial(inputs, regions=640), 1, districts)
    print(f"\nOne scenario of 640 districts, from rates: {memory / 1e6:,.0f} MB at the peak")
