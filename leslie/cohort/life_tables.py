"""Life tables from death rates, or from probabilities of dying."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import ages_of
from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import SMALLEST, Floats, Value, labelled, lies_within, refuse, within
from leslie.axes.formulas import part_of
from leslie.axes.labels import match, numeric_labels
from leslie.axes.quantities import as_mortality, mark_by_names
from leslie.axes.results import LIFE_TABLE, described
from leslie.axes.sexes import SEXES, for_sexes_of, is_both, sexes_of
from leslie.cohort.probabilities import probabilities, rates_and_ax
from leslie.errors import InputError, require_choice
from leslie.kernels.cohort import life_table as kernels
from leslie.machine.partition import in_pieces

# In a year, or a shorter group. It leaves 1 in 1e11 alive, fewer than of any fish's eggs.
_HIGHEST_HAZARD = 25.0


def life_table(
    mortality: xr.DataArray | xr.Dataset, *, sex: str | None = None, ax: Value | None = None
) -> xr.Dataset:
    """Build period life tables at radix 1, one for each time, sex and scenario.

    In a closed group of width n, ``q = n m / (1 + (n - a) m)`` and ``L = n l(x + n) + a d``.
    In the last group, which is open, ``q = 1`` and ``L = l / m``.

    Parameters
    ----------
    mortality
        Deaths per person per year, by `age`. The groups may have any widths. Or `qx` or `lx`,
        by that name, as a reader marked it, or in a Dataset. A warning then says how the open
        group was closed.
    sex
        Whose rules for ages under 5 apply where `mortality` names no sex, or is of both together.
        Female by default, and for ``"both"``. If `mortality` names no sex, the table is labelled
        with this one.
    ax
        Years lived in each closed group by those who die in it. By default Coale and Demeny's
        under age 5, Greville's in five-year groups from 15, and half the width in single years
        and at 5 to 14. A constant hazard serves wherever those give no sound value.

    Returns
    -------
    xarray.Dataset
        `mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx` and `ex`.
    """
    mortality = as_mortality(mortality)
    if isinstance(mortality, xr.Dataset):
        mortality, ax = _from_probabilities(mortality, sex, ax)
    rates = DeathRates(mortality, sex=sex, ax=ax)
    rates.batch.require_memory(len(LIFE_TABLE) * len(rates.ages) * rates.times * rates.sexes)
    table = kernels.Table(*(rates.empty(len(rates.ages)) for _ in kernels.Table._fields))
    rates.run(kernels.life_table, table, rates.groups)
    columns = {"mx": np.array(rates.plain.mortality), **table._asdict()}
    variables = {name: rates.variable(column, "age") for name, column in columns.items()}
    found = mark_by_names(described(rates.dataset(variables, age=rates.ages), LIFE_TABLE))
    if mortality.attrs.get("high_mortality"):
        found.variables["mx"].attrs["high_mortality"] = 1
    return found if sex is None or "sex" in found.coords else found.assign_coords(sex=sex)


def as_death_rates(mortality: object) -> xr.DataArray:
    """Death rates by age, from whatever may be passed as mortality."""
    given = as_mortality(mortality)
    return _from_probabilities(given)[0] if isinstance(given, xr.Dataset) else given


def _from_probabilities(
    table: xr.Dataset, sex: str | None = None, ax: Value | None = None
) -> tuple[xr.DataArray, xr.DataArray]:
    dying = probabilities(table)
    ages = ages_of("mortality", dying)
    own = None if ax is None else _with_ax(xr.zeros_like(dying), ages, ax)[1]
    if own is not None:
        dying = dying.broadcast_like(own)
    return rates_and_ax(dying, age_groups(dying, ages, sex), own)


class DeathRates:
    """Checked death rates, laid out by age, time and sex for the life-table kernels."""

    def __init__(self, mortality: xr.DataArray, sex: str | None = None, ax: Value | None = None):
        self.ages = ages_of("mortality", mortality)
        arguments = {"mortality": checked_mortality(mortality)}
        require_per_person(mortality)
        if ax is not None:
            arguments["mortality"], arguments["ax"] = _with_ax(mortality, self.ages, ax)
        self._mortality = arguments["mortality"]
        self.batch = Batch(arguments, core=("age", "time", "sex"))
        self.times, self.sexes = (self._mortality.sizes.get(dim, 1) for dim in ("time", "sex"))
        core = {"age": len(self.ages), "time": self.times, "sex": self.sexes}
        self.plain = kernels.Rates(
            self.batch.plain("mortality", **core),
            self.batch.plain("mortality" if ax is None else "ax", **core),
        )
        self.groups = age_groups(self._mortality, self.ages, sex)
        if ax is not None:
            self.groups.rules[:] = kernels.GIVEN

    def empty(self, *ages: int) -> NDArray[np.float64]:
        return self.batch.empty(*ages, self.times, self.sexes)

    def run(self, kernel: Any, results: tuple[Any, ...], *shared: object) -> None:
        cost = kernels.COST * len(self.ages) * self.times * self.sexes
        in_pieces(self.batch.shape, kernel, self.plain, results, *shared, cost=cost)

    def variable(self, values: NDArray[np.float64], *age: str) -> xr.Variable:
        lacking = {dim: 0 for dim in ("time", "sex") if dim not in self._mortality.dims}
        return self.batch.variable(values, *age, "time", "sex").isel(lacking)

    def dataset(self, variables: dict[str, xr.Variable], age: NDArray[Any]) -> xr.Dataset:
        coords = self._mortality.coords.variables
        labels = {dim: coords[dim].values for dim in ("time", "sex") if dim in coords}
        return self.batch.dataset(variables, age=age, **labels)


def age_groups(
    mortality: xr.DataArray, ages: NDArray[Any], sex: str | None = None
) -> kernels.Groups:
    return kernels.Groups(
        np.diff(ages).astype(float), _ax_rules(ages), np.array(_males(mortality, sex))
    )


def checked_mortality(mortality: xr.DataArray) -> xr.DataArray:
    within("mortality", mortality, 0, kernels.HIGHEST_RATE)
    oldest = part_of(mortality, "age", slice(-1, None))
    if not lies_within(oldest, SMALLEST, kernels.HIGHEST_RATE):
        refuse("mortality", oldest, oldest < SMALLEST, "nobody would die in the open last group.")
    return mortality


def require_per_person(mortality: xr.DataArray) -> None:
    group, highest = _limit_per_person(mortality)
    hint = (
        "rates are deaths per person per year. If these are per 1,000, divide by 1000. "
        "If they are an actuary's M(x), take the table's q(x). "
        "If they are meant, pass mortality.assign_attrs(high_mortality=1)."
    )
    rates = part_of(mortality, "age", slice(group, group + 1))
    if mortality.attrs.get("high_mortality") or lies_within(rates, 0, highest):
        return
    if (rates.values > highest).any():  # Any other fault is named by `checked_mortality`.
        within("mortality", rates, 0, highest, hint)


def _limit_per_person(mortality: xr.DataArray) -> tuple[int, float]:
    """A group, and the rate above which it shows that the rates are not per person.

    That is 1 in the group that holds age 60, where real ones are 0.002 to 0.11. In a table without
    that age, it is a rate in the first group that nobody would outlive.
    """
    ages = ages_of("mortality", mortality)
    if ages[0] <= 60 and ages[-1] >= 40:
        return int(ages.searchsorted(60, "right")) - 1, 1.0
    return 0, _HIGHEST_HAZARD / (min(ages[1] - ages[0], 1) if len(ages) > 1 else 1)


def mortality_limits(mortality: xr.DataArray) -> tuple[Floats, Floats]:
    """By age, the lowest and the highest rate that the two checks above let through."""
    low, high = (
        np.zeros(mortality.sizes["age"]),
        np.full(mortality.sizes["age"], kernels.HIGHEST_RATE),
    )
    low[-1] = SMALLEST
    if not mortality.attrs.get("high_mortality"):
        group, highest = _limit_per_person(mortality)
        high[group] = min(highest, high[group])
    return low, high


def _with_ax(mortality: xr.DataArray, ages: NDArray[Any], ax: Value) -> list[xr.DataArray]:
    """Death rates and a user's own ax on the same labels. The open group's ax is not read."""
    given = for_sexes_of("mortality", mortality, "ax", labelled("ax", ax))
    if "age" in given.dims:
        if len(numeric_labels("ax", given, "age")) == len(ages) - 1:
            given = match("ax", given, "age", ages[:-1], owner="mortality").pad(age=(0, 1))
            given = given.assign_coords(age=ages)
        given = match("ax", given, "age", ages, owner="mortality")
    rates, given = xr.broadcast(*aligned(mortality=mortality, ax=given))
    closed = given.isel(age=slice(-1))
    within("ax", closed, 0)
    widths = xr.DataArray(np.diff(ages), dims="age")
    refuse("ax", closed, closed > widths, "it cannot be more than the width of the group.")
    too_many = closed * rates.isel(age=slice(-1)) > 1 + 1e-12
    refuse("ax", closed, too_many, "ax times the death rate is above 1, so q would be too.")
    sex = {"sex": mortality["sex"]} if "sex" in mortality.coords and "sex" not in rates.dims else {}
    return [rates.assign_coords(sex), given]


def _males(mortality: xr.DataArray, sex: str | None) -> list[bool]:
    if sex is not None:
        require_choice("sex", sex, [*SEXES, "both"])
    if "sex" not in (*mortality.dims, *mortality.coords) or is_both(mortality):
        return [sex == "male"]
    labels = sexes_of("mortality", mortality)
    if sex is not None and labels != [sex]:
        raise InputError(f"sex is {sex!r}, but mortality is for {' and '.join(labels)}.")
    return [label == "male" for label in labels]


def _ax_rules(ages: NDArray[Any]) -> NDArray[np.int64]:
    start, width = ages[:-1], np.diff(ages)
    follows = np.concatenate([[0], width[:-1]])[: len(width)]
    rules = {
        kernels.INFANT: (start == 0) & (width == 1),
        kernels.CHILD: (start == 1) & (width == 4) & (follows == 1),
        kernels.MIDPOINT: (width == 1) | ((width == 5) & ((start == 5) | (start == 10))),
        kernels.GREVILLE: (start >= 15) & (width == 5) & (follows == 5),
    }
    chosen = np.full(len(width), kernels.CONSTANT_HAZARD)
    for rule, fits in reversed(rules.items()):  # The first that fits holds.
        chosen[fits] = rule
    return chosen
