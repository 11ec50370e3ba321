"""Rates and outcomes that are functions of the population.

Each function is first called once, on a symbol that stands for the population at every time. If
all that it does can be recorded, the kernel evaluates it during the run. Otherwise the projection
goes one step at a time, and the functions are called on the population reached.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import labelled, show, show_all
from leslie.axes.formulas import expression_of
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
        """The cube, or None if the run must go step by step. That also names any other error."""
        run = self._run
        if len(run.years) == 1:
            return None
        batch = run.batch(self._fixed)
        rates = self._record(rules, _symbol(run, batch, stored=False))
        if run.linked:
            self.reasons["moves"] = "functions of the population in a run with moves"
        try:
            if rules and not self.reasons:
                batch = run.batch(self._fixed | _match_rates(run, self._fixed, rates))
            found = outcomes and self._record(outcomes, _symbol(run, batch, stored=True))
            if not self.reasons:
                run.require_memory(*batch.arguments.values())
                return run.cube(batch, {n: _fitting(run, batch, n, found[n]) for n in found})
        except CannotRecord as reason:
            self.reasons["run"] = str(reason)
        except _LooksAtOtherTimes:
            raise
        except InputError as error:
            self.reasons["run"] = str(error)
        return None

    def _record(self, functions: Functions, symbol: Callable[[], xr.DataArray]) -> dict[str, Any]:
        found = {}
        for name, function in functions.items():
            trace = current_trace() or Trace()
            before = len(trace.refusals)
            try:
                with tracing(trace):
                    found[name] = function(symbol())
            except Exception as error:  # On real arrays it may work, or else fail in its own way.
                self.reasons[name] = f"{_title(name)} raised {error!r} on a recorded population"
            for refusal in trace.refusals[before:][:1]:
                self.reasons[name] = str(refusal)
                if isinstance(refusal, MixesCases) and refusal.everything:
                    self.pooling.add(name)
                elif isinstance(refusal, MixesCases) and "time" in refusal.dims:
                    raise _LooksAtOtherTimes(
                        f"{_title(name)} picks or combines years of the population. {_OWN_TIME}, "
                        f"and an array that it is combined with must have all its years. The "
                        f"operation was {refusal}"
                    ) from None
        return found


class _LooksAtOtherTimes(InputError):
    pass


def _symbol(run: Run, batch: Batch, stored: bool) -> Callable[[], xr.DataArray]:
    """What makes a stand-in for the population, at the stored times or as each step starts."""
    years = run.years[run.slots >= 0] if stored else run.years[:-1]
    labels = _labels(run, batch, years)
    sizes = batch.result_sizes(**{dim: len(x) for dim, x in labels.items() if np.ndim(x)})
    node = Symbol(sizes, ("age", "sex"), _POPULATION_BOUNDS, stored)
    return lambda: batch.labelled(xr.Variable(list(sizes), Recorded(node), fastpath=True), **labels)


def _labels(run: Run, batch: Batch, years: NDArray[Any]) -> dict[str, Any]:
    by_sex = "sex" in batch.arguments["population"].dims
    return {"age": run.ages, "time": years, "sex": run.sexes if by_sex else "female"}


def _match_rates(run: Run, fixed: Arguments, rates: Mapping[str, Any]) -> Arguments:
    for name in (name for name, value in rates.items() if value is None):
        raise InputError(f"{_title(name)} returned None, where {name} is needed.")
    return run.match_labels(fixed["population"], rates)


def _fitting(run: Run, batch: Batch, name: str, outcome: Any) -> xr.DataArray:
    """An outcome that the kernel can fill."""
    node = expression_of(outcome)
    if node is None or not node.symbolic or "time" not in outcome.xindexes:
        raise CannotRecord(f"the outcome {name!r}, which is no array by time of the population")
    own = own_dims(outcome, batch)
    cells = np.prod([outcome.sizes[dim] for dim in own])
    relabelled = not np.array_equal(outcome.indexes["time"], run.years[run.slots >= 0])
    if "scenario" in own or cells > _MOST_OUTCOME_CELLS or relabelled or name in batch.sizes:
        raise CannotRecord(f"the outcome {name!r}, which has labels that the rates lack")
    return outcome  # type: ignore[no-any-return]


class _StepFunction:
    """A function as it is called at one time after another, on real arrays."""

    def __init__(self, name: str, function: Function, pools: bool) -> None:
        self._name, self._function, self._pools = name, function, pools
        self._calls: list[tuple[xr.DataArray, xr.DataArray]] = []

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
            if len(self._calls) < 2 and not self._pools:
                self._calls.append((population, result))
                if len(self._calls) == 2:
                    self._require_own_time()
        return result

    def _require_own_time(self) -> None:
        """Given the first two times together, the function must give what it gave for each."""
        populations, apart = zip(*self._calls, strict=True)
        try:
            with held_warnings(), tracing(None):
                together = self._function(xr.concat(populations, "time", coords="minimal"))
                years = [population["time"] for population in populations]
                pairs = [
                    xr.broadcast(together.sel(time=year), result.sel(time=year))
                    for year, result in zip(years, apart, strict=True)
                ]
        except Exception:  # It is written for one time at once, and so can see no other.
            return
        if not all(np.allclose(*pair, rtol=1e-6, atol=0, equal_nan=True) for pair in pairs):
            raise InputError(
                f"{_title(self._name)} gives other values when it sees two years at once. "
                f"{_OWN_TIME}, and draw no random numbers."
            )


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
            store(cube.isel(time=[0]))
        population = cube["population"].isel(time=[-1]).drop_attrs(deep=False).rename(None)
    if len(run.years) > 1 and run.slots[-1] >= 0:
        store(cube.isel(time=[-1]))

    result = cube.drop_vars([*wanted, "time"]).assign_coords(
        time=("time", run.years[run.slots >= 0], cube["time"].attrs)
    )
    result = result.assign({name: _join_times(parts.pop(name)) for name in run.keep})
    unused = [dim for dim in ("age", "sex") if dim in result.dims and "population" not in run.keep]
    result = result.drop_dims(unused)
    for name, by_time in parts.items():
        result = with_outcome(result, name, _join_times(by_time), by_time[0])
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
