"""The demographic inputs that several models share, checked for their usual mistakes of unit."""

import xarray as xr

from leslie.axes.checks import LARGEST, labelled, number, within, without
from leslie.axes.labels import ascending
from leslie.axes.marks import warn_of_lost_ages

# No human schedule comes near this, and none given per 1,000 or in per cent stays under it.
HIGHEST_FERTILITY = 3.0
_HIGHEST_SEX_RATIO = 10.0


def by_age(name: str, array: object) -> xr.DataArray:
    """An argument that must have ages, youngest first. Its values are not checked yet."""
    return warn_of_lost_ages(name, ascending(name, labelled(name, array, needs=["age"]), "age"))


def highest_fertility(fertility: xr.DataArray) -> float:
    return LARGEST if fertility.attrs.get("high_fertility") else HIGHEST_FERTILITY


def checked_fertility(fertility: object) -> xr.DataArray:
    schedule = without("fertility", by_age("fertility", fertility), "sex")
    hint = (
        "rates are births per woman per year. If these are per 1,000, divide by 1000. "
        "If they are meant, as for animals, pass fertility.assign_attrs(high_fertility=1)."
    )
    return within("fertility", schedule, 0, highest_fertility(schedule), hint)


def checked_sex_ratio(sex_ratio: object) -> xr.DataArray:
    hint = "it is males per female at birth. If this is per 100 females, divide by 100."
    return without(
        "sex_ratio", number("sex_ratio", sex_ratio, 0, _HIGHEST_SEX_RATIO, hint), "age", "sex"
    )
