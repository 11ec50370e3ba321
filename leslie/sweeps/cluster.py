"""Run blocks on Dask distributed. Results come back to this process, so no disk is shared."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import xarray as xr

from leslie.errors import InputError, optional
from leslie.machine.threads import thread_limit
from leslie.sweeps.blocks import Finished, Model, Receiver, Task, scenario_range
from leslie.sweeps.cutting import Cutter
from leslie.sweeps.independence import independence

_IN_FLIGHT_PER_THREAD = 2  # One block runs while the last one's result travels.


class Executor(NamedTuple):
    """What calls the model, in this process or on a cluster."""

    blocks: Callable[[Cutter, Receiver], None]
    independence: Callable[[xr.Dataset], list[str] | None]


@contextmanager
def on_cluster(
    client: Any, model: Model, parameters: xr.Dataset, task: Task, threads: int | None
) -> Iterator[Executor]:
    """Run blocks on the client's workers, and hand over each result here."""
    distributed = optional("distributed", "dask")
    if not isinstance(client, distributed.Client):
        raise InputError(f"client is {client!r}, where a dask.distributed.Client is needed.")
    # A task, because scattered data would be lost with a worker and could not be made again.
    shipped = client.submit(pickle.loads, _pickled(model), pure=False)
    sent = client.submit(pickle.loads, _pickled(task), pure=False)
    flying: dict[Any, slice] = {}

    def execute(cutter: Cutter, receive: Receiver) -> None:
        arrivals = distributed.as_completed(loop=client.loop)
        while cutter.units_left or flying:
            room = _IN_FLIGHT_PER_THREAD * max(sum(client.nthreads().values()), 1)
            while len(flying) < room and (taken := cutter.take(room)):
                part = parameters.isel(scenario=taken)
                future = client.submit(_on_worker, sent, shipped, part, taken, threads, pure=False)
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
        for future in [*flying, shipped, sent]:
            future.release()


def _pickled(model: object) -> bytes:
    cloudpickle = optional("cloudpickle", "dask")
    try:
        return cloudpickle.dumps(model)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"model cannot be sent to the workers: {error}") from error


def _checked_on_worker(model: Model, probe: xr.Dataset, threads: int | None) -> list[str] | None:
    with thread_limit(threads or 1):
        return independence(model, probe)


def _on_worker(
    task: Task, model: Model, block: xr.Dataset, scenarios: slice, threads: int | None
) -> Finished:
    with thread_limit(threads or 1):  # The worker's own threads already fill its cores.
        return task(model, block, scenarios)
