"""Lotka's equation: the rate at which a population grows if its rates never change."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of
from leslie.axes.batch import Batch
from leslie.axes.checks import LARGEST, Floats, scenarios, within
from leslie.axes.lazy import lazy_with_dask
from leslie.axes.quantities import is_per_year
from leslie.axes.rates import by_age
from leslie.axes.results import named
from leslie.axes.sexes import female
from leslie.errors import InputError, warn
from leslie.kernels import lotka as kernels
from leslie.machine.partition import in_pieces

GROWTH_RATE = ("1/year", "intrinsic rate of growth, the root of Lotka's equation")


@lazy_with_dask("age", "sex", stand_in=0.1)
def growth_rate(net_maternity: xr.DataArray) -> xr.DataArray:
    """Solve ``sum(net_maternity * exp(-r * a)) = 1`` for r, where a is each group's midpoint.

    The root is right to 1e-12. A schedule with no births has none, and gives NaN and a warning.

    Parameters
    ----------
    net_maternity
        Daughters born in each `age` group per newborn girl. The groups may have any widths, and
        the last is as wide as the one before.
    """
    schedule, edges = with_edges(net_maternity)
    batch = Batch({"net_maternity": schedule}, core=["age"])
    rates = batch.empty()
    result = functools.cache(lambda: named(batch.array(rates), "growth_rate", *GROWTH_RATE))
    if not _solve(batch, batch.plain("net_maternity", age=len(edges) - 1), edges, rates, result):
        # The kernel checks every cell as it reads it, but cannot name a broken one.
        within("net_maternity", schedule, 0, LARGEST / len(edges))
        warn(no_root("net_maternity", batch, rates))
    return result()


def with_edges(net_maternity: object) -> tuple[xr.DataArray, Floats]:
    """A schedule in order of age, and the ages that bound its groups. Values are not checked."""
    schedule = by_age("net_maternity", net_maternity)
    if is_per_year(schedule):
        raise InputError(
            "net_maternity is in births per year, as fertility is, where daughters per newborn "
            "girl are needed. stable.net_maternity(fertility, mortality) gives those. "
            "If only its units are wrong, pass it with .drop_attrs()."
        )
    if "sex" in schedule.coords or "sex" in schedule.dims:
        schedule = female("net_maternity", schedule)
    return schedule, group_edges("net_maternity", ages_of("net_maternity", schedule))


def group_edges(name: str, ages: NDArray[Any]) -> Floats:
    return np.append(ages, ages[-1] + age_width(name, ages[-2:]))


def midpoints(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def roots(batch: Batch, net_maternity: Floats, edges: Floats) -> tuple[Floats, bool]:
    """The growth rates of a batch's plain schedules, and whether none of them is NaN."""
    rates = batch.empty()
    return rates, _solve(batch, net_maternity, edges, rates)


def _solve(
    batch: Batch,
    net_maternity: Floats,
    edges: Floats,
    rates: Floats,
    meanwhile: Callable[[], object] | None = None,
) -> bool:
    groups = len(edges) - 1
    arrays = (np.broadcast_to(net_maternity, (groups, *batch.shape)),), (rates,)
    cost = 3 * groups + 30
    return in_pieces(
        batch.shape, kernels.growth_rate, *arrays, _grid(edges), cost=cost, meanwhile=meanwhile
    )


def _grid(edges: Floats) -> kernels.Grid:
    ages, width = midpoints(edges), float(edges[-1] - edges[0]) / (len(edges) - 1)
    half_widths = round(2 * ages[0] / width)
    even = width * (half_widths / 2 + np.arange(len(ages)))
    return kernels.Grid(ages, width, half_widths if (abs(ages - even) <= 1e-14 * even).all() else 0)


def no_root(name: str, batch: Batch, rates: Floats) -> str:
    where = scenarios(batch.array(np.isnan(rates)))
    return f"{name} gives no births{where}, so there is no growth rate, and it is NaN."
