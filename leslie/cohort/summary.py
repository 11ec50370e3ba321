"""The usual summary measures of a projection."""

from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.checks import Floats, refuse, scenarios
from leslie.axes.labels import ascending, listed, positions
from leslie.axes.parts import adds_up, warn_unless_additive
from leslie.axes.quantities import units_of_counts
from leslie.axes.results import described, in_order
from leslie.axes.sexes import is_both
from leslie.errors import InputError, warn

_WORKING_AGES = (15, 65)
_FLOWS = {"birth_rate": "births", "death_rate": "deaths", "migration_rate": "migration"}
_INDICATORS = {
    "birth_rate": ("1/year", "births per person-year in the step from this time"),
    "death_rate": ("1/year", "deaths per person-year in the step from this time"),
    "migration_rate": ("1/year", "net migrants per person-year in the step from this time"),
    "growth_rate": ("1/year", "exponential rate of growth in the step from this time"),
    "median_age": ("year", "median age"),
    "child_dependency": ("1", "persons of child age per person of working age"),
    "old_age_dependency": ("1", "persons past working age per person of working age"),
    "dependency": ("1", "children and persons past working age per person of working age"),
    "peak_total": ("persons", "largest total among the stored times"),
    "peak_time": ("year", "first stored time with the largest total"),
    "has_peaked": ("1", "whether the total is below its largest at the last stored time"),
}


def indicators(cube: xr.Dataset, *, working_ages: tuple[float, float] | None = None) -> xr.Dataset:
    """Compute the rates, age measures and peak of a projection, as far as it kept what they need.

    Person-years in a step of h years are ``h * (total at its start + total at its end) / 2``, and
    the growth rate is ``ln(total at its end / total at its start) / h``.

    Parameters
    ----------
    cube
        A result of `project`, `dynamics.simulate` or a sweep of either. For one sex or income
        group, select it from ``cube[["population"]]``, since the other results are sums.
    working_ages
        The first age of work and the first after it, each the start of an age group. The default
        is 15 and 65. Where the groups lack either, those ratios are NaN, with a warning.

    Returns
    -------
    xarray.Dataset
        `birth_rate`, `death_rate`, `migration_rate` and `growth_rate` per person per year;
        `median_age`; `child_dependency`, `old_age_dependency` and their sum `dependency`;
        `peak_total` and `peak_time`, among the stored times; and `has_peaked`, which is false where
        the total is still at its largest when they end, so that the true peak may come later.
        All are for the modelled sexes together.
    """
    if not isinstance(cube, xr.Dataset) or not {"population", "total"} & set(cube.data_vars):
        raise InputError("cube must be a Dataset with `population` or `total`, as project returns.")
    warn_unless_additive("cube", cube["total" if "total" in cube.data_vars else "population"])
    found: dict[str, xr.DataArray] = {}
    undefined: list[str] = []
    if "time" in cube.dims:
        cube = ascending("cube", cube, "time")
    if "population" in cube.data_vars:
        people = _people(cube)
        through = people.cumsum("age", skipna=False)
        total = _total(cube, through.isel(age=-1, drop=True))
        found |= _age_measures(people, through, working_ages, undefined)
    else:
        total = cube["total"]
    found = _rates(cube, total) | found
    if "time" in total.dims:
        found["peak_total"] = total.max("time", skipna=False)
        found["peak_time"] = total.idxmax("time").where(found["peak_total"].notnull())
        found["has_peaked"] = total.isel(time=-1, drop=True) < found["peak_total"]
    if (empty := total == 0).any():
        undefined.append(f"Nobody is alive{scenarios(empty)}, so the indicators are NaN there.")
    if undefined:
        warn(" ".join(undefined))
    results = xr.Dataset(found, attrs={"step": cube.attrs["step"]} if "step" in cube.attrs else {})
    units = units_of_counts(cube["total" if "total" in cube.data_vars else "population"])
    peak = {"peak_total": (units, _INDICATORS["peak_total"][1])}
    return described(in_order(results), _INDICATORS | peak)


def _people(cube: xr.Dataset) -> xr.DataArray:
    """Persons by age. The income groups of `dynamics` are parts of one population."""
    people = ascending("population", cube["population"], "age")
    require_from_birth("population", ages_of("population", people))
    parts = "group" if is_both(cube) else "sex"
    return people.sum(parts, skipna=False) if parts in people.dims else people


def _total(cube: xr.Dataset, counted: xr.DataArray) -> xr.DataArray:
    """Selecting a sex or some ages leaves `total` and the flows as they were: for everyone."""
    if "total" not in cube.data_vars:
        return counted
    total = cube["total"]
    reason = (
        "population does not add up to that, as happens when a sex, a group or some ages are "
        "selected. For that part alone, pass cube[['population']]."
    )
    refuse("total", total, ~adds_up(counted, total), reason)
    return total


def _rates(cube: xr.Dataset, total: xr.DataArray) -> dict[str, xr.DataArray]:
    if "step" not in cube.attrs:
        if "time" not in total.dims and not set(_FLOWS.values()) & set(cube.data_vars):
            return {}  # One census.
        raise InputError("cube has lost its step. Set it, as in cube.assign_attrs(step=5).")
    step = cube.attrs["step"]
    if "time" in total.dims:
        later = total.reindex(time=total["time"].values + step, method="nearest", tolerance=1e-6)
        closing = later.assign_coords(time=total["time"])
    else:
        closing = xr.full_like(total, np.nan, dtype=float)
    kept = cube.data_vars  # A sweep's parameter can have the name of a result that was not kept.
    moved: Any = kept.get("migration", 0 if "integration_step" in cube.attrs else None)
    if moved is not None and "moves_between" in cube.attrs:
        moved = moved + kept.get("arrivals", np.nan) - kept.get("departures", np.nan)
    if moved is not None and "births" in kept and "deaths" in kept:
        # The books give the closing total even where `times` skips it.
        closing = closing.fillna((total + kept["births"] - kept["deaths"] + moved).clip(min=0))
    person_years = _positive(step * (total + closing) / 2)
    rates = {name: cube[flow] / person_years for name, flow in _FLOWS.items() if flow in kept}
    growth = xr.apply_ufunc(np.log, _positive(closing) / _positive(total), dask="allowed")
    return rates | {"growth_rate": growth / step}


def _age_measures(
    people: xr.DataArray,
    through: xr.DataArray,
    working_ages: tuple[float, float] | None,
    undefined: list[str],
) -> dict[str, xr.DataArray]:
    ages = ages_of("population", people)
    given = _WORKING_AGES if working_ages is None else working_ages
    wanted = "two rising ages, as in (15, 65)"
    limits = listed("working_ages", "age", given, wanted)
    if len(limits) != 2 or given[0] > given[1]:
        raise InputError(f"working_ages is {given!r}: it must be {wanted}.")
    first, stop = positions("population", "age", ages, limits)
    below, everyone = through.shift(age=1, fill_value=0), through.isel(age=-1, drop=True)
    median = _median_age(people, below, through, ages)
    if (beyond := median.isnull() & (everyone > 0)).any():
        undefined.append(f"The median age is in the open group, so NaN{scenarios(beyond)}.")
    if min(first, stop) < 0:
        problem = (
            f"No age group starts at {limits[0] if first < 0 else limits[1]:g}, so there are no "
            "dependency ratios. Give working_ages that start groups, such as (15, 60)."
        )
        if working_ages is not None:
            raise InputError(problem)
        undefined.append(problem)
        children = old = xr.full_like(median, np.nan)
    else:
        young, unretired = (below.isel(age=limit, drop=True) for limit in (first, stop))
        working, retired = unretired - young, everyone - unretired
        if (idle := (working == 0) & (young + retired > 0)).any():
            undefined.append(f"Nobody is of working age{scenarios(idle)}, so dependency is NaN.")
        children, old = young / _positive(working), retired / _positive(working)
    return {
        "median_age": median,
        "child_dependency": children,
        "old_age_dependency": old,
        "dependency": children + old,
    }


def _median_age(
    people: xr.DataArray, below: xr.DataArray, through: xr.DataArray, ages: Floats
) -> xr.DataArray:
    """With people spread evenly within each closed group."""
    widths = xr.DataArray(np.append(np.diff(ages), np.nan), dims="age")
    half = _positive(through.isel(age=-1, drop=True)) / 2
    holds_median = (below < half) & (through >= half)
    ages_within = people["age"] + widths * (half - below) / _positive(people)
    return ages_within.where(holds_median, 0).sum("age", skipna=False).where(half.notnull())


def _positive(array: xr.DataArray) -> xr.DataArray:
    return array.where(array > 0)
