"""Notice results that are everyone's, under the label of a part.

A model gives `total` and its flows for all sexes, ages and groups together. Selecting one of those
from a cube leaves such results as they were, but gives them its label.
"""

import xarray as xr

from leslie.errors import warn

PARTS = ("age", "sex", "group")  # Counts add up over these.
# In a result of `summarise`: the endings of names, and a spread's `cell_methods`, in CF's words.
MEAN, SD, SPREAD = "_mean", "_sd", "scenario: standard_deviation"

_SUMS = {"total", "births", "deaths", "migration", "arrivals", "departures"}
_SUMS |= {"births_per_year", "deaths_per_year", "couples_protected"}


def is_sum(result: xr.DataArray) -> bool:
    """Whether models give this result for everyone together."""
    name = str(result.name).removesuffix(MEAN).removesuffix(SD)
    return name in _SUMS and not set(PARTS) & set(result.dims)


def is_of_a_part(result: xr.DataArray, cube: xr.Dataset | xr.DataArray) -> bool:
    """Whether a sum comes from a cube in which a part was selected.

    The cube's own population shows that best. Without it the labels must do, and cannot tell a run
    of females from one in which they were selected.
    """
    people, total = (name + MEAN * ("quantile" in cube.coords) for name in ("population", "total"))
    if isinstance(cube, xr.Dataset) and {people, total} <= set(cube.data_vars):
        first = cube[[people, total]].isel(dict.fromkeys(cube[total].dims, 0))
        if not adds_up(first[people].sum(), first[total]):
            return True
        if result.name == "total":
            return False
    return any(dim != "sex" or label == "male" for dim, label in part_labels(result).items())


def is_additive(array: xr.DataArray) -> bool:
    return "quantile" not in array.coords and array.attrs.get("cell_methods") != SPREAD


def warn_unless_additive(name: str, array: xr.DataArray) -> None:
    if not is_additive(array):
        warn(
            f"{name} holds quantiles or spreads, and what is computed from them is not that of the "
            "scenarios. Compute it for each scenario first. If this is meant, .drop_attrs() and "
            "rename or drop 'quantile'."
        )


def part_labels(result: xr.DataArray) -> dict[str, object]:
    """The one age, sex or group that a result is labelled with."""
    labels = result.coords.variables
    return {dim: labels[dim].item() for dim in PARTS if dim in labels and labels[dim].ndim == 0}


def adds_up(counted: xr.DataArray, total: xr.DataArray) -> xr.DataArray:
    """Where a count is the total, as nearly as float32 keeps it. NaN is let through."""
    return ~(abs(total - counted) > 1e-4 * total)
