"""The cohort step in NumPy and in JAX, each tuned: in place, in cache-sized blocks, and on BLAS."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import ThreadpoolController

from benchmarks.race import jax_in_float64

GIRLS = 1 / 2.05


def numpy_totals(start, steps, size, rates, block):
    """Female totals. `rates(part)` yields for each step the survival by age, and a function from
    the living to the girls alive at its end. Cohorts stay in place under a sliding window."""
    ages = len(start)
    totals, everyone = np.empty((steps + 1, size)), np.ones(ages)
    totals[0] = start.sum()
    buffer = np.empty((ages + steps, block))
    for first in range(0, size, block):
        part = slice(first, min(first + block, size))
        cohorts = buffer[:, : part.stop - first]
        cohorts[steps:] = start[:, None]
        for step, (survival, girls) in enumerate(rates(part)):
            window = cohorts[steps - step - 1 : steps - step + ages]
            window[0] = girls(window[1:])
            window[1:] *= survival
            window[-2] += window[-1]
            totals[step + 1, part] = everyone @ window[:-1]
    return totals


def unit_cohorts(start, survival, steps):
    """The living by time and age if one girl joins in each step, and their sums by time and cohort.

    Cohort 0 is the starting population. These weights turn a run into the renewal equation.
    """
    living, persons = np.ones((steps + 1, len(start))), np.zeros((steps + 1, steps + 1))
    living[0], persons[0, 0] = start, start.sum()
    for time in range(1, steps + 1):
        older = living[time - 1] * survival
        living[time, 1:] = older[:-1]
        living[time, -1] += older[-1]
        persons[time, time:0:-1], persons[time, 0] = living[time, :time], living[time, time:].sum()
    return living, persons


def numpy_renewal(persons, mothers, size, bear, block):
    """Female totals by the method that we use. `bear(step, part, sizes)` gives a step's girls from
    the sizes at birth of the cohorts that are then in the slice of ages `mothers`."""
    steps = len(persons) - 1
    totals, buffer = np.empty((steps + 1, size)), np.ones((steps + mothers.stop, block))
    youngest_first = np.ascontiguousarray(persons[:, ::-1])
    for first in range(0, size, block):
        part = slice(first, min(first + block, size))
        sizes = buffer[:, : part.stop - first]
        for step in range(steps):
            sizes[steps - step - 1] = bear(step, part, sizes[steps - step :][mothers])
        np.matmul(youngest_first, sizes[: steps + 1], out=totals[:, part])
    return totals


def jax_totals(start, size, rates, by_step):
    """The same under `jax.jit`. `rates(living, item)` gives a step's survival and its girls."""
    jax, jnp = jax_in_float64()

    def step(living, item):
        survival, girls = rates(living, item)
        older = living * survival
        living = jnp.concatenate([girls[None], older[:-2], older[-2:-1] + older[-1:]])
        return living, jnp.ones(len(start)) @ living

    _, totals = jax.lax.scan(step, jnp.broadcast_to(start[:, None], (len(start), size)), by_step)
    return jnp.concatenate([jnp.full((1, size), start.sum()), totals])


def jax_in_blocks(function, *arrays, block):
    """Compile `function`, and put its inputs on the device in blocks, outside the timed part."""
    jax, jnp = jax_in_float64()
    compiled = jax.jit(function)
    starts = range(0, arrays[0].shape[-1], block)
    blocks = [
        [jnp.asarray(array[..., first : first + block]) for array in arrays] for first in starts
    ]
    return lambda: Pieces(jax.block_until_ready([compiled(*part) for part in blocks]))


def single_year_survival(xp, rates):
    """Survival and birth survival from female death rates by age and scenario."""
    infant = xp.where(rates[:1] < 0.107, 0.053 + 2.8 * rates[:1], 0.35)
    first, middle = 1 / (1 + (1 - infant) * rates[:1]), 1 / (1 + 0.5 * rates[1:-1])
    years = xp.concatenate([first, middle, 1 / rates[-1:]])  # Lived in a group, per entrant.
    onward = (1 - years[:-1] * rates[:-1]) * years[1:]
    oldest = onward[-1:] / (years[-2:-1] + onward[-1:])
    return xp.concatenate([onward[:-1] / years[:-2], oldest, oldest]), years[0]


class Pieces(list):
    """A peer's results as it made them. They are joined only to be compared, outside the timing."""

    def __array__(self, dtype=None, copy=None):
        return np.concatenate(self, axis=-1)


def on_threads(function, *arrays, threads):
    """Prepare to run an equal share of the scenarios in each thread, with BLAS held to one.

    NumPy lets go of the interpreter's lock in its loops. The threads outlive each run.
    """
    shares = list(zip(*(np.array_split(array, threads, axis=-1) for array in arrays), strict=True))
    pool, libraries = ThreadPoolExecutor(threads), ThreadpoolController()

    def run():
        with libraries.limit(limits=1):
            return Pieces(pool.map(lambda share: function(*share), shares))

    run.threads = threads
    return run
