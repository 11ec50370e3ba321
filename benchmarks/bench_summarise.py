"""A hundred million draws of three policies through `summarise`, beside a sweep in memory.

Each row has a process of its own, for its peak memory, and all but the first make their draws.
LESLIE_DRAWS sets another count.
"""

import os
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import leslie
from benchmarks.bench_draws import LAWS, model
from benchmarks.race import in_new_process, peak_memory

DRAWS = int(float(os.environ.get("LESLIE_DRAWS", 10**8)))
SWEPT = min(2**20, DRAWS // 10)


def job(count):
    laws = {name: stats.uniform(*law) for name, law in LAWS.items()}
    run = partial(model, dict(leslie.datasets.india_1981()), np.arange(1981, 2041, 5))
    return run, leslie.sample(count, seed=1, method="random", **laws)


def timed(function, count, rounds, ahead=False, **options):
    """The best seconds by the clock and of the processor, and the peak memory."""
    function(*job(2**15))
    spans, made = [], job(count) if ahead else None
    for _ in range(rounds):
        wall, work = time.perf_counter(), time.process_time()
        function(*(made or job(count)), **options)
        spans.append((time.perf_counter() - wall, time.process_time() - work))
    return *np.min(spans, axis=0), peak_memory()


def main():
    exact = leslie.quantiles(leslie.sweep(*job(SWEPT)).total)
    np.testing.assert_allclose(leslie.summarise(*job(SWEPT)).total, exact, rtol=1e-3)
    with tempfile.TemporaryDirectory() as folder:
        saved = partial(timed, path=Path(folder, "summary.nc"))
        rows = {
            "sweep, draws made beforehand": (partial(timed, ahead=True), leslie.sweep, SWEPT, 7),
            "sweep": (timed, leslie.sweep, SWEPT, 7),
            "summarise, a tenth": (timed, leslie.summarise, DRAWS // 10, 3),
            "summarise": (timed, leslie.summarise, DRAWS, 1),
            "summarise, with a path": (saved, leslie.summarise, DRAWS // 10, 3),
        }
        print(f"\nThree policies x 60 years\n{'':31}{'draws':>12}{'each':>10}{'ratio':>8}", end="")
        print(f"{'processor':>12}{'peak memory':>14}")
        unit = None
        for name, (measure, function, count, rounds) in rows.items():
            wall, work, memory = in_new_process(measure, function, count, rounds)
            unit = unit or wall / count
            print(
                f"  {name:29}{count:>12,}{1e9 * wall / count:>7.0f} ns{wall / count / unit:>7.2f}x"
                f"{1e9 * work / count:>9.0f} ns{memory / 1e6:>11,.0f} MB"
            )
