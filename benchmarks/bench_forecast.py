"""Each stage of a forecast of every country, the whole of it, and the memory that they take."""

import time
import warnings

import leslie
from benchmarks.bench_planner import DATA
from benchmarks.race import in_new_process, peak_memory
from leslie import forecast

COUNTRIES, PATHS, BLOCK = 201, 1000, 80  # Paths in a block, about as `forecast.population` has.
INPUTS = ["population", "fertility", "mortality", "migration", "tfr", "life_expectancy"]
YEARS = {"start": 2020, "end": 2100}


def inputs(size):
    warnings.simplefilter("ignore", leslie.LeslieWarning)
    wpp = leslie.read_wpp(DATA / "wpp2019", keep=INPUTS)
    return {name: array.isel(country=slice(size)) for name, array in wpp.items()}


def whole(wpp, migration="drawn", draws=PATHS):
    return lambda: forecast.population(wpp, **YEARS, draws=draws, seed=1, migration=migration)


def stages(wpp):
    """Seconds for each. Those in blocks are summed over them."""
    seconds = {}

    def timed(stage, function, *arguments, **options):
        start = time.perf_counter()
        result = function(*arguments, **options)
        seconds[stage] = seconds.get(stage, 0) + time.perf_counter() - start
        return result

    past = {name: array.sel(time=slice(2015)) for name, array in wpp.items()}
    moved, asked = (past["migration"], wpp["population"]), {"end": 2100, "draws": PATHS, "seed": 1}
    timed("fit_tfr", forecast.fit_tfr, past["tfr"])
    timed("fit_life_expectancy", forecast.fit_life_expectancy, past["life_expectancy"])
    timed("fit_migration", forecast.fit_migration, *moved)
    tfr = timed("tfr", forecast.tfr, past["tfr"], **asked)
    e0 = timed("life_expectancy", forecast.life_expectancy, past["life_expectancy"], **asked)
    timed("migration", forecast.migration, *moved, **asked)
    fixed = {"population": wpp["population"], "migration": wpp["migration"], "keep": "total"}
    fixed |= YEARS | {"fertility": leslie.policy.pattern(past["fertility"][:, -1])}
    for first in range(0, PATHS, BLOCK):
        part = ..., slice(first, first + BLOCK)
        rates = timed("death_rates", forecast.death_rates, e0[part], history=past["mortality"])
        timed("project", leslie.project, **fixed, mortality=rates, fertility_scale=tfr[part])
    for migration in ("given", "drawn"):
        timed(f"population, migration {migration}", whole(wpp, migration))
    return seconds


def measured(size):
    wpp = inputs(size)
    whole(wpp, draws=2)()  # This compiles the kernels.
    return stages(wpp), peak_memory()


def main(size=COUNTRIES):
    if not (DATA / "wpp2019").is_dir():
        return print("\nForecasts need the reference data: set LESLIE_TEST_DATA to its folder.")
    seconds, memory = in_new_process(measured, size)
    print(f"\nForecasts of {size} countries x {PATHS:,} paths to 2100")
    for stage, taken in seconds.items():
        print(f"  {stage:32}{taken:>7.2f} s")
    print(f"  the process held at most {memory / 1e6:,.0f} MB")
