"""Stage matrices in random environments, and as whole individuals, against batched NumPy.

The entrants draw different random numbers, so they are compared by the mean final total.
"""

import numpy as np

from benchmarks.race import Race, in_new_process, peak_memory
from leslie import stages

STEPS = 50
CHUNK = 4096  # Runs that NumPy takes at once, so that its arrays stay in the cache.
START = np.array([4000, 3, 30, 16, 25, 5])
# An invented perennial herb, with seeds, seedlings and four sizes of plant.
SURVIVAL = np.array(
    [
        [0.50, 0, 0, 0, 0, 0],
        [0.0005, 0, 0, 0, 0, 0],
        [0, 0.48, 0.55, 0.20, 0.07, 0],
        [0, 0, 0.22, 0.44, 0.18, 0.10],
        [0, 0, 0.02, 0.25, 0.52, 0.15],
        [0, 0, 0, 0.03, 0.15, 0.68],
    ]
)
REPRODUCTION = np.zeros((6, 6))
REPRODUCTION[:2, 2:] = np.outer([1, 0.0008], [4.5, 12, 22, 50])


def years(runs):
    """Four kinds of year, in which every entry differs."""
    random = np.random.default_rng(0)
    survival = SURVIVAL * random.uniform(0.93, 1.07, (4, 6, 6))
    return survival, REPRODUCTION * random.uniform(0.6, 1.4, (4, 6, 6)), runs


def ours(job, steps=STEPS, births=None):
    survival, reproduction, runs = job
    model = {"survival": survival, "reproduction": reproduction}
    options = {"steps": steps, "runs": runs, "births": births, "keep": "total", "times": steps}
    return lambda: stages.simulate(model, START, seed=1, **options).total.values.mean(axis=1)


def ours_whole(job):
    return ours(job, births="poisson")


def in_chunks(runs, final_totals):
    random = np.random.default_rng(1)
    sizes = [min(CHUNK, runs - first) for first in range(0, runs, CHUNK)]
    return np.concatenate([final_totals(random, size) for size in sizes]).mean(keepdims=True)


def numpy_by_gathering(job):
    """Each run's own matrix is looked up, and multiplied."""
    matrices = job[0] + job[1]

    def final_totals(random, runs):
        counts = np.tile(START.astype(float), (runs, 1))
        for drawn in random.integers(len(matrices), size=(STEPS, runs)):
            counts = np.einsum("rij,rj->ri", matrices.take(drawn, axis=0), counts)
        return counts.sum(axis=1)

    return lambda: in_chunks(job[2], final_totals)


def numpy_by_blas(job):
    """Every run meets every matrix in one product, and then its own row is picked."""
    kinds, size, _ = job[0].shape
    stacked = np.ascontiguousarray((job[0] + job[1]).reshape(-1, size).T)

    def final_totals(random, runs):
        counts, firsts = np.tile(START.astype(float), (runs, 1)), kinds * np.arange(runs)
        for drawn in random.integers(kinds, size=(STEPS, runs)):
            counts = (counts @ stacked).reshape(-1, size).take(firsts + drawn, axis=0)
        return counts.sum(axis=1)

    return lambda: in_chunks(job[2], final_totals)


def numpy_whole(job):
    """A binomial draw for each entry that is not 0, and a Poisson one for each kind of newborn."""
    survival, reproduction, runs = job
    of_the_rest = survival / (1 - survival.cumsum(axis=1) + survival)
    newborn = np.flatnonzero(reproduction.any(axis=(0, 2)))

    def final_totals(random, runs):
        counts = np.tile(START[:, None], runs)
        for drawn in random.integers(len(survival), size=(STEPS, runs)):
            after = np.zeros_like(counts)
            for stage in newborn:
                means = np.einsum("rj,jr->r", reproduction[:, stage].take(drawn, axis=0), counts)
                after[stage] = random.poisson(means)
            for to, stage in np.argwhere(survival.any(axis=0)):
                moved = random.binomial(counts[stage], of_the_rest[:, to, stage].take(drawn))
                counts[stage] -= moved
                after[to] += moved
            counts = after
        return counts.sum(axis=0)

    return lambda: in_chunks(runs, final_totals)


RACES = [
    Race(
        "1,000,000 runs of 50 steps in random environments, 6 stages",
        1_000_000,
        years,
        ours,
        {"NumPy, one product": numpy_by_blas, "NumPy, a matrix per run": numpy_by_gathering},
        rtol=2e-3,
    ),
    Race(
        "40,000 runs of the same as whole individuals",
        40_000,
        years,
        ours_whole,
        {"NumPy": numpy_whole},
        rtol=2e-2,
    ),
]


def ours_for_long(job):
    return ours(job, steps=100 * STEPS)


def main():
    print("\nPeak memory of 100,000 runs, keeping the last total")
    for steps, prepare in ((STEPS, ours), (100 * STEPS, ours_for_long)):
        memory = in_new_process(peak_memory, years, 100_000, prepare)
        print(f"  {steps:>5,} steps{memory / 1e6:>8,.0f} MB")
