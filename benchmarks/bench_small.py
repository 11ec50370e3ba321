"""What a small job waits for: one scenario, starting up, and compiling."""

import os
import subprocess
import sys
import tempfile
import time

import xarray as xr

import leslie
from benchmarks.country import country
from benchmarks.race import best_times

INDIA = "import leslie; india = leslie.datasets.india_1981(); "
IMPORTS = "import xarray, numba, netCDF4"
FIRST_CALLS = {
    "project": INDIA + "leslie.project(**india, start=1981, end=2041)",
    "stable.analyse": INDIA + "leslie.stable.analyse(india.fertility, india.mortality)",
    "dynamics.simulate": "import leslie; leslie.dynamics.simulate()",
}


def python(*words, **environment):
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *words], check=True, capture_output=True, env=os.environ | environment
    )
    return time.perf_counter() - start


def main():
    given = country()
    cube = leslie.project(**given, start=2000, end=2100)
    variables, coords = (
        {name: (array.dims, array.values, array.attrs) for name, array in part.items()}
        for part in (cube, cube.coords)
    )
    seconds = best_times(
        {
            "project": lambda: leslie.project(**given, start=2000, end=2100),
            "building": lambda: xr.Dataset(variables, coords),
        }
    )
    print("\nSmall jobs")
    print(f"  one scenario of 101 ages x 100 years: {1e3 * seconds['project']:.2f} ms", end="")
    print(f" (building such a Dataset takes {1e3 * seconds['building']:.2f} ms)")
    for words in (["-c", "import leslie"], ["-m", "leslie", "--help"]):
        print(f"  python {' '.join(words)}: {min(python(*words) for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        run = ["-m", "leslie", "run", "india-policies", "--force", "-o", f"{folder}/cube.nc"]
        turns = [(python(*run), python("-c", IMPORTS)) for _ in range(7)]
    study, bare = map(min, zip(*turns, strict=True))
    print(f"  leslie run india-policies -o: {study:.2f} s, {study / bare:.1f}x `{IMPORTS}`")
    for name, code in FIRST_CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (python("-c", code, NUMBA_CACHE_DIR=cache) for _ in range(2))
        print(f"  a new process that calls {name}: {cold:.1f} s the first time, then {warm:.1f} s")
