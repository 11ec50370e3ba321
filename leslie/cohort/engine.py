"""Take the checked arguments of a projection through a cohort kernel, and label its results."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of
from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, scenarios
from leslie.axes.pairs import destination
from leslie.axes.products import product_of
from leslie.axes.results import COUNTS, EXCHANGES, Descriptions, described
from leslie.cohort.dispatch import CORE, Job, fill
from leslie.cohort.migration import migrants
from leslie.errors import warn
from leslie.kernels.cohort import stages as kernels
from leslie.kernels.cohort.regions import Exchanges
from leslie.machine.memory import STORE_LESS, require_memory

EXPOSURES = ("mean", "start")

_LONGEST_CHILDHOOD = 10  # Years. Shorter steps may be those of animals that breed in their first.


@dataclass(frozen=True)
class Run:
    """The axes of a projection, and what to store of it."""

    ages: NDArray[Any]
    sexes: list[str]
    years: NDArray[Any]
    slots: NDArray[np.int64]
    keep: list[str]
    scaled: bool  # Whether `fertility_scale` was given.
    units: str
    linked: str | None  # The dimension whose labels exchange people.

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

    def cube(
        self, arguments: dict[str, xr.DataArray], exposure: str, timing: str | None
    ) -> xr.Dataset:
        """`timing` is None where nobody migrates."""
        batch = Batch(arguments, core=self.core, run=True, linked=self.linked)
        joining = (
            migrants(arguments["migration"], self.ages, self.sexes, timing) if timing else None
        )
        stored = {name: batch.empty(*self._shape(name)) for name in results_of(self.linked)}
        results = kernels.Results(
            *[stored[name] for name in COUNTS] + [batch.empty(), batch.empty()]
        )
        exchanges = Exchanges(stored["arrivals"], stored["departures"]) if self.linked else None
        labelled = functools.cache(lambda: self._labelled(batch, stored))
        axes = self.ages, len(self.sexes), self.slots
        keep, mean = self.keep, exposure == "mean"
        fill(Job(batch, *axes, keep, self.scaled, mean, joining, results, exchanges, labelled))
        _warn_of_limits(batch, results, self.units)
        return labelled()

    def _labelled(self, batch: Batch, stored: dict[str, Floats]) -> xr.Dataset:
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
        return described(cube, {name: (self.units, words) for name, (_, words) in results})

    def _shape(self, result: str) -> tuple[int, ...]:
        times = int(self.slots.max() + 1) * (result in self.keep)
        return (len(self.ages), times, len(self.sexes)) if result == "population" else (times,)


def results_of(linked: str | None) -> Descriptions:
    return {**COUNTS, **EXCHANGES} if linked else COUNTS


def warn_of_long_step(fertility: xr.DataArray, step: float) -> None:
    """The model has no births to those born in the same step."""
    if step <= _LONGEST_CHILDHOOD or ages_of("fertility", fertility)[0] > 0:
        return
    product = product_of(fertility)
    rates = xr.Variable(*product.schedule) if product else fertility.variable
    if rates.isel(age=0).values.any():
        warn(
            f"The step is {step:g} years, so girls born in a step would be mothers in it, and "
            "their children are not counted. Take a step of 10 years or less; leslie.split gives "
            "narrower age groups."
        )


def _dims(result: str) -> tuple[str, ...]:
    return CORE if result == "population" else ("time",)


def _warn_of_limits(batch: Batch, results: kernels.Results, units: str) -> None:
    problems = []
    if (most := results.shortfall.max()) > 0:
        problems.append(
            f"More would emigrate from an age group than are in it"
            f"{scenarios(batch.array(results.shortfall > 0))}. Such a group ends at 0, and "
            f"`migration` holds what really moved: the shortfall is up to {most:,.6g} {units}."
        )
    if not (finite := np.isfinite(results.last_total)).all():
        problems.append(f"The population outgrows float64{scenarios(batch.array(~finite))}.")
    if problems:
        warn(" ".join(problems))
