"""The `sex` dimension. A population without it is female."""

import xarray as xr

from leslie.axes.checks import READER_HINT, show_all
from leslie.axes.labels import Labelled, select
from leslie.errors import InputError

SEXES = ("female", "male")


def is_both(array: xr.DataArray | xr.Dataset) -> bool:
    """Whether the values are of both sexes together."""
    return "sex" in array.coords and array.coords.variables["sex"].values.tolist() == "both"


def sexes_of(name: str, array: xr.DataArray | xr.Dataset) -> list[str]:
    """The labels along `sex`, or the one in a scalar coordinate, or none."""
    if "sex" not in array.coords:
        if "sex" in array.dims:
            raise InputError(f"{name} needs the labels 'female' and 'male' along sex.")
        return []
    labels: list[str] = array.coords.variables["sex"].values.ravel().tolist()
    if unknown := [label for label in labels if label not in SEXES]:
        problem = (
            f"{name} has sex={show_all(map(repr, unknown))}, where the labels are 'female' and "
            "'male'."
        )
        if is_both(array) and name == "population":
            problem += " Both sexes together will not do, since only women give birth."
        elif is_both(array):
            problem += " To use it as if it named no sex, .drop_vars('sex')."
        else:
            problem += f" {READER_HINT}"
        raise InputError(problem)
    return labels


def for_sexes(name: str, array: Labelled, sexes: list[str]) -> Labelled:
    """The values for these sexes, in order. An array that names no sex is left as it is."""
    given = sexes_of(name, array)
    if "sex" in array.dims:
        return select(name, array, "sex", sexes, needed="is modelled")
    if given and given != sexes:
        raise InputError(
            f"{name} is for sex={given[0]!r} alone, but is needed for {' and '.join(sexes)}. "
            "Give it a sex dimension, or, if it is meant for all, .drop_vars('sex')."
        )
    return array


def for_sexes_of(owner: str, rates: xr.DataArray, name: str, array: xr.DataArray) -> xr.DataArray:
    """What goes with `rates`, for their sexes. So one sex's rates never pass for the other's."""
    sexed = ("sex" in (*each.dims, *each.coords) for each in (rates, array))
    if not all(sexed) or (is_both(rates) and is_both(array)):
        return array
    array = for_sexes(name, array, sexes_of(owner, rates))
    return array if "sex" in rates.dims or "sex" not in array.dims else array.isel(sex=0)


def on_same_sexes(
    owner: str, rates: xr.DataArray, name: str, array: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Rates, and what goes with them, for their sexes. Rates that name none take the other's."""
    if "sex" in (*rates.dims, *rates.coords):
        return rates, for_sexes_of(owner, rates, name, array)
    if "sex" in array.dims:
        return rates.expand_dims(sex=sexes_of(name, array)), array
    if "sex" in array.coords:
        return rates.assign_coords(sex=array["sex"].variable), array
    return rates, array


def female(name: str, array: Labelled) -> Labelled:
    """The female values, with no `sex` left."""
    array = for_sexes(name, array, ["female"])
    return (
        array.isel(sex=0, drop=True)
        if "sex" in array.dims
        else array.drop_vars("sex", errors="ignore")
    )
