"""Run a model on blocks of scenarios."""

import functools
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import xarray as xr

from leslie.axes.checks import count
from leslie.errors import InputError, require_choice, warn
from leslie.io.atomic import PathLike
from leslie.io.places import is_store
from leslie.machine.threads import in_threads, thread_count, thread_limit
from leslie.scenarios.grids import Parameters, scenario_set
from leslie.scenarios.recipes import loaded
from leslie.sweeps.blocks import (
    Finished,
    Method,
    Model,
    Receiver,
    Task,
    Wrapper,
    run_task,
    scenarios_in,
    whole_block,
)
from leslie.sweeps.claims import claimed
from leslie.sweeps.cluster import Executor, on_cluster
from leslie.sweeps.cutting import Cutter
from leslie.sweeps.destinations import ON_CHANGE, InMemory, OnDisk
from leslie.sweeps.independence import independence
from leslie.sweeps.probes import probe
from leslie.sweeps.trial import (
    FIRST_BLOCK,
    run_first_block,
    run_first_block_or_all,
    run_recorded,
    trial_scenarios,
)
from leslie.sweeps.zarr_destination import InStore


def sweep(
    model: Model,
    parameters: Parameters,
    *,
    path: PathLike | None = None,
    block: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    float32: bool = False,
    compress: bool = False,
    attrs: Mapping[str, Any] | None = None,
    on_change: str = "refuse",
) -> xr.Dataset:
    """Call ``model(**parameters)`` on blocks of scenarios, and join the results in one cube.

    Parameters
    ----------
    model
        Takes each parameter as a DataArray along `scenario`, and returns a Dataset or DataArray.
        It is called from several threads at once unless `threads` is 1. A few small calls after
        the first block try it: a result that depends on the other scenarios of its block is
        refused, and one that changes from call to call gives a warning. Its arithmetic on
        the way to `project` is recorded, and runs inside the kernel; see `explain`.
    parameters
        Variables along `scenario`, as `grid`, `sample` and `cross` make them. A DataFrame has
        a scenario in each row, and a dictionary one at each place of its lists.
    path
        Stream the cube to this NetCDF file, and return it lazily opened. Finished blocks wait in
        the folder ``<path>.partial``, so the same call goes on from where an earlier one stopped.
        A name that ends in ``.zarr`` gives a Zarr store, to which workers write their own blocks.
        That may be an fsspec address.
    block
        Scenarios in one call. By default 4,096, or more for as long as calls are quick, but never
        more than give 32 MB of results. A model that is wholly recorded runs in one call.
    threads
        How many to use; every core by default, or one for each block on a cluster. Neither this
        nor `block` changes a result.
    client
        A ``dask.distributed.Client`` whose workers are to run the blocks.
    progress
        Whether to show a progress bar; by default, only on a terminal.
    float32
        Keep the results in single precision, at half the size.
    compress
        Compress the file's results, without loss.
    attrs
        Attributes for the cube, such as the version of its data.
    on_change
        What to do with unfinished work at `path` that a different sweep left: ``"refuse"``,
        ``"restart"``, or ``"resume"`` to keep it if only the model has changed.

    Returns
    -------
    xarray.Dataset
        The results, with the parameters as coordinates on `scenario`. One whose name is taken
        gets the suffix `_parameter`, and a path keeps its years on a dimension `<name>_time`.
    """
    parameters = loaded(scenario_set("parameters", parameters))
    block, threads = count("block", block), count("threads", threads)
    attrs = checked_options(model, attrs, on_change)
    if compress and path is None:
        raise InputError("compress applies to a file. Give a path too.")

    with ExitStack() as stack:
        task = functools.partial(whole_block, float32)
        execute = stack.enter_context(executor(model, parameters, task, threads, client))
        destination: InMemory | OnDisk = InMemory(parameters, attrs)
        if path is not None:
            checkpoint = stack.enter_context(claimed(path))
            given = checkpoint, model, parameters, attrs, float32, compress
            destination = InStore(*given, block) if is_store(checkpoint.target) else OnDisk(*given)
            stack.enter_context(destination.taken_over(on_change, execute.call))
        at_once = (path, client, block) == (None, None, None) and not float32
        doubts = run_blocks(execute, destination, parameters, block, progress, at_once)
        held, cube = destination.warnings(), destination.cube()
    warn_once(doubts, held)
    return cube


def checked_options(model: object, attrs: object, on_change: object) -> dict[str, Any]:
    """The attributes, as a dictionary."""
    if not isinstance(attrs, Mapping | None):
        raise InputError(f"attrs is {attrs!r}, where a dictionary is needed.")
    require_choice("on_change", on_change, ON_CHANGE)
    if not callable(model):
        raise InputError(f"model is a {type(model).__name__}, where a function is needed.")
    return dict(attrs or {})


@contextmanager
def executor(
    model: Model, parameters: xr.Dataset, task: Task, threads: int | None, client: Any
) -> Iterator[Executor]:
    with thread_limit(threads):
        if client is None:
            blocks = functools.partial(_in_threads, model, parameters, task, threads)
            yield Executor(blocks, functools.partial(independence, model), lambda use: use(model))
        else:
            with on_cluster(client, model, parameters, task, threads) as execute:
                yield execute


def run_blocks(
    execute: Executor,
    destination: InMemory | OnDisk,
    parameters: xr.Dataset,
    block: int | None,
    progress: bool | None,
    at_once: bool = False,
) -> list[str]:
    """Run the blocks that are left, and give the warnings on the model itself.

    With `at_once`, one call for all scenarios may serve as the cube, if the model allows that.
    """
    total = parameters.sizes["scenario"]
    with _bar(total, progress) as bar:

        def receive(scenarios: slice, finished: Finished) -> None:
            cutter.learn(scenarios, *finished.seconds)
            destination.put(scenarios, finished)
            bar(advance=scenarios_in([scenarios]))

        if not destination.blocks():
            first = slice(0, min(block or FIRST_BLOCK, total))
            if at_once:
                wrap = functools.partial(run_first_block_or_all, parameters, bar)
                finished = _run_one(execute, first.stop, wrap)
            else:
                finished = _run_first_block(execute, parameters, first.stop, block)
            if finished.method is None and isinstance(destination, InMemory):
                destination.adopt(finished)
                bar(completed=total)
                return []
            destination.method = finished.method or Method()
            destination.put(first, finished)
        bar(completed=scenarios_in(destination.blocks()))
        doubts = destination.checked(lambda: execute.independence(probe(parameters, block)))
        cutter, task = destination.rest(block)
        execute.blocks(cutter, receive, task, run_recorded if destination.method.recorded else None)
    return doubts


def _run_first_block(
    execute: Executor, parameters: xr.Dataset, length: int, block: int | None
) -> Finished:
    """A long first block follows a short trial, since on plain arrays it could take much memory."""
    count, places = trial_scenarios(parameters.sizes["scenario"], block)
    with_trial = functools.partial(run_first_block, parameters.isel(scenario=places).compute())
    if count == length:
        return _run_one(execute, count, with_trial)
    method = Method()
    with suppress(Exception):  # The model may need blocks of the length that the user gave.
        method = _run_one(execute, count, with_trial).method or method
    finished = _run_one(execute, length, run_recorded if method.recorded else None)
    return finished._replace(method=method)


def _run_one(execute: Executor, count: int, wrap: Wrapper | None) -> Finished:
    """The first scenarios, as one block."""
    finished: list[Finished] = []
    execute.blocks(Cutter([], count, count), lambda _, one: finished.append(one), None, wrap)
    return finished[0]


def _in_threads(
    model: Model,
    parameters: xr.Dataset,
    usual: Task,
    threads: int | None,
    cutter: Cutter,
    receive: Receiver,
    other: Task | None,
    wrap: Wrapper | None,
) -> None:
    takers, task = thread_count(threads), other or usual

    def work(_: int) -> None:
        if scenarios := cutter.take(takers):
            block = parameters.isel(scenario=scenarios)
            receive(scenarios, run_task(task, wrap, model, block, scenarios))

    while cutter.units_left:  # In rounds, since the threads share a list of their tasks.
        in_threads(work, range(min(cutter.units_left, 2**14)))


def warn_once(doubts: list[str], by_block: list[list[str]]) -> None:
    """Give the earliest block's warnings, whichever thread or run came to it first."""
    if warned := [held for held in by_block if held]:
        more = (
            f" (That was in one block of the sweep. {len(warned):,} of {len(by_block):,} warned.)"
        )
        doubts = [*doubts, " ".join(dict.fromkeys(warned[0])) + more * (len(by_block) > 1)]
    if doubts:
        warn(" ".join(doubts))


@contextmanager
def _bar(total: int, progress: bool | None) -> Iterator[Callable[..., None]]:
    """A function that takes the scenarios to `advance` by, or all that are `completed`."""
    if not (sys.stderr.isatty() if progress is None else progress):
        yield lambda **_: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.MofNCompleteColumn(), "scenarios", bars.TimeRemainingColumn()
    with bars.Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task("", total=total)
        yield functools.partial(bar.update, task)
