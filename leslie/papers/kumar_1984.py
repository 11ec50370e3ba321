"""Kumar (1984): India's females from 1981 to 2041, under three controls on fertility."""

import numpy as np
import xarray as xr

from leslie import datasets, policy
from leslie.bundled import table
from leslie.cohort.projection import project
from leslie.cohort.survivorship import survival
from leslie.papers.comparison import Figures, row_of

FEMALE_SHARE = 0.48
STEPS = np.arange(1981, 2041, 5)

_PACE = 0.44
# Fitted, each to its column I of Table 9: the constant of the marriage curve, by minimum age.
_MARRIAGE_CONSTANTS = {15.5: 0.2468, 17: 0.2498, 19: 0.2324}
# Fitted: Table 7 follows only from a run with this many girls under 5, where Table 2 has 40.2e6.
_TABLE_7_CHILDREN = 48.2e6


def run(fertility: xr.DataArray, population: xr.DataArray | None = None) -> xr.Dataset:
    """A projection under the thesis's conventions."""
    india = datasets.india_1981()
    return project(
        india.population if population is None else population,
        fertility=fertility,
        survival=survival(india.mortality, rule="linear"),
        start=1981,
        end=2041,
        exposure="start",
        sex_ratio=(1 - FEMALE_SHARE) / FEMALE_SHARE,
    )


def figures() -> Figures:
    """Tables 6 to 12, and the figures in the text."""
    found = row_of("Table 6", "marital fertility", _marital_fertility().to_series())
    found |= _age_distribution() | _falls_in_a_decade()
    for age in _MARRIAGE_CONSTANTS:
        found |= row_of("Table 9", f"ever married {age}", 100 * _ever_married(age).to_series())
        found |= row_of("Table 9", f"married {age}", 100 * _married(age).to_series())
    for title, schedules in controls().items():
        for row, fertility in schedules.items():
            females = run(fertility).total.to_series() / 1e6
            found |= row_of(title, row, females) | row_of("Table 12", row, females / FEMALE_SHARE)
    return found


def controls() -> dict[str, dict[str, xr.DataArray]]:
    """The fertility behind each row of Tables 8, 10 and 11."""
    census = datasets.india_1981().fertility
    efforts: dict[object, float | xr.DataArray] = {n / 100: n / 100 for n in range(10, 55, 5)}
    efforts["rising"] = policy.ramp({1981: 0.1, 2001: 0.5}, time=STEPS)
    delayed: dict[object, xr.DataArray] = {age: _delayed(age) for age in _MARRIAGE_CONSTANTS}
    rising = dict(zip(STEPS.tolist(), delayed.values(), strict=False))
    delayed["rising"] = policy.ramp(rising, time=STEPS)
    return {
        "Table 8": {
            f"decay {rate}": policy.decay(census, rate, time=STEPS, floor=np.exp(-1))
            for rate in (0, 0.01, 0.016, 0.02, 0.025)
        },
        "Table 10": {f"marriage age {age}": fertility for age, fertility in delayed.items()},
        "Table 11": {
            f"effort {label}": policy.family_planning(census, effort, time=STEPS)
            for label, effort in efforts.items()
        },
    }


def _age_distribution() -> dict[tuple[str, str, str], float]:
    india = datasets.india_1981()
    cube = run(india.fertility, india.population.where(india.age > 0, _TABLE_7_CHILDREN))
    shares = (100 * cube.population / cube.total).to_pandas()
    rows = (row_of("Table 7", str(year), shares[year]) for year in (1981, 2001, 2041))
    return {place: share for row in rows for place, share in row.items()}


def _falls_in_a_decade() -> dict[tuple[str, str, str], float]:
    found = {}
    for rate in (0.01, 0.02):
        births = policy.decay(datasets.india_1981().fertility, rate, time=STEPS).sel(age=20)
        fall = 100 * (1 - births.sel(time=1991) / births.sel(time=1981)).item()
        for place in ("section 4.1", "chapter 5"):
            found["Text", f"fall in a decade at decay {rate}", place] = fall
    return found


def _marriage() -> xr.Dataset:
    return table("kumar-1984/marriage").set_index("age").to_xarray()


def _marital_fertility() -> xr.DataArray:
    """Births per married woman in five years."""
    married = _marriage()["married"]
    return 5 * datasets.india_1981().fertility.sel(age=married["age"]) / married


def _ever_married(minimum_age: float) -> xr.DataArray:
    """The thesis's sum by Simpson's rule, which skips the year between groups."""
    age = _marriage()["age"] + xr.DataArray(np.arange(5), dims="node")
    z = (age - minimum_age) / _PACE - 6.06
    density = _MARRIAGE_CONSTANTS[minimum_age] / _PACE * np.exp(-0.174 * z - np.exp(-0.288 * z))
    weights = xr.DataArray([1, 4, 2, 4, 1], dims="node") / 3
    return (weights * density).where(age >= minimum_age, 0).sum("node").cumsum("age")


def _married(minimum_age: float) -> xr.DataArray:
    ended = _marriage()["widowed_or_divorced"]
    return (_ever_married(minimum_age) - ended / (1 + ended)).clip(min=0)


def _delayed(minimum_age: float) -> xr.DataArray:
    """Fertility under a marriage age. Table 10 needs digits cut off, as they are in Table 6."""
    marital = _marital_fertility()
    as_printed = _cut(marital, xr.where(marital["age"] == 15, 3, 2))
    return _cut(as_printed * _married(minimum_age), 2) / 5


def _cut(values: xr.DataArray, decimals: int | xr.DataArray) -> xr.DataArray:
    return values * 10**decimals // 1 / 10**decimals
