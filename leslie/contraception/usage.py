"""Who uses contraception at each age: the arguments that say so, and the schedule they make."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import SHARE_HINT, Floats, Value, number, refuse, without
from leslie.axes.layout import unexpanded
from leslie.errors import InputError
from leslie.stable.schedules import down_ages

Arguments: TypeAlias = dict[str, xr.DataArray]
AgeAndShare: TypeAlias = tuple[Value, Value]

ROUNDING = 1e-12  # A computed share may pass a bound by this much.
_OLDEST = 150.0


class Usage(NamedTuple):
    """The share of women who can still give birth: `exposed[i]` from `ages[i]` to the next."""

    ages: list[Any]
    exposed: list[Any]

    def by_group(self, edges: Floats, batch: Batch) -> Floats:
        """Each group's mean. It is exactly 1 with no users, and exactly 0 with no others."""
        return self.between(down_ages(edges[:-1], batch), down_ages(edges[1:], batch))  # type: ignore[no-any-return]

    def between(self, low: Any, high: Any) -> Any:
        """As `by_group`, for plain or recorded arrays of each group's two ends."""
        cuts = [low, *(np.clip(age, low, high) for age in self.ages[1:]), high]
        years = [later - earlier for earlier, later in itertools.pairwise(cuts)]
        mean = sum(n * share for n, share in zip(years, self.exposed, strict=True)) / sum(years)
        return np.clip(mean, 0, 1)

    def with_births(self) -> "Usage":
        """1 at the ages where anyone is still exposed, and 0 at the others."""
        return Usage(self.ages, [np.greater(share, 0) for share in self.exposed])


def checked_share(name: str, share: object) -> xr.DataArray:
    array = without(name, number(name, share, high=1 + ROUNDING, hint=SHARE_HINT), "age", "sex")
    refuse(name, array, array < -ROUNDING, "it cannot be negative.")
    return array


def checked_ages(ages: dict[str, object]) -> Arguments:
    """Ages that must come in this order."""
    hint = "it is a woman's age in years."
    arrays = {n: without(n, number(n, a, 0, _OLDEST, hint), "age", "sex") for n, a in ages.items()}
    for (before, first), (name, second) in itertools.pairwise(arrays.items()):
        earlier, later = aligned(**{before: first, name: second})
        refuse(name, later, later < earlier, f"it cannot be under {before}.")
    return arrays


def change_arguments(start_age: object, **changes: object) -> Arguments:
    """The ages and shares of policies I to IV, under names such as "stop's age"."""
    given: dict[str, Any] = {name: pair for name, pair in changes.items() if pair is not None}
    for name, pair in given.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"{name} must be a pair of an age and a share, such as (25, 0.2).")
    if "resume" in given and "stop" not in given:
        raise InputError("resume needs stop: only women who have stopped can resume.")
    if "second" in given and "stop" in given:
        raise InputError("Pass either stop (policies II and IV) or second (policy III), not both.")
    ages = {"start_age": start_age} | {f"{name}'s age": pair[0] for name, pair in given.items()}
    shares = {f"{name}'s share": pair[1] for name, pair in given.items()}
    return checked_ages(ages) | {name: checked_share(name, s) for name, s in shares.items()}


def stage_arguments(ages: object, shares: object, marriage_age: object) -> Arguments:
    """The ages and shares of policies V and VI, under names such as "ages[0]"."""
    starts, takers = _listed("ages", ages, "(23, 28, 32)"), _listed("shares", shares, "(0.75, 0.5)")
    if len(takers) == len(starts) - 1:
        takers.append(1.0)
    if len(takers) != len(starts):
        raise InputError(
            f"ages has {len(starts)} values and shares has {len(takers)}. Give a share for each "
            "age, or leave out the last if all the rest start then."
        )
    return (
        checked_ages({f"ages[{stage}]": age for stage, age in enumerate(starts)})
        | {f"shares[{n}]": checked_share(f"shares[{n}]", share) for n, share in enumerate(takers)}
        | checked_ages({"marriage_age": 0 if marriage_age is None else marriage_age})
    )


def changing_use(values: Mapping[str, Any]) -> Usage:
    """Policies I to IV, from the values of `change_arguments` and a "share"."""
    usage = Usage([0, values["start_age"]], [1, 1 - values["share"]])
    for name in ("stop", "resume", "second"):
        if f"{name}'s age" in values:
            share, before = values[f"{name}'s share"], usage.exposed[-1]
            change = {"stop": share, "resume": -share, "second": -share * before}[name]
            usage.ages.append(values[f"{name}'s age"])
            usage.exposed.append(before + change)
    return usage


def staged_use(values: Mapping[str, Any]) -> Usage:
    """Policies V and VI, from the values of `stage_arguments`."""
    marriage = values["marriage_age"]
    usage = Usage([0, marriage], [0, 1])
    for stage in range(sum(name.startswith("ages[") for name in values)):
        usage.ages.append(np.maximum(values[f"ages[{stage}]"], marriage))
        usage.exposed.append(usage.exposed[-1] * (1 - values[f"shares[{stage}]"]))
    return usage


def compact(batch: Batch, name: str) -> Floats:
    """An argument with length 1 along the axes of the batch that it does not vary on."""
    return unexpanded(batch.plain(name))


def _listed(name: str, values: object, example: str) -> list[object]:
    listed = isinstance(values, Sequence) and not isinstance(values, str)
    if not listed and not (isinstance(values, np.ndarray) and values.ndim == 1):
        raise InputError(
            f"{name} must be a list with an item for each stage, such as {example}. "
            "An item may be a DataArray."
        )
    return list(values)  # type: ignore[call-overload]
