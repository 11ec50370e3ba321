"""`read_table` beside `pandas.read_csv`, on tables each ten times as long as the last."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import leslie
from benchmarks.race import best_times, in_new_process, peak_memory

REGIONS = (5, 50, 500)  # Of 4,040 rows each.
DELIMITERS = {".": ",", ",": ";"}  # By decimal mark.


def write(path, regions, decimal):
    """A long table, and the sum of its figures."""
    labels = {
        "region": [f"Region {number}" for number in range(regions)],
        "year": range(2001, 2021),
        "sex": ["Female", "Male"],
        "age": [*range(100), "100+"],
    }
    index = pd.MultiIndex.from_product(labels.values(), names=list(labels))
    people = pd.Series(np.random.default_rng(0).uniform(0, 1e6, len(index)).round(2), index)
    people.rename("population").to_csv(path, sep=DELIMITERS[decimal], decimal=decimal)
    return people.sum()


def measure(path, decimal):
    """Our seconds and pandas', the memory that our reading added, and the sum of what it read."""
    ours, before = partial(leslie.read_table, path), peak_memory()
    total, memory = ours().population.sum().item(), peak_memory() - before
    theirs = partial(pd.read_csv, path, sep=DELIMITERS[decimal], decimal=decimal)
    return *best_times({"ours": ours, "theirs": theirs}, rounds=3).values(), memory, total


def main(sizes=REGIONS):
    for decimal in DELIMITERS:
        print(f"\nread_table, with decimal={decimal!r}")
        print(f"{'rows':>12}{'file':>12}{'time':>12}{'read_csv':>12}{'ratio':>8}{'memory':>12}")
        for regions in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "table.csv")
                expected, size = write(path, regions, decimal), path.stat().st_size
                ours, theirs, memory, total = in_new_process(measure, path, decimal)
            np.testing.assert_allclose(total, expected, rtol=1e-12)
            print(
                f"{4040 * regions:>12,}{size / 1e6:>9,.1f} MB{ours:>10.2f} s{theirs:>10.2f} s"
                f"{ours / theirs:>7.1f}x{memory / 1e6:>9,.0f} MB"
            )
