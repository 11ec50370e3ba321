"""Rates and outcomes that are functions of the population.

Each function is first called once, on a symbol that stands for the population at every time. If
all that it does can be recorded, the kernel evaluates it during the run. Otherwise the projection
goes one step at a time, and the functions are called on the population reached.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import labelled, show, show_all
from leslie.axes.formulas import expression_of, watch_labels
from leslie.axes.results import in_order
from leslie.cohort.dispatch import own_dims
from leslie.cohort.engine import Arguments, Run, results_of, with_outcome
from leslie.errors import InputError, held_warnings, warn
from leslie.expressions.graph import Symbol
from leslie.expressions.recording import MixesCases, Recorded
from leslie.expressions.tracing import CannotRecord, Trace, current_trace, note_located, tracing

Function: TypeAlias = Callable[[xr.DataArray], Any]
Functions: TypeAlias = Mapping[str, Function]

RULES = ("fertility", "fertility_scale", "mortality", "migration")

# What a recording takes for granted of a population. A run that overflows is warned of.
_POPULATION_BOUNDS = (0.0, 1e100)
_MOST_OUTCOME_CELLS = 1000  # In each scenario and year. A kernel goes through them one by one.
_OWN_TIME = "It must work out each year from that year's population alone"


def checked_outcomes(outcomes: object, linked: str | None) -> Functions:
    if outcomes is None:
        return {}
    if not isinstance(outcomes, Mapping) or not all(map(callable, outcomes.values())):
        raise InputError(
            "outcomes must map names to functions of the population, as in "
            "{'old': lambda population: population.sel(age=slice(65, None)).sum('age')}."
        )
    for name in outcomes:
        if not isinstance(name, str) or name in (*results_of(linked), "age", "time", "sex"):
            raise InputError(f"An outcome cannot be called {name!r}. Give it a name of its own.")
    return outcomes


def project_with_feedback(
    run: Run, fixed: Arguments, rules: Functions, outcomes: Functions
) -> xr.Dataset:
    """`fixed` has the population, and the arguments that are no functions, on the run's labels."""
    attempt = _Attempt(run, fixed)
    with held_warnings() as held:
        cube = attempt.project(rules, outcomes)
    if cube is None:
        for reason in attempt.reasons.values():
            note_located(reason)
        with held_warnings() as held:
            cube = _project_in_steps(run, fixed, rules, outcomes, attempt.pooling)
    if held:
        warn(_join_warnings(held))
    return cube


def _join_warnings(held: list[str]) -> str:
    """Each step may warn of the same thing with its own figures, and then the first one speaks."""
    first: dict[str, str] = {}
    for message in held:
        first.setdefault(message[:40], message)
    more = " (Later steps warned of this too.)" * (len({*held}) > len(first))
    return " ".join(first.values()) + more


def _title(name: str) -> str:
    return f"The function for {name}" if name in RULES else f"The outcome {name!r}"


class _Attempt:
    """An attempt to record the functions, and to run them inside the kernel."""

    def __init__(self, run: Run, fixed: Arguments) -> None:
        self._run, self._fixed = run, fixed
        self.reasons: dict[str, str] = {}  # Why it failed, by the function's name.
        self.pooling: set[str] = set()  # The functions that reduce over every dimension.

    def project(self, rules: Functions, outcomes: Functions) -> xr.Dataset | None:
        """The cube, or None if the run must go step by step. That also names any broken input."""
        run = self._run
        if len(run.years) == 1:
            return None
        batch = run.batch(self._fixed)
        rates = self._record(rules, batch, stored=False)
        if run.linked:
            self.reasons["moves"] = "functions of the population in a run with moves"
        if rules and not self.reasons:
            with self._noting_failure():
                batch = run.batch(self._fixed | _match_rates(run, self._fixed, rates))
        found = self._record(outcomes, batch, stored=True)
        if not self.reasons:
            with self._noting_failure():
                return _run_recorded(run, batch, found)
        return None

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except (CannotRecord, InputError) as error:
            self.reasons["run"] = str(error)

    def _record(self, functions: Functions, batch: Batch, stored: bool) -> dict[str, Any]:
        """Call each function on a symbol for the population, at the stored times or the steps."""
        run, found = self._run, {}
        years = run.years[run.slots >= 0] if stored else run.years[:-1]
        labels = _labels(run, batch, years)
        sizes = batch.result_sizes(**{dim: len(x) for dim, x in labels.items() if np.ndim(x)})
        node, trace = Symbol(sizes, ("age", "sex"), _POPULATION_BOUNDS, stored), current_trace()
        for name, function in functions.items():
            symbol = xr.Variable(list(sizes), Recorded(node), fastpath=True)
            population, labels_read = watch_labels(batch.labelled(symbol, **labels))
            own = trace or Trace()
            before = len(own.refusals)
            try:
                with tracing(own):
                    found[name] = function(population)
            except Exception as error:  # On real arrays it may work, or else fail in its own way.
                self.reasons[name] = f"{_title(name)} raised {error!r} on a recorded population"
            if len(own.refusals) > before:
                self._note_refusal(name, own.refusals[before])
            # A sweep has checked this already, when it called the model on plain arrays.
            if name not in self.reasons and "time" in labels_read and not own.recording:
                start = _spread(run, batch, self._fixed["population"])
                _require_own_time(name, function, start, years, must_agree=True)
        return found

    def _note_refusal(self, name: str, refusal: CannotRecord) -> None:
        self.reasons[name] = str(refusal)
        if isinstance(refusal, MixesCases) and refusal.everything:
            self.pooling.add(name)
        elif isinstance(refusal, MixesCases) and "time" in refusal.dims:
            raise InputError(
                f"{_title(name)} picks or combines years of the population. {_OWN_TIME}, and an "
                f"array that it is combined with must have all its years. The operation was "
                f"{refusal}"
            )


def _run_recorded(run: Run, batch: Batch, outcomes: Mapping[str, Any]) -> xr.Dataset:
    """Where only outcomes vary by scenario, each scenario gets a run, and the counts are one's."""
    for name, outcome in outcomes.items():
        _require_recorded(run, batch, name, outcome)
    outcomes = _on_common_labels(run, batch, outcomes)
    swept = [name for name, each in outcomes.items() if "scenario" in own_dims(each, batch)]
    if swept:
        batch = run.batch(batch.arguments | {swept[0]: outcomes[swept[0]]["scenario"]})
    run.require_memory(*batch.arguments.values())
    cube = run.cube(batch, outcomes)
    shared = [name for name in cube if swept and name not in swept]
    return (
        cube.assign({n: cube.variables[n].isel(scenario=0).copy() for n in shared})
        if shared
        else cube
    )


def _require_recorded(run: Run, batch: Batch, name: str, outcome: Any) -> None:
    """Go step by step unless the kernel can fill this outcome."""
    node = expression_of(outcome)
    if node is None or not node.symbolic or "time" not in outcome.xindexes:
        raise CannotRecord(f"the outcome {name!r}, which is no array by time of the population")
    if not np.array_equal(outcome.indexes["time"], run.years[run.slots >= 0]):
        raise CannotRecord(f"the outcome {name!r}, whose years are not those that are stored")
    own = [dim for dim in own_dims(outcome, batch) if dim != "scenario"]
    if math.prod(outcome.sizes[dim] for dim in own) > _MOST_OUTCOME_CELLS:
        raise CannotRecord(f"the outcome {name!r}, which has many values along {show_all(own)}")


def _on_common_labels(run: Run, batch: Batch, outcomes: Mapping[str, Any]) -> Arguments:
    """Results that share a dimension must have the same labels there, and no name may clash."""
    labels = _labels(run, batch, run.years) if "population" in run.keep else {}
    owners = {dim: ("population", labels[dim]) for dim in ("age", "sex") if dim in labels}
    taken = {key for array in batch.arguments.values() for key in (*array.coords, *array.dims)}
    matched = {}
    for name, outcome in outcomes.items():
        if name in taken or any(name in each.dims for each in outcomes.values()):
            raise InputError(f"An outcome cannot be called {name!r}, as a coordinate is.")
        for dim in own_dims(outcome, batch):
            own = outcome[dim].values
            owner, wanted = owners.setdefault(dim, (name, own))
            if sorted(own.tolist()) != sorted(np.ravel(wanted).tolist()):
                raise InputError(
                    f"{_title(name)} has {dim}={show_all(own)}, but {owner} has "
                    f"{show_all(np.ravel(wanted))}. Give that dimension a name of its own, as in "
                    f".rename({dim}='{name}_{dim}')."
                )
            outcome = outcome if np.array_equal(own, wanted) else outcome.sel({dim: wanted})
        matched[name] = outcome
    return matched


def _labels(run: Run, batch: Batch, years: NDArray[Any]) -> dict[str, Any]:
    by_sex = "sex" in batch.arguments["population"].dims
    return {"age": run.ages, "time": years, "sex": run.sexes if by_sex else "female"}


def _match_rates(run: Run, fixed: Arguments, rates: Mapping[str, Any]) -> Arguments:
    for name in (name for name, value in rates.items() if value is None):
        raise InputError(f"{_title(name)} returned None, where {name} is needed.")
    return run.match_labels(fixed["population"], rates)


class _StepFunction:
    """A function as it is called at one time after another, on real arrays."""

    def __init__(self, name: str, function: Function, pools: bool) -> None:
        self._name, self._function, self._pools = name, function, pools

    def __call__(self, population: xr.DataArray) -> Any:
        year = population.indexes["time"]
        if self._pools and (cases := _case_dims(population)):
            raise InputError(
                f"{_title(self._name)} reduces the population over all its dimensions, which would "
                f"mix the cases along {cases[0]}. Name the dimensions, as in .sum('age')."
            )
        try:
            result = self._function(population.copy())
        except Exception as error:
            error.add_note(f"{_title(self._name)} failed for time={show(year[0])}.")
            raise
        if isinstance(result, xr.DataArray | float | int | np.generic):
            result = result if isinstance(result, xr.DataArray) else xr.DataArray(result)
            if "time" not in result.dims:  # With it, an error names the year.
                result = result.drop_vars("time", errors="ignore").expand_dims(time=year)
            elif result.sizes["time"] == 0:
                raise InputError(f"{_title(self._name)} gives no value for time={show(year[0])}.")
        return result


def _require_own_time(
    name: str, function: Function, start: xr.DataArray, years: NDArray[Any], must_agree: bool
) -> None:
    """Given the first and the last year together, a function must give what it gives for each.

    One that cannot take two years is written for one, and so can see no other. The same holds if
    its result has no years, unless it `must_agree` because the run is to give it all of them.
    """
    if len(years) < 2:
        return
    apart = [start.assign_coords(time=years[:1]), 1.1 * start.assign_coords(time=years[-1:])]
    try:
        with held_warnings(), tracing(None):
            together = xr.DataArray(function(xr.concat(apart, "time", coords="minimal")))
            if "time" not in together.dims and not must_agree:
                return
            pairs = [
                xr.broadcast(_in_year(together, each), _in_year(function(each.copy()), each))
                for each in apart
            ]
            agree = all(np.allclose(*pair, rtol=1e-6, atol=0, equal_nan=True) for pair in pairs)
    except Exception:
        return
    if not agree:
        raise InputError(
            f"{_title(name)} gives other values when it sees two years at once. {_OWN_TIME}, and "
            "draw no random numbers. For the first year, write its number, and not .time[0]."
        )


def _in_year(result: Any, population: xr.DataArray) -> xr.DataArray:
    array = xr.DataArray(result)
    return array.sel(time=population.indexes["time"][0]) if "time" in array.dims else array


def _case_dims(population: xr.DataArray) -> list[Hashable]:
    return [
        dim for dim, n in population.sizes.items() if dim not in ("age", "time", "sex") and n > 1
    ]


def _project_in_steps(
    run: Run, fixed: Arguments, rules: Functions, outcomes: Functions, pooling: set[str]
) -> xr.Dataset:
    calls = {n: _StepFunction(n, f, n in pooling) for n, f in {**rules, **outcomes}.items()}
    for name, array in fixed.items():
        if "time" in array.dims and expression_of(array):  # A policy cannot start in mid-run.
            fixed = fixed | {name: array.copy(deep=False, data=array.values)}
    batch = run.batch(fixed)
    population = _spread(run, batch, fixed["population"])
    for name in calls.keys() - pooling:
        years = run.years[:-1] if name in rules else run.years[run.slots >= 0]
        _require_own_time(name, {**rules, **outcomes}[name], population, years, must_agree=False)
    wanted = list(dict.fromkeys(["population", *run.keep]))
    parts: dict[str, list[xr.DataArray]] = {name: [] for name in [*run.keep, *outcomes]}

    def store(results: xr.Dataset) -> None:
        for name in run.keep:
            parts[name].append(results[name].copy())
        for name in outcomes:
            given = results["population"].drop_attrs(deep=False).rename(None)
            parts[name].append(_as_outcome(name, calls[name](given), given))

    for step in range(max(len(run.years) - 1, 1)):
        years = run.years[step : step + 2]
        one = replace(run, years=years, slots=np.arange(len(years)), keep=wanted)
        own = {name: _at_step(array, step) for name, array in fixed.items()}
        own["population"] = population.isel(time=0, drop=True)
        rates = _match_rates(one, own, {name: calls[name](population) for name in rules})
        if step == 0:
            run.require_memory(*(own | rates).values())
        cube = one.cube(one.batch(own | rates))
        if run.slots[step] >= 0:
            store(cube.isel(time=slice(1)))
        population = (
            cube["population"].isel(time=slice(-1, None)).drop_attrs(deep=False).rename(None)
        )
    if len(run.years) > 1 and run.slots[-1] >= 0:
        store(cube.isel(time=slice(-1, None)))

    result = cube.drop_vars([*wanted, "time"]).assign_coords(
        time=("time", run.years[run.slots >= 0], cube["time"].attrs)
    )
    result = result.assign({name: _join_times(parts.pop(name)) for name in run.keep})
    unused = [dim for dim in ("age", "sex") if dim in result.dims and "population" not in run.keep]
    result = result.drop_dims(unused)
    last = one.batch(own | rates)
    by_time = [
        _on_common_labels(run, last, dict(zip(parts, each, strict=True)))
        for each in zip(*parts.values(), strict=True)
    ]
    for name in outcomes:
        joined = _join_times(each[name] for each in by_time)
        result = with_outcome(result, name, joined, by_time[0][name])
    return in_order(result)


def _spread(run: Run, batch: Batch, population: xr.DataArray) -> xr.DataArray:
    """The starting population as a function gets it: at one time, and along the whole batch."""
    labels = _labels(run, batch, run.years[:1])
    sizes = batch.result_sizes(**{dim: len(x) for dim, x in labels.items() if np.ndim(x)})
    counts = xr.Variable(population.dims, np.asarray(population.values, float))
    return batch.labelled(counts.set_dims(sizes), **labels)


def _at_step(array: xr.DataArray, step: int) -> xr.DataArray:
    return array.isel(time=slice(step, step + 1)) if "time" in array.dims else array


def _as_outcome(name: str, outcome: Any, population: xr.DataArray) -> xr.DataArray:
    """With the population's labels in their order, so that the times can be joined as they are."""
    if not isinstance(outcome, xr.DataArray):
        outcome = labelled(f"The outcome {name!r}", outcome)
    shared = [
        dim for dim in population.xindexes if dim in outcome.dims and dim not in ("age", "sex")
    ]
    try:
        return outcome.sel({dim: population.indexes[dim] for dim in shared})  # type: ignore[no-any-return]
    except KeyError:
        raise InputError(
            f"{_title(name)} lacks some of the population's labels along {show_all(shared)}."
        ) from None


def _join_times(by_time: Iterable[xr.DataArray]) -> xr.Variable:
    variables = [array.variable for array in by_time]
    sizes = {dim: size for variable in variables[::-1] for dim, size in variable.sizes.items()}
    plain = [xr.Variable(v.dims, v.values, v.attrs).set_dims(sizes) for v in variables]
    return xr.Variable.concat(plain, "time")
