"""What every model's results have in common."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from leslie.axes.labels import Labelled
from leslie.errors import InputError, require_choice

Descriptions = Mapping[str, tuple[str, str]]  # By result: its units and its long name.

LEADING_DIMS = ("age_to", "age", "time", "sex", "group")

COUNTS: Descriptions = {
    "population": ("persons", "population by age"),
    "total": ("persons", "total population"),
    "births": ("persons", "births in the step from this time"),
    "deaths": ("persons", "deaths in the step from this time"),
    "migration": ("persons", "net migrants in the step from this time"),
}
EXCHANGES: Descriptions = {
    "arrivals": ("persons", "arrivals from the other regions in the step from this time"),
    "departures": ("persons", "departures to the other regions in the step from this time"),
}
RATES: Descriptions = {
    "fertility": ("1/year", "births per woman per year"),
    "mortality": ("1/year", "deaths per person per year"),
    "sex_ratio": ("1", "males per female at birth"),
}
MATRICES: Descriptions = {
    "survival": ("1", "survivors in stage_to a step later, per individual in stage"),
    "reproduction": ("1", "offspring in stage_to a step later, per individual in stage"),
    "matrix": ("1", "individuals in stage_to a step later, per individual in stage"),
}
NET_MATERNITY = ("1", "daughters born in the age group, per newborn girl")
LIFE_TABLE: Descriptions = {
    "mx": ("1/year", "central death rate"),
    "qx": ("1", "probability of dying in the group"),
    "ax": ("year", "years lived in the group by those who die in it"),
    "lx": ("1", "survivors to the start of the group, per birth"),
    "dx": ("1", "deaths in the group, per birth"),
    "Lx": ("year", "person-years lived in the group, per birth"),
    "Tx": ("year", "person-years lived from the start of the group on, per birth"),
    "ex": ("year", "life expectancy at the start of the group"),
}


def kept(keep: str | Iterable[str] | None, results: Iterable[str]) -> list[str]:
    """The names of the results to store, in the model's order."""
    if keep is None:
        return list(results)
    wanted = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    if not wanted:
        raise InputError(f"keep is empty. Choose from: {', '.join(results)}.")
    for name in wanted:
        require_choice("keep", name, results)
    return [name for name in results if name in wanted]


def summed(values: xr.DataArray, dim: str) -> xr.DataArray:
    """A running sum adds in one order whatever the layout in memory, which a plain sum does not."""
    return values.cumsum(dim, skipna=False).isel({dim: -1}, drop=True)


def in_order(result: Labelled) -> Labelled:
    """With the dimensions as age, time, sex or group, and then the rest."""
    leading = tuple(dim for dim in LEADING_DIMS if dim in result.dims)
    if isinstance(result, xr.DataArray) and result.dims[: len(leading)] == leading:
        return result
    return result.transpose(*leading, ...)


def assembled(
    variables: Mapping[Any, xr.Variable],
    coords: Mapping[Any, xr.Variable],
    indexes: Mapping[Any, xr.Index],
) -> xr.Dataset:
    """A Dataset of parts that agree, without the merging and aligning that slow the constructor."""
    together = xr.Coordinates({**variables, **coords}, indexes).to_dataset()
    return together.reset_coords(list(variables))


def described(results: xr.Dataset, descriptions: Descriptions) -> xr.Dataset:
    """Give each variable of a new Dataset its units and long name."""
    for name in results.data_vars:
        units, long_name = descriptions[str(name)]
        results.variables[name].attrs = {"units": units, "long_name": long_name}
        mark_untouched(results.variables[name])
    return results


def mark_untouched(variable: xr.Variable) -> None:
    """Selecting keeps a variable's encoding and arithmetic drops it, so it tells the two apart."""
    variable.encoding = variable.encoding | {"source": "leslie"}


def is_untouched(array: xr.DataArray | xr.Variable) -> bool:
    return "source" in array.encoding


def named(result: xr.DataArray, name: str, units: str, long_name: str) -> xr.DataArray:
    """A single result with its name, units and long name, and no other attributes."""
    result = in_order(result).rename(name)
    result.attrs = {"units": units, "long_name": long_name}
    return result
