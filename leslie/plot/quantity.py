"""Choose what to draw from a cube, name it truthfully, and read no more of it than that."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import labelled, number, show, show_all
from leslie.axes.labels import ascending, positions
from leslie.axes.parts import PARTS, is_additive, is_of_a_part, is_sum
from leslie.axes.quantities import is_counted
from leslie.axes.sexes import sexes_of
from leslie.axes.time import year
from leslie.cubes import slabs
from leslie.cubes.selection import age_note, narrowed, nearest, selection_note
from leslie.errors import InputError, require_choice

Cube: TypeAlias = xr.Dataset | xr.DataArray
Selection: TypeAlias = Mapping[str, Any]

_PEOPLE = {"female": "females", "male": "males", "both": "both sexes"}
_FLOWS = {"births": "Births", "deaths": "Deaths", "migration": "Net migrants"}
_FLOWS |= {"arrivals": "Arrivals", "departures": "Departures"}
_CAPITALS = {"tfr", "nrr", "gdp"}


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
            if time is not None and not np.array_equal(array.coords.get("time", []), time):
                raise InputError(f"time is {time!r}, but {array.name} does not vary by time.")
            return self
        if time is None:
            last = array.isel(time=-1).isel(dict.fromkeys(self.cases, slice(64)))
            time = array["time"].values[-2:][0 if last.isnull().all() else -1]
        stored = array["time"].values
        if (found := positions("cube", "time", stored, [year("time", time)])[0]) < 0:
            raise InputError(f"cube has no time={show(time)}. {nearest(time, stored)}")
        array = array.isel(time=found)
        return replace(self, array=array, notes=(show(array["time"].item()), *self.notes))

    def read(self) -> xr.DataArray:
        """The values in memory. What is added up is read in slabs, so that may exceed memory."""
        return slabs.summed(self.array, self.summed)


def quantity(
    cube: Cube,
    variable: str | None,
    select: Selection | None,
    *,
    apart: tuple[str | None, ...] = (),
) -> Quantity:
    """A selection of a variable. Counts are added over age, sex and group, unless `apart`."""
    if not isinstance(select := select or {}, Mapping):
        raise InputError(f"select is {select!r}, where one like {{'decay': 0.01}} is needed.")
    of_stages = isinstance(cube, xr.Dataset) and _is_of_stages(cube.get("population"))
    asked = {*select, *apart} & {*PARTS, *["stage"] * of_stages}
    array = _variable(cube, variable, by_parts=bool(asked))
    if "sex" not in array.coords and "sex" in cube.coords and "sex" not in select:
        sexes = np.ravel(cube["sex"]).tolist()
        array = array.assign_coords(sex=sexes[0] if len(sexes) == 1 else "both")
    if is_sum(array):
        array = _for_everyone(array, cube)
    notes = _fixed(array)
    for name, wanted in select.items():
        whole, array = array, narrowed(array, name, wanted)
        if name == "age":
            notes.append(age_note(whole["age"].values, wanted))
        elif name not in ("sex", "time"):
            notes.append(selection_note(name, wanted))
    if "time" in array.dims:
        array = ascending("cube", array, "time")
    if array.name in ("population", "total") and "units" not in array.attrs:
        array = array.assign_attrs(units="persons")
    units = str(array.attrs.get("units", ""))
    linked = cube.attrs.get("moves_between", "")  # Regions of one population.
    people = (*PARTS, linked) if is_counted(units) else ()
    parts = ("stage", "age") if _is_of_stages(array) else people
    summed = tuple(dim for dim in parts if dim in array.dims and dim not in apart)
    if array.sizes.get("sex", 0) > 1 and "sex" in summed:
        sexes_of("cube", array)  # With a label for both, everyone would be counted twice.
    require_additive(array, summed)
    if "age" in summed and "age" not in select:
        notes += _fewer_ages(array["age"].values)
    if linked in summed and linked not in select:
        notes.append(f"every {linked} together")
    name = _name(array, summed, cube.attrs.get("step"))
    single = [d for d, n in array.sizes.items() if n == 1 and d not in ("time", *summed, *apart)]
    notes += [
        f"{dim} = {labels_along(array, dim)[0]}"
        for dim in single
        if dim in array.coords and dim not in ("scenario", "sex", *select) and "name" not in select
    ]
    # Positions stand in for missing labels, so that a scenario keeps its number in a selection.
    array = array.assign_coords({dim: array[dim] for dim in array.dims if dim not in array.coords})
    return Quantity(array.squeeze(single), summed, name, units, tuple(notes))


def require_additive(array: xr.DataArray, summed: tuple[str, ...]) -> None:
    if not is_additive(array):
        for dim in (dim for dim in summed if array.sizes[dim] > 1):
            raise InputError(
                f"{array.name or 'cube'} holds quantiles or spreads, which do not add up over "
                f"{dim}. Choose one, as in select={{{dim!r}: {array[dim].values.tolist()[0]!r}}}, "
                "or summarise the sum itself."
            )


def _is_of_stages(counts: xr.DataArray | None) -> bool:
    """Only in the counts of `leslie.stages` is a dimension called `stage` a part to add up."""
    return counts is not None and counts.name == "population" and is_in_steps(counts)


def is_in_steps(array: xr.DataArray) -> bool:
    return "time" in array.coords and array["time"].attrs.get("units") == "step"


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


def spoken(name: Hashable) -> str:
    """A name as it opens a label: ``marriage_age`` is ``Marriage age``."""
    words = str(name).replace("_parameter", "").replace("_", " ").split(" ")
    text = " ".join(word.upper() if word in _CAPITALS else word for word in words)
    return text[:1].upper() + text[1:]


def checked_target(target: object) -> float:
    if (level := number("target", target)).ndim:
        raise InputError(f"target varies by {show_all(level.dims)}, but it must be one number.")
    return float(level)


def _fixed(array: xr.DataArray) -> list[str]:
    """Notes of what had been selected before, such as by ``.sel``."""
    fixed = {name: show(label.item()) for name, label in array.coords.items() if label.ndim == 0}
    if "country" in fixed and "name" in fixed:
        fixed["country"] = fixed.pop("name")
    fixed.pop("sex", None)
    when = [fixed.pop("time")] if "time" in fixed else []
    return [*when, *(f"{name} = {label}" for name, label in fixed.items())]


def _fewer_ages(ages: NDArray[Any]) -> list[str]:
    """A note of the ages in a sum that does not start at birth."""
    if ages.dtype.kind not in "iuf" or ages.min() == 0:
        return []
    return [age_note(ages, slice(ages.min(), ages.max()))]


def _variable(cube: Cube, variable: str | None, *, by_parts: bool) -> xr.DataArray:
    if isinstance(cube, xr.DataArray):
        if variable not in (None, cube.name):
            raise InputError(f"variable is {variable!r}, but cube is one array, {cube.name!r}.")
        return _numbers("cube", cube)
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
    return _numbers(variable, cube[variable])


def _numbers(name: str, array: xr.DataArray) -> xr.DataArray:
    """A flag, such as `feasible`, is drawn as 0 and 1."""
    return labelled(name, array.astype(float) if array.dtype == bool else array)


def _for_everyone(array: xr.DataArray, cube: Cube) -> xr.DataArray:
    """After ``cube.sel(sex="male")`` a sum is still everyone's, but carries that label."""
    sex = array["sex"].values.tolist() if "sex" in array.coords else None
    if is_of_a_part(array, cube):
        raise InputError(
            f"{array.name} is everyone's, whichever sex, age or group is picked with .sel. Pass "
            "cube.population, or the whole cube with a selection such as select={'sex': 'male'}."
        )
    # A lone array cannot show whether its run was of females, or they were picked afterwards.
    return array.drop_vars("sex") if sex == "female" and isinstance(cube, xr.DataArray) else array


def _name(array: xr.DataArray, summed: tuple[str, ...], step: float | None) -> str:
    """What the values are, and of whom. If the array does not say of whom, nor does the name."""
    name, units = str(array.name), str(array.attrs.get("units"))
    if name in ("population", "total"):
        words = "Population"
    elif name in _FLOWS and step is not None and is_counted(units) and "/" not in units:
        words = f"{_FLOWS[name]} in the next {'year' if step == 1 else f'{step:g} years'}"
    elif name.removesuffix("_per_year") in _FLOWS and units == "persons/year":
        words = _FLOWS[name.removesuffix("_per_year")]
    else:
        words = spoken(array.attrs.get("long_name", array.name or "value"))
    sexes = np.ravel(array["sex"]).tolist() if "sex" in array.coords else []
    if len(sexes) > 1:
        sexes = ["both"] if "sex" in summed else []
    counts = words == "Population" or is_counted(units)
    if not sexes or (sexes == ["both"] and not counts):
        return words
    return f"{words}, {_PEOPLE.get(sexes[0], sexes[0])}"
