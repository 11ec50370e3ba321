"""Every combination of some parameter values."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.labels import indexed
from leslie.axes.results import assembled
from leslie.errors import InputError
from leslie.scenarios.columns import as_dataset
from leslie.scenarios.recipes import (
    MOST_HELD,
    MOST_SCENARIOS,
    Counted,
    Repeated,
    is_described,
    loaded,
    numbers,
)

# An attribute of `scenario`: the coordinates that were crossed to make it, slowest first.
AXES = "axes"

Parameters: TypeAlias = xr.Dataset | pd.DataFrame | Mapping[str, Any]


def grid(**values: Any) -> xr.Dataset:
    """Cross parameter values into scenarios. The last parameter varies fastest.

    Parameters
    ----------
    **values
        For each parameter, its numbers or labels. A DataArray with a `time` or `age` dimension
        holds paths or schedules, one for each label of its one other dimension. Those labels
        become the coordinate `<name>_label`.

    Returns
    -------
    xarray.Dataset
        A variable for each parameter along `scenario`, which counts from 0. Over 64 MB, values
        are made only when they are read.
    """
    if not values:
        raise InputError("grid needs a parameter, as in grid(decay=[0, 0.01, 0.02]).")
    return _product([_factor(name, value) for name, value in values.items()])


def cross(policies: Parameters, draws: Parameters) -> xr.Dataset:
    """Pair every policy with every draw, so that all policies meet the same draws.

    Parameters
    ----------
    policies, draws
        Variables along `scenario`, as `grid` and `sample` make them, or a DataFrame or dictionary
        as `sweep` takes. Draws vary fastest. Unless it is a grid, each keeps its own scenario
        labels as the coordinate `policy` or `draw`.
    """
    sides = {"policy": scenario_set("policies", policies), "draw": scenario_set("draws", draws)}
    for (name, side), given in zip(sides.items(), (policies, draws), strict=True):
        if not axes_of(side) or _stacked_levels(given):
            side["scenario"].attrs.pop(AXES, None)
            sides[name] = _with_axes(side.assign_coords({name: _labels(side)}), [name])
    return _product(list(sides.values()))


def scenario_set(name: str, parameters: Parameters) -> xr.Dataset:
    """Parameters as a Dataset with labels along `scenario`."""
    if not isinstance(parameters, xr.Dataset):
        try:
            parameters = as_dataset(parameters)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must be a Dataset as grid makes, a DataFrame, or a dictionary of lists "
                f"of one length: {error}"
            ) from error
    if not parameters.sizes.get("scenario"):
        raise InputError(f"{name} needs variables along 'scenario', as grid makes them.")
    parameters = without_multiindex(parameters)
    if "scenario" not in parameters.coords:
        return parameters.assign_coords(scenario=np.arange(parameters.sizes["scenario"]))
    return parameters


def without_multiindex(scenarios: xr.Dataset) -> xr.Dataset:
    """Number the scenarios that `Dataset.stack` made, and record its levels as what was crossed."""
    if not (levels := _stacked_levels(scenarios)):
        return scenarios
    labels = "scenario", np.arange(scenarios.sizes["scenario"]), {AXES: ", ".join(levels)}
    return scenarios.reset_index("scenario").assign_coords(scenario=labels)


def _stacked_levels(scenarios: Parameters) -> list[str]:
    index = scenarios.indexes.get("scenario") if isinstance(scenarios, xr.Dataset) else None
    return list(map(str, index.names)) if isinstance(index, pd.MultiIndex) else []


def axes_of(scenarios: xr.Dataset) -> list[str]:
    """The names of what was crossed to make these scenarios. Empty unless they are a grid."""
    axes = scenarios["scenario"].attrs.get(AXES)
    return axes.split(", ") if axes else []


def _labels(scenarios: xr.Dataset) -> xr.Variable:
    if isinstance(index := scenarios.indexes.get("scenario"), pd.RangeIndex):
        return Counted(index, scenarios["scenario"].attrs).variable()
    return scenarios["scenario"].variable


def _with_axes(scenarios: xr.Dataset, axes: Sequence[str]) -> xr.Dataset:
    held = not any(map(is_described, scenarios.variables.values()))
    labels = numbers(scenarios.sizes["scenario"], held)
    index, coordinate = indexed("scenario", labels, {AXES: ", ".join(axes)})
    numbered = assembled(
        scenarios.data_vars.variables,
        {**scenarios.coords.variables, "scenario": coordinate},
        {**scenarios.xindexes, "scenario": index},
    )
    numbered.attrs = scenarios.attrs
    return numbered


def _product(factors: Sequence[xr.Dataset]) -> xr.Dataset:
    shape = [factor.sizes["scenario"] for factor in factors]
    if (count := math.prod(shape)) > MOST_SCENARIOS:
        raise InputError(f"That makes {count:,} scenarios, too many to run: use fewer values.")
    size = count * sum(factor.nbytes // factor.sizes["scenario"] for factor in factors)
    names = [n for f in factors for n in f.variables if n not in f.dims and f[n].dims]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"{name} is given twice, and a scenario can have only one value of it.")
    factors, axes = [f.drop_vars("scenario") for f in factors], [*chain(*map(axes_of, factors))]
    if size > MOST_HELD:
        return _with_axes(_described(factors, shape), axes)
    factors = [f.compute() if any(map(is_described, f.variables.values())) else f for f in factors]
    return _with_axes(_paired(factors, np.unravel_index(np.arange(count), shape)), axes)


def _paired(factors: Sequence[xr.Dataset], picks: Sequence[Any]) -> xr.Dataset:
    spread = [factor.isel(scenario=at) for factor, at in zip(factors, picks, strict=True)]
    try:
        crossed = xr.merge(spread, join="exact", compat="minimal", combine_attrs="override")
    except ValueError as error:
        raise InputError(f"The parameters' own labels differ: {error}") from error
    crossed.attrs = _joined([factor.attrs for factor in factors])
    return crossed


def _described(factors: Sequence[xr.Dataset], shape: Sequence[int]) -> xr.Dataset:
    factors = [loaded(factor).copy(deep=True) for factor in factors]
    first = _paired([f.isel(scenario=slice(1)) for f in factors], [[0]] * len(factors))
    variables = dict(first.variables)
    for at, factor in enumerate(factors):
        for name, variable in factor.variables.items():
            if "scenario" in variable.dims:
                recipe = Repeated(variable, math.prod(shape[at + 1 :]), math.prod(shape))
                variables[name] = recipe.variable()
    coords = {name: variables.pop(name) for name in first.coords}
    return xr.Dataset(variables, coords, first.attrs)


def _joined(attrs: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
    """An attribute that several have, such as the seeds of two samples, becomes a list."""
    found = {name: [own[name] for own in attrs if name in own] for one in attrs for name in one}
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}


def _factor(name: str, value: Any) -> xr.Dataset:
    """One parameter's values along `scenario`."""
    if name == "scenario":
        raise InputError("A parameter cannot be called 'scenario': that is the grid's dimension.")
    if not isinstance(value, xr.DataArray):
        value = xr.Variable("scenario", _listed(name, value))
    if value.size == 0:
        raise InputError(f"{name} has no values.")
    if isinstance(value, xr.Variable):
        return _with_axes(assembled({name: value}, {}, {}), [name])
    across = [dim for dim in value.dims if dim not in ("age", "time", "sex", "group")]
    if len(across) > 1:
        raise InputError(f"{name} varies along {across}, but a parameter has one list of values.")
    if not across:
        value, across = value.expand_dims("scenario", -1), ["scenario"]
    own = [coord for coord in value.coords if across[0] in value[coord].dims]
    values = value.drop_vars(own).rename({across[0]: "scenario"}).transpose(..., "scenario")
    if values.ndim == 1:
        return _with_axes(values.to_dataset(name=name), [name])
    labels = {f"{name}_label": ("scenario", value[across[0]].values)}
    return _with_axes(values.to_dataset(name=name).assign_coords(labels), list(labels))


def _listed(name: str, value: Any) -> NDArray[Any]:
    with suppress(ValueError):  # Lists of unequal lengths.
        listed = np.atleast_1d(value)
        if listed.ndim == 1 and listed.dtype.kind in "biuf":
            return listed
        if all(isinstance(item, str) for item in np.array(value, object, ndmin=1)):
            return listed.astype(str)
    raise InputError(f"{name} must be a flat list of numbers or of labels, or a DataArray.")
