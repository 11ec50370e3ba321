"""Whether a study's inputs are of the same places. Rates carry over to a part; counts do not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import show_all
from leslie.cubes.summaries import enclosing_place
from leslie.errors import InputError, warn
from leslie.io.table.header import CORE
from leslie.studies.input_tables import FROM_FILE

MIGRATION = ("migration", "migration_per_year")

_SAME_SIZE = 0.8  # A country's own count and the UN's estimate seldom differ by more.


def require_same_places(arrays: Mapping[str, xr.DataArray]) -> None:
    """Tables by `state` and by `region` would be crossed."""
    if "population" not in arrays:
        return
    for name, array in arrays.items():
        for dim in (dim for dim in _places(array) if dim not in arrays["population"].dims):
            raise InputError(
                f"inputs.{name} varies by {dim} ({show_all(array[dim].values)}), and population "
                f'does not. Choose one, as in select = {{ {dim} = "{array[dim].values[0]}" }}.'
            )


def doubt_nested_places(people: xr.DataArray) -> None:
    """A census lists the whole country among its states."""
    for dim in _places(people):
        if (whole := enclosing_place(people, dim)) is not None:
            warn(
                f"population has {dim}={people[dim].values[whole]}, which is the sum of the "
                "others. A sum of them all counts everyone twice. Keep the parts with where =."
            )


def check_migrants(
    arrays: Mapping[str, xr.DataArray],
    country: xr.DataArray | None,
    parameters: Mapping[str, xr.DataArray],
    start: Any,
) -> None:
    """Migrants that lack one of the population's places would go to each of them in full."""
    numbers = [parameters[key] for key in MIGRATION if key in parameters]
    counts = [arrays[name] for name in MIGRATION if name in arrays]
    tables = [array for array in counts if FROM_FILE in array.attrs]
    for given in filter(_any, [*numbers, *tables]):
        for dim in (dim for dim in _places(arrays["population"]) if dim not in given.dims):
            if FROM_FILE in given.attrs:
                raise InputError(
                    f"population varies by {dim}, so inputs.{given.name} must do so too."
                )
            warn(
                f"{given.name} goes in full to each {dim}, and is not shared among them. To "
                f"silence this, give migration as a table by {dim} under [inputs]."
            )
    if not numbers and not tables and country is not None:
        for migrants in filter(_any, counts):
            _check_national(arrays["population"], country, migrants, start)


def _check_national(
    people: xr.DataArray, country: xr.DataArray, migrants: xr.DataArray, start: float
) -> None:
    """`country` is the population of the source that gives the migrants."""
    own = "a table of its own under [inputs], or migration_per_year = 0 under [settings]"
    for dim in _places(people):
        raise InputError(
            f"population varies by {dim}, and each {dim} would get all the migrants that "
            f"the UN's tables give the country. Give migration by {dim} in {own}."
        )
    if FROM_FILE not in people.attrs:
        return
    if "sex" in migrants.dims and "sex" not in people.dims:
        country = country.sel(sex="female")
    ours, theirs = _total(people, start), _total(country, start)
    if min(ours, theirs) < _SAME_SIZE * max(ours, theirs):
        warn(
            f"inputs.population has {ours:,.0f} people, yet gets all the migrants that the UN's "
            f"tables give a country of {theirs:,.0f}. To silence this, give migration in {own}."
        )


def _places(array: xr.DataArray) -> list[Any]:
    return [dim for dim in array.dims if dim not in CORE]


def _any(migrants: xr.DataArray) -> bool:
    return bool((abs(migrants) > 0).any())  # An empty cell has none.


def _total(people: xr.DataArray, year: float) -> float:
    if "time" in people.dims:
        people = people.isel(time=np.abs(people["time"].values - year).argmin())
    return float(np.nansum(people.values))
