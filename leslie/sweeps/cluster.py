"""Run blocks on Dask distributed. Results come back to this process, so no disk is shared."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import xarray as xr

from leslie.errors import InputError, optional
from leslie.machine.threads import thread_limit
from leslie.scenarios.recipes import holds_nothing
from leslie.sweeps.blocks import Finished, Model, Receiver, Task, scenario_range
from leslie.sweeps.cutting import Cutter
from leslie.sweeps.independence import independence

_IN_FLIGHT_PER_THREAD = 2  # One block runs while the last one's result travels.
_WARNED_SIZE = "distributed.admin.large-graph-warning-threshold"  # Its advice is to scatter.


class Executor(NamedTuple):
    """What calls the model, in this process or on a cluster."""

    blocks: Callable[[Cutter, Receiver], None]
    independence: Callable[[xr.Dataset], list[str] | None]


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
    flying: dict[Any, slice] = {}

    def execute(cutter: Cutter, receive: Receiver) -> None:
        arrivals = distributed.as_completed(loop=client.loop)
        while cutter.units_left or flying:
            room = _IN_FLIGHT_PER_THREAD * max(sum(client.nthreads().values()), 1)
            while len(flying) < room and (taken := cutter.take(room)):
                part = parameters.isel(scenario=taken).compute() if job.described is None else None
                future = client.submit(_on_worker, shipped, part, taken, threads, pure=False)
                flying[future] = taken
                arrivals.add(future)
            future = next(arrivals)
            scenarios = flying.pop(future)
            try:
                finished = future.result()
            except distributed.KilledWorker as error:
                block = parameters.isel(scenario=scenarios)
                error.add_note(f"Workers kept dying while they held {scenario_range(block)}.")
                raise
            finally:
                future.release()
            receive(scenarios, finished)

    def check(probe: xr.Dataset) -> list[str] | None:
        try:
            return client.submit(_checked_on_worker, shipped, probe, threads, pure=False).result()
        except distributed.KilledWorker:  # The scenario's own block will say which it was.
            return None

    try:
        yield Executor(execute, check)
    finally:
        for future in [*flying, shipped]:
            future.release()


def _shipped(client: Any, job: _Job) -> Any:
    """As a task, because scattered data would be lost with a worker and could not be made again."""
    try:
        pickled = optional("cloudpickle", "dask").dumps(job)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"model cannot be sent to the workers: {error}") from error
    with optional("dask", "dask").config.set({_WARNED_SIZE: 2 * len(pickled) + 2**20}):
        return client.submit(pickle.loads, pickled, pure=False)


def _checked_on_worker(job: _Job, probe: xr.Dataset, threads: int | None) -> list[str] | None:
    with thread_limit(threads or 1):
        return independence(job.model, probe)


def _on_worker(job: _Job, block: Any, scenarios: slice, threads: int | None) -> Finished:
    if job.described is not None:
        block = job.described.isel(scenario=scenarios)
    with thread_limit(threads or 1):  # The worker's own threads already fill its cores.
        return job.task(job.model, block, scenarios)
