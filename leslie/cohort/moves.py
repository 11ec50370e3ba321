"""Flows of people between regions, or between the labels of any other dimension."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import ages_of
from leslie.axes.batch import aligned
from leslie.axes.checks import (
    SHARE_HINT,
    SMALLEST,
    labelled,
    number,
    place,
    refuse,
    show_all,
    within,
    without,
)
from leslie.axes.labels import match, numeric_labels, select
from leslie.axes.layout import unexpanded
from leslie.axes.pairs import destination, paired
from leslie.axes.rates import by_age
from leslie.axes.results import described, summed
from leslie.axes.sexes import for_sexes, for_sexes_of
from leslie.axes.time import for_steps
from leslie.axes.units import power_of_units
from leslie.cohort.migration import mobility, warn_of_other_units
from leslie.cohort.move_rates import sum_over_destinations
from leslie.errors import InputError, warn
from leslie.machine.memory import require_memory

FEWER_FLOWS = (
    "Moves have a value for each pair of regions. Let them vary by fewer dimensions, merge "
    "regions, or run the scenarios in blocks with leslie.sweep."
)

_FLOWS = {
    "rate": ("1/year", "moves per person-year"),
    "probability": ("1", "share of a step's survivors who move"),
    "newborn": ("1", "share of a step's surviving births who move"),
}
_ROUNDING = 1e-6  # Shares that were stored as float32 can add up to this much over 1.
_PRINTED_ROUNDING = 1.000001e-3  # Those printed with three decimals can, and are scaled down.
_WEEKLY = 52.0
_MOBILE = "high_mobility"  # An attribute that vouches for very frequent moves.


def moves(
    *,
    rate: xr.DataArray | None = None,
    probability: xr.DataArray | None = None,
    newborn: xr.DataArray | None = None,
    total: xr.DataArray | None = None,
    population: xr.DataArray | None = None,
    years: float | None = None,
) -> xr.Dataset:
    """Describe who moves between regions, for `project`, by a rate, a probability or a total.

    Each array is by the origin `region` and the destination `region_to`, or by another such pair,
    as `residence` and `residence_to`. It may vary by `age`, `time`, `sex` and scenario. Its
    diagonal is ignored: those who stay are what is left.

    Parameters
    ----------
    rate
        Moves per person-year, by age at the move, as a register gives them.
    probability
        The share who end a step in each other region, among those who live through it, by age at
        its start. It holds only for steps of that length.
    newborn
        The same share of those born in a step. By default they move at the youngest age's `rate`,
        and with `probability` they stay.
    total, population, years
        The moves counted in so many years, and the persons by age among whom they were counted.
        These give a rate. Without `age` it has the age profile of Rogers and Castro.

    Returns
    -------
    xarray.Dataset
        `rate` or `probability`, and `newborn` if it was given.
    """
    if sum(each is not None for each in (rate, probability, total)) != 1:
        raise InputError("Pass one of rate, probability and total.")
    if not (total is None) == (population is None) == (years is None):
        raise InputError(
            "total goes with population, the persons by age among whom those moves were counted, "
            "and with years, the length of the period counted. Pass all three, or none."
        )
    vouched = any(getattr(each, "attrs", {}).get(_MOBILE) for each in (rate, total))
    doubt = ""
    if total is not None:
        rate, doubt = _rate_of(total, population, years)
    given = {"rate": rate, "probability": probability, "newborn": newborn}
    flows = _checked({name: array for name, array in given.items() if array is not None})
    if total is None and "rate" in flows:
        doubt = _doubt_about_rate(unexpanded(flows["rate"].values))
    if doubt and not vouched:
        warn(f"{doubt} If it is meant, pass the array with .assign_attrs({_MOBILE}=1).")
    own = {name: _copy(array) for name, array in zip(flows, aligned(**flows), strict=True)}
    result = described(xr.Dataset(own), _FLOWS)
    if "rate" in result and (doubt or vouched):  # So that it is not doubted a second time.
        result["rate"].attrs[_MOBILE] = 1
    return result


def _copy(array: xr.DataArray) -> xr.DataArray:
    """A copy that repeats no value along a dimension that the array was only broadcast to."""
    values = unexpanded(array.values)
    require_memory(values.nbytes, FEWER_FLOWS)
    return array.copy(data=np.broadcast_to(values.copy(order="K"), array.shape))


def _doubt_about_rate(rates: NDArray[Any]) -> str:
    """Numbers of movers give themselves away by their size, or by being whole."""
    highest = rates.max()
    if highest > _WEEKLY or (highest > 2 and not (rates % 1).any()):
        return (
            f"rate has people move up to {highest:,.6g} times a year: it is moves per person-year. "
            "If these are numbers of movers, pass them as total."
        )
    return ""


def linked_dimension(moves: object) -> str:
    """The dimension whose labels exchange people."""
    names = set(moves) if isinstance(moves, xr.Dataset) else set()
    if not isinstance(moves, xr.Dataset) or names - {"newborn"} not in ({"rate"}, {"probability"}):
        raise InputError(
            "moves must be what leslie.moves returns, as in moves=leslie.moves(rate=...)."
        )
    return _origin("moves", moves)


def move_arguments(
    moves: xr.Dataset, population: xr.DataArray, sexes: list[str], steps: NDArray[Any]
) -> dict[str, xr.DataArray]:
    """What joins the batch of a run, with origins and destinations in the population's order."""
    dim = linked_dimension(moves)
    if dim not in population.dims or dim not in population.coords:
        raise InputError(
            f"population needs a dimension {dim!r} with labels, since moves has it; it has "
            f"{population.dims}."
        )
    moves = for_steps("moves", for_sexes("moves", moves, sexes), steps)
    if "age" in moves.dims:
        numeric_labels("moves", moves, "age")
        moves = match("moves", moves, "age", population["age"], owner="population")
    flows = _checked({str(name): array for name, array in moves.items()}, population[dim].values)
    return {f"moves.{name}": array for name, array in flows.items()}


def _origin(name: str, array: xr.DataArray | xr.Dataset) -> str:
    found = paired(array.dims)
    if len(found) != 1 or found[0] in ("age", "time", "sex"):
        raise InputError(
            f"{name} needs one pair of dimensions for origin and destination, such as 'region' "
            f"and 'region_to', but it has {show_all(array.dims) or 'none'}."
        )
    return found[0]


def _checked(
    given: Mapping[str, xr.DataArray], regions: NDArray[Any] | None = None
) -> dict[str, xr.DataArray]:
    flows = {name: _between(name, array, regions) for name, array in given.items()}
    if len(dims := {str(array.dims[-1]) for array in flows.values()}) > 1:
        raise InputError(f"newborn must be by the same regions as the other moves: {sorted(dims)}.")
    for name, array in flows.items():
        if power_of_units(units := str(array.attrs.get("units", ""))) < 0:
            raise InputError(f"{name} has the units {units!r}. Bring it to {_FLOWS[name][1]}.")
        if name != "rate":
            flows[name] = _shares(name, without(name, array, "age") if name == "newborn" else array)
    return flows


def _shares(name: str, shares: xr.DataArray) -> xr.DataArray:
    """Shares of an origin's people. Those that rounding took over 1 are scaled to add up to 1."""
    most = 1 + _PRINTED_ROUNDING
    within(name, shares, 0, most, SHARE_HINT)
    values = unexpanded(shares.values)
    leaving = sum_over_destinations(np.moveaxis(values, -2, 0))
    if leaving.max() > most:
        origins = shares.isel({shares.dims[-2]: 0}, drop=True)
        sums = origins.copy(data=np.broadcast_to(leaving, origins.shape))
        hint = "more would leave than are there. If that is only rounding, divide by the sum."
        refuse(f"the sum of {name}", sums, sums > most, hint)
    if leaving.max() <= 1 + _ROUNDING:
        return shares
    scaled = values / np.where(leaving > 1 + _ROUNDING, leaving, 1)[..., None, :]
    return shares.copy(data=np.broadcast_to(scaled, shares.shape))


def _between(name: str, given: object, regions: NDArray[Any] | None = None) -> xr.DataArray:
    """With destination and origin last and in one order, and with 0 on the diagonal."""
    dim = _origin(name, array := labelled(name, given))
    pair = destination(dim), dim
    array = labelled(name, array, needs=pair).transpose(..., *pair)
    owner = f"{name}'s {dim}" if regions is None else "population"
    regions = array[dim].values if regions is None else regions
    to, origins = (_order(name, array[each], regions, owner) for each in pair)
    if array.chunks is not None:
        require_memory(8 * array.size, FEWER_FLOWS)
    values, places = unexpanded(array.values), np.arange(len(regions))
    values = np.broadcast_to(values, (*values.shape[:-2], len(regions), len(regions)))
    if (to != places).any() or (origins != places).any() or values[..., places, places].any():
        require_memory(8 * math.prod(values.shape), FEWER_FLOWS)
        values = values[..., to.values[:, None], origins.values]
        values[..., places, places] = 0
    others = array.isel(dict.fromkeys(pair, 0), drop=True).coords
    coords = others.assign({**to.coords, **origins.coords})
    ordered = xr.DataArray(np.broadcast_to(values, array.shape), coords, array.dims)
    return within(name, ordered.assign_attrs(array.attrs), 0)


def _order(name: str, labels: xr.DataArray, regions: NDArray[Any], owner: str) -> xr.DataArray:
    """Where each region stands among these labels."""
    places = xr.DataArray(np.arange(len(labels)), {labels.dims[0]: labels.values})
    return match(name, places, labels.dims[0], regions, owner=owner)


def _rate_of(total: object, population: object, years: object) -> tuple[xr.DataArray, str]:
    """The rate that gives so many moves, and any doubt about their number."""
    counts = _between("total", total)
    people = within("population", by_age("population", population), 0)
    people = labelled("population", people, needs=[str(counts.dims[-1])])
    warn_of_other_units("total", counts, people)
    people = for_sexes_of("total", counts, "population", people)
    if "sex" in people.dims and "sex" not in counts.dims:
        people = summed(people, "sex")
    if "sex" in counts.dims and counts.sizes["sex"] > 1 and "sex" not in people.dims:
        raise InputError("total is by sex, and population is not. Give both by sex, or neither.")
    if "time" in people.dims and "time" in counts.dims:
        people = select("population", people, "time", counts["time"], needed="total has")
    else:
        people = without("population", people, "time").drop_vars("time", errors="ignore")
    counts, people = aligned(total=counts, population=people)
    profile, exposed = xr.DataArray(1.0), people
    if "age" not in counts.dims:
        profile = people["age"].copy(data=mobility(ages_of("population", people)))
        exposed = summed(people * profile, "age")
    refuse("total", counts, (counts > 0) & (exposed == 0), "the population there is 0.")
    period = number("years", years, SMALLEST)
    exposed = exposed.where(exposed > 0, 1) * period
    require_memory(8 * math.prod({**people.sizes, **counts.sizes}.values()), FEWER_FLOWS)
    rate = (profile / exposed * counts).drop_attrs(deep=False)
    return rate, _doubt_about_total(counts, people * period)


def _doubt_about_total(counts: xr.DataArray, person_years: xr.DataArray) -> str:
    leaving = counts.sum([dim for dim in ("age", counts.dims[-2]) if dim in counts.dims])
    lived = summed(person_years, "age")
    each = leaving / lived.where(lived > 0, 1)
    if not (each > 1).any():
        return ""
    worst = np.unravel_index(each.values.argmax(), each.shape)
    return (
        f"total has each person move {each.values[worst]:,.3g} times a year"
        f"{place(each, tuple(map(int, worst)))}. Check that it has the units of population, "
        "and that origin and destination are not swapped."
    )
