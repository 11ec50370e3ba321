"""What the policies share: a factor that declines in time, and applying a factor to a schedule."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import PER_YEAR_HINT, SHARE_HINT, Floats, Value, number, without
from leslie.axes.labels import match
from leslie.axes.results import RATES, named

_BELOW_ONE = float(np.nextafter(1, 0))


def decline(rate: Value, floor: Value, years: NDArray[Any], *, since: float) -> xr.DataArray:
    """``max(floor, exp(-rate * (years - since)))``."""
    arguments = {
        "rate": without("rate", number("rate", rate, 0, _BELOW_ONE, PER_YEAR_HINT), "time"),
        "floor": without("floor", number("floor", floor, 0, 1, SHARE_HINT), "time"),
    }
    batch = Batch(arguments)
    exponent = np.multiply.outer(since - years, batch.plain("rate"))
    return batch.array(np.maximum(batch.plain("floor"), np.exp(exponent)), "time", time=years)


def scaled(name: str, schedule: xr.DataArray, factor: xr.DataArray) -> xr.DataArray:
    """Fertility or mortality times a factor. If both vary in time, the years must be the same."""
    timed = [array["time"].values for array in (factor, schedule) if "time" in array.dims]
    arguments = {name: schedule, "the policy": factor}
    core = {"age": schedule.sizes["age"]} | ({"time": len(timed[0])} if timed else {})
    if "age" in factor.dims:
        arguments["the policy"] = match("the policy", factor, "age", schedule["age"], owner=name)
    batch = Batch(arguments, core=list(core))
    rates = batch.empty(*core.values())
    inputs = batch.plain(name, **core), batch.plain("the policy", **core)
    batch.run(_multiply, inputs, (rates,), cost=math.prod(core.values()))
    labels = {"age": schedule["age"].values} | ({"time": timed[0]} if timed else {})
    return like(name, schedule, batch.array(rates, *core, **labels))


def _multiply(factors: tuple[Floats, Floats], results: tuple[Floats]) -> None:
    np.multiply(*factors, out=results[0])


def like(name: str, schedule: xr.DataArray, rates: xr.DataArray) -> xr.DataArray:
    """New rates with their units, and with the other attributes of the schedule they came from."""
    rates = named(rates, name, *RATES[name])
    rates.attrs = schedule.attrs | rates.attrs
    return rates
