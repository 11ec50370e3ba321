"""Every combination of some parameter values."""

import math
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.memory import require_memory
from leslie.errors import InputError


def grid(**values: Any) -> xr.Dataset:
    """Cross parameter values into scenarios. The last parameter varies fastest.

    Parameters
    ----------
    **values
        For each parameter, its numbers or labels. A DataArray with a `time` or `age` dimension
        holds paths or schedules, one for each label of its one other dimension.

    Returns
    -------
    xarray.Dataset
        A variable for each parameter along `scenario`, which counts from 0.
    """
    if not values:
        raise InputError("grid needs a parameter, as in grid(decay=[0, 0.01, 0.02]).")
    factors = {name: _factor(name, value) for name, value in values.items()}
    shape = [factor.sizes["scenario"] for factor in factors.values()]
    count = math.prod(shape)
    size = count * sum(8 + factor.nbytes // factor.sizes["scenario"] for factor in factors.values())
    require_memory(size, f"It has {count:,} scenarios: use fewer values.")
    picks = np.unravel_index(np.arange(count), shape)
    crossed = {
        name: factors[name].isel(scenario=pick) for name, pick in zip(factors, picks, strict=True)
    }
    try:
        aligned = xr.align(*crossed.values(), join="exact")
    except ValueError as error:
        raise InputError(f"The parameters' own labels differ: {error}") from error
    return xr.Dataset(dict(zip(crossed, aligned, strict=True)), {"scenario": np.arange(count)})


def _factor(name: str, value: Any) -> xr.DataArray:
    """One parameter's values along `scenario`."""
    if name == "scenario":
        raise InputError("A parameter cannot be called 'scenario': that is the grid's dimension.")
    if not isinstance(value, xr.DataArray):
        listed = np.atleast_1d(value)
        mixed = listed.dtype.kind == "U" and not all(
            isinstance(v, str) for v in np.ravel(np.array(value, object))
        )
        if listed.ndim > 1 or listed.dtype.kind not in "biufU" or mixed:
            raise InputError(f"{name} must be a flat list of numbers or of labels, or a DataArray.")
        value = xr.DataArray(listed, dims="scenario")
    across = [dim for dim in value.dims if dim not in ("age", "time", "sex", "group")]
    if len(across) > 1:
        raise InputError(f"{name} varies along {across}, but a parameter has one list of values.")
    if value.size == 0:
        raise InputError(f"{name} has no values.")
    if not across:
        return value.expand_dims("scenario", -1)
    own = [coord for coord in value.coords if across[0] in value[coord].dims]
    return value.drop_vars(own).rename({across[0]: "scenario"}).transpose(..., "scenario")
