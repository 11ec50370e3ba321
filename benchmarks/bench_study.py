"""The job of `bench_draws` in Python, as a study file, and on a grid, from parameters to totals."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import leslie
from benchmarks.bench_draws import BASELINE, LAWS, inputs, model
from benchmarks.race import best_times
from leslie.studies.study import read_study

SIZE, GRID = 2**20, (128, 128, 64)
STUDY = f"""
model = "cohort"
inputs.dataset = "india_1981"
settings = {{ start = 1981, end = 2041, marriage_baseline = {BASELINE}, keep = "total" }}
[sample]
count = {SIZE}
seed = 1
method = "random"
""" + "".join(
    f'{name} = {{ distribution = "uniform", loc = {low}, scale = {span} }}\n'
    for name, (low, span) in LAWS.items()
)


def in_python():
    given, draws, time = inputs(SIZE, width=5)
    return leslie.sweep(partial(model, given, time), draws)


def as_study(file):
    """All that `leslie run` does once it has started."""
    study = read_study(file)
    cube = leslie.run_study(study)
    study.summary(cube)
    return cube


def main():
    given, draws, time = inputs(SIZE, width=5)
    axes = zip(LAWS.items(), GRID, strict=True)
    grid = leslie.grid(**{name: low + np.linspace(0, span, n) for (name, (low, span)), n in axes})
    sweep = partial(leslie.sweep, partial(model, given, time))
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "study.toml")).write_text(STUDY)
        np.testing.assert_array_equal(as_study(file).total, in_python().total)
        runs = {"python": in_python, "study": partial(as_study, file)}
        seconds = best_times(runs | {"draws": partial(sweep, draws), "grid": partial(sweep, grid)})
    print(f"\n{SIZE:,} scenarios of three policies, five-year groups")
    for title, one, other in [
        ("a study file with its summary, against `sample` and `sweep`", "study", "python"),
        ("`sweep` on a grid, against draws", "grid", "draws"),
    ]:
        times = f"{1e3 * seconds[one]:.0f} ms against {1e3 * seconds[other]:.0f} ms"
        print(f"  {title}: {times}, {seconds[one] / seconds[other]:.2f}x")
