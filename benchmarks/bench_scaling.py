"""Each race's own job on one thread and on two, and at ten times its size.

Two cores that share a cache, a memory bus or a host need not do twice the work of one. So the job
also runs in two processes at once, on one thread each: that shows how busy the host is.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

from benchmarks import (
    bench_cube,
    bench_draws,
    bench_dynamics,
    bench_formulas,
    bench_lotka,
    bench_mortality,
    bench_outcomes,
    bench_paths,
    bench_planner,
    bench_policies,
)
from leslie.machine.threads import thread_limit

JOBS = [
    *bench_draws.RACES[:2],
    *bench_planner.RACES,
    *bench_formulas.RACES,
    *bench_outcomes.RACES,
    bench_paths.RACES[0],
    *(race for m in (bench_cube, bench_mortality, bench_policies, bench_lotka) for race in m.RACES),
    bench_dynamics.RACES[0],
]
ROUNDS, LARGE_ROUNDS = 21, 7
HEADINGS = "two threads", "two processes", "two threads at 10x", "time at 10x"
SPELL = 0.1  # Seconds.


@cache
def job(index, multiple=1):
    race = JOBS[index]
    run = race.ours(race.inputs(multiple * race.size))
    run()
    return run


def mean_time(index, threads, multiple=1):
    """Over a short spell of calls."""
    run, calls, start = job(index, multiple), 0, time.perf_counter()
    with thread_limit(threads):
        while (elapsed := time.perf_counter() - start) < SPELL:
            run()
            calls += 1
    return elapsed / calls


def in_two_processes(other, index):
    """The time per job, when both are at work."""
    theirs = other.submit(mean_time, index, 1)
    return 1 / (1 / mean_time(index, 1) + 1 / theirs.result())


def in_turns(rounds, *measures):
    """By measure and round. A round is short, so that a busy spell hits all its measures alike."""
    times = np.empty((len(measures), rounds + 1))
    for turn in range(rounds + 1):
        for index in np.random.default_rng(turn).permutation(len(measures)):
            times[index, turn] = measures[index]()
    return times[:, 1:]  # The first round warms up.


def summary(ratios):
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    return f"{middle:.2f} ({low:.2f}-{high:.2f})".rjust(21)


def at_usual_size(index):
    on = partial(partial, mean_time, index)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        one, *twos = in_turns(ROUNDS, on(1), on(2), partial(in_two_processes, other, index))
    job.cache_clear()
    return one / twos


def at_ten_times(index):
    on = partial(partial, mean_time, index)
    usual, large, large_on_one = in_turns(LARGE_ROUNDS, on(2), on(2, 10), on(1, 10))
    job.cache_clear()
    return large_on_one / large, large / usual


def main():
    print("\nScaling: the median ratio of the rounds, and its quartiles")
    print(*(heading.rjust(21) for heading in HEADINGS), sep="")
    # These go first: a virtual machine loses time to its host for a while after freeing gigabytes.
    usual = [at_usual_size(index) for index in range(len(JOBS))]
    for index, race in enumerate(JOBS):
        print(f"{race.title}\n", *map(summary, [*usual[index], *at_ten_times(index)]), sep="")
