"""Notice results that are everyone's, under the label of a part.

A model gives `total` and its flows for all sexes, ages and groups together. Selecting one of those
from a cube leaves such results as they were, but gives them its label.
"""

import xarray as xr

PARTS = ("age", "sex", "group")  # Counts add up over these.

_SUMS = {"total", "births", "deaths", "migration", "arrivals", "departures"}
_SUMS |= {"births_per_year", "deaths_per_year", "couples_protected"}


def is_sum(result: xr.DataArray) -> bool:
    """Whether models give this result for everyone together."""
    return result.name in _SUMS and not set(PARTS) & set(result.dims)


def is_of_a_part(result: xr.DataArray, cube: xr.Dataset | xr.DataArray) -> bool:
    """Whether a sum comes from a cube in which a part was selected.

    The cube's own population shows that best. Without it the labels must do, and cannot tell a run
    of females from one in which they were selected.
    """
    if isinstance(cube, xr.Dataset) and {"population", "total"} <= set(cube.data_vars):
        first = cube[["population", "total"]].isel(dict.fromkeys(cube["total"].dims, 0))
        if not adds_up(first["population"].sum(), first["total"]):
            return True
        if result.name == "total":
            return False
    return any(dim != "sex" or label == "male" for dim, label in part_labels(result).items())


def part_labels(result: xr.DataArray) -> dict[str, object]:
    """The one age, sex or group that a result is labelled with."""
    labels = result.coords.variables
    return {dim: labels[dim].item() for dim in PARTS if dim in labels and labels[dim].ndim == 0}


def adds_up(counted: xr.DataArray, total: xr.DataArray) -> xr.DataArray:
    """Where a count is the total, as nearly as float32 keeps it. NaN is let through."""
    return ~(abs(total - counted) > 1e-4 * total)
