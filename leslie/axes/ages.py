"""Age grids. A label is the lowest age of its group."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from leslie.axes.checks import show, show_all
from leslie.axes.labels import TOLERANCE, listed, numeric_labels, positions, tidy
from leslie.errors import InputError


def ages_of(name: str, array: xr.DataArray | xr.Dataset) -> NDArray[Any]:
    """The ages of an array that `labels.ascending` has sorted."""
    ages = tidy(numeric_labels(name, array, "age"))
    if ages[0] < 0:
        raise InputError(f"{name} has age={show(ages[0])}: an age cannot be negative.")
    return ages


def age_grid(name: str, ages: ArrayLike | xr.DataArray) -> NDArray[Any]:
    """Ages given as an option, sorted."""
    return listed(name, "age", ages, "each group's lowest age, such as range(0, 101, 5)")


def is_even(ages: NDArray[Any]) -> bool:
    widths = ages[1:] - ages[:-1]
    return len(ages) > 1 and bool(widths.max() - widths.min() <= TOLERANCE)


def age_width(name: str, ages: NDArray[Any]) -> float:
    """The width of groups that must all have the same one."""
    if len(ages) < 2:
        raise InputError(f"{name} has one age group, and needs two or more to show their width.")
    if not is_even(ages):
        raise InputError(
            f"{name} is on the ages {show_all(ages)}, but its groups must have one width. "
            "leslie.regroup merges groups, as in leslie.regroup(counts, age=range(0, 101, 5))."
        )
    return float(ages[-1] - ages[0]) / (len(ages) - 1)


def require_from_birth(name: str, ages: NDArray[Any]) -> None:
    if ages[0] != 0:
        raise InputError(f"{name} is on the ages {show_all(ages)}, but it must start at age 0.")


def group_starts(name: str, fine: NDArray[Any], coarse: NDArray[Any]) -> NDArray[np.intp]:
    """The index among the fine ages at which each coarse group starts."""
    starts = positions(name, "age", fine, coarse)
    if (starts < 0).any():
        raise InputError(
            f"{name} has no group that starts at age={show_all(coarse[starts < 0])}. Its groups "
            f"({show_all(fine)}) can be merged, but not split."
        )
    return starts


def group_sums(name: str, values: xr.DataArray, coarse: NDArray[Any]) -> xr.DataArray:
    """Sorted values added up in coarser groups, without the coordinates of the fine ones."""
    fine = ages_of(name, values)
    starts = group_starts(name, fine, coarse)
    if starts[0] > 0:
        raise InputError(f"age starts at {show(coarse[0])}, which would lose age={show(fine[0])}.")
    sums = np.add.reduceat(values.values, starts, axis=values.get_axis_num("age"))
    stale = [key for key, coord in values.coords.items() if "age" in coord.dims]
    merged = values.drop_vars(stale).isel(age=starts).copy(data=sums)
    return merged.assign_coords(age=("age", coarse, values["age"].attrs))


def first_fertile(fertile: NDArray[Any], ages: NDArray[Any], *, owner: str) -> int:
    """The index in `ages` at which fertility starts. It must list a run of those very groups."""
    found = positions(owner, "age", ages, fertile)
    if (found < 0).any():
        raise InputError(
            f"{owner} has no age={show_all(fertile[found < 0])}, which fertility has. "
            "Put both on the same age groups; leslie.regroup merges groups."
        )
    if found[-1] - found[0] >= len(found):
        skipped = np.setdiff1d(np.arange(found[0], found[-1]), found)
        raise InputError(
            f"fertility has no age={show_all(ages[skipped])}, which {owner} has. "
            "Between its first and last age, fertility needs a rate for each of the same groups."
        )
    return int(found[0])
