"""Every combination of the three policies, from parameters to totals.

Every entrant computes each policy's factor once for each of its values, as a grid allows.
`sweep`, which works them out for every scenario as it must for draws, is timed beside them.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy import special

import leslie
from benchmarks.cohort_peers import GIRLS, jax_totals, numpy_renewal, numpy_totals, unit_cohorts
from benchmarks.country import country, plain_rates
from benchmarks.race import Race, jax_in_float64
from leslie import policy

BASELINE = 15.5


def inputs(size, width):
    given = country(oldest=80, width=width)
    axes = {
        "decay": np.linspace(0, 0.03, size // 2000),
        "effort": np.linspace(0, 0.5, 50),
        "marriage_age": np.linspace(BASELINE, 21, 40),
    }
    return given | {"fertility": 5 * given["fertility"]}, axes, np.arange(1981, 2041, width)


def restrained(fertility, effort, marriage_age, time):
    later = policy.marriage_age(fertility, marriage_age, baseline=BASELINE)
    return policy.family_planning(later, effort, time=time)


def totals(given, **changes):
    return leslie.project(**given | changes, start=1981, end=2041, keep="total").total


def ours(job):
    given, axes, time = job

    def run():
        pairs = leslie.grid(effort=axes["effort"], marriage_age=axes["marriage_age"])
        decay = xr.DataArray(axes["decay"], dims="decay")
        level = policy.decay(xr.ones_like(given["fertility"][:2]), decay, time=time)[0]
        fertility = restrained(given["fertility"], **pairs, time=time)
        found = totals(given, fertility=fertility, fertility_scale=level)
        return found.transpose("time", "decay", "scenario").values.reshape(len(time) + 1, -1)

    return run


def swept(job):
    given, axes, time = job

    def model(decay, effort, marriage_age):
        fertility = restrained(given["fertility"], effort, marriage_age, time)
        return totals(given, fertility=policy.decay(fertility, decay, time=time))

    return lambda: leslie.sweep(model, leslie.grid(**axes)).total


def factors(job):
    """Girls per woman by step, age and pair of effort and marriage age; and decay by step."""
    given, axes, time = job
    _, survival, at_birth, fertility = job_rates = given["plain"]
    width, ages = time[1] - time[0], given["ages"]
    nodes, weights = np.polynomial.legendre.leggauss(8 + 4 * width)
    z = ((ages[:, None] + width * (nodes + 1) / 2)[..., None] - axes["marriage_age"]) / 0.44 - 6.06
    married = weights @ special.gammaincc(0.174 / 0.288, np.exp(-0.288 * z))
    dose = np.multiply.outer(time - time[0], np.expm1(0.032649 * (ages - 15)) / 5)
    planning = np.exp(-np.multiply.outer(dose, axes["effort"]))
    later = (width * at_birth * GIRLS / 2 * fertility)[:, None] * married / married[:, :1]
    rates = (planning[..., None] * later[:, None]).reshape(len(time), len(ages), -1)
    first = ages[0] // width
    girls = np.zeros((len(time), len(ages) + 1, rates.shape[-1]))
    girls[:, 1:] = rates
    girls[:, :-1] += rates * survival[first - 1 : first - 1 + len(ages), None]
    decay = np.exp(-np.outer(time + width - time[0], axes["decay"]))
    return job_rates[0], survival[:, None], slice(first - 1, first + len(ages)), girls, decay


def for_peer(job):
    given, axes, time = job
    return {"plain": plain_rates(given), "ages": given["fertility"].age.values}, axes, time


def numpy(job):
    job = for_peer(job)

    def run():
        start, survival, mothers, girls, decay = factors(job)
        pairs = girls.shape[-1]

        def rates(part):
            for rate, level in zip(
                girls, decay[:, part.start // pairs : part.stop // pairs], strict=True
            ):

                def born(living, rate=rate, level=level):
                    women = living[mothers].reshape(len(rate), -1, pairs)
                    return (np.einsum("ap,adp->dp", rate, women) * level[:, None]).ravel()

                yield survival, born

        return numpy_totals(start, len(girls), decay.shape[1] * pairs, rates, block=5 * pairs)

    return run


def numpy_by_renewal(job):
    job = for_peer(job)

    def run():
        start, survival, mothers, girls, decay = factors(job)
        living, persons = unit_cohorts(start, survival[:, 0], len(girls))
        girls *= living[:-1, mothers, None]
        pairs = girls.shape[-1]

        def bear(step, part, sizes):
            born = np.einsum("ap,adp->dp", girls[step], sizes.reshape(len(sizes), -1, pairs))
            return (born * decay[step, part.start // pairs : part.stop // pairs, None]).ravel()

        return numpy_renewal(persons, mothers, decay.shape[1] * pairs, bear, block=10 * pairs)

    return run


def jax(job):
    jax, _ = jax_in_float64()
    job = for_peer(job)
    start, survival, mothers, _, _ = factors(job)

    @jax.jit
    def one_decay(girls, levels):
        def rates(living, item):
            return survival, (item[0] * living[mothers]).sum(axis=0) * item[1]

        return jax_totals(start, girls.shape[-1], rates, (girls, levels))

    def run():
        *_, girls, decay = factors(job)
        girls = jax.device_put(girls)
        return np.concatenate([one_decay(girls, levels) for levels in decay.T], axis=-1)

    return run


RACES = [
    Race(
        f"100,000 combinations of three policies x 60 years, {width}-year groups",
        100_000,
        partial(inputs, width=width),
        ours,
        {"NumPy": numpy, "JAX": jax, "NumPy, renewal": numpy_by_renewal},
        own_forms={"sweep on the grid": swept},
    )
    for width in (5, 1)
]
