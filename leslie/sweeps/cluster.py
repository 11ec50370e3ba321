"""Run blocks on Dask distributed."""

import functools
import pickle
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import xarray as xr

from leslie.errors import InputError, optional
from leslie.machine.threads import thread_limit
from leslie.scenarios.recipes import holds_nothing
from leslie.sweeps.blocks import Finished, Model, Receiver, Task, Wrapper, run_task, scenario_range
from leslie.sweeps.cutting import Cutter
from leslie.sweeps.independence import independence
from leslie.sweeps.queueing import Queue
from leslie.sweeps.rerunning import Caller
from leslie.version import __version__

_WARNED_SIZE = "distributed.admin.large-graph-warning-threshold"  # Its advice is to scatter.


class Executor(NamedTuple):
    """What calls the model, in this process or on a cluster."""

    # It may be given another task than the usual one, and a wrapper to run the task through.
    blocks: Callable[[Cutter, Receiver, Task | None, Wrapper | None], None]
    independence: Callable[[xr.Dataset], list[str] | None]
    call: Caller


class _Job(NamedTuple):
    """What each worker is sent once."""

    model: Model
    task: Task
    described: xr.Dataset | None  # Parameters from which it can make its own blocks.


@contextmanager
def on_cluster(
    client: Any, model: Model, parameters: xr.Dataset, task: Task, threads: int | None
) -> Iterator[Executor]:
    """Run blocks on the client's workers, and hand over each result here."""
    distributed = optional("distributed", "dask")
    if not isinstance(client, distributed.Client):
        raise InputError(f"client is {client!r}, where a dask.distributed.Client is needed.")
    job = _Job(model, task, parameters if holds_nothing(parameters) else None)
    shipped = _shipped(client, job)

    def execute(
        cutter: Cutter, receive: Receiver, other: Task | None, wrap: Wrapper | None
    ) -> None:
        def submit(scenarios: slice) -> tuple[Any, int]:
            part = parameters.isel(scenario=scenarios).compute() if job.described is None else None
            given = shipped, other_task, wrap, part, scenarios, threads
            return _submit(client, _on_worker, *given), getattr(part, "nbytes", 0)

        other_task = other and _shipped(client, other)
        with closing(_arrivals(client, cutter, submit, parameters)) as arrivals:
            for scenarios, finished in arrivals:
                receive(scenarios, finished)

    def call(use: Callable[[Model], Any]) -> Any:
        return _submit(client, _called_on_worker, shipped, use, threads).result()

    def check(probe: xr.Dataset) -> list[str] | None:
        try:
            return call(functools.partial(independence, probe=probe))
        except distributed.KilledWorker:  # The scenario's own block will say which it was.
            return None

    try:
        yield Executor(execute, check, call)
    finally:
        shipped.release()


def _arrivals(
    client: Any, cutter: Cutter, submit: Callable[[slice], tuple[Any, int]], parameters: xr.Dataset
) -> Generator[tuple[slice, Finished], None, None]:
    """The blocks as they are finished. More are submitted whenever the next is asked for."""
    distributed = optional("distributed", "dask")
    queue, arrivals = Queue(client), distributed.as_completed(loop=client.loop)
    flying: dict[Any, tuple[slice, int]] = {}
    try:
        while cutter.units_left or flying:
            awaited = not arrivals.has_ready()
            while len(flying) < queue.room and (taken := cutter.take(queue.least)):
                future, sent = submit(taken)
                flying[future] = taken, sent
                arrivals.add(future)
            scenarios, sent = flying[future := next(arrivals)]
            try:
                finished = future.result()
            except distributed.KilledWorker as error:
                block = parameters.isel(scenario=scenarios)
                error.add_note(f"Workers kept dying while they held {scenario_range(block)}.")
                raise
            del flying[future]
            future.release()
            queue.learn(awaited, sent + _size(finished))
            yield scenarios, finished
    finally:
        for future in flying:
            future.release()


def _size(value: object) -> int:
    """The bytes of the arrays in a tuple, at any depth."""
    return sum(map(_size, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)


def _shipped(client: Any, job: _Job | Task) -> Any:
    """As a task, because scattered data would be lost with a worker and could not be made again."""
    try:
        pickled = optional("cloudpickle", "dask").dumps(job)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"model cannot be sent to the workers: {error}") from error
    with optional("dask", "dask").config.set({_WARNED_SIZE: 2 * len(pickled) + 2**20}):
        return _submit(client, pickle.loads, pickled)


def _submit(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Every task checks its worker's version of leslie, since workers may join at any time."""
    own = __version__

    # A nested function is sent with its code, so the check does not rely on the worker's leslie.
    def checked(*arguments: Any) -> Any:
        from leslie import version

        if version.__version__ != own:
            raise InputError(
                f"A worker has leslie {version.__version__}, and this process has {own}. "
                "Install the same version on every machine, and restart the workers."
            )
        return function(*arguments)

    checked.__name__ = function.__name__  # Dask times each kind of task by its name.
    return client.submit(checked, *arguments, pure=False)


def _called_on_worker(job: _Job, use: Callable[[Model], Any], threads: int | None) -> Any:
    with thread_limit(threads or 1):
        return use(job.model)


def _on_worker(
    job: _Job,
    task: Task | None,
    wrap: Wrapper | None,
    block: Any,
    scenarios: slice,
    threads: int | None,
) -> Finished:
    if job.described is not None:
        block = job.described.isel(scenario=scenarios)
    with thread_limit(threads or 1):  # The worker's own threads already fill its cores.
        return run_task(task or job.task, wrap, job.model, block, scenarios)
