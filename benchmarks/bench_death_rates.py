"""The two long stages of a forecast of every country, and the command for one."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import xarray as xr

import leslie
from benchmarks import death_rate_peers as peers
from benchmarks.bench_planner import DATA
from benchmarks.race import Race, best_times
from leslie.kernels.forecast.death_rates import HIT

PATHS, STEPS = 1000, np.arange(2020, 2100, 5)
BLOCK = 16  # Countries. All their death rates together would take 1.4 GB.


def inputs(size):
    """WPP 2019, with random walks around the UN's medians for paths."""
    keep = ["population", "fertility", "mortality", "tfr", "life_expectancy"]
    wpp = leslie.read_wpp(DATA / "wpp2019", keep=keep)
    wpp = {name: array.isel(country=slice(size)) for name, array in wpp.items()}
    shocks = np.random.default_rng(0).normal(size=(2, len(STEPS), size, PATHS))
    walks = [xr.DataArray(each.cumsum(0), dims=("time", "country", "scenario")) for each in shocks]
    population = wpp["population"].sel(time=2020, drop=True)
    return {
        "history": wpp["mortality"].sel(time=slice(2015)),
        "life_expectancy": wpp["life_expectancy"].sel(time=STEPS) + 0.8 * walks[0],
        "population": population,
        "fertility": leslie.policy.pattern(wpp["fertility"].sel(time=2015, drop=True)),
        "fertility_scale": wpp["tfr"].sel(time=STEPS) * np.exp(0.05 * walks[1]),
        "migration": (0.002 * population).expand_dims(time=STEPS, axis=1),
    }


def inputs_with_rates(size):
    """Every block of countries meets the death rates of the first, to keep within 1 GB."""
    given = inputs(size)
    first = next(blocks(given))
    rates = leslie.forecast.death_rates(first["life_expectancy"], history=first["history"])
    del given["history"], given["life_expectancy"]
    return given, rates.drop_vars(["country", "name"])


def blocks(given):
    for first in range(0, given["population"].sizes["country"], BLOCK):
        yield {name: each.isel(country=slice(first, first + BLOCK)) for name, each in given.items()}


def our_rates(given):
    def last(block):
        rates = leslie.forecast.death_rates(block["life_expectancy"], history=block["history"])
        return rates.values[::9, -1].swapaxes(-1, -2).copy()

    return lambda: np.concatenate([last(block) for block in blocks(given)], axis=-1)


def our_totals(job):
    given, rates = job

    def totals(block):
        mortality = rates.isel(country=slice(block["population"].sizes["country"]))
        cube = leslie.project(**block, mortality=mortality, start=2020, end=2100, keep="total")
        return cube["total"].transpose("time", "scenario", "country").values

    return lambda: np.concatenate([totals(block) for block in blocks(given)], axis=-1)


def by_country(work, count, threads):
    def run():
        with ThreadPoolExecutor(threads) as pool:
            return np.stack(list(pool.map(work, range(count))), axis=-1)

    run.threads = threads
    return run


def numpy_rates(given, threads=1):
    history, targets = (given[name].values for name in ("history", "life_expectancy"))

    def last(country):
        *_, rates = peers.death_rates(history[..., country], targets[:, :, country], HIT)
        return rates[::9].copy()

    return by_country(last, min(SUBSET, history.shape[-1]), threads)


def numpy_totals(job, threads=1):
    given, rates = {name: each.values for name, each in job[0].items()}, job[1].values

    def totals(country):
        people, fertility = (given[name][..., country] for name in ("population", "fertility"))
        tfr, migration = given["fertility_scale"][:, country], given["migration"][..., country]
        return peers.totals(
            people, rates[..., country % BLOCK, :], fertility, tfr, migration, 1 / 2.05
        )

    return by_country(totals, min(SUBSET, given["population"].shape[-1]), threads)


def race(title, inputs, ours, peer, rtol):
    entrants = {"NumPy": peer, "NumPy on every core": partial(peer, threads=os.cpu_count())}
    title = f"{title}: 201 countries x {PATHS:,} paths to 2100"
    return Race(title, 201, inputs, ours, entrants, dict.fromkeys(entrants, SUBSET), rtol)


SUBSET = 32
RACES = [
    race("Death rates from life expectancy", inputs, our_rates, numpy_rates, 1e-6),
    race("The projection under those rates", inputs_with_rates, our_totals, numpy_totals, 1e-10),
] * (DATA / "wpp2019").is_dir()


def main():
    if not RACES:
        return print("\nForecasts need the reference data: set LESLIE_TEST_DATA to its folder.")
    with tempfile.TemporaryDirectory() as folder:
        local = {"LESLIE_CACHE_DIR": folder, "LESLIE_WPP_MIRROR": str(DATA / "wpp2024")}
        run = partial(subprocess.run, env=os.environ | local, check=True, capture_output=True)
        output = ["-o", f"{folder}/cube.nc", "--force"]
        runs = {
            line: partial(run, [sys.executable, "-m", "leslie", *line.split(), *output])
            for line in ("forecast India", "run india-policies")
        }
        for warm in runs.values():
            warm()
        forecast, study = best_times(runs).values()
    times = f"{forecast:.2f} s against {study:.2f} s, {forecast / study:.2f}x"
    print(f"\n`leslie forecast India` against `leslie run india-policies`, warm: {times}")
