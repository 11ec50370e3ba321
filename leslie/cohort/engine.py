"""Take the checked arguments of a projection through the cohort kernel, and label its results."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, first_fertile
from leslie.axes.batch import Batch
from leslie.axes.checks import scenarios, within
from leslie.axes.memory import STORE_LESS, require_memory
from leslie.axes.results import COUNTS, described
from leslie.cohort.life_tables import checked_mortality
from leslie.cohort.migration import migrants
from leslie.cohort.survival_input import survival_source
from leslie.errors import warn
from leslie.kernels import cohort as kernels
from leslie.kernels import renewal
from leslie.kernels.pieces import sliced
from leslie.kernels.survival import Survival

CORE = ("age", "time", "sex")
EXPOSURES = ("mean", "start")


@dataclass(frozen=True)
class Run:
    """The axes of a projection, and what to store of it."""

    ages: NDArray[Any]
    sexes: list[str]
    years: NDArray[Any]
    slots: NDArray[np.int64]
    keep: list[str]
    scaled: bool  # Whether `fertility_scale` was given.

    def require_memory(self, *arguments: object) -> None:
        """Judge by sizes alone, so that the refusal comes before a large input is even read."""
        arrays = [array for array in arguments if isinstance(array, xr.DataArray | xr.Dataset)]
        sizes = {dim: n for array in arrays for dim, n in array.sizes.items() if dim not in CORE}
        require_memory(
            8 * sum(map(math.prod, self._shapes())) * math.prod(sizes.values()), STORE_LESS
        )

    def cube(
        self, arguments: dict[str, xr.DataArray], exposure: str, timing: str | None
    ) -> xr.Dataset:
        """`timing` is None where nobody migrates.

        The values of `fertility_scale` and `mortality` are checked here, by the kernel if it can.
        """
        batch = Batch(arguments, core=CORE)
        plan = self._plan(arguments["fertility"], exposure == "mean", closed=timing is None)
        joining = (
            migrants(arguments["migration"], self.ages, self.sexes, timing) if timing else None
        )
        results = kernels.Results(*(batch.empty(*shape) for shape in [*self._shapes(), (), ()]))
        labelled = functools.cache(lambda: self._labelled(batch, results, plan))
        self._fill(batch, results, plan, joining, meanwhile=labelled)
        _warn_of_limits(batch, results)
        return labelled()

    def _labelled(self, batch: Batch, results: kernels.Results, plan: kernels.Plan) -> xr.Dataset:
        """A view of the results, which need not be filled yet."""
        by_sex = "sex" in batch.arguments["population"].dims
        variables = {
            name: batch.variable(getattr(results, name), *_dims(name)) for name in self.keep
        }
        if not by_sex and "population" in variables:
            variables["population"] = batch.variable(results.population[:, :, 0], "age", "time")
        labels = {"age": self.ages, "time": self.years[self.slots >= 0]}
        cube = batch.dataset(variables, **labels, sex=self.sexes if by_sex else "female")
        cube.attrs["step"] = plan.step_years
        return described(cube, COUNTS)

    def _shapes(self) -> list[tuple[int, ...]]:
        by_age, *others = (int(self.slots.max() + 1) * (name in self.keep) for name in COUNTS)
        return [(len(self.ages), by_age, len(self.sexes)), *((times,) for times in others)]

    def _plan(self, fertility: xr.DataArray, mean_exposure: bool, closed: bool) -> kernels.Plan:
        first = first_fertile(ages_of("fertility", fertility), self.ages, owner="population")
        carry_over = mean_exposure and closed and first > 0 and "time" not in fertility.dims
        step = age_width("population", self.ages)
        return kernels.Plan(step, first, mean_exposure, carry_over, self.slots)

    def _fill(
        self,
        batch: Batch,
        results: kernels.Results,
        plan: kernels.Plan,
        joining: kernels.Migrants | None,
        meanwhile: Callable[[], object],
    ) -> None:
        age, time, sex = len(self.ages), len(self.years) - 1, len(self.sexes)
        inputs = kernels.Inputs(
            batch.plain("population", age=age, sex=sex),
            batch.plain("fertility", age=batch.arguments["fertility"].sizes["age"], time=time),
            batch.plain("fertility_scale", time=time),
            batch.plain("sex_ratio", time=time),
            batch.plain("migration", age=age, time=time, sex=sex),
        )
        survival, grouping = survival_source(batch, self.ages, time, sex)
        run = functools.partial(batch.run, meanwhile=meanwhile)
        if joining is None and isinstance(survival, Survival) and self._renews(batch):
            paths = inputs.fertility, inputs.fertility_scale
            weights = _weights(inputs, survival, plan)
            results.shortfall[:] = 0
            cost = time * (len(inputs.fertility) + time // 2) // 2
            if not run(renewal.renew, paths, results, weights, plan, cost=cost, in_rows=True):
                _check_scale(batch)
            return
        _check_scale(batch)
        given, cost = (inputs, survival), age * time * sex
        if grouping is None:
            run(kernels.project, given, results, plan, joining, cost=cost)
        elif not run(
            kernels.project_by_rates, given, results, plan, joining, grouping, cost=4 * cost
        ):
            checked_mortality(batch.arguments["mortality"])

    def _renews(self, batch: Batch) -> bool:
        """Judged by dimensions, not sizes, so that every block of a sweep goes the same way."""
        varying = {name for name, array in batch.arguments.items() if set(array.dims) - set(CORE)}
        paths = self.scaled and varying <= {"fertility", "fertility_scale"}
        return (
            paths
            and set(self.keep) <= {"total", "births"}
            and 1 < len(self.years) <= len(self.ages)
        )


def _weights(inputs: kernels.Inputs, survival: Survival, plan: kernels.Plan) -> renewal.Weights:
    """From the first scenario, since the others differ from it only in fertility."""
    fertile, steps = inputs.fertility.shape[:2]
    opening, closing = np.zeros((2, steps, fertile))
    # The kernel sums several times at once, and so reads a few rows past the last.
    weights = renewal.Weights(opening, closing, np.zeros([steps + renewal.TIMES] * 2))
    first = (..., *[0] * (inputs.fertility.ndim - 2))
    renewal.weigh(sliced(inputs, first), sliced(survival, first), weights, plan)
    return weights


def _check_scale(batch: Batch) -> None:
    within("fertility_scale", batch.arguments["fertility_scale"], 0)


def _dims(result: str) -> tuple[str, ...]:
    return CORE if result == "population" else ("time",)


def _warn_of_limits(batch: Batch, results: kernels.Results) -> None:
    problems = []
    if (most := results.shortfall.max()) > 0:
        problems.append(
            f"More would emigrate from an age group than are in it"
            f"{scenarios(batch.array(results.shortfall > 0))}. Such a group ends at 0, and "
            f"`migration` holds what really moved: the shortfall is up to {most:,.6g} persons."
        )
    if not (finite := np.isfinite(results.last_total)).all():
        problems.append(f"The population outgrows float64{scenarios(batch.array(~finite))}.")
    if problems:
        warn(" ".join(problems))
