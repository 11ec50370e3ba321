"""Decide, once for a whole sweep, whether its model is called with recorded parameters.

A model is promised plain arrays, and may do anything with them. So it first runs on a few plain
scenarios. If it made a projection, it runs on them again with recorded parameters, and recording
is used only if the results agree. The two may differ in their last digits, so every scenario of a
cube is computed in the same way.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from leslie.errors import InputError, held_warnings
from leslie.expressions.tracing import Trace, tracing
from leslie.machine.memory import require_memory
from leslie.machine.threads import in_threads
from leslie.scenarios.grids import Parameters, scenario_set
from leslie.scenarios.recipes import is_described
from leslie.sweeps.assembly import (
    along_scenario,
    block_result,
    constants,
    require_same_layout,
    scenario_bytes,
    varying,
)
from leslie.sweeps.blocks import Finished, Method, Model, Recording, Task, called, called_recorded
from leslie.sweeps.cutting import MOST_BYTES
from leslie.sweeps.independence import results_differ

FIRST_BLOCK = 16  # It also shows how large a scenario's results are.
_MOST_UNSEEN_BYTES = 2**28  # Of arrays that a call for all scenarios may build without our knowing.
_MADE_AT_ONCE = 2**16  # Scenarios.
_SPREAD = 8  # Further scenarios, from all over the sweep.


class Trial(NamedTuple):
    """What became of a recorded call."""

    method: Method
    fallbacks: list[str]
    obstacle: str = ""  # Why recording is not used, if it is not.
    call: tuple[xr.Dataset, Trace] | None = None  # Its result and its trace, if it is used.


class _Watched:
    """A model, with what its last call on plain arrays gave."""

    def __init__(self, model: Model) -> None:
        self._model, self.trace = model, Trace()

    def __call__(self, /, **parameters: xr.DataArray) -> Any:
        with tracing(self.trace):
            self.result = self._model(**parameters)
        return self.result


def trial_scenarios(total: int, block: int | None) -> tuple[int, np.ndarray]:
    """How many scenarios run plain, and the positions of those that are recorded."""
    first = min(block or FIRST_BLOCK, FIRST_BLOCK, total)
    room = _SPREAD if block is None else min(block - first, _SPREAD)
    spread = np.linspace(total - 1, first, room if total > first else 0).astype(int)
    return first, np.union1d(np.arange(first), spread)


def run_recorded(task: Task, model: Model, block: xr.Dataset, scenarios: slice) -> Finished:
    return task(Recording(model), block, scenarios)


def run_first_block(
    sample: xr.Dataset, task: Task, model: Model, block: xr.Dataset, scenarios: slice
) -> Finished:
    """Choose the method, by a trial on a sample of the scenarios, and run the block by it."""
    watched = _Watched(model)
    plain = task(watched, block, scenarios)
    method = _try_recording(model, watched, block, sample, plain.warnings).method
    finished = run_recorded(task, model, block, scenarios) if method.recorded else plain
    return finished._replace(method=method)


def run_first_block_or_all(
    parameters: xr.Dataset,
    bar: Callable[..., None],
    task: Task,
    model: Model,
    block: xr.Dataset,
    scenarios: slice,
) -> Finished:
    """As `run_first_block`, unless the model is wholly recorded.

    Such a model builds no large array but its results. So one call runs all scenarios, and its
    result, which has no `method`, is that of the sweep. If that call fails, falls back or disagrees
    with a smaller one, blocks are run after all, and name the fault.
    """
    watched, total = _Watched(model), parameters.sizes["scenario"]
    plain = task(watched, block, scenarios)
    at_once = functools.partial(_run_at_once, model, parameters, bar)
    skipped = _may_skip_trial(watched, plain, block, total)
    if skipped and (whole := at_once(plain.result, np.arange(scenarios.stop))):
        return whole
    places = trial_scenarios(total, None)[1]
    trial = _try_recording(model, watched, block, parameters.isel(scenario=places), plain.warnings)
    fits = trial.call and not trial.fallbacks and _fits_one_call(*trial.call, total)
    if trial.call and fits and not skipped and (whole := at_once(trial.call[0], places)):
        return whole
    finished = run_recorded(task, model, block, scenarios) if trial.method.recorded else plain
    return finished._replace(method=trial.method)


def _may_skip_trial(plain: _Watched, finished: Finished, block: xr.Dataset, total: int) -> bool:
    """Whether the call for all scenarios can itself be the trial.

    It stops at its first fallback. But an array that a model looks up by the scenarios' labels is
    not seen until it has been built, so such an array must be small. And the first block must show
    the effect of every parameter, which in a grid it does not.
    """
    trace, columns = plain.trace, (each.values for each in block.data_vars.variables.values())
    return (
        not finished.warnings
        and trace.largest / block.sizes["scenario"] * total <= _MOST_UNSEEN_BYTES
        and _fits_one_call(finished.result, trace, total)
        and all((column != column.flat[0]).any() for column in columns)
    )


def _run_at_once(
    model: Model, parameters: xr.Dataset, bar: Any, expected: xr.Dataset, places: Any
) -> Finished | None:
    total = parameters.sizes["scenario"]
    described = [each for each in parameters.variables.values() if is_described(each)]
    if sum(each.nbytes for each in described) > scenario_bytes(expected) * total:
        return None  # Parameters that are made a block at a time would take more than the cube.
    trace = Trace(recording=True, strict=True, on_progress=lambda share: bar(advance=share * total))
    try:
        with tracing(trace), held_warnings() as held:
            result = called_recorded(model, _made_in_threads(parameters))
    except Exception:
        return None
    own, result = not constants(result), along_scenario(result, total)
    if trace.fallbacks or not trace.recorded_runs or not _agree(expected, result, places):
        return None
    if not own or scenario_bytes(result) * total < trace.filled:
        # A repeated constant is read-only, and a selection would keep all that was filled.
        result = result.copy(data={name: np.array(result[name]) for name in result.data_vars})
    return Finished(result, held, (0.0, 0.0))


def _made_in_threads(parameters: xr.Dataset) -> xr.Dataset:
    """A copy that holds the values of the parameters that are only described."""
    described = {n: v for n, v in parameters.data_vars.variables.items() if is_described(v)}
    require_memory(2 * sum(each.nbytes for each in described.values()))
    made = {n: v.copy(data=np.empty(v.shape, v.dtype)) for n, v in described.items()}

    def make(first: int) -> None:
        piece = {"scenario": slice(first, first + _MADE_AT_ONCE)}
        for name, variable in described.items():
            made[name][piece] = variable[piece]

    if not made:
        return parameters
    in_threads(make, range(0, parameters.sizes["scenario"], _MADE_AT_ONCE))
    return parameters.assign(made)


def _try_recording(
    model: Model,
    plain: _Watched,
    block: xr.Dataset,
    sample: xr.Dataset,
    warnings: list[str],
) -> Trial:
    count, trace = block.sizes["scenario"], Trace(recording=True)
    usual = Method(working_bytes=plain.trace.largest // count, steps=plain.trace.single_steps)
    if not plain.trace.runs:
        obstacle = "it goes one step at a time" if usual.steps else "it makes no projection"
        return Trial(usual, plain.trace.fallbacks, obstacle)
    try:
        with tracing(trace), held_warnings() as held:
            result = called_recorded(model, sample)
    except Exception as error:
        return Trial(usual, trace.fallbacks, f"with recorded parameters it raised {error!r}")
    if not trace.recorded_runs:
        return Trial(usual, trace.fallbacks, "no recorded parameter reached a projection")
    size = sample.sizes["scenario"]
    expected = along_scenario(block_result(plain.result, block), count)
    found = along_scenario(result, size)
    if not _agree(expected, found, np.arange(count)) or (warnings and not held):
        return Trial(usual, trace.fallbacks, "with recorded parameters it gave other results")
    method = Method(recorded=True, working_bytes=trace.largest // size)
    return Trial(method, trace.fallbacks, call=(found, trace))


def _agree(expected: xr.Dataset, found: xr.Dataset, places: Any) -> bool:
    """Whether a result is as expected in the scenarios at these places."""
    try:
        require_same_layout(expected, found)
    except InputError:
        return False
    return not results_differ(expected, found, places)


def _fits_one_call(result: xr.Dataset, trace: Trace, total: int) -> bool:
    """Whether a call for all scenarios would hold little more than the cube, or than a block.

    What a model does with the results of its projections is not seen. So those must be its own
    results, or they must be small, and smaller still if it computes new arrays from them.
    """
    returned = [variable.values for variable in varying(result).values()]
    if not trace.runs or any(values.dtype.kind not in "biuf" for values in returned):
        return False  # Blocks give text another type.
    only_selects = all(any(np.may_share_memory(x, y) for y in trace.results) for x in returned)
    if only_selects and sum(values.nbytes for values in returned) >= trace.filled:
        return True
    limit = _MOST_UNSEEN_BYTES if only_selects else MOST_BYTES
    return trace.filled / result.sizes["scenario"] * total <= limit


def explain(model: Model, parameters: Parameters | None = None) -> str:
    """Say whether a model's formulas run inside the kernel, and name each operation that does not.

    A few scenarios are run, as `sweep` runs them before it decides. Whatever cannot be recorded is
    computed as plain arrays. That gives the same results, but takes more time and memory.

    Parameters
    ----------
    model, parameters
        As `sweep` takes them. Without parameters the model is called once, with no arguments,
        which shows what becomes of the rules and outcomes of a single projection.

    Returns
    -------
    str
        A verdict, and a line for each operation with its place in your code. It is meant to be
        read, and its wording may change.

    Examples
    --------
    >>> india = leslie.datasets.india_1981()
    >>> def model(level):
    ...     rates = {"fertility": india.fertility * level, "mortality": india.mortality}
    ...     return leslie.project(india.population, **rates, start=1981, end=2041, keep="total")
    >>> print(leslie.explain(model, leslie.grid(level=[0.5, 1])))
    Everything was recorded, and runs inside the kernel.
    """
    if not callable(model):
        raise InputError(f"model is a {type(model).__name__}, where a function is needed.")
    watched = _Watched(model)
    with held_warnings() as held:
        if parameters is None:
            watched()
            obstacle = (
                "" if watched.trace.runs or watched.trace.fallbacks else "it makes no projection"
            )
            trial = Trial(Method(), watched.trace.fallbacks, obstacle)
        else:
            scenarios = scenario_set("parameters", parameters)
            first, places = trial_scenarios(scenarios.sizes["scenario"], None)
            block, sample = (scenarios.isel(scenario=at) for at in (slice(first), places))
            called(watched, block)
            trial = _try_recording(model, watched, block, sample, held)
    if trial.obstacle:
        verdict = f"The model runs on plain arrays, because {trial.obstacle}."
    elif trial.fallbacks:
        verdict = "Some operations were not recorded."
    else:
        verdict = "Everything was recorded, and runs inside the kernel."
    heading = " These were done on plain arrays:" * bool(trial.fallbacks)
    return "\n- ".join([verdict + heading, *trial.fallbacks])
