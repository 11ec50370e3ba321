"""Net migration as an input: how it is shared out over sexes, ages and the step."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width
from leslie.axes.checks import Floats, is_anywhere, labelled, lies_within, show
from leslie.axes.labels import match, numeric_labels
from leslie.axes.quantities import power_of, units_of_counts
from leslie.axes.sexes import for_sexes
from leslie.axes.time import for_steps, years_inside_steps
from leslie.errors import InputError, warn
from leslie.kernels.cohort import projection as kernels

TIMINGS = {"even": kernels.EVEN, "end": kernels.END, "end_with_births": kernels.END_WITH_BIRTHS}

_OLDEST_MIGRANT = 100
_RATE_UNITS = re.compile(r"(1 ?/ ?|/|per )(year|yr)|(year|yr)(\^|\*\*)?-1")


def migration_by_step(
    migration: object, ages: NDArray[Any], timeline: NDArray[Any], sexes: list[str]
) -> xr.DataArray:
    given = for_sexes("migration", labelled("migration", migration), sexes)
    if "age" in given.dims:
        numeric_labels("migration", given, "age")
        given = match("migration", given, "age", ages, owner="population")
    by_step = for_steps("migration", given, timeline[:-1])
    if "time" in given.dims:
        _refuse_years_inside_steps(numeric_labels("migration", given, "time"), timeline)
    return by_step


def reject_migration_rate(migration: xr.DataArray) -> None:
    """A rate times a plain number of persons keeps the rate's labels, so the values must agree."""
    units, name = str(migration.attrs.get("units")), str(migration.name)
    is_labelled_as_rate = _RATE_UNITS.fullmatch(units) or name.lower().endswith("rate")
    if is_labelled_as_rate and lies_within(migration, -1, 1) and is_anywhere(migration):
        raise InputError(
            "migration is a rate, by its units or its name, but it must count net persons per "
            "step. To apply a yearly rate, pass a rule such as "
            "migration=lambda population: step * rate * population. If these are counts, pass "
            "migration.drop_attrs().rename('migration')."
        )


def warn_of_other_units(name: str, counts: xr.DataArray, population: xr.DataArray) -> None:
    if power_of(counts) != power_of(population) and is_anywhere(counts):
        own = units_of_counts(population)
        given = f"is in {counts.attrs['units']}" if "units" in counts.attrs else "has no units"
        warn(
            f"population is in {own}, but {name} {given}, and is taken as it stands. Bring it "
            f"to those units, and pass xr.DataArray({name}).assign_attrs(units={own!r})."
        )


def migrant_shares(
    migration: xr.DataArray, ages: NDArray[Any], sexes: list[str], timing: str | None
) -> Floats:
    """By age, the part of `migration` that joins each sex at one moment."""
    share = np.ones(len(ages)) if "age" in migration.dims else _rogers_castro(ages)
    parts = (1 if "sex" in migration.dims else len(sexes)) * (2 if timing == "even" else 1)
    return share / parts


def mobility(ages: NDArray[Any]) -> Floats:
    """How readily each group's members move, on no particular scale."""
    age_width("population", ages[:2])
    return _rogers_castro(ages) / np.diff(_edges(ages))


def _edges(ages: NDArray[Any]) -> NDArray[Any]:
    return np.append(ages, max(2 * ages[-1] - ages[-2], _OLDEST_MIGRANT + 1))


def _rogers_castro(ages: NDArray[Any]) -> Floats:
    """The share of migrants in each group: a childhood curve, and a peak among young adults."""
    edges = _edges(ages)
    birthdays = np.arange(np.ceil(edges[-1]) + 1)
    x = birthdays[:-1] + 0.5
    weights = 0.02 * np.exp(-0.1 * x) + 0.06 * np.exp(-0.1 * (x - 20) - np.exp(-0.4 * (x - 20)))
    in_groups: Floats = np.diff(np.interp(edges, birthdays, np.append(0, weights.cumsum())))
    return in_groups / in_groups.sum()


def _refuse_years_inside_steps(years: NDArray[Any], timeline: NDArray[Any]) -> None:
    """Yearly counts in a five-year run would lose four fifths of the migrants."""
    for year in years_inside_steps(years, timeline):
        raise InputError(
            f"migration has time={show(year)}, which is inside a step. It counts net persons per "
            "step, so add up the years of each step and label the sum with the first."
        )
