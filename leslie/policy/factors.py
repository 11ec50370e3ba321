"""What the policies share: adding a factor to a schedule, and a factor that declines in time."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import PER_YEAR_HINT, SHARE_HINT, Value, number, without
from leslie.axes.formulas import as_variable, node_on
from leslie.axes.labels import match
from leslie.axes.results import RATES, named
from leslie.expressions.graph import Accumulate, Compiled, Leaf, Node, apply

_BELOW_ONE = float(np.nextafter(1, 0))
_FRESH_START = 32  # Steps after which a running product is found anew, lest its errors add up.


class Axes:
    """The dimensions of a policy's result, on which its formula is written. Age comes first."""

    def __init__(self, dims: Sequence[Hashable], schedule: Node) -> None:
        self.dims, self.schedule = list(dims), schedule

    def along(self, dim: str, values: NDArray[Any]) -> Node:
        return Leaf(np.array(values, float).reshape([-1 if d == dim else 1 for d in self.dims]))

    def share(self, factor: Node) -> Node:
        """Mark a factor as one that lies from 0 to 1, which spares checks of the rates."""
        return Compiled(factor, self.dims, bounds=(0.0, 1.0))


def with_factor(
    name: str,
    schedule: xr.DataArray,
    parameters: dict[str, xr.DataArray],
    formula: Callable[..., Node],
    steps: NDArray[Any] | None = None,
) -> xr.DataArray:
    """Fertility or mortality times a factor, as an expression that is evaluated when needed.

    ``formula(axes, *parameters)`` gives the factor, once the parameters are matched by label.
    With `steps`, the result varies in time, and the caller has put every argument on those years.
    """
    labels = {"age": schedule.coords.variables["age"].values}
    if steps is not None:
        labels["time"] = steps
    batch = Batch({name: schedule, **parameters}, core=list(labels))
    sizes = batch.result_sizes(**{dim: len(values) for dim, values in labels.items()})
    rates, *matched = (node_on(each, list(sizes), copy=True) for each in batch.arguments.values())
    product = rates * formula(Axes(list(sizes), rates), *matched)
    return like(name, schedule, batch.labelled(as_variable(product, sizes), **labels))


def declining(
    name: str, schedule: xr.DataArray, rate: Value, floor: Value, steps: NDArray[Any], lead: float
) -> xr.DataArray:
    """Rates times ``max(floor, exp(-rate * (steps - steps[0] + lead)))``."""
    parameters = {
        "rate": without("rate", number("rate", rate, 0, _BELOW_ONE, PER_YEAR_HINT), "time"),
        "floor": without("floor", number("floor", floor, 0, 1, SHARE_HINT), "time"),
    }
    parameters = {key: on_ages_of(name, schedule, key, array) for key, array in parameters.items()}

    def formula(axes: Axes, rate: Node, floor: Node) -> Node:
        remaining = exponential_decline(axes, rate, steps - steps[0] + lead)
        return remaining if floor.lies_within(0, 0) else apply("maximum", remaining, floor)

    return with_factor(name, schedule, parameters, formula, steps)


def exponential_decline(axes: Axes, rate: Node, elapsed: NDArray[Any]) -> Node:
    """``exp(-rate * elapsed)`` by time. Over even steps, each only multiplies by the same ratio."""
    years, spans = axes.along("time", elapsed), np.diff(elapsed)
    exact = apply("where", years, apply("exp", -(rate * years)), 1.0)
    if len(spans) == 0 or (spans != spans[0]).any():
        return axes.share(exact)
    ratio = apply("exp", -(rate * axes.along("time", spans[:1])))
    return axes.share(Accumulate("multiply", exact, ratio, axes.dims.index("time"), _FRESH_START))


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
