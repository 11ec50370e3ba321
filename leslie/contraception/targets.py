"""Policies I to IV: how many women must use contraception to bring growth to a target."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import PER_YEAR_HINT, Floats, Value, number, scenarios, within, without
from leslie.axes.results import described
from leslie.contraception.usage import (
    ROUNDING,
    AgeAndShare,
    Arguments,
    Usage,
    change_arguments,
    checked_share,
    compact,
)
from leslie.errors import InputError, warn
from leslie.stable.lotka import midpoints, with_edges
from leslie.stable.schedules import down_ages, over_ages

_RESULTS = {
    "share": ("1", "share of women who must start to use contraception"),
    "feasible": ("1", "whether that share of users is possible"),
}


def required_users(
    net_maternity: xr.DataArray,
    *,
    growth_rate: Value,
    start_age: Value,
    stop: AgeAndShare | None = None,
    resume: AgeAndShare | None = None,
    second: tuple[Value, Value | None] | None = None,
    first_share: Value | None = None,
) -> xr.Dataset:
    """Find the share of women who must start contraception for growth to settle at a target.

    With T(x) the sum of ``net_maternity * exp(-growth_rate * a)`` over the ages from x on, policy I
    needs the share ``(T(0) - 1) / T(start_age)``. An age inside a group splits it by length.

    Parameters
    ----------
    net_maternity
        Daughters born in each `age` group per newborn girl, before the policy.
    growth_rate
        The target, per year.
    start_age
        The age at which the users start. Alone, it is policy I: they never stop.
    stop
        An age, and the share of all women who stop then (policy II).
    resume
        An age, and the share of all women who start again then (with `stop`, policy IV).
    second
        An age, and the share of the other women who start then (policy III).
    first_share
        The share who start at `start_age`. With ``second=(age, None)``, that share is solved for.

    Returns
    -------
    xarray.Dataset
        `share`, as computed and never clipped; and `feasible`, which holds where
        ``0 <= resuming <= stopping <= share <= 1``.
    """
    schedule, edges = with_edges(net_maternity)
    target = number("growth_rate", growth_rate, -1, 1, PER_YEAR_HINT)
    without("growth_rate", target, "age", "sex")
    arguments = {"net_maternity": within("net_maternity", schedule, 0), "growth_rate": target}
    policy = _policy(start_age, stop, resume, second, first_share)
    batch = Batch(arguments | policy, core=["age"])
    batch.require_memory(4 * len(edges))

    excess, averted = _balance(batch, edges)
    if (futile := averted == 0).any():
        where = scenarios(batch.array(futile))
        warn(f"The users would avert no births{where}, so their share is NaN.")
    share = excess / np.where(futile, np.nan, averted)
    stopping, resuming = _share(batch, "stop"), _share(batch, "resume")
    feasible = (resuming <= stopping + ROUNDING) & (stopping <= share + ROUNDING)
    feasible &= share <= 1 + ROUNDING
    variables = {"share": batch.variable(share), "feasible": batch.variable(feasible)}
    return described(batch.dataset(variables), _RESULTS)


def _policy(
    start_age: object, stop: object, resume: object, second: object, first_share: object
) -> Arguments:
    unknown = isinstance(second, tuple | list) and len(second) == 2 and second[1] is None
    if unknown != (first_share is not None):
        raise InputError(
            "To solve for the second share, pass both first_share and second=(age, None). "
            "To solve for the first, pass second=(age, share) alone."
        )
    if not unknown:
        return change_arguments(start_age, stop=stop, resume=resume, second=second)
    known = change_arguments(start_age, stop=stop, resume=resume, second=(second[0], 0))  # type: ignore[index]
    return known | {"first_share": checked_share("first_share", first_share)}


def _balance(batch: Batch, edges: Floats) -> tuple[Floats, Floats]:
    """Discounted daughters: those too many if the share is 0, and those averted if it is 1."""
    discount = np.exp(-compact(batch, "growth_rate") * down_ages(midpoints(edges), batch))
    daughters = batch.plain("net_maternity", age=len(edges) - 1) * discount

    def from_age(name: str) -> Floats | float:
        if name not in batch.arguments:
            return 0.0
        older = Usage([0, compact(batch, name)], [0, 1]).by_group(edges, batch)
        return over_ages(daughters * older)

    excess, first, second = over_ages(daughters) - 1, *map(from_age, ["start_age", "second's age"])
    if "first_share" in batch.arguments:
        started = compact(batch, "first_share")
        return excess - started * first, np.asarray((1 - started) * second)
    joining = _share(batch, "second") * second
    excess += _share(batch, "stop") * from_age("stop's age")
    excess -= _share(batch, "resume") * from_age("resume's age")
    return excess - joining, np.asarray(first - joining)


def _share(batch: Batch, change: str) -> Floats | float:
    name = f"{change}'s share"
    return compact(batch, name) if name in batch.arguments else 0.0
