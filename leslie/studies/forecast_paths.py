"""Draw the paths of a study's forecasts from its inputs' own past."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from leslie import forecast
from leslie.axes.ages import ages_of
from leslie.cohort.regrouping import regroup
from leslie.errors import InputError
from leslie.forecast.past import Past
from leslie.forecast.periods import STEP
from leslie.studies.forecasts import PERIOD, Asked
from leslie.studies.inputs import Inputs
from leslie.studies.places import MIGRATION


def with_forecasts(
    draws: xr.Dataset, asked: Asked, inputs: Inputs, settings: Mapping[str, Any]
) -> tuple[xr.Dataset, Inputs]:
    """The draws with the paths, and the inputs without the tables that those continue."""
    start, end = settings["start"], settings["end"]
    if end <= start:
        raise InputError(f"settings.end is {end}, but a forecast must end after its start.")
    request = {
        "end": start + STEP * np.ceil((end - start) / STEP),
        "draws": draws.sizes["scenario"],
        "seed": draws.attrs["seed"],
    }
    history = None
    for key, options in asked.items():
        try:
            history = history or _past(inputs.arrays, start)
            paths = _paths(key, history, request | options)
        except InputError as error:
            raise InputError(f"sample.{key} cannot be forecast from [inputs]: {error}") from error
        draws = draws.assign({key: paths.drop_vars("scenario").rename(time=PERIOD)})
    laws = [draws.attrs.get("distributions"), *(f"{key} ~ forecast" for key in asked)]
    past = {*asked, *(MIGRATION if "migration_per_year" in asked else ())}
    arrays = {name: array for name, array in inputs.arrays.items() if name not in past}
    draws = draws.assign_attrs(distributions="; ".join(filter(None, laws)))
    return draws, inputs._replace(arrays=arrays)


def _past(arrays: Mapping[str, xr.DataArray], start: float) -> Past:
    names = ["population", "fertility", "mortality", "sex_ratio", "tfr", "life_expectancy"]
    known = {name: arrays[name] for name in [*names, "migration"] if name in arrays}
    yearly = arrays.get("migration_per_year")
    if "migration" not in known and yearly is not None and yearly.sizes.get("time", 0) > 1:
        known["migration"] = yearly * yearly["time"].diff("time").min().item()
    if (np.diff(ages := ages_of("population", known["population"])) == 1).all():
        known["population"] = regroup(known["population"], age=np.arange(0, ages[-1] + 1, STEP))
    return Past(known, start)


def _paths(key: str, past: Past, request: dict[str, Any]) -> xr.DataArray:
    if key == "tfr":
        return forecast.tfr(past.tfr(), **request)
    if key == "life_expectancy":
        history = past.life_expectancy()
        if "sex" in past.population.dims and "sex" not in history.dims:
            raise InputError("the past of life expectancy is needed for each sex.")
        return forecast.life_expectancy(history, **request)
    moved = forecast.migration(past.migration(), past.population, **request)
    return (moved / STEP).assign_attrs(units="persons/year", long_name="net migrants in a year")
