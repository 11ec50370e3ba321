"""Put the results of blocks together as one cube, with the parameters as its coordinates."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.labels import match
from leslie.axes.marks import correct_inherited_labels
from leslie.errors import InputError
from leslie.machine.memory import require_memory
from leslie.scenarios.grids import AXES, axes_of
from leslie.scenarios.recipes import is_described


def block_result(result: object, block: xr.Dataset) -> xr.Dataset:
    """What a model returned, with the block's scenarios in their order."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "result")
    if not isinstance(result, xr.Dataset):
        raise InputError(f"model returned a {type(result).__name__}, where a Dataset is needed.")
    count, labels = block.sizes["scenario"], block.indexes["scenario"]
    if "scenario" in result.xindexes and not result.indexes["scenario"].equals(labels):
        result = match("model's result", result, "scenario", labels, owner="its block")
    if result.sizes.get("scenario", count) != count:
        raise InputError(f"model returned {result.sizes['scenario']} scenarios for {count}.")
    result = result.drop_vars(set(block.coords) - set(block.dims) | {"scenario"}, errors="ignore")
    if not result.data_vars:
        raise InputError("model returned a Dataset with no variables.")
    return correct_inherited_labels(result.load())


def constants(result: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The results that do not lie along `scenario`."""
    return {n: v for n in result.data_vars if "scenario" not in (v := result.variables[n]).dims}


def along_scenario(result: xr.Dataset, count: int) -> xr.Dataset:
    """With each of its constants repeated for every scenario."""
    spread = {n: v.set_dims({**v.sizes, "scenario": count}) for n, v in constants(result).items()}
    return result.assign(spread) if spread else result


def varying(result: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The results and coordinates that lie along `scenario`."""
    return {name: v for name, v in result.variables.items() if "scenario" in v.dims}


def scenario_bytes(result: xr.Dataset) -> int:
    return sum(variable.nbytes for variable in varying(result).values()) // result.sizes["scenario"]


def in_float32(result: xr.Dataset) -> xr.Dataset:
    """With the results in single precision. Coordinates keep theirs, so they can be selected."""
    narrowed = {}
    for name in result.data_vars:
        if (variable := result.variables[name]).dtype.kind == "f":
            try:
                with np.errstate(over="raise"):
                    narrowed[name] = variable.astype(np.float32)
            except FloatingPointError:
                raise InputError(f"{name} is too large for float32. Leave that out.") from None
    return result.assign(narrowed)


class Cube:
    """The cube in memory, laid out after the first block's result."""

    def __init__(self, first: xr.Dataset, count: int) -> None:
        self._first = first
        require_memory(
            scenario_bytes(first) * count,
            "Stream it to a file, or have the model store less with keep= and times=.",
        )
        self._values = {
            name: np.empty(
                [count if dim == "scenario" else length for dim, length in variable.sizes.items()],
                object if variable.dtype.kind in "US" else variable.dtype,
            )
            for name, variable in varying(first).items()
        }

    def put(self, scenarios: slice, result: xr.Dataset) -> None:
        require_same_layout(self._first, result)
        for name, values in self._values.items():
            dims = self._first.variables[name].dims
            index = tuple(scenarios if dim == "scenario" else slice(None) for dim in dims)
            values[index] = result.variables[name].transpose(*dims).values

    def dataset(self) -> xr.Dataset:
        return filled(self._first, self._values)


def filled(first: xr.Dataset, values: Mapping[Hashable, NDArray[Any]]) -> xr.Dataset:
    """A block's result with the values of all scenarios in place of its own."""
    variables = {
        name: xr.Variable(old.dims, values[name], old.attrs) if name in values else old
        for name, old in first.variables.items()
    }
    coords = {name: variables.pop(name) for name in first.coords}
    return xr.Dataset(variables, coords, first.attrs)


def require_same_layout(first: xr.Dataset, result: xr.Dataset) -> None:
    """Refuse a block whose numbers would go under the wrong labels, or lose digits."""
    for name in first.variables.keys() | result.variables.keys():
        one, other = first.variables.get(name), result.variables.get(name)
        if one is None or other is None or not _fits(one, other):
            raise InputError(
                f"model's {name!r} differs between blocks in its labels, shape or type. "
                "Every block must return the same variables on the same coordinates."
            )


def _fits(one: xr.Variable, other: xr.Variable) -> bool:
    if "scenario" not in one.dims:
        return one.equals(other)
    same_shape = {**one.sizes, "scenario": 0} == {**other.sizes, "scenario": 0}
    if one.dtype.kind in "USO":
        return same_shape and other.dtype.kind in "USO"
    return same_shape and np.can_cast(other.dtype, one.dtype)


def with_parameters(cube: xr.Dataset, parameters: xr.Dataset) -> xr.Dataset:
    """The parameters as coordinates. A path keeps its own years, on `<name>_time`."""
    labels = [name for name, coord in parameters.coords.items() if coord.dims == ("scenario",)]
    taken = (set(cube.variables) | set(cube.dims)) - {"scenario"}
    free = {n: f"{n}_parameter" if n in taken else str(n) for n in [*labels, *parameters.data_vars]}
    coords: dict[Hashable, xr.Variable] = {}
    for name, free_name in free.items():
        variable = parameters.variables[name]
        own = {dim: f"{name}_{dim}" for dim in variable.dims if dim != "scenario"}
        if is_described(variable) or name == "scenario":  # Neither need be written out.
            coords[free_name] = variable.copy(deep=False)
        else:
            coords[free_name] = xr.Variable(variable.dims, variable.values, variable.attrs)
        coords[free_name].dims = tuple(own.get(dim, dim) for dim in variable.dims)
        for dim in own.keys() & parameters.coords.keys():
            coords[own[dim]] = xr.Variable(own[dim], parameters[dim].values)
    if axes := axes_of(parameters):
        coords["scenario"].attrs[AXES] = ", ".join(free.get(axis, axis) for axis in axes)
    cube = cube.assign_coords(coords)
    cube.attrs = parameters.attrs | cube.attrs
    return cube
