"""Fertility and mortality on one age grid, and the net maternity that follows from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, first_fertile
from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, Value, scenarios
from leslie.axes.labels import TOLERANCE, numeric_labels, tidy
from leslie.axes.rates import by_age, checked_fertility, checked_sex_ratio
from leslie.axes.results import NET_MATERNITY, named
from leslie.cohort.survival_input import checked_survival
from leslie.errors import warn
from leslie.policy.factors import like
from leslie.stable.lotka import group_edges, midpoints

Mortality = xr.DataArray | xr.Dataset

_BIRTHS_FOR_LIFE = (
    "The open age group gives birth{}, so women do for life, and those births are dated to its "
    "first years. Give older age groups, or if it is meant, use stable.eigen(leslie.matrix(...))."
)


def net_maternity(
    fertility: xr.DataArray, mortality: Mortality, *, sex_ratio: Value = 1.05
) -> xr.DataArray:
    """Count the daughters that a newborn girl will bear in each age group.

    They are ``fertility * Lx / (1 + sex_ratio)``, and their sum is the net reproduction rate.

    Parameters
    ----------
    fertility
        Births of both sexes per woman per year, by `age`. It may list only the fertile ages.
    mortality
        Death rates from age 0, `qx`, `lx`, or a Dataset with `Lx` at radix 1. Its groups may be
        finer than those of `fertility`. If it has both sexes, the females are taken.
    sex_ratio
        Males per female at birth.
    """
    rates = Schedules(fertility, mortality, sex_ratio)
    rates.report()
    fertile = rates.ages[rates.fertile]
    result = rates.batch.array(rates.net_maternity, "age", age=fertile, sex="female")
    return named(result, "net_maternity", *NET_MATERNITY)


def replacement(
    fertility: xr.DataArray, mortality: Mortality, *, sex_ratio: Value = 1.05
) -> xr.DataArray:
    """Scale fertility to a net reproduction rate of 1, keeping its shape over the ages.

    The arguments are those of `net_maternity`.
    """
    rates = Schedules(fertility, mortality, sex_ratio)
    childless = rates.nrr == 0
    rates.note(childless, "fertility gives no births{}, so it cannot be scaled, and is NaN.")
    rates.report()
    scaled = rates.fertility / np.where(childless, np.nan, rates.nrr)
    result = rates.batch.array(scaled, "age", age=rates.ages[rates.fertile])
    return like("fertility", rates.batch.arguments["fertility"], result)


class Schedules:
    """Checked rates as plain arrays by age and scenario, on the groups that `project` would use.

    Those are the groups of `population` if there is one, and else as wide as fertility's.
    """

    def __init__(
        self,
        fertility: xr.DataArray,
        mortality: Mortality,
        sex_ratio: Value,
        population: xr.DataArray | None = None,
        sexes: Sequence[str] = ("female",),
    ) -> None:
        fertility = checked_fertility(fertility)
        fertile = ages_of("fertility", fertility)
        if population is None:
            owner, people = "mortality", {}
            self.ages = _from_birth(mortality, age_width("fertility", fertile))
        else:
            owner, people = "population", {"population": population}
            self.ages = ages_of(owner, population)
        self.step = age_width(owner, self.ages)
        first = first_fertile(fertile, self.ages, owner=owner)
        self.fertile = slice(first, first + len(fertile))
        edges = group_edges(owner, self.ages)
        self.fertile_edges = edges[first : self.fertile.stop + 1]

        shares = checked_survival(mortality, None, sexes=list(sexes), ages=self.ages)
        arguments = {
            **people,
            "fertility": fertility,
            "mortality": shares["survival"],
            "birth_survival": shares["birth_survival"],
            "sex_ratio": checked_sex_ratio(sex_ratio),
        }
        self.batch = batch = Batch(arguments, core=("age", "sex"))
        self.midpoints = down_ages(midpoints(edges), batch)
        self.fertility = batch.plain("fertility", age=len(fertile))
        self.sex_ratio = batch.plain("sex_ratio")
        self.survival = batch.plain("mortality", sex=len(sexes), age=len(self.ages))
        self.person_years = self._person_years()  # By sex, females first, and then age.
        lived = self.person_years[0, self.fertile]
        self.net_maternity: Floats = self.fertility * lived / (1 + self.sex_ratio)
        self.nrr = over_ages(self.net_maternity)
        self.problems: list[str] = []
        if self.fertile.stop == len(self.ages):
            longer_than_a_group = self.survival[0, -1] > 0.5
            self.note((self.fertility[-1] > 0) & longer_than_a_group, _BIRTHS_FOR_LIFE)

    def note(self, cases: NDArray[np.bool_], problem: str) -> None:
        """Keep a problem for the call's one warning. Its ``{}`` is filled with where it arises."""
        if cases.any():
            self.problems.append(problem.format(scenarios(self.batch.array(cases))))

    def report(self) -> None:
        if self.problems:
            warn(" ".join(self.problems))

    def _person_years(self) -> Floats:
        sexes, groups = self.survival.shape[:2]
        lived = self.batch.empty(sexes, groups)
        lived[:, 0] = self.step * self.batch.plain("birth_survival", sex=sexes)
        for age in range(1, groups):
            lived[:, age] = lived[:, age - 1] * self.survival[:, age - 1]
        lived[:, -1] /= np.maximum(1 - self.survival[:, -1], np.finfo(float).eps)
        return lived

    def reproductive_value(self, rate: Floats | float) -> Floats:
        """Daughters still to come per woman in each group, discounted at `rate` to her own age."""
        births = np.zeros_like(self.person_years[0])
        births[self.fertile] = self.net_maternity
        discount, later = np.exp(-rate * self.step), np.zeros(self.batch.shape)
        values = np.zeros_like(births)
        for age in reversed(range(self.fertile.stop)):
            # On average a woman is halfway through her own group.
            to_come, lived = later + births[age] / 2, self.person_years[0, age]
            np.divide(self.step * to_come, lived, out=values[age], where=lived > 0)
            later = discount * (later + births[age])
        return values


def down_ages(values: NDArray[Any], batch: Batch) -> Floats:
    """One value for each age, shaped to broadcast against a batch's plain arrays."""
    return values.reshape(-1, *(1 for _ in batch.shape))


def over_ages(values: Floats) -> Floats:
    """The sum along the first axis. NumPy's adds in an order that depends on the batch's shape."""
    total = np.zeros(values.shape[1:])
    for row in values:
        total += row
    return total


def _from_birth(mortality: Mortality, width: float) -> NDArray[Any]:
    """Groups of this width, up to the open group of `mortality`."""
    table = mortality if isinstance(mortality, xr.Dataset) else by_age("mortality", mortality)
    oldest = numeric_labels("mortality", table, "age").max()
    return tidy(np.arange(0, oldest + TOLERANCE, width))
