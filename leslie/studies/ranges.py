"""Refuse a parameter that is out of range in any scenario, before the first one runs."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from leslie.axes.checks import number, place
from leslie.errors import InputError, held_warnings
from leslie.policy.paths import in_years
from leslie.studies.input_tables import FROM_FILE
from leslie.studies.model import Model
from leslie.studies.scenarios import Scenarios


class _Given(NamedTuple):
    name: str  # With its section.
    values: xr.DataArray


def require_in_range(
    model: Model, inputs: Mapping[str, xr.DataArray], settings: dict[str, Any], varied: Scenarios
) -> None:
    given = _given(model, inputs, settings, varied)

    def require(key: str, values: xr.DataArray, fault: Callable[[xr.DataArray], str]) -> None:
        if (message := fault(values)) and "time" in values.dims and model.years_read:
            years = model.years_read(key, inputs, settings)
            if np.isfinite(values).all() or np.isin(years, values["time"]).all():
                message = fault(in_years(key, _worst_draws(values), years)) if len(years) else ""
        if message:
            raise InputError(message)

    for key in given:
        check = model.checks.get(key, lambda value: number("it", value))
        require(key, given[key].values, _Range(given[key].name, check).fault)
    for lower, upper in model.ordered:
        if lower in given and upper in given:
            order = _Order(given[lower], given[upper])
            require(upper, order.gap(), order.fault)


def _given(
    model: Model, inputs: Mapping[str, xr.DataArray], settings: dict[str, Any], varied: Scenarios
) -> dict[str, _Given]:
    given = {k: _Given(f"the default {k}", xr.DataArray(v)) for k, v in model.defaults.items()}
    for key in (key for key in inputs if key in model.checks and FROM_FILE in inputs[key].attrs):
        given[key] = _Given(f"inputs.{key}", inputs[key])
    for key in (key for key in settings if key in model.parameters):
        given[key] = _Given(f"settings.{key}", _labelled(settings[key]))
    for key, axis in varied.axes.items():
        given[key] = _Given(f"grid.{key}", xr.DataArray([axis.min(), axis.max()], dims=key))
    if varied.draws is not None:
        for name, draws in varied.draws.rename(scenario="draw").items():
            given[str(name)] = _Given(f"sample.{name}", draws)
    return given


def _labelled(value: float | dict[int, float]) -> xr.DataArray:
    if not isinstance(value, dict):
        return xr.DataArray(value)
    years = sorted(value)
    return xr.DataArray([value[year] for year in years], {"time": years})


def _worst_draws(paths: xr.DataArray) -> xr.DataArray:
    """Those that are lowest or highest in some year."""
    if "draw" not in paths.dims:
        return paths
    axis = paths.get_axis_num("draw")
    return paths.isel(draw=np.unique([paths.values.argmin(axis), paths.values.argmax(axis)]))


def _cell(values: xr.DataArray, flat: Any) -> xr.DataArray:
    """One value, which keeps its dimensions so that `_where` can name them."""
    position = np.unravel_index(flat, values.shape)
    return values[tuple(slice(index, index + 1) for index in position)]


def _where(cell: xr.DataArray) -> str:
    labelled = cell.squeeze([dim for dim in cell.dims if dim not in cell.coords])
    return place(labelled, (0,) * labelled.ndim)


class _Range(NamedTuple):
    name: str
    check: Callable[[float], object]

    def fault(self, values: xr.DataArray) -> str:
        """A range has no holes, so the library is asked about the lowest and highest alone."""
        for flat in sorted({values.values.argmin(), values.values.argmax()}):
            value = float(values.values.flat[flat])
            try:
                with held_warnings():
                    self.check(value)
            except InputError as error:
                reason = str(error).partition(": ")[2]
                return f"{self.name} is {value:g}{_where(_cell(values, flat))}: {reason}"
        return ""


class _Order(NamedTuple):
    lower: _Given
    upper: _Given

    def gap(self) -> xr.DataArray:
        return self.upper.values - self.lower.values

    def fault(self, gap: xr.DataArray) -> str:
        if (least := gap.values.min()) >= 0:
            return ""
        return (
            f"{self.upper.name} is under {self.lower.name} by {-least:g}"
            f"{_where(_cell(gap, gap.values.argmin()))}: it cannot be so in any scenario."
        )
