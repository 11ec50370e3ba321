"""What a projection's inputs say of the periods before its start."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of
from leslie.axes.checks import labelled, show, show_all
from leslie.axes.labels import TOLERANCE, numeric_labels, select
from leslie.axes.rates import by_age, checked_fertility
from leslie.axes.results import COUNTS, RATES, summed
from leslie.cohort.life_tables import life_table
from leslie.cohort.projection import project
from leslie.errors import InputError, require_choice
from leslie.forecast.net_migration import everyone
from leslie.forecast.periods import (
    FEWEST_PERIODS,
    PROJECTED_FROM,
    STEP,
    five_yearly,
    require_no_scenarios,
    warn_if_projected,
)

_KNOWN = [*COUNTS, *RATES, "tfr", "life_expectancy"]


class Past:
    """``past[name]`` is an input cut off at `start`. `inputs` has them whole."""

    def __init__(self, inputs: Mapping[str, xr.DataArray], start: float) -> None:
        if not isinstance(inputs, Mapping):
            raise InputError(
                f"inputs is a {type(inputs).__name__}, where a dict of DataArrays is needed, as "
                "leslie.read_wpp gives."
            )
        for name, array in inputs.items():
            require_choice("A key of inputs", name, _KNOWN)
            require_no_scenarios(name, array)
        self.inputs, self.start = {k: v for k, v in inputs.items() if v is not None}, start
        self._warned = False
        self.population = by_age("population", self._given("population"))
        if abs(age_width("population", ages_of("population", self.population)) - STEP) > TOLERANCE:
            raise InputError(
                f"population is on the ages {show_all(self.population['age'].values)}, but these "
                "forecasts take five-year steps. leslie.regroup merges groups, as in "
                "leslie.regroup(population, age=range(0, 101, 5))."
            )

    def _given(self, name: str) -> xr.DataArray:
        if name not in self.inputs:
            raise InputError(f"inputs has no {name!r}; it has {show_all(self.inputs, 10)}.")
        return labelled(name, self.inputs[name])

    def __getitem__(self, name: str) -> xr.DataArray:
        whole = self._given(name)
        if "time" not in whole.dims:
            return whole
        if not len(years := self._years(name)):
            raise InputError(f"{name} has no time before the start in {show(self.start)}.")
        return select(name, whole, "time", years, needed="it lists")

    def latest(self, name: str) -> xr.DataArray:
        return self[name].isel(time=-1, drop=True, missing_dims="ignore")

    def history(self, name: str, combine: str = "mean") -> xr.DataArray:
        """An input in five-year periods, the last of which ends at the start."""
        if "time" not in self._given(name).dims:
            raise InputError(f"{name} has no dimension 'time', and a forecast needs its past.")
        series = five_yearly(name, self[name], combine=combine)
        if abs((end := series["time"].values[-1] + STEP) - self.start) > TOLERANCE:
            raise InputError(
                f"start is {show(self.start)}, but the last period of {name} before it ends in "
                f"{show(end)}. A forecast starts where a period ends."
            )
        self._warned = self._warned or warn_if_projected(series)  # Once for all the inputs.
        checked = series.copy(deep=False)
        checked.attrs.pop(PROJECTED_FROM, None)
        return checked

    def tfr(self) -> xr.DataArray:
        if "tfr" in self.inputs:
            return self.history("tfr")
        rates = checked_fertility(self.history("fertility"))
        return age_width("fertility", ages_of("fertility", rates)) * summed(rates, "age")

    def life_expectancy(self) -> xr.DataArray:
        if "life_expectancy" in self.inputs:
            return self.history("life_expectancy")
        return life_table(self.history("mortality"))["ex"].isel(age=0, drop=True)

    def migration(self) -> xr.DataArray:
        """The inputs' own. Where they have none, the growth that births and deaths leave over."""
        if len(self._years("migration")) >= FEWEST_PERIODS:
            return self.history("migration", "sum")
        firsts = [self._years(name)[:1] for name in ("population", "fertility", "mortality")]
        if not all(len(first) and first <= self.start - FEWEST_PERIODS * STEP for first in firsts):
            raise InputError(
                f"Drawn migration needs {FEWEST_PERIODS} periods before the start: of `migration`, "
                "or else of `population`, `fertility` and `mortality`, which imply it."
            )
        years = self.history("mortality")["time"].values
        return self._unexplained(years[years >= np.max(firsts)])

    def _years(self, name: str) -> NDArray[Any]:
        """Those before the start for which an input has values, in order."""
        if name not in self.inputs or "time" not in self._given(name).dims:
            return np.empty(0)
        years = np.sort(numeric_labels(name, self._given(name), "time"))
        return years[years < self.start - TOLERANCE]

    def _unexplained(self, years: NDArray[Any]) -> xr.DataArray:
        """Every period is projected at once, as a scenario of its own."""

        def by_period(name: str, array: xr.DataArray, times: NDArray[Any] = years) -> xr.DataArray:
            if "time" not in array.dims:
                return array
            array = select(name, array, "time", times, needed="past migration is inferred from")
            return array.assign_coords(time=years).rename(time="time_scenario")

        given = [name for name in RATES if name in self.inputs]
        rates: dict[str, Any] = {name: by_period(name, self[name]) for name in given}
        opening = by_period("population", self.population)
        closed = project(opening, **rates, start=0, end=STEP, keep="total")["total"]
        closing = by_period("population", self.population, years + STEP)
        moved = everyone(closing) - closed.isel(time=-1, drop=True)
        return moved.rename(time_scenario="time").drop_vars("sex", errors="ignore")
