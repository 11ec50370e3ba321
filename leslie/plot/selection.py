"""Choose what to draw from a cube, name it truthfully, and read no more of it than that."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from leslie.axes.checks import labelled, number, show, show_all
from leslie.axes.labels import ascending, select
from leslie.axes.memory import require_memory
from leslie.axes.time import year
from leslie.errors import InputError, require_choice, suggest

Cube: TypeAlias = xr.Dataset | xr.DataArray
Where: TypeAlias = Mapping[str, Any]

PARTS = ("age", "sex", "group")  # Counts add up over these.

_BLOCK = 2**22  # Values read at once.
_PEOPLE = {"female": "females", "male": "males", "both": "both sexes"}
_FLOWS = {"births": "Births", "deaths": "Deaths", "migration": "Net migrants"}


@dataclass(frozen=True)
class Quantity:
    """One result of a cube, not yet read, and the words that go with it."""

    array: xr.DataArray
    summed: tuple[str, ...]  # The dimensions to add up when reading.
    name: str
    units: str
    notes: tuple[str, ...]

    @property
    def cases(self) -> list[Hashable]:
        """The dimensions that tell one line or scenario from another."""
        return [dim for dim in self.array.dims if dim not in ("time", *self.summed)]

    def isel(self, positions: Mapping[Hashable, Any]) -> "Quantity":
        return replace(self, array=self.array.isel(positions))

    def at(self, time: float | None) -> "Quantity":
        """In one year: by default the last that has values."""
        array = self.array
        if "time" not in array.dims:
            if time is not None and not np.array_equal(array.coords.get("time"), time):
                raise InputError(f"time is {time!r}, but {array.name} does not vary by time.")
            return self
        if time is None:
            last = array.isel(time=-1).isel(dict.fromkeys(self.cases, slice(64)))
            time = array["time"].values[-2:][0 if last.isnull().all() else -1]
        stored = array["time"].values
        needed = f"was asked for. Its years are {show_all(stored, 3)}, up to {show(stored[-1])}"
        array = select("cube", array, "time", [year("time", time)], needed=needed).isel(time=0)
        return replace(self, array=array, notes=(show(array["time"].item()), *self.notes))

    def read(self) -> xr.DataArray:
        """The values in memory. What is added up is read in blocks, so it may exceed memory."""
        array, summed = self.array, list(self.summed)
        size = math.prod(length for dim, length in array.sizes.items() if dim not in summed)
        require_memory(16 * size, "Select fewer scenarios with where=.")
        if not summed:
            return array.compute()
        if not self.cases:
            return array.sum(summed, skipna=False).compute()
        dim = max(self.cases, key=array.sizes.__getitem__)
        length = max(1, _BLOCK * array.sizes[dim] // array.size)
        blocks = [
            array.variable.isel({dim: slice(first, first + length)}).sum(summed, skipna=False)
            for first in range(0, array.sizes[dim], length)
        ]
        coords = {name: c for name, c in array.coords.items() if not set(c.dims) & set(summed)}
        return xr.DataArray(xr.Variable.concat(blocks, dim), coords, name=array.name).compute()


def quantity(
    cube: Cube, variable: str | None, where: Where | None, *, apart: tuple[str | None, ...] = ()
) -> Quantity:
    """A variable, narrowed by `where`. Counts are added over age, sex and group, unless `apart`."""
    where = dict(where or {})
    array = _variable(cube, variable, by_parts=bool({*where, *apart} & set(PARTS)))
    if "sex" not in array.coords and "sex" in cube.coords and "sex" not in where:
        sexes = np.ravel(cube["sex"]).tolist()
        array = array.assign_coords(sex=sexes[0] if len(sexes) == 1 else "both")
    notes = [
        f"{name} = {show(label.item())}"
        for name, label in array.coords.items()
        if label.ndim == 0 and name != "sex" and name != "time"
    ]
    for name, wanted in where.items():
        array = _narrowed(array, name, wanted)
        notes += [f"{name} = {show_all(np.ravel(wanted), 4)}"] * (name != "sex")
    if "time" in array.dims:
        array = ascending("cube", array, "time")
    elif "time" in array.coords:
        notes.insert(0, show(array["time"].item()))
    units = str(
        array.attrs.get("units", "persons" if array.name in ("population", "total") else "")
    )
    parts = [dim for dim in PARTS if dim in array.dims and dim not in apart]
    summed = tuple(parts if units.startswith("persons") else ())
    name = _name(array, summed, cube.attrs.get("step"))
    single = [d for d, n in array.sizes.items() if n == 1 and d not in ("time", *summed, *apart)]
    notes += [
        f"{dim} = {labels_along(array, dim)[0]}"
        for dim in single
        if dim in array.coords and dim not in ("scenario", "sex", *where)
    ]
    # Positions stand in for missing labels, so that a scenario keeps its number in a selection.
    array = array.assign_coords({dim: array[dim] for dim in array.dims if dim not in array.coords})
    return Quantity(array.squeeze(single), summed, name, units, tuple(notes))


def labels_along(array: xr.DataArray, dim: Hashable) -> list[str]:
    """What to call each position. The UN's countries go by name, and not by code."""
    named = dim == "country" and "name" in array.coords and array["name"].dims == (dim,)
    return [show(label) for label in array["name" if named else dim].values]


def parameters(array: xr.DataArray) -> dict[str, xr.DataArray]:
    """The coordinates of a sweep that differ between its scenarios."""
    return {
        str(name): coord
        for name, coord in array.coords.items()
        if coord.dims == ("scenario",) and name != "scenario"
        if (coord.values != coord.values[0]).any()
    }


def coordinate(array: xr.DataArray, name: str) -> xr.DataArray:
    """The labels or parameter values of this name, which run along one dimension."""
    known = [*array.dims, *(key for key, coord in array.coords.items() if coord.ndim == 1)]
    if name not in known:
        raise InputError(
            f"{array.name or 'cube'} does not vary by {name!r}. "
            f"{suggest(name, dict.fromkeys(known))}"
        )
    return array[name]


def spoken(name: Hashable) -> str:
    """A name as it opens a label: ``marriage_age`` is ``Marriage age``."""
    words = str(name).removesuffix("_parameter").replace("_", " ")
    return "TFR" if words == "tfr" else words[:1].upper() + words[1:]


def checked_target(target: object) -> float:
    if (level := number("target", target)).ndim:
        raise InputError(f"target varies by {show_all(level.dims)}, but it must be one number.")
    return float(level)


def _variable(cube: Cube, variable: str | None, *, by_parts: bool) -> xr.DataArray:
    if isinstance(cube, xr.DataArray):
        if variable not in (None, cube.name):
            raise InputError(f"variable is {variable!r}, but cube is one array, {cube.name!r}.")
        return labelled("cube", cube)
    if not isinstance(cube, xr.Dataset) or not cube.data_vars:
        raise InputError(
            f"cube is a {type(cube).__name__} with no results, where an xarray.Dataset or "
            "DataArray is needed. leslie.load opens a file."
        )
    names = [str(name) for name in cube.data_vars]
    if variable in (None, "total") and "population" in names and (by_parts or "total" not in names):
        variable = "population"
    elif variable is None:
        variable = "total" if "total" in names else names[0]
    require_choice("variable", variable, names)
    if variable != "population" and cube[variable].attrs.get("units", "").startswith("persons"):
        _require_whole(cube, variable)
    return labelled(variable, cube[variable])


def _require_whole(cube: xr.Dataset, variable: str) -> None:
    """After ``cube.sel(sex="male")`` the total is still everyone's, and would be mislabelled."""
    if "population" not in cube or "total" not in cube:
        return
    first = cube[["population", "total"]].isel(dict.fromkeys(cube["total"].dims, 0))
    if abs(first["population"].sum() - first["total"]) > 1e-4 * first["total"]:
        raise InputError(
            f"{variable} counts more people than are left in the cube's population. Pass "
            "cube.population, or the whole cube with a selection such as where={'sex': 'male'}."
        )


def _narrowed(array: xr.DataArray, name: str, wanted: Any) -> xr.DataArray:
    if name in array.coords and array[name].ndim == 0 and np.array_equal(array[name], wanted):
        return array
    if name == "country" and "name" in array.coords and np.asarray(wanted).dtype.kind == "U":
        name = "name"
    labels = coordinate(array, name)
    values, found = labels.values, np.zeros(labels.size, bool)
    for label in np.ravel(wanted).tolist():
        if values.dtype.kind in "iuf" and isinstance(label, int | float):
            # Six digits, as a float parameter is printed, are enough to name it.
            distance = np.abs(values - float(label))
            slack = 5e-6 * abs(label) + 1e-15 if values.dtype.kind == "f" else 0
            matches = distance <= min(slack, np.nanmin(distance))
        else:
            matches = values.astype(str) == str(label)
        if not matches.any():
            raise InputError(f"cube has no {name}={show(label)}. {_nearest(label, values)}")
        found |= matches
    if not found.any():
        raise InputError(f"where gives no label for {name}.")
    return array.isel({labels.dims[0]: np.flatnonzero(found)})


def _nearest(label: Any, values: Any) -> str:
    known = np.unique(values)
    if known.dtype.kind in "iuf" and isinstance(label, int | float):
        nearest = np.sort(known[np.argsort(np.abs(known - label))[:2]])
        return f"The nearest are {' and '.join(f'{value:.7g}' for value in nearest)}."
    return suggest(label, known) if len(known) < 300 else f"It has {show_all(known)}."


def _name(array: xr.DataArray, summed: tuple[str, ...], step: float | None) -> str:
    """What the values are, and of whom. If the array does not say of whom, nor does the name."""
    name = str(array.name)
    if name in ("population", "total"):
        words = "Population"
    elif name in _FLOWS and step is not None and array.attrs.get("units") == "persons":
        words = f"{_FLOWS[name]} in the next {'year' if step == 1 else f'{step:g} years'}"
    else:
        words = spoken(array.attrs.get("long_name", array.name or "value"))
    sexes = np.ravel(array["sex"]).tolist() if "sex" in array.coords else []
    if len(sexes) > 1:
        sexes = ["both"] if "sex" in summed else []
    counts = words == "Population" or str(array.attrs.get("units")).startswith("persons")
    if not sexes or (sexes == ["both"] and not counts):
        return words
    return f"{words}, {_PEOPLE.get(sexes[0], sexes[0])}"
