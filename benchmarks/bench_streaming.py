"""A cube streamed to disk, beside the same sweep in memory and a plain write of its bytes.

``python -m benchmarks.bench_streaming 20000`` runs it for another number of scenarios. The files go
to the system's temporary folder, or to TMPDIR, which must be a real disk. The cube must also fit in
memory, at 6.3 kB a scenario.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy import stats

import leslie
from benchmarks.race import in_new_process, peak_memory

END = 2206  # 13 ages and 4 totals at 46 times are 6.3 kB a scenario.


def job(count):
    india, steps = leslie.datasets.india_1981(), np.arange(1981, END, 5)

    def model(tfr, years):
        fertility = leslie.policy.pattern(india.fertility)
        scale = tfr + (5 - tfr) * np.exp(-elapsed / years)
        rates = {"fertility": fertility, "mortality": india.mortality, "fertility_scale": scale}
        return leslie.project(india.population, **rates, start=1981, end=END)

    elapsed = leslie.policy.ramp({1981: 0, END: END - 1981}, time=steps)
    draws = leslie.sample(count, seed=1, tfr=stats.uniform(1.5, 1), years=stats.uniform(10, 30))
    ends = leslie.sweep(model, draws.isel(scenario=[0, -1]))  # This also compiles the kernels.
    return model, draws, ends


def in_memory(count):
    """The seconds that the sweep takes with no file, and the cube's bytes."""
    model, draws, _ = job(count)
    leslie.sweep(model, draws, progress=False)  # A virtual machine is slow to hand out new memory.
    start = time.perf_counter()
    cube = leslie.sweep(model, draws, progress=False)
    return time.perf_counter() - start, cube.nbytes


def streamed(path, count):
    """The seconds to write the cube, the peak memory by then, and both again for its quantiles."""
    model, draws, ends = job(count)
    leslie.sweep(model, draws.isel(scenario=[0]), path=path).close()  # This imports the libraries.
    start = time.perf_counter()
    with leslie.sweep(model, draws, path=path, progress=False) as cube:
        written, peak = time.perf_counter(), peak_memory()
        leslie.quantiles(cube.population)
        summary = time.perf_counter() - written, peak_memory()
        for position in (0, -1):
            found = cube.population.isel(scenario=position)
            np.testing.assert_array_equal(found, ends.population.isel(scenario=position))
    return (written - start, peak), summary


def watched(path, count):
    """As `streamed`, with the most bytes that its folder was seen to hold."""
    most = 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(in_new_process, streamed, path, count)
        while wait([running], timeout=0.25).not_done:
            with suppress(FileNotFoundError):
                files = {(s := file.stat()).st_ino: s.st_size for file in path.parent.rglob("*")}
                most = max(most, sum(files.values()))
    return *running.result(), most


def plain_write(path, size):
    """The seconds to write this many bytes and flush them to the disk, as a sweep does."""
    piece = memoryview(np.random.default_rng(0).bytes(2**25))
    start = time.perf_counter()
    with path.open("wb") as file:
        for written in range(0, size, len(piece)):
            file.write(piece[: size - written])
        file.flush()
        os.fsync(file.fileno())
    return time.perf_counter() - start


def main(scenarios=1_000_000):
    print(f"\nStreaming to disk\n{'':34}{'size':>10}{'time':>10}{'rate':>12}{'peak memory':>14}")
    for count, names in {scenarios // 10: ["cube.nc"], scenarios: ["cube.nc", "cube.zarr"]}.items():
        alone, size = in_new_process(in_memory, count)
        row(f"{count:,} scenarios in memory", size, alone)
        with tempfile.TemporaryDirectory() as folder:
            plain = plain_write(Path(folder) / "plain", size)
        row("  a plain write of those bytes", size, plain)
        for name in names:
            with tempfile.TemporaryDirectory() as folder:
                writing, summary, disk = watched(Path(folder) / name, count)
            row(f"  to {name}", size, *writing)
            row("    quantiles by age and year", size * 13 / 17, *summary)
            ratio = writing[0] / (alone + plain)
            print(f"      {ratio:.2f} times the sum of the two; {disk / size:.2f} cubes of disk")


def row(title, size, seconds, memory=None):
    figures = f"{size / 1e9:>7.2f} GB{seconds:>8.1f} s{size / 1e6 / seconds:>7,.0f} MB/s"
    print(f"  {title:32}{figures}" + (f"{memory / 1e6:>11,.0f} MB" if memory else ""))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
