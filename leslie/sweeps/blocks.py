"""One call of the model, wherever it runs."""

import functools
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import xarray as xr

from leslie.axes.checks import show
from leslie.errors import held_warnings
from leslie.expressions.graph import Leaf
from leslie.expressions.recording import Recorded
from leslie.sweeps.assembly import along_scenario, block_result, in_float32

Model = Callable[..., xr.Dataset | xr.DataArray]


class Method(NamedTuple):
    """How a sweep calls its model, and what the first call showed of it."""

    recorded: bool = False
    working_bytes: int = 0  # For each scenario, of the largest array that it was seen to hold.
    steps: int = 0  # The projections of a single step that one call makes.


class Finished(NamedTuple):
    result: xr.Dataset
    warnings: list[str]
    seconds: tuple[float, float]  # Of its thread's processor, and by the clock.
    part: Any = None  # What stands for the results, if `result` holds only one scenario's.
    method: Method | None = None  # After the first block, the method for the others.


Receiver = Callable[[slice, Finished], None]
Task = Callable[[Model, xr.Dataset, slice], Finished]  # All that is done where a block runs.
Wrapper = Callable[[Task, Model, xr.Dataset, slice], Finished]  # It runs a task in its own way.


def run_task(
    task: Task, wrap: Wrapper | None, model: Model, block: xr.Dataset, scenarios: slice
) -> Finished:
    return wrap(task, model, block, scenarios) if wrap else task(model, block, scenarios)


class Recording(functools.partial[Any]):
    """A model that `called` is to give recorded parameters."""


def called_recorded(model: Model, block: xr.Dataset) -> xr.Dataset:
    data: dict[Any, Any] = {}
    for name, variable in block.data_vars.variables.items():
        values = variable.values
        if "scenario" in variable.dims and values.dtype.kind in "biuf":
            cases = {variable.dims.index("scenario") - variable.ndim: "scenario"}
            data[name] = Recorded(Leaf(values, cases))
        else:
            data[name] = values.copy()
    own = block.copy(data=data)
    result = block_result(model(**{str(name): own[name] for name in own}), block)
    for name, variable in result.variables.items():
        if name not in result.xindexes and isinstance(variable.data, Recorded):
            variable.data = variable.data.values_for(
                "a result that is computed from the parameters"
            )
    return result


def called(model: Model, block: xr.Dataset) -> xr.Dataset:
    if isinstance(model, Recording):
        # If it fails, the plain call either works or raises the error that a user would expect.
        with suppress(Exception):
            return called_recorded(model, block)
    # A copy, since a model that worked in place would alter the cube's coordinates.
    own = block.copy(data={name: block.variables[name].values.copy() for name in block})
    return block_result(model(**{str(name): own[name] for name in own}), block)


def whole_block(float32: bool, model: Model, block: xr.Dataset, _: slice) -> Finished:
    return run_block(model, block, float32)


def run_block(model: Model, block: xr.Dataset, float32: bool) -> Finished:
    """The model's result and warnings. An error gets a note that names the failing scenarios."""

    def run(part: xr.Dataset) -> xr.Dataset:
        result = called(model, part)
        return in_float32(result) if float32 else result

    work, wait = time.thread_time(), time.perf_counter()
    with held_warnings() as held:
        try:
            result = run(block)
        except Exception as error:
            failing = block if isinstance(error, MemoryError) else _narrowed(run, block, error)
            within = "" if failing is block else f", in the block of {scenario_range(block)}"
            error.add_note(f"The model failed for {scenario_range(failing)}{within}.")
            if isinstance(error, TypeError) and "unhashable type: 'DataArray'" in str(error):
                error.add_note(
                    "A parameter cannot be the key of a dictionary. For a year that varies, "
                    "leslie.policy.ramp takes pairs, as in [(1981, 0), (year, 1)]."
                )
            raise
    seconds = time.thread_time() - work, time.perf_counter() - wait
    return Finished(along_scenario(result, block.sizes["scenario"]), held, seconds)


def _narrowed(
    run: Callable[[xr.Dataset], object], part: xr.Dataset, error: Exception
) -> xr.Dataset:
    """Halve a failing block for as long as one half fails in the same way."""
    if middle := part.sizes["scenario"] // 2:
        for scenarios in (slice(middle), slice(middle, None)):
            half = part.isel(scenario=scenarios)
            try:
                run(half)
            except Exception as again:
                if type(again) is type(error):
                    return _narrowed(run, half, error)
    return part


def scenarios_in(blocks: Iterable[slice]) -> int:
    return sum(block.stop - block.start for block in blocks)


def scenario_range(block: xr.Dataset) -> str:
    """Words like ``scenarios 0 to 15``, or ``scenario=7 (decay=0.02)`` for a single one."""
    first, last = (show(label) for label in block["scenario"].values[[0, -1]])
    if block.sizes["scenario"] > 1:
        return f"scenarios {first} to {last}"
    values = [f"{name}={show(v.item())}" for name, v in block.data_vars.items() if v.size == 1]
    return f"scenario={first}" + (f" ({', '.join(values)})" if values else "")
