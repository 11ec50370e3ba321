"""Summarise a model over more scenarios than could be stored."""

import functools
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import count
from leslie.cubes.summaries import COUNT, OVER, quantile_levels
from leslie.errors import InputError
from leslie.io.atomic import PathLike
from leslie.scenarios.grids import Parameters, scenario_set
from leslie.scenarios.recipes import loaded
from leslie.sweeps.blocks import Finished, Model, run_block
from leslie.sweeps.claims import claimed
from leslie.sweeps.groups import Groups
from leslie.sweeps.rerunning import sample_positions
from leslie.sweeps.runner import checked_options, executor, run_blocks, warn_once
from leslie.sweeps.running_summary import RunningSummary, SummaryOnDisk
from leslie.sweeps.tallies import Reduction, numbers_of


def summarise(
    model: Model,
    parameters: Parameters,
    *,
    q: float | Sequence[float] = (0.05, 0.5, 0.95),
    over: str = "scenario",
    path: PathLike | None = None,
    block: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    attrs: Mapping[str, Any] | None = None,
    on_change: str = "refuse",
) -> xr.Dataset:
    """Run a model as `sweep` does, but keep only the quantiles, means and spreads of its results.

    Each block is reduced where it runs, so memory does not grow with the scenarios. No figure
    depends on the blocks, threads or workers. The arguments not listed here are those of `sweep`.

    Parameters
    ----------
    q
        Fractions. Each quantile is within 0.1% of the one that `quantiles` gives, and is exact
        for whole numbers up to 16,384, such as years. There is a warning if that error is large
        beside the spread of a result.
    over
        ``"scenario"``, or something that was crossed to make the scenarios. With ``"draw"``, each
        policy gets its own summary.
    path
        Save the summary to this NetCDF file. Meanwhile the folder ``<path>.partial`` keeps what
        has been counted, so the same call goes on from where an earlier one stopped.

    Returns
    -------
    xarray.Dataset
        For each numeric result, `<name>` along a last dimension `quantile`, `<name>_mean`, and
        `<name>_sd`, which divides by the number of scenarios as NumPy's does. The mean of a result
        that is true or false is its chance. Where any scenario is NaN, so are all three.
    """
    parameters = loaded(scenario_set("parameters", parameters))
    block, threads = count("block", block), count("threads", threads)
    attrs = checked_options(model, attrs, on_change)
    if np.size(q) == 0:
        raise InputError("q is empty: it must list fractions, as in (0.05, 0.5, 0.95).")
    reduction = Reduction(Groups.of(parameters, over), quantile_levels(q), np.ndim(q) == 0)
    attrs = {OVER: over, COUNT: reduction.groups.size, **attrs}

    with ExitStack() as stack:
        task = functools.partial(_reduced_block, reduction, path is not None)
        execute = stack.enter_context(executor(model, parameters, task, threads, client))
        summary = RunningSummary(reduction, parameters, attrs)
        destination: RunningSummary | SummaryOnDisk = summary
        if path is not None:
            checkpoint = stack.enter_context(claimed(path))
            destination = SummaryOnDisk(checkpoint, model, parameters, attrs, summary)
            stack.enter_context(destination.taken_over(on_change, execute.call))
        doubts = run_blocks(execute, destination, parameters, block, progress)
        result = destination.cube()
    warn_once([*doubts, *summary.doubts()], summary.warnings())
    return result


def _reduced_block(
    reduction: Reduction, resumable: bool, model: Model, block: xr.Dataset, scenarios: slice
) -> Finished:
    finished = run_block(model, block, float32=False)
    result = numbers_of(finished.result)
    part = reduction.part(result, block, scenarios.start)
    kept = sample_positions(scenarios) if resumable else [0]
    return finished._replace(result=result.isel(scenario=kept), part=part)
