"""Refuse a parameter that is out of range in any scenario, before the first one runs."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats, number, place
from leslie.errors import InputError, held_warnings
from leslie.policy.paths import in_years
from leslie.scenarios.recipes import MOST_HELD, is_described
from leslie.studies.input_tables import FROM_FILE
from leslie.studies.model import Model

Arrays = Mapping[Any, xr.DataArray]


def given_values(
    model: Model,
    inputs: Arrays,
    settings: dict[str, Any],
    axes: dict[str, Floats],
    draws: xr.Dataset | None,
) -> Arrays:
    """The values that a study gives each parameter, named with their section."""
    if draws and any(is_described(draws.variables[key]) for key in draws):
        size = sum(values.nbytes for values in draws.values())
        draws = draws.isel(scenario=slice(MOST_HELD * draws.sizes["scenario"] // size))
    sections: dict[str, Arrays] = {
        "the default ": {key: xr.DataArray(value) for key, value in model.defaults.items()},
        "inputs.": {k: v for k, v in inputs.items() if k in model.checks and FROM_FILE in v.attrs},
        "settings.": {k: _labelled(v) for k, v in settings.items() if k in model.parameters},
        "grid.": {k: xr.DataArray([v.min(), v.max()], dims=k) for k, v in axes.items()},
        "sample.": draws.rename(scenario="draw").compute() if draws else {},
    }
    return {key: own[key].rename(f"{part}{key}") for part, own in sections.items() for key in own}


def require_in_range(model: Model, given: Arrays, inputs: Arrays, settings: dict[str, Any]) -> None:
    def require(key: str, values: xr.DataArray, fault: Callable[[xr.DataArray], str]) -> None:
        if (message := fault(values)) and "time" in values.dims and model.years_read:
            years = model.years_read(key, inputs, settings)  # No other year of a path matters.
            if np.isfinite(values).all() or np.isin(years, values["time"]).all():
                if "draw" in values.dims:  # Only those that are lowest or highest in some year.
                    ends = [end("draw", skipna=False) for end in (values.argmin, values.argmax)]
                    values = values.isel(draw=np.unique(ends))
                message = fault(in_years(key, values, years)) if len(years) else ""
        if message:
            raise InputError(message)

    for key, values in given.items():
        check = model.checks.get(key, partial(number, key))
        require(key, values, partial(_out_of_range, values.name, check))
    for lower, upper in (pair for pair in model.ordered if set(pair) <= given.keys()):
        fault = partial(_out_of_order, given[lower].name, given[upper].name)
        require(upper, given[upper] - given[lower], fault)


def name_the_key(model: Model, block: Arrays) -> None:
    """For a block that failed, since the later draws of a large sample are not checked ahead."""
    for key in (key for key in block if key in model.checks and "time" not in block[key].dims):
        if message := _out_of_range(f"sample.{key}", model.checks[key], block[key]):
            raise InputError(message)


def _labelled(value: float | dict[int, float]) -> xr.DataArray:
    if not isinstance(value, dict):
        return xr.DataArray(value)
    return xr.DataArray(list(value.values()), {"time": list(value)}).sortby("time")


def _out_of_range(name: object, check: Callable[[float], object], values: xr.DataArray) -> str:
    """A range has no holes, so the library is asked about the lowest and highest alone."""
    for flat in sorted({values.values.argmin(), values.values.argmax()}):
        try:
            with held_warnings():
                check(value := float(values.values.flat[flat]))
        except InputError as error:
            return f"{name} is {value:g}{_where(values, flat)}: {str(error).partition(': ')[2]}"
    return ""


def _out_of_order(lower: object, upper: object, gap: xr.DataArray) -> str:
    if (least := gap.values.min()) >= 0:
        return ""
    where = _where(gap, gap.values.argmin())
    return f"{upper} is under {lower} by {-least:g}{where}: it cannot be so in any scenario."


def _where(values: xr.DataArray, flat: Any) -> str:
    cell = values[tuple(slice(at, at + 1) for at in np.unravel_index(flat, values.shape))]
    cell = cell.squeeze([dim for dim in cell.dims if dim not in cell.coords])
    return place(cell, (0,) * cell.ndim)
