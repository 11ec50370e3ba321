"""Turn a grid's `scenario` back into a dimension for each parameter, without reading results."""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.deferred import unread
from leslie.axes.labels import Labelled
from leslie.cubes import slabs
from leslie.errors import InputError, suggest
from leslie.scenarios.grids import axes_of, without_multiindex


def unstack(cube: Labelled, *, parameters: str | Iterable[str] | None = None) -> Labelled:
    """Replace `scenario` by one dimension for each parameter of the grid.

    A large cube stays unread until a part of it is selected and used.

    Parameters
    ----------
    cube
        A result of `sweep`, or one of its variables. Its scenarios may be in any order, but must
        hold every combination of the parameters once.
    parameters
        Coordinates on `scenario`. By default those that `grid` or `Dataset.stack` crossed, and
        `draw` after `cross`.
    """
    if not isinstance(cube, xr.Dataset | xr.DataArray) or "scenario" not in cube.dims:
        raise InputError("cube must be a Dataset or DataArray along 'scenario', as sweep returns.")
    if isinstance(cube, xr.DataArray):
        result = unstack(cube.to_dataset(name=""), parameters=parameters)[""]
        result.name = cube.name
        return result
    cube = without_multiindex(cube)
    labels, table = crossing(cube, crossed_names(cube, parameters))
    rest = cube.drop_vars(list(labels))
    variables = {
        name: picked_scenarios(variable, table) for name, variable in rest.variables.items()
    }
    coords = {name: variables.pop(name) for name in rest.coords}
    unstacked = xr.Dataset(variables, labels | coords, cube.attrs)
    unstacked.set_close(cube.close)
    return unstacked


def crossed_names(cube: xr.Dataset, parameters: str | Iterable[str] | None) -> list[str]:
    labels = dict.fromkeys(map(str, [*cube.coords, *(n for n in axes_of(cube) if n in cube)]))
    known = [name for name in labels if cube[name].dims == ("scenario",) and name != "scenario"]
    if not known:
        raise InputError("cube has no parameters as coordinates on 'scenario' to unstack by.")
    if parameters is None:
        return [name for name in axes_of(cube) if name in known] or known
    names = [parameters] if isinstance(parameters, str) else list(dict.fromkeys(parameters))
    for name in names:
        if name not in known:
            raise InputError(f"cube has no parameter {name!r}. {suggest(name, known)}")
    return names


def crossing(cube: xr.Dataset, names: list[str]) -> tuple[dict[Hashable, Any], xr.Variable]:
    """Each parameter's values, and the position of the scenario that has each combination."""
    labels: dict[Hashable, xr.Variable] = {}
    codes = []
    for name in names:
        values = cube[name].values
        code, distinct = pd.factorize(values, use_na_sentinel=False)
        labels[name] = xr.Variable(name, np.asarray(distinct, values.dtype), cube[name].attrs)
        codes.append(code)
    shape, count = [label.size for label in labels.values()], cube.sizes["scenario"]
    if names and math.prod(shape) == count:
        table = np.full(shape, -1)
        table[tuple(codes)] = np.arange(count)
        if (table >= 0).all():
            return labels, xr.Variable(names, table)
    raise InputError(
        f"The {count:,} scenarios are not each combination of {show_all(names)} once: those have "
        f"{' x '.join(map(str, shape))} values. Only a whole grid can be unstacked. If other "
        "coordinates were crossed, name them with unstack(cube, parameters=[...])."
    )


def picked_scenarios(variable: xr.Variable, table: xr.Variable) -> xr.Variable:
    """The scenarios at a table of positions. A large variable stays unread."""
    if "scenario" not in variable.dims:
        return variable
    variable = variable.to_base_variable()
    if variable.chunks is not None:
        return variable.isel(scenario=table)
    axis = variable.get_axis_num("scenario")
    dims = (*variable.dims[:axis], *table.dims, *variable.dims[axis + 1 :])
    if variable.size <= slabs.SLAB_CELLS:
        return xr.Variable(dims, variable.values.take(table.values, axis), variable.attrs)
    shape = (*variable.shape[:axis], *table.shape, *variable.shape[axis + 1 :])
    lazy = unread(shape, variable.dtype, partial(_read_through, variable, table))
    return xr.Variable(dims, lazy, variable.attrs)


def _read_through(variable: xr.Variable, table: xr.Variable, key: tuple[Any, ...]) -> NDArray[Any]:
    first = variable.get_axis_num("scenario")
    wanted = table[key[first : first + table.ndim]].values
    source = variable[(*key[:first], slice(None), *key[first + table.ndim :])]
    axis = source.get_axis_num("scenario")
    values = _gathered(source, wanted.ravel())
    return values.reshape((*source.shape[:axis], *wanted.shape, *source.shape[axis + 1 :]))


def _gathered(source: xr.Variable, wanted: NDArray[np.intp]) -> NDArray[Any]:
    """These scenarios. They are read in runs, since NetCDF is slow to pick them one by one."""
    axis = source.get_axis_num("scenario")
    values = np.empty(list({**source.sizes, "scenario": len(wanted)}.values()), source.dtype)
    runs = wanted // max(slabs.SLAB_CELLS * source.shape[axis] // max(source.size, 1), 1)
    for run in np.unique(runs):
        places = np.flatnonzero(runs == run)
        low, high = wanted[places].min(), wanted[places].max()
        span = source.isel(scenario=slice(low, high + 1)).values
        values[(slice(None),) * axis + (places,)] = span.take(wanted[places] - low, axis)
    return values
