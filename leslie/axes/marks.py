"""Attributes that record what an array held when it was made, and on which ages.

Arithmetic between two DataArrays drops their names and any ages that they do not share. It keeps
the attributes on which they do not disagree, so a record in an attribute outlives both losses.
"""

import functools
from collections.abc import Iterable

import numpy as np
import xarray as xr

from leslie.axes.checks import show, show_all
from leslie.axes.labels import TOLERANCE
from leslie.axes.results import COUNTS, LIFE_TABLE, RATES, is_untouched, mark_untouched
from leslie.errors import warn

QUANTITY = "quantity"
LAST_QX = "last_qx"  # It is 1 where a table of qx ended in certain death.

# Counts get no `quantity`: a factor made by `ones_like(population)` would cancel that of a rate.
_MARKED = ("fertility", "mortality", "qx", "lx", "ax", "dx", "Lx", "Tx", "ex", "px")
# For the same reason, each argument has an attribute of its own for its ages.
_AGES = {name: f"{name}_ages" for name in ("population", "fertility", "mortality")}
_MARKS = (QUANTITY, LAST_QX, *_AGES.values())

_FERTILE_AGES = (15, 50)
_LATE_MOTHERHOOD = 45
_OLDEST_NEEDED = 100  # Too few outlive this age for the groups above it to matter.
_LARGEST_RATIO = 100.0  # As a percentage.
_COUNT_NAMES = {long_name: name for name, (_, long_name) in COUNTS.items()}
_RATE_NAMES = {long_name for _, long_name in (*RATES.values(), *LIFE_TABLE.values())}


def mark_quantity(array: xr.DataArray, quantity: str | None) -> xr.DataArray:
    """Record in a new array what it holds and its ages, in place of any earlier record."""
    _mark(array.variable, array.coords.variables.get("age"), quantity)
    return array


def mark_quantities(table: xr.Dataset, quantities: Iterable[str | None]) -> xr.Dataset:
    """As `mark_quantity`, for each variable of a new Dataset in turn."""
    for name, quantity in zip(table.data_vars, quantities, strict=True):
        _mark(table.variables[name], table.variables.get("age"), quantity)
    return table


def mark_new_ages(array: xr.DataArray) -> xr.DataArray:
    """Bring the record up to date in a new array whose age groups were merged or split."""
    counts = "population" if _AGES["population"] in array.attrs else None
    return mark_quantity(array, array.attrs.get(QUANTITY, counts))


def _mark(variable: xr.Variable, age: xr.Variable | None, quantity: str | None) -> None:
    variable.attrs = {key: value for key, value in variable.attrs.items() if key not in _MARKS}
    if age is None or "age" not in variable.dims or age.dtype.kind not in "iuf":
        return
    if quantity in _MARKED:
        variable.attrs[QUANTITY] = quantity
    argument = "mortality" if quantity in ("qx", "lx") else quantity
    if argument not in _AGES:
        return
    ages = np.sort(age.values)
    if quantity == "qx" and (variable.isel(age=age.values.argmax()).values == 1).all():
        variable.attrs[LAST_QX] = 1
    if quantity == "fertility":  # Empty ages at either end may be left out.
        others = tuple(axis for axis, dim in enumerate(variable.dims) if dim != "age")
        fertile = age.values[(variable.values > 0).any(axis=others)]
        ages = ages[(ages >= fertile.min()) & (ages <= fertile.max())] if len(fertile) else ages[:0]
    variable.attrs[_AGES[argument]] = " ".join(map(show, ages.tolist()))
    mark_untouched(variable)


def warn_of_lost_ages(name: str, array: xr.DataArray) -> xr.DataArray:
    """Warn if arithmetic seems to have dropped ages that an argument was made with.

    The argument's ages must be sorted. If it lacks some, it is returned without the record of them,
    so that the matter is judged only once.
    """
    recorded = array.attrs.get(_AGES.get(name))
    if not isinstance(recorded, str):
        return array
    ages = tuple(array.coords.variables["age"].values.tolist())
    if not _missing_ages(recorded, ages):
        return array
    if not is_untouched(array) and (lost := _lost_ages(name, recorded, ages, array.name)):
        warn(
            f"{name} has lost age={show_all(lost, 12)}, which it was read with. Arithmetic between "
            "DataArrays keeps only the ages that both have, so give a factor every age, as in "
            f"factor.reindex(age={name}.age, fill_value=1). If the ages are meant to be left out, "
            f"pass {name}.assign_attrs({_AGES[name]}='')."
        )
    judged = array.copy(deep=False)
    judged.attrs = {key: value for key, value in array.attrs.items() if key != _AGES[name]}
    return judged


@functools.lru_cache(maxsize=64)
def _missing_ages(recorded: str, ages: tuple[float, ...]) -> tuple[float, ...]:
    """The recorded ages that are not among these. There are none if these are on another grid."""
    before, now = np.array(recorded.split(), float), np.array(ages)
    if not len(before):
        return ()
    same = np.abs(before[:, None] - now) <= TOLERANCE
    is_new = ~same.any(axis=0) & (now > before[0]) & (now < before[-1])
    return () if is_new.any() else tuple(before[~same.any(axis=1)].tolist())


def _lost_ages(argument: str, recorded: str, ages: tuple[float, ...], name: object) -> list[float]:
    """The missing ages that matter, unless they seem to have been left out on purpose.

    An array that still has a name has probably met no other array. It may then close at an earlier
    age, or have been merged into wider groups.
    """
    missing, before = _missing_ages(recorded, ages), np.array(recorded.split(), float)
    if name is not None and _is_coarsened(before, ages):
        return []
    if argument != "fertility":
        closes_on_purpose = name is not None or ages[-1] >= _OLDEST_NEEDED
        return [
            age for age in missing if ages[0] < age < (ages[-1] if closes_on_purpose else np.inf)
        ]
    if before[0] > _LATE_MOTHERHOOD or before[-1] < 2 * _FERTILE_AGES[0]:  # It is not human.
        return list(missing)
    stop = _FERTILE_AGES[1] if name is None else _LATE_MOTHERHOOD
    return list(missing) if any(_FERTILE_AGES[0] <= age < stop for age in missing) else []


def _is_coarsened(before: np.ndarray, ages: tuple[float, ...]) -> bool:
    old, new = np.diff(before), np.diff(ages)
    return bool(len(old) and len(new) and np.ptp(old) <= TOLERANCE and np.median(new) > old[0])


def own_attributes(outcome: xr.DataArray) -> dict[str, object]:
    """The attributes of a function of the population, less those inherited from a rate in it."""
    if QUANTITY not in outcome.attrs and outcome.attrs.get("long_name") not in _RATE_NAMES:
        return outcome.attrs
    attrs = {key: value for key, value in outcome.attrs.items() if key not in _MARKS}
    if attrs.get("long_name") in (*_RATE_NAMES, outcome.attrs.get(QUANTITY)):
        attrs.pop("long_name", None)
        if attrs.get("units") == "1/year":
            del attrs["units"]
    return attrs


def correct_inherited_labels(results: xr.Dataset) -> xr.Dataset:
    """Relabel what was computed from the counts of a projection, and still has their description.

    Its units become 1 if its values are as small as those of a ratio or a percentage. Only the
    first scenario is judged, so that the blocks of a sweep make no difference.
    """
    corrected = {}
    for name in results.data_vars:
        variable = results.variables[name]
        source = _COUNT_NAMES.get(str(variable.attrs.get("long_name")))
        if source is None or is_untouched(variable) or variable.dtype.kind not in "biuf":
            continue
        label = f"computed from {source}" if name in (source, "result") else str(name)
        first = variable.isel(scenario=0, missing_dims="ignore")
        is_ratio = not (np.abs(first.values) > _LARGEST_RATIO).any()
        if is_ratio or (source == "population" and "age" not in variable.dims):
            corrected[name] = variable.copy(deep=False)
            corrected[name].attrs = variable.attrs | {"long_name": label.replace("_", " ")}
            corrected[name].attrs |= {"units": "1"} if is_ratio else {}
    return results.assign(corrected) if corrected else results
