"""Policies I to VI as factors on fertility, for `project` and the other policies."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr

from leslie.axes.ages import ages_of
from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import Value, refuse
from leslie.axes.quantities import is_net_maternity
from leslie.axes.rates import checked_fertility
from leslie.axes.results import NET_MATERNITY, named
from leslie.axes.time import for_steps
from leslie.contraception.usage import (
    ROUNDING,
    AgeAndShare,
    Arguments,
    Usage,
    change_arguments,
    changing_use,
    checked_share,
    stage_arguments,
    staged_use,
)
from leslie.expressions.graph import Node
from leslie.expressions.recording import Recorded
from leslie.policy.factors import Axes, with_factor, years_among
from leslie.stable.lotka import group_edges


def with_users(
    fertility: xr.DataArray,
    share: Value,
    *,
    start_age: Value,
    stop: AgeAndShare | None = None,
    resume: AgeAndShare | None = None,
    second: AgeAndShare | None = None,
) -> xr.DataArray:
    """Lower fertility at each age by the share of women using contraception (policies I to IV).

    Every age and share may vary by `time`. A change acts on women of all ages at once.

    Parameters
    ----------
    fertility
        Births per woman per year, by `age`. Net maternity is lowered in the same way.
    share
        The share of women who start at `start_age`.
    start_age, stop, resume, second
        As for `required_users`. No more can stop than started, nor resume than stopped.
    """
    arguments = change_arguments(start_age, stop=stop, resume=resume, second=second)
    arguments["share"] = checked_share("share", share)
    fertility, arguments = _on_same_years(fertility, arguments)
    for part, whole in ("stop's share", "share"), ("resume's share", "stop's share"):
        if part in arguments:
            some, most = aligned(**{name: arguments[name] for name in (part, whole)})
            reason = f"both are shares of all women, so it cannot be above {whole}."
            refuse(part, some, some > most + ROUNDING, reason)
    return _applied(fertility, arguments, changing_use)


def with_staged_uptake(
    fertility: xr.DataArray,
    *,
    ages: Sequence[Value],
    shares: Sequence[Value],
    marriage_age: Value | None = None,
) -> xr.DataArray:
    """Lower fertility as women start contraception in stages (policies V and VI).

    The options are those of `staged_uptake`, and each may vary by `time`.
    """
    arguments = stage_arguments(ages, shares, marriage_age)
    return _applied(*_on_same_years(fertility, arguments), staged_use)


def _on_same_years(fertility: xr.DataArray, arguments: Arguments) -> tuple[xr.DataArray, Arguments]:
    fertility = checked_fertility(fertility)
    if "time" in fertility.dims:
        steps = fertility["time"].values
        arguments = {name: for_steps(name, array, steps) for name, array in arguments.items()}
    return fertility, arguments


def _applied(
    fertility: xr.DataArray, arguments: Arguments, usage: Callable[[Mapping[str, Any]], Usage]
) -> xr.DataArray:
    edges = group_edges("fertility", ages_of("fertility", fertility))
    arguments = Batch(arguments).arguments

    def formula(axes: Axes, *nodes: Node) -> Node:
        values = dict(zip(arguments, map(Recorded, nodes), strict=True))
        low, high = (Recorded(axes.along("age", ends)) for ends in (edges[:-1], edges[1:]))
        return axes.share(usage(values).between(low, high).node)

    steps = years_among(*arguments.values(), fertility)
    lowered = with_factor("fertility", fertility, arguments, formula, steps)
    if is_net_maternity(fertility):
        return named(lowered, "net_maternity", *NET_MATERNITY)
    return lowered
