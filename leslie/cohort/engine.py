"""Check the arguments of a projection, take them through a kernel, and label the results."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of
from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, is_anywhere, labelled, scenarios, within, without
from leslie.axes.formulas import expression_of, part_of
from leslie.axes.marks import own_attributes
from leslie.axes.pairs import destination
from leslie.axes.rates import by_age, checked_fertility, checked_sex_ratio
from leslie.axes.results import COUNTS, EXCHANGES, Descriptions, described, in_order
from leslie.axes.time import for_steps
from leslie.cohort.dispatch import CORE, Job, fill, own_dims
from leslie.cohort.life_tables import checked_mortality, require_per_person
from leslie.cohort.migration import migration_by_step
from leslie.cohort.moves import move_arguments
from leslie.cohort.survival_input import survival_arguments
from leslie.errors import warn
from leslie.expressions.evaluation import OutOfRange
from leslie.expressions.tracing import current_trace, note_size
from leslie.machine.memory import STORE_LESS, allocate, require_memory

EXPOSURES = ("mean", "start")

_LONGEST_CHILDHOOD = 10  # Years. Shorter steps may be those of animals that breed in their first.
_NEGLIGIBLE_SHORTFALL = 1e-4  # Of emigrants, as a share of the starting population.

Arguments = dict[str, xr.DataArray]


@dataclass(frozen=True)
class Run:
    """The axes and the options of a projection, and what to store of it."""

    ages: NDArray[Any]
    sexes: list[str]
    years: NDArray[Any]
    slots: NDArray[np.int64]
    keep: list[str]  # Without the outcomes.
    units: str
    linked: str | None  # The dimension whose labels exchange people.
    scaled: bool  # Whether `fertility_scale` was given.
    exposure: str
    timing: str | None  # None where nobody migrates.

    @property
    def core(self) -> tuple[str, ...]:
        return (*CORE, destination(self.linked)) if self.linked else CORE

    def require_memory(self, *arguments: object) -> None:
        """Judge by sizes alone, so that the refusal comes before a large input is even read."""
        arrays = [array for array in arguments if isinstance(array, xr.DataArray | xr.Dataset)]
        sizes = {
            dim: n for array in arrays for dim, n in array.sizes.items() if dim not in self.core
        }
        require_memory(
            8 * sum(map(math.prod, map(self._shape, self.keep))) * math.prod(sizes.values()),
            STORE_LESS,
        )

    def match_labels(self, population: xr.DataArray, given: Mapping[str, Any]) -> Arguments:
        """Some of `project`'s arguments, put on the run's ages, sexes and steps."""
        steps = self.years[:-1]
        matched: Arguments = {}
        for name, value in given.items():
            if name == "mortality":
                survival = given.get("survival")
                matched |= survival_arguments(value, survival, self.sexes, steps, self.ages)
            elif name == "migration":
                matched[name] = migration_by_step(value, self.ages, self.years, self.sexes)
            elif name == "moves" and value is not None:
                matched |= move_arguments(value, population, self.sexes, steps)
            elif name not in ("survival", "moves"):
                matched[name] = for_steps(name, labelled(name, value), steps)
        if "fertility" in matched:
            schedule = without("fertility", by_age("fertility", matched["fertility"]), "sex")
            matched["fertility"] = schedule
        if "fertility_scale" in matched:
            without("fertility_scale", matched["fertility_scale"], "age", "sex")
        if "sex_ratio" in matched:
            checked_sex_ratio(matched["sex_ratio"])
        return matched

    def batch(self, arguments: Arguments) -> Batch:
        return Batch(arguments, core=self.core, run=True, linked=self.linked)

    def cube(self, batch: Batch, outcomes: Arguments | None = None) -> xr.Dataset:
        """Run it, after `require_memory`. Each outcome is an expression of the population."""
        if self.linked or len(self.years) == 1:  # No kernel would check these rates.
            _require_sound_rates(batch.arguments)
        stored = {name: allocate((*self._shape(name), *batch.shape)) for name in self.keep}
        extra = {
            name: (each, batch.empty(*(each.sizes[d] for d in [*own_dims(each, batch), "time"])))
            for name, each in (outcomes or {}).items()
        }
        # Memory that nothing is written to costs nothing.
        limits = {"shortfall": np.zeros(batch.shape), "last_total": np.zeros(batch.shape)}
        labelled = functools.cache(lambda: self._labelled(batch, stored, extra))
        options = self.scaled, self.exposure == "mean", self.timing
        job = Job(
            batch, self.ages, self.sexes, self.slots, *options, stored | limits, extra, labelled
        )
        try:
            limited = fill(job)
        except OutOfRange:
            _require_sound_rates(batch.arguments)
            raise
        warn_of_long_step(batch.arguments["fertility"], age_width("population", self.ages))
        if limited:
            _warn_of_limits(batch, **limits, units=self.units)
        filled = [*stored.values(), *(values for _, values in extra.values())]
        _note_run([*batch.arguments.values(), *(outcomes or {}).values()], self.years, filled)
        cube = labelled()
        retyped = {n: cube[n].astype(x.dtype) for n, (x, _) in extra.items() if x.dtype != float}
        return cube.assign(retyped) if retyped else cube

    def _labelled(
        self,
        batch: Batch,
        stored: Mapping[str, Floats],
        outcomes: Mapping[str, tuple[xr.DataArray, Floats]],
    ) -> xr.Dataset:
        """A view of the results, which need not be filled yet."""
        by_sex = "sex" in batch.arguments["population"].dims
        variables = {name: batch.variable(stored[name], *_dims(name)) for name in self.keep}
        if not by_sex and "population" in variables:
            variables["population"] = batch.variable(stored["population"][:, :, 0], "age", "time")
        labels = {"age": self.ages, "time": self.years[self.slots >= 0]}
        cube = batch.dataset(variables, **labels, sex=self.sexes if by_sex else "female")
        cube.attrs["step"] = age_width("population", self.ages)
        if self.linked:
            cube.attrs["moves_between"] = self.linked
        results = results_of(self.linked).items()
        cube = described(cube, {name: (self.units, words) for name, (_, words) in results})
        for name, (outcome, values) in outcomes.items():
            variable = batch.variable(values, *own_dims(outcome, batch), "time")
            cube = with_outcome(cube, name, variable, outcome)
        return cube

    def _shape(self, result: str) -> tuple[int, ...]:
        times = int(self.slots.max() + 1)
        return (len(self.ages), times, len(self.sexes)) if result == "population" else (times,)


def results_of(linked: str | None) -> Descriptions:
    return {**COUNTS, **EXCHANGES} if linked else COUNTS


def with_outcome(
    cube: xr.Dataset, name: str, values: xr.Variable, outcome: xr.DataArray
) -> xr.Dataset:
    """Add an outcome's values, with its attributes and the labels that the cube lacks."""
    values.attrs = {"units": "1", "long_name": name.replace("_", " ")} | own_attributes(outcome)
    new = [dim for dim in outcome.dims if dim in outcome.coords and dim not in cube.dims]
    cube = cube.assign_coords({dim: outcome[dim].variable for dim in new}) if new else cube
    return in_order(cube.assign({name: values}))


def warn_of_long_step(fertility: xr.DataArray, step: float) -> None:
    """The model has no births to those born in the same step."""
    if step <= _LONGEST_CHILDHOOD or ages_of("fertility", fertility)[0] > 0:
        return
    if is_anywhere(part_of(fertility, "age", slice(1))):
        warn(
            f"The step is {step:g} years, so girls born in a step would be mothers in it, and "
            "their children are not counted. Take a step of 10 years or less; leslie.split gives "
            "narrower age groups."
        )


def _require_sound_rates(arguments: Arguments) -> None:
    """Name the first rate that is out of range. A kernel finds only whether there is one."""
    checked_fertility(arguments["fertility"])
    if "mortality" in arguments:
        require_per_person(arguments["mortality"])
    within("migration", arguments["migration"])
    within("fertility_scale", arguments["fertility_scale"], 0)
    if "mortality" in arguments:
        checked_mortality(arguments["mortality"])


def _note_run(given: list[xr.DataArray], years: NDArray[Any], results: list[Floats]) -> None:
    """Tell a sweep that its model gains by recording, and which arrays the run filled."""
    if any("scenario" in array.dims for array in given):
        note_size(max((values.nbytes for values in results), default=0))
    if (trace := current_trace()) and len(years) <= 2:
        trace.single_steps += 1
    elif trace:
        nodes = filter(None, map(expression_of, given))
        trace.runs += 1
        trace.recorded_runs += any("scenario" in node.cases.values() for node in nodes)
        trace.results = results
        trace.filled += sum(values.nbytes for values in results)


def _dims(result: str) -> tuple[str, ...]:
    return CORE if result == "population" else ("time",)


def _is_notable(batch: Batch, shortfall: Floats) -> NDArray[np.bool_]:
    """Published migration is rounded, and often takes a few more of the very old than are left."""
    population = batch.arguments["population"]
    core = {"age": population.sizes["age"], "sex": population.sizes.get("sex", 1)}
    total: Floats = batch.plain("population", **core).sum(axis=(0, 1))
    return shortfall > _NEGLIGIBLE_SHORTFALL * total


def _warn_of_limits(batch: Batch, shortfall: Floats, last_total: Floats, units: str) -> None:
    problems = []
    if (most := shortfall.max()) > 0 and (notable := _is_notable(batch, shortfall)).any():
        problems.append(
            f"More would emigrate from an age group than are in it"
            f"{scenarios(batch.array(notable))}. Such a group ends at 0, and "
            f"`migration` holds what really moved: the shortfall is up to {most:,.6g} {units}."
        )
    if not (finite := np.isfinite(last_total)).all():
        problems.append(f"The population outgrows float64{scenarios(batch.array(~finite))}.")
    if problems:
        warn(" ".join(problems))
