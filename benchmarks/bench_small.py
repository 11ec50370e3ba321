"""What a small job waits for: one scenario, starting up, and compiling."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xarray as xr

import leslie
from benchmarks.bench_planner import DATA
from benchmarks.country import country
from benchmarks.race import best_times

INDIA = "import leslie; india = leslie.datasets.india_1981(); "
IMPORTS = "import xarray, numba, netCDF4"
FIRST_CALLS = {
    "project": INDIA + "leslie.project(**india, start=1981, end=2041)",
    "stable.analyse": INDIA + "leslie.stable.analyse(india.fertility, india.mortality)",
    "dynamics.simulate": "import leslie; leslie.dynamics.simulate()",
}


README = Path(__file__).parents[1] / "README.md"


def first_runs(folder):
    """Jobs of a new user, as the arguments of Python."""
    jobs = {
        "the README's example": [
            "-c",
            re.search(r"```python\n(.*?)```", README.read_text(), re.S)[1],
        ],
        "leslie run india-policies": ["-m", "leslie", "run", "india-policies"],
    }
    if (DATA / "wpp2024").is_dir():  # It stands in for the download, and is parsed once.
        os.environ.update(LESLIE_WPP_MIRROR=str(DATA / "wpp2024"), LESLIE_CACHE_DIR=folder)
        jobs["leslie forecast India"] = ["-m", "leslie", "forecast", "India"]
        python(*jobs["leslie forecast India"])
    return jobs | {f"a call of {name}": ["-c", code] for name, code in FIRST_CALLS.items()}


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
    with tempfile.TemporaryDirectory() as folder:
        for name, words in first_runs(folder).items():
            with tempfile.TemporaryDirectory() as cache:
                cold, warm = (python(*words, NUMBA_CACHE_DIR=cache) for _ in range(2))
            print(f"  {name}: {cold:.1f} s when compiling ({cold / bare:.1f}x), then {warm:.1f} s")
