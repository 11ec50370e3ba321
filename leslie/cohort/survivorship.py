"""The share of each age group that survives a step."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from leslie.axes.ages import (
    age_grid,
    age_width,
    ages_of,
    group_starts,
    group_sums,
    is_even,
    require_from_birth,
)
from leslie.axes.checks import refuse, show_all, within
from leslie.axes.layout import unexpanded
from leslie.axes.quantities import as_mortality
from leslie.axes.rates import by_age
from leslie.axes.results import described, in_order
from leslie.cohort.life_tables import (
    DeathRates,
    age_groups,
    as_death_rates,
    life_table,
    mortality_limits,
)
from leslie.errors import InputError, require_choice
from leslie.expressions import graph
from leslie.expressions.evaluation import evaluate
from leslie.expressions.graph import Node
from leslie.kernels.cohort.life_table import GREVILLE
from leslie.kernels.cohort.survival import SurvivalFromRates

_ROUNDING = 1e-4  # Of a printed life table, as a share of all its person-years.
_RESULTS = {
    "survival": ("1", "share of the group alive a step later"),
    "birth_survival": ("1", "share of a step's births alive at its end"),
}


def survival(
    mortality: xr.DataArray | xr.Dataset,
    *,
    age: ArrayLike | None = None,
    rule: str = "life_table",
) -> xr.Dataset:
    """Find the share of each age group, and of the newborn, that survives one step.

    For groups of width h, ``survival = L(x + h) / L(x)`` and ``birth_survival = L(0) / h``.
    The last closed group and the open group both get ``T(open) / T(last closed)``.

    Parameters
    ----------
    mortality
        Deaths per person per year by `age`, or a life table: a Dataset with `Lx` at radix 1.
        Or `qx` or `lx`, as `life_table` takes them.
    age
        The population's age groups, where they are coarser than those of `mortality` or close
        earlier. By default they are the same, except that 0, 1, 5, ... becomes 0, 5, ...
    rule
        ``"linear"`` is the rule of Kumar (1984): ``1 - h m``, and ``1 - h m(0) / 2`` at birth.

    Returns
    -------
    xarray.Dataset
        `survival` by age, and `birth_survival`.
    """
    require_choice("rule", rule, ["life_table", "linear"])
    mortality = as_mortality(mortality, person_years=True)
    if isinstance(mortality, xr.Dataset) and "Lx" not in mortality:
        mortality = as_death_rates(mortality) if rule == "linear" else life_table(mortality)
    schedule = by_age("Lx", mortality["Lx"]) if isinstance(mortality, xr.Dataset) else mortality
    given = ages_of("mortality", schedule)
    require_from_birth("mortality", given)
    ages = _default_ages(given) if age is None else age_grid("age", age)
    require_from_birth("age", ages)
    step = age_width("mortality" if age is None else "age", ages)
    group_starts("mortality", given, ages)
    if rule == "linear":
        if isinstance(mortality, xr.Dataset) or len(ages) < len(given):
            raise InputError(
                f"rule='linear' needs death rates on the ages {show_all(ages)} themselves. "
                "leslie.regroup merges groups."
            )
        return described(_linear(schedule, step), _RESULTS)
    if isinstance(mortality, xr.Dataset):
        _require_open_group(mortality)
        return described(_from_person_years(schedule, ages, step), _RESULTS)
    return described(_from_rates(schedule, ages), _RESULTS)


def _default_ages(given: NDArray[Any]) -> NDArray[Any]:
    abridged = len(given) > 2 and not is_even(given) and given[1] == 1
    return np.delete(given, 1) if abridged and is_even(np.delete(given, 1)) else given


def survival_from_rates(mortality: xr.DataArray, rates: Node, ages: NDArray[Any]) -> Node:
    """The share of the newborn that survives a step, and after it that of each group.

    `rates` has the values of `mortality`, with age, time and sex as its first axes. A kernel that
    evaluates the result checks them.
    """
    given = ages_of("mortality", mortality)
    groups, edges = age_groups(mortality, given), group_starts("mortality", given, ages)
    routine = SurvivalFromRates(
        tuple(groups.rules.tolist()),
        tuple(groups.widths.tolist()),
        (*edges.tolist(), len(given)),
        age_width("population", ages),
    )

    def along(axis: int, values: NDArray[Any]) -> Node:
        return graph.Leaf(values.reshape([-1 if n == axis else 1 for n in range(rates.ndim)]))

    limits = (along(0, limit) for limit in mortality_limits(mortality))
    inputs = [graph.Checked(rates, *limits), along(2, groups.male)]
    # A factor that is the same at all ages leaves Greville's slopes as they are, and their
    # logarithms would be most of the work.
    if GREVILLE in routine.rules and (parts := graph.split_level(rates, -rates.ndim)):
        inputs.append(graph.Leaf(_greville_slopes(parts[0])))
    return graph.Along(routine, inputs)


def _greville_slopes(rates: NDArray[Any]) -> NDArray[Any]:
    rates = np.broadcast_to(own := unexpanded(rates), (len(rates), *own.shape[1:]))
    slopes = np.zeros(rates.shape)
    with np.errstate(all="ignore"):
        slopes[1:-1] = 0.1 * np.log(np.ascontiguousarray(rates[2:] / rates[:-2]))
    return slopes


def _from_rates(mortality: xr.DataArray, ages: NDArray[Any]) -> xr.Dataset:
    rates, core = DeathRates(mortality), ("age", "time", "sex")
    node = survival_from_rates(mortality, graph.Leaf(rates.plain.mortality), ages)
    shares = evaluate(node, [*core, *rates.batch.axes])
    variables = {
        "survival": rates.variable(shares[1:], "age"),
        "birth_survival": rates.variable(shares[0]),
    }
    return rates.dataset(variables, age=ages)


def _require_open_group(table: xr.Dataset) -> None:
    """In a table cut short, the last `Lx` would pass for all the years left to live."""
    if "Tx" not in table:
        return
    lived, left = by_age("Lx", table["Lx"]), by_age("Tx", table["Tx"])
    last, remaining = lived.isel(age=[-1]), left.isel(age=[-1])
    # Judged as shares of the whole too, since a user may have brought only Lx to radix 1.
    beyond = remaining / left.isel(age=0, drop=True) - last / lived.sum("age")
    reason = "that group is not open, as Tx shows. Pass the whole table; older groups are summed."
    refuse("Lx", last, (remaining > last) & (beyond > _ROUNDING), reason)


def _from_person_years(person_years: xr.DataArray, ages: NDArray[Any], step: float) -> xr.Dataset:
    lived = group_sums("Lx", within("Lx", person_years, 0).astype(float), ages).transpose(
        "age", ...
    )
    first, closed = lived.isel(age=[0]), lived.isel(age=slice(-1))
    radix = (
        "that is more than the group's width. Divide the life table by its radix, such as 100000."
    )
    refuse("Lx", first, first > step * (1 + 1e-12), radix)
    rising = closed > closed.shift(age=1) * (1 + 1e-12)
    refuse("Lx", closed, rising, "it is above the Lx of the group before.")
    years = lived.values
    entering = np.concatenate([years[:-2], years[-2:].sum(axis=0, keepdims=True)])
    ratios = np.divide(years[1:], entering, out=np.zeros_like(entering), where=entering > 0)
    shares = lived.copy(data=np.concatenate([ratios, ratios[-1:]]))
    return _dataset(shares, lived.isel(age=0, drop=True) / step).clip(max=1)


def _linear(mortality: xr.DataArray, step: float) -> xr.Dataset:
    hint = f"rule='linear' gives 1 - {step:g} m, which is negative. Use rule='life_table'."
    dying = step * within("mortality", mortality, 0, 1 / step, hint).astype(float)
    return _dataset((1 - dying).clip(min=0), 1 - dying.isel(age=0, drop=True) / 2)


def _dataset(of_groups: xr.DataArray, at_birth: xr.DataArray) -> xr.Dataset:
    return in_order(xr.Dataset({"survival": of_groups, "birth_survival": at_birth}))
