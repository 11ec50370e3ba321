"""What the policies share: adding a factor to a schedule, and a factor that declines in time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import PER_YEAR_HINT, SHARE_HINT, Value, number, without
from leslie.axes.labels import match
from leslie.axes.products import Factor, Operand, times
from leslie.axes.results import RATES, named
from leslie.kernels.policy import chains

_BELOW_ONE = float(np.nextafter(1, 0))
_ONE = Operand((), np.array(1.0))


def with_factor(
    name: str,
    schedule: xr.DataArray,
    kind: int,
    parameters: dict[str, xr.DataArray],
    operands: Callable[..., Sequence[Operand]] = lambda *parameters: parameters,
    steps: NDArray[Any] | None = None,
) -> xr.DataArray:
    """Fertility or mortality times a factor of `kernels.policy.chains`, multiplied when needed.

    `operands` makes the factor's operands from the parameters, once those are matched by label.
    With `steps`, the result varies in time, and the caller has put every argument on those years.
    """
    labels = {"age": schedule.coords.variables["age"].values}
    if steps is not None:
        labels["time"] = steps
    batch = Batch({name: schedule, **parameters}, core=list(labels))
    rates, *matched = batch.arguments.values()
    factor = Factor(kind, tuple(operands(*map(Operand.of, matched))))
    sizes = batch.result_sizes(**{dim: len(values) for dim, values in labels.items()})
    return like(name, schedule, batch.labelled(times(rates, factor, sizes), **labels))


def scaled(name: str, schedule: xr.DataArray, factor: xr.DataArray) -> xr.DataArray:
    """Fertility or mortality times a factor. If both vary in time, the years must be the same."""
    factor = on_ages_of(name, schedule, "the policy", factor)
    steps = years_among(factor, schedule)
    return with_factor(name, schedule, chains.GIVEN, {"the policy": factor}, steps=steps)


def declining(
    name: str, schedule: xr.DataArray, rate: Value, floor: Value, steps: NDArray[Any], lead: float
) -> xr.DataArray:
    """Rates times ``max(floor, exp(-rate * (steps - steps[0] + lead)))``."""
    parameters = {
        "rate": without("rate", number("rate", rate, 0, _BELOW_ONE, PER_YEAR_HINT), "time"),
        "floor": without("floor", number("floor", floor, 0, 1, SHARE_HINT), "time"),
    }
    parameters = {key: on_ages_of(name, schedule, key, array) for key, array in parameters.items()}
    years = spans(steps, lead)
    return with_factor(
        name, schedule, chains.DECLINE, parameters, lambda *own: (_ONE, years, *own), steps
    )


def spans(steps: NDArray[Any], lead: float) -> Operand:
    """The years since the step before, and `lead` at the first."""
    return Operand(("time",), np.concatenate([[lead], steps[1:] - steps[:-1]], dtype=float))


def bounds(edges: NDArray[Any]) -> tuple[Operand, Operand]:
    """Where each age group starts, and where it ends."""
    return Operand(("age",), edges[:-1].astype(float)), Operand(("age",), edges[1:].astype(float))


def years_among(*arrays: xr.DataArray) -> NDArray[Any] | None:
    """The years of arrays that agree in them, or None if none varies in time."""
    timed = [array for array in arrays if "time" in array.dims]
    return max(timed, key=lambda array: "time" in array.coords)["time"].values if timed else None


def on_ages_of(owner: str, schedule: xr.DataArray, name: str, array: xr.DataArray) -> xr.DataArray:
    return match(name, array, "age", schedule["age"], owner=owner) if "age" in array.dims else array


def like(name: str, schedule: xr.DataArray, rates: xr.DataArray) -> xr.DataArray:
    """New rates with their units, and with the other attributes of the schedule they came from."""
    rates = named(rates, name, *RATES[name])
    rates.attrs = schedule.attrs | rates.attrs
    return rates
