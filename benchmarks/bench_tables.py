"""`read_table` on tables each ten times as long as the last: time and memory should follow."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import leslie
from benchmarks.race import in_new_process, peak_memory

REGIONS = (5, 50, 500)  # Of 4,040 rows each.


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
    people.rename("population").to_csv(path, sep={".": ",", ",": ";"}[decimal], decimal=decimal)
    return people.sum()


def measure(path):
    """Seconds on the processor, the memory that reading added, and the sum of what was read."""
    read_table, before, start = leslie.read_table, peak_memory(), time.process_time()
    total = read_table(path).population.sum().item()
    return time.process_time() - start, peak_memory() - before, total


def main(sizes=REGIONS):
    for decimal in ".,":
        print(f"\nread_table, with decimal={decimal!r}")
        print(f"{'rows':>12}{'file':>12}{'time':>12}{'growth':>8}{'memory':>12}{'growth':>8}")
        last = None
        for regions in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "table.csv")
                expected, size = write(path, regions, decimal), path.stat().st_size
                seconds, memory, total = in_new_process(measure, path)
            np.testing.assert_allclose(total, expected, rtol=1e-12)
            slower, larger = (
                (f"{seconds / last[0]:.1f}x", f"{memory / last[1]:.1f}x") if last else ("", "")
            )
            print(
                f"{4040 * regions:>12,}{size / 1e6:>9,.1f} MB{seconds:>10.2f} s{slower:>8}"
                f"{memory / 1e6:>9,.0f} MB{larger:>8}"
            )
            last = seconds, memory
