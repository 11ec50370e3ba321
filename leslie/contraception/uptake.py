"""Policies V and VI: how far growth falls when women take up contraception in stages."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Value, within
from leslie.axes.results import described
from leslie.contraception.usage import compact, stage_arguments, staged_use
from leslie.errors import warn
from leslie.stable.lotka import midpoints, no_root, roots, with_edges
from leslie.stable.schedules import down_ages, over_ages

_RESULTS = {
    "nrr": ("1", "net reproduction rate under the policy"),
    "growth_rate": ("1/year", "intrinsic rate of growth under the policy"),
    "reduction": ("1/year", "fall in the intrinsic rate of growth"),
    "reduction_linear": ("1/year", "fall in the intrinsic rate of growth, to first order"),
}


def staged_uptake(
    net_maternity: xr.DataArray,
    *,
    ages: Sequence[Value],
    shares: Sequence[Value],
    marriage_age: Value | None = None,
) -> xr.Dataset:
    """Find the growth that is left when women start contraception in stages and never stop.

    With phi and r the schedule and its growth rate today, and phi' the schedule under the policy,
    the first-order fall is ``(1 - sum(phi' exp(-r a))) / sum(a phi exp(-r a))``. The lower sum is
    over the ages at which phi' is above 0.

    Parameters
    ----------
    net_maternity
        Daughters born in each `age` group per newborn girl, before the policy.
    ages
        The age at which each stage starts, youngest first.
    shares
        The share who start at each, of the women who have not yet. If there is one fewer than
        there are ages, all the rest start at the last, as in policy V.
    marriage_age
        Nobody gives birth before this age (policy VI).

    Returns
    -------
    xarray.Dataset
        `nrr` and `growth_rate` under the policy; the exact `reduction` in the growth rate, and
        the first-order `reduction_linear`.
    """
    schedule, edges = with_edges(net_maternity)
    arguments = {"net_maternity": within("net_maternity", schedule, 0)}
    stages = stage_arguments(ages, shares, marriage_age)
    batch = Batch(arguments | stages, core=["age"])
    batch.require_memory(6 * len(edges))
    usage = staged_use({name: compact(batch, name) for name in stages})
    before = batch.plain("net_maternity", age=len(edges) - 1)
    exposed = usage.by_group(edges, batch)
    after = before * exposed
    (old_rate, _), (rate, solved) = roots(batch, before, edges), roots(batch, after, edges)
    if not solved:
        warn(no_root("net_maternity under the policy", batch, rate))

    age = down_ages(midpoints(edges), batch)
    with np.errstate(divide="ignore", invalid="ignore"):
        daughters = np.exp(np.log(before) - old_rate * age)
        slope = over_ages(age * daughters * usage.with_births().by_group(edges, batch))
        linear = over_ages(daughters * (1 - exposed)) / slope
    found = {
        "nrr": over_ages(after),
        "growth_rate": rate,
        "reduction": old_rate - rate,
        "reduction_linear": np.where(np.isnan(rate), np.nan, linear),
    }
    variables = {name: batch.variable(values) for name, values in found.items()}
    return described(batch.dataset(variables), _RESULTS)
