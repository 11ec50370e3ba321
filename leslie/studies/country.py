"""The forecast of one country from the UN's estimates, with its observed past."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from leslie.axes.checks import show, show_all
from leslie.axes.results import in_order
from leslie.datasets import wpp2024
from leslie.errors import InputError, warn
from leslie.forecast.net_migration import everyone
from leslie.forecast.past import Past
from leslie.forecast.periods import STEP
from leslie.forecast.projection import population
from leslie.io.wpp import read_wpp
from leslie.io.wpp.countries import FIRST_AGGREGATE
from leslie.io.wpp.projections import published
from leslie.machine.memory import require_memory

_LAST_ESTIMATE = 2020  # In the five-year tables of both revisions. The rest is projected.
_RESULTS = ["population", "total", "tfr", "life_expectancy"]
_INPUTS = ["population", "fertility", "mortality", "migration", "sex_ratio"]


class CountryForecast(NamedTuple):
    cube: xr.Dataset  # Its years start with the past, in which all scenarios are alike.
    un: dict[str, xr.DataArray]  # The UN's projection, along `quantile`.


def forecast_country(
    country: str, folder: Path | None, *, start: int, end: int, migration: str, **options: Any
) -> CountryForecast:
    """From a folder of the UN's tables, or else the download, as `forecast.population` does."""
    inputs = _inputs(country, folder)
    _require_years(inputs, start, end, migration)
    paths = population(inputs, start=start, end=end, migration=migration, keep=_RESULTS, **options)
    code, name = (inputs["population"][label].item() for label in ("country", "name"))
    if code >= FIRST_AGGREGATE:
        warn(f"{name} is forecast as if it were one country, so its intervals are too wide.")
    cube = _after(_observed(Past(inputs, start)), paths).assign_coords(country=code, name=name)
    un = published(folder and folder.expanduser(), code)
    for result in (result for result in un if 0.5 in un[result]["quantile"]):
        median = un[result].sel(quantile=0.5, drop=True).reindex(time=paths["time"].values)
        about = {"long_name": f"the UN's median of {cube[result].attrs['long_name']}"}
        cube[f"un_{result}"] = in_order(median).assign_attrs(paths[result].attrs | about)
    source = "World Population Prospects 2024" if folder is None else f"the tables in {folder}"
    return CountryForecast(cube.assign_attrs(start=start, source=source), un)


def _inputs(country: str, folder: Path | None) -> dict[str, xr.DataArray]:
    if "/" in country and Path(country).is_dir():
        raise InputError(f"{country} is a folder. Name a country, and add --wpp {country}.")
    read = wpp2024(country) if folder is None else read_wpp(folder, countries=country)
    if lacking := [name for name in _INPUTS[:3] if name not in read]:
        raise InputError(f"{folder} has no table of {show_all(lacking)} by age.")
    return {name: read[name].isel(country=0) for name in _INPUTS if name in read}


def _require_years(inputs: dict[str, xr.DataArray], start: int, end: int, migration: str) -> None:
    estimated = [year for year in inputs["population"]["time"].values if year <= _LAST_ESTIMATE]
    if start not in estimated:
        raise InputError(
            f"start is {start}, but the UN's estimates are for {show_all(estimated, 3)}, "
            f"up to {_LAST_ESTIMATE}."
        )
    if end <= start:
        raise InputError(f"end is {end}, but it must be after the start in {start}.")
    if migration == "given" and "migration" in inputs:
        first, last = inputs["migration"]["time"].values[[0, -1]]
        if start < first or end > last + STEP:
            raise InputError(
                f"The UN's migration is for {first} to {last + STEP}. To forecast from {start} to "
                f"{end}, add --migration drawn."
            )


def _observed(past: Past) -> dict[str, xr.DataArray]:
    people = past.population.sel(time=slice(None, past.start))
    found = people, everyone(people), past.tfr(), past.life_expectancy()
    return dict(zip(_RESULTS, found, strict=True))


def _after(observed: dict[str, xr.DataArray], paths: xr.Dataset) -> xr.Dataset:
    years = np.union1d(observed["tfr"]["time"], paths["time"])
    longer = paths.nbytes * len(years) // paths.sizes["time"]
    require_memory(longer, f"Ask for fewer draws than {show(paths.sizes['scenario'])}.")
    cube = paths.reindex(time=years)
    for name, past in observed.items():
        before = slice(len(years) - paths.sizes["time"])
        cube.variables[name][{"time": before}] = past.reindex(time=years[before]).variable
        cube.variables[name].attrs["observed_until"] = past["time"].values[-1]
    return cube
