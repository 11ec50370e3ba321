"""The chance of falling under a threshold."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, Value, labelled, number, refuse, show_all, without
from leslie.axes.labels import ascending
from leslie.axes.results import named
from leslie.axes.squares import Vectors
from leslie.errors import InputError
from leslie.stages.arguments import stage_weights

_CELLS_AT_ONCE = 1 << 21
_LOWEST = "Give counted to stages.simulate, keep its result 'lowest', and pass none here."


def extinction(
    cube: xr.Dataset | xr.DataArray, threshold: Value, *, counted: Vectors | None = None
) -> xr.DataArray:
    """The share of runs whose count has been below a threshold at any step from 1 to each time.

    Parameters
    ----------
    cube
        What `simulate` gives, in memory or opened lazily, or one of its results.
    threshold
        The count must be strictly below it. For whole individuals, 1 means that none is left.
    counted
        Each stage's weight in the count, or the names of those that count. This needs the cube's
        `population` at every step. By default the count is that of `simulate`.
    """
    limit = without("threshold", number("threshold", threshold, 0), "time", "run")
    refuse("threshold", limit, limit == 0, "no count is below that. For none left, pass 1.")
    counts = ascending("cube", _source(cube, counted), "time")
    times = counts["time"].values
    if counts.name != "lowest":
        _require_every_step(times)
    arguments, core = {"threshold": limit}, {"run": counts.sizes.get("run", 1)}
    if stage := _stage_dim(counts, counted):
        arguments["counted"] = stage_weights(counted, counts, stage)
    shares, under = [], np.zeros(1)
    for slab in _slabs(counts, limit.size):
        batch = Batch({"cube": slab} | arguments, core=("time", "run", stage))
        count = _count(batch, stage, time=slab.sizes["time"], **core)
        below = np.where(np.isnan(count), np.nan, count < batch.plain("threshold"))
        below[slab["time"].values == 0] = 0
        for row in below:
            under = np.maximum(under, row, out=row)
        shares.append(below.mean(axis=1))
    share = batch.array(np.concatenate(shares), "time", time=times)
    share["time"].attrs = dict(counts["time"].attrs)
    level = "the threshold" if limit.dims else f"{limit.item():,.12g}"
    return named(share, "extinction", "1", f"chance of having been below {level}")


def _source(cube: object, counted: Vectors | None) -> xr.DataArray:
    if isinstance(cube, xr.DataArray):
        return cube
    if not isinstance(cube, xr.Dataset):
        raise InputError(f"cube is a {type(cube).__name__}. Pass what stages.simulate gives.")
    wanted = ("lowest", "total", "population") if counted is None else ("population",)
    for name in wanted:
        if name in cube:
            return cube[name]
    raise InputError(f"cube holds {show_all(cube)}, but not {' or '.join(wanted)}. {_LOWEST}")


def _require_every_step(times: Floats) -> None:
    if not np.array_equal(times, np.arange(len(times)) + (times[0] == 1)):
        raise InputError(
            f"cube has the times {show_all(times)}, but a run may fall under the threshold at any "
            f"step from 1 on. {_LOWEST}"
        )


def _stage_dim(counts: xr.DataArray, counted: Vectors | None) -> str:
    """The dimension to add up, or nothing if the counts are totals."""
    if known := [dim for dim in ("stage", "age") if dim in counts.dims]:
        return known[0]
    if counts.name != "population" and counted is None:
        return ""
    if others := [dim for dim in counts.dims if dim not in ("time", "run", "scenario")]:
        return str(others[0])
    if counted is None:
        return ""
    raise InputError(f"counted needs a population by stage, not by ({show_all(counts.dims)}).")


def _slabs(counts: xr.DataArray, thresholds: int) -> Iterator[xr.DataArray]:
    """A few times at once, so that a file is never read whole."""
    length = max(_CELLS_AT_ONCE * counts.sizes["time"] // (counts.size * thresholds), 1)
    for first in range(0, counts.sizes["time"], length):
        yield labelled("cube", counts.isel(time=slice(first, first + length)))


def _count(batch: Batch, stage: str, **core: int) -> Floats:
    if not stage:
        return batch.plain("cube", **core)
    stages = {stage: batch.arguments["cube"].sizes[stage]}
    pairs = zip(
        batch.plain("counted", **stages), batch.plain("cube", **stages, **core), strict=True
    )
    return np.asarray(sum(weight * members for weight, members in pairs))
