"""Hand a run to the kernels, and label what they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats
from leslie.axes.layout import unexpanded
from leslie.axes.results import described
from leslie.axes.squares import Square
from leslie.errors import warn
from leslie.kernels.stages.matrices import FIXED, GATHERED, MOST_TABLED, TABLED, Pattern
from leslie.kernels.stages.projection import (
    UNLIMITED,
    Inputs,
    Plan,
    Results,
    expected_numbers,
    whole_individuals,
)
from leslie.machine.memory import STORE_LESS
from leslie.machine.partition import in_pieces
from leslie.stages.environments import ENVIRONMENT, THRESHOLD

RESULTS = {
    "population": ("individuals", "population by stage"),
    "total": ("individuals", "total population"),
    "lowest": ("individuals", "lowest count from step 1 to this time"),
}
STEPS = {"long_name": "steps from the start", "units": "step"}  # The attributes of `time`.
_CELLS_PER_DRAW = 30  # A binomial draw takes about as long as updating this many.


@dataclass(frozen=True)
class Job:
    """Checked arguments. Any along `time` has a value for each step."""

    square: Square
    matrices: dict[str, xr.DataArray]  # The whole matrix, or survival and then reproduction.
    population: xr.DataArray
    counted: xr.DataArray
    steps: int
    slots: NDArray[np.int64]
    limit: int = UNLIMITED
    scale: xr.DataArray | None = None
    draws: dict[str, xr.DataArray] | None = None  # weights (as thresholds), seed and runs
    births: str | None = None
    survivors_breed: bool = False


def run(job: Job, keep: Sequence[str]) -> xr.Dataset:
    """The kept results, by stage, time, the batch and then `run`."""
    batch, dim = _batch(job), job.square.dim
    times = np.flatnonzero(job.slots >= 0)
    cores = {"population": (job.square.size,), "total": (), "lowest": ()}
    batch.require_memory(len(times) * sum(sum(cores[name]) or 1 for name in keep), STORE_LESS)
    results = Results(*(batch.empty(*cores[name], len(times) * (name in keep)) for name in cores))
    inputs, plan = _prepared(job, batch, keep)
    entries = len(inputs.survival) + len(inputs.reproduction) + job.square.size
    kernel, effort = (whole_individuals, _CELLS_PER_DRAW) if job.births else (expected_numbers, 2)
    cost = effort * entries * len(job.slots)
    if not in_pieces(batch.shape, kernel, inputs, results, plan, cost=cost):
        warn("Some populations grew past the largest number, 1.8e308, and are NaN from then on.")
    variables = {
        name: batch.variable(getattr(results, name), *[dim] * len(cores[name]), "time")
        for name in keep
    }
    labels = {dim: job.population[dim].values} if dim in job.population.coords else {}
    cube = described(batch.dataset(variables, time=times, **labels), RESULTS)
    for name in keep if "units" in job.population.attrs else ():
        cube[name].attrs["units"] = job.population.attrs["units"]
    cube["time"].attrs = dict(STEPS)
    return cube.transpose(dim, "time", ..., "run", missing_dims="ignore")


def _batch(job: Job) -> Batch:
    one = xr.DataArray(1.0)
    arguments = job.matrices | {"population": job.population, "counted": job.counted}
    arguments["scale"] = one if job.scale is None else job.scale
    arguments |= job.draws or dict.fromkeys(("weights", "seed", "runs"), one)
    drawn = (ENVIRONMENT, THRESHOLD) if job.draws else ()
    return Batch(arguments, core=(*job.square.dims, "time", *drawn), run=True)


def _prepared(job: Job, batch: Batch, keep: Sequence[str]) -> tuple[Inputs, Plan]:
    stages = {job.square.dim: job.square.size}
    steps = max(job.steps, 1)
    drawn = {ENVIRONMENT: job.square.entries.sizes.get(ENVIRONMENT, 1)} if job.draws else {"": 1}
    first, *rest = (
        batch.plain(name, **job.square.core, time=steps, **drawn) for name in job.matrices
    )
    survival, moves = compressed(first, by_column=job.births is not None)
    single_births = job.births == "binomial"
    none = np.broadcast_to(0.0, first.shape)
    reproduction, births = compressed(rest[0] if rest else none, by_column=single_births)
    inputs = Inputs(
        survival,
        reproduction,
        batch.plain("population", **stages),
        batch.plain("counted", **stages),
        batch.plain("scale", time=steps),
        batch.plain("weights", **{THRESHOLD: batch.arguments["weights"].sizes.get(THRESHOLD, 1)}),
        batch.plain("seed"),
        batch.plain("runs"),
    )
    plan = Plan(
        moves,
        births,
        job.slots,
        job.limit,
        reading=_reading(survival, reproduction),
        tallies=job.limit != UNLIMITED or "lowest" in keep,
        in_sequence="time" in job.square.entries.dims,
        single_births=single_births,
        survivors_breed=job.survivors_breed,
    )
    return inputs, plan


def _reading(*matrices: Floats) -> int:
    """The quickest way for the kernels to read these entries. All give the same numbers."""
    environments = matrices[0].shape[2]
    if environments == 1:
        return FIXED
    shared = all(each.strides[-1] == 0 or each.size == 0 for each in matrices)
    return TABLED if shared and environments <= MOST_TABLED else GATHERED


def compressed(matrices: Floats, *, by_column: bool) -> tuple[Floats, Pattern]:
    """The entries that are above 0 anywhere, in place of the first two axes, and where they lie."""
    values = unexpanded(matrices.swapaxes(0, 1) if by_column else matrices)
    used = np.broadcast_to((values > 0).any(axis=tuple(range(2, values.ndim))), matrices.shape[:2])
    lines, across = np.nonzero(used)
    entries = np.broadcast_to(values, (*used.shape, *values.shape[2:]))[lines, across]
    starts = lines.searchsorted(np.arange(len(used) + 1))
    pattern = Pattern(starts.astype(np.uint64), across.astype(np.uint64))
    return np.broadcast_to(entries, (len(lines), *matrices.shape[2:])), pattern
