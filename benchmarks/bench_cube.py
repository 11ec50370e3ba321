"""Two sexes with migration, keeping the whole cube."""

import numpy as np
import xarray as xr

import leslie
from benchmarks.cohort_peers import GIRLS
from benchmarks.country import country, plain_rates, random_walks
from benchmarks.race import Race

LEAPFROG = 256
SEXES = xr.DataArray([1.0, 1.2], {"sex": ["female", "male"]})


def inputs(size):
    given = country(oldest=80)
    return given | {
        "population": given["population"] * SEXES,
        "mortality": given["mortality"] * SEXES,
        "migration": 1e-3 * given["population"] * SEXES * np.cos(given["population"].age / 20),
        "fertility_scale": random_walks(2.1, np.arange(1970, 2030), size),
    }


def ours(given):
    return lambda: leslie.project(**given, start=1970, end=2030, migration_timing="end").population


def leapfrog(given):
    import leapfrog_py

    start, survival, at_birth, fertility = plain_rates(given)
    by_year = {
        "Sx": np.vstack([at_birth, survival]),
        "netmigr_adj": given["migration"].values,
        "births_sex_prop": np.array([GIRLS, 1 - GIRLS]),
    }
    # Leapfrog has males first, and files a step's rates under the year in which it ends.
    shared = {
        name: np.asfortranarray(np.repeat(a[..., ::-1, None], 61, -1))
        for name, a in by_year.items()
    }
    shared |= {"basepop": np.asfortranarray(start[:, ::-1]), "projection_period": "calendar"}
    shared |= {"projection_start_year": 1970, "t_ART_start": 60, "hts_per_year": 10}
    shared |= {"total_fertility_rate": np.ones(61), "tfr": np.ones(61)}
    paths = given["fertility_scale"].values[:, :LEAPFROG].T
    runs = [shared | {"asfr": np.asfortranarray(np.outer(fertility, [0, *tfr]))} for tfr in paths]

    def run():
        cubes = [leapfrog_py.run_model(one, "DemographicProjection")["p_totpop"].T for one in runs]
        return np.array(cubes)[:, :, ::-1].transpose(3, 1, 2, 0)

    return run


def numpy(given):
    start, survival, at_birth, fertility = plain_rates(given)
    tfr, migration = given["fertility_scale"].values, given["migration"].values[..., None]
    survival, newborn = survival[..., None], (at_birth * [GIRLS, 1 - GIRLS])[:, None] / 2

    def run():
        cube = np.empty((61, 81, 2, tfr.shape[1]))
        cube[0] = start[..., None]
        for old, new, scale in zip(cube, cube[1:], tfr, strict=False):
            np.multiply(old[:-1], survival[:-1], out=new[1:])
            new[-1] += old[-1] * survival[-1]
            new[0] = newborn * (scale * (fertility @ old[15:50, 0] + fertility @ new[15:50, 0]))
            new += migration
        return cube.transpose(1, 0, 2, 3)

    return run


def fill(given):
    return lambda: np.full((81, 61, 2, given["fertility_scale"].sizes["scenario"]), 1.0)


RACES = [
    Race(
        "4,096 runs x 2 sexes x 81 ages x 60 years, with migration, whole cube kept",
        4096,
        inputs,
        ours,
        {"leapfrog-py": leapfrog, "NumPy": numpy},
        {"leapfrog-py": LEAPFROG},
        floors={"filling a new array": fill},
    )
]
