"""Merge age groups."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from leslie.axes.ages import age_grid, age_width, ages_of, group_starts, group_sums, is_even
from leslie.axes.batch import aligned
from leslie.axes.checks import refuse, within
from leslie.axes.labels import TOLERANCE, select
from leslie.axes.marks import mark_new_ages, warn_of_lost_ages
from leslie.axes.parts import warn_unless_additive
from leslie.axes.quantities import is_life_table, kind_of
from leslie.axes.rates import by_age
from leslie.axes.results import in_order
from leslie.axes.sexes import female, for_sexes_of
from leslie.cohort.life_tables import as_death_rates, life_table
from leslie.errors import InputError


def regroup(
    values: xr.DataArray | xr.Dataset,
    *,
    age: ArrayLike,
    kind: str | None = None,
    weights: xr.DataArray | None = None,
) -> xr.DataArray:
    """Merge the age groups of counts or rates into coarser ones.

    Parameters
    ----------
    values
        By `age`, and any other dimensions.
    age
        The lowest age of each new group. Each must start an old group.
    kind
        ``"counts"`` are added up, and the last new group takes all that is older.
        ``"fertility"`` is averaged over each group's years, which keeps the TFR; ages it does not
        list count as 0. ``"mortality"`` is averaged over the person-years of its own life table.
        It may be `qx`, `lx` or a life table, and the result is then death rates.
        By default an array with a usual name for fertility or mortality, such as `asfr` or `mx`, is
        that. Any other is counts, but is refused if its `units` show rates, shares or years, and
        brings a warning if its values look like rates.
    weights
        Persons on the old groups. If given, the values are rates, averaged over these instead.
        Fertility is averaged over the women.

    Returns
    -------
    xarray.DataArray
        On the new groups. Fertility lists only those that overlap the old ones.
    """
    values, kind = with_kind(values, kind, weighted=weights is not None)
    values = within("values", values).astype(float)
    fine, coarse = ages_of("values", values), age_grid("age", age)
    attrs, name = values.attrs, values.name
    if kind != "counts":
        within("values", values, 0)
    if kind == "fertility":
        values, coarse = _whole_groups(values, fine, coarse)
    if weights is not None:
        persons = within("weights", by_age("weights", weights), 0)
        if kind == "fertility":
            persons = select("weights", persons, "age", values["age"], needed="the new groups span")
            persons = female("weights", persons)
        persons = for_sexes_of("values", values, "weights", persons)
        values, persons = aligned(values=values, weights=persons)
        merged = _mean(values, persons, coarse)
    elif kind == "counts":
        warn_unless_additive("values", values)
        merged = group_sums("values", values, coarse)
    elif kind == "fertility":
        merged = _mean(values, xr.ones_like(values["age"], dtype=float), coarse)
    else:
        merged = _mean(values, life_table(values)["Lx"].clip(min=1e-300).variable, coarse)
    merged.attrs = dict(attrs)
    return mark_new_ages(in_order(merged).rename(name))


def with_kind(values: object, kind: str | None, weighted: bool = False) -> tuple[xr.DataArray, str]:
    """Values by age and their kind. Mortality comes as death rates, unless it has weights."""
    if kind == "counts" and weighted:
        raise InputError("weights are for averaging rates, but kind is 'counts'.")
    if isinstance(values, xr.Dataset) and is_life_table(values) and kind in (None, "mortality"):
        values, kind = as_death_rates(values), "mortality"
    array = by_age("values", values)
    kind = kind_of(array, kind, weighted)
    array = warn_of_lost_ages("population" if kind == "counts" else kind, array)
    return as_death_rates(array) if kind == "mortality" and not weighted else array, kind


def _mean(values: xr.DataArray, weights: Any, coarse: NDArray[Any]) -> xr.DataArray:
    totals = group_sums("values", xr.ones_like(values) * weights, coarse)
    refuse("the sum of weights", totals, totals == 0, "a group with nobody in it has no mean rate.")
    return group_sums("values", values * weights, coarse) / totals


def _whole_groups(
    fertility: xr.DataArray, fine: NDArray[Any], coarse: NDArray[Any]
) -> tuple[xr.DataArray, NDArray[Any]]:
    """Fertility padded with zeros to fill the new groups that it touches, and those groups."""
    width = age_width("values", fine)
    stop = fine[-1] + width
    last_edge = 2 * coarse[-1] - coarse[-2] if is_even(coarse) else max(stop, coarse[-1] + width)
    edges = np.append(coarse, last_edge)
    outside = (fine < edges[0] - TOLERANCE) | (fine >= last_edge - TOLERANCE)
    lost = fertility.isel(age=outside)
    refuse("values", lost, lost != 0, "no new group holds that age. Add older or younger ones.")
    touched = np.flatnonzero((edges[1:] > fine[0] + TOLERANCE) & (edges[:-1] < stop - TOLERANCE))
    if not touched.size:
        raise InputError("age has no group among the ages of the values.")
    first, after = (
        round((edge - fine[0]) / width) for edge in edges[[touched[0], touched[-1] + 1]]
    )
    padded = fine[0] + width * np.arange(first, after + 1)
    group_starts("values", padded, edges[touched[0] : touched[-1] + 2])
    filled = fertility.reindex(age=padded[:-1], method="nearest", tolerance=TOLERANCE, fill_value=0)
    return filled, coarse[touched]
