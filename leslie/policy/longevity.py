"""Mortality that follows a path of life expectancy."""

import numpy as np
import xarray as xr

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import SMALLEST, Value, number, scenarios, without
from leslie.axes.labels import ascending
from leslie.axes.products import Factor, Operand, times
from leslie.axes.sexes import on_same_sexes
from leslie.axes.time import for_steps
from leslie.cohort.life_tables import age_groups, as_death_rates, checked_mortality
from leslie.errors import warn
from leslie.kernels.policy import longevity as kernels
from leslie.kernels.policy.chains import GIVEN
from leslie.machine.partition import in_pieces
from leslie.policy.factors import like


def life_expectancy(mortality: xr.DataArray | xr.Dataset, target: Value) -> xr.DataArray:
    """Multiply the death rates of all ages by the factor that gives a life expectancy at birth.

    `leslie.life_table` of the result has ``ex = target`` at age 0. Where no factor gives that,
    the rates are NaN and there is one warning.

    Parameters
    ----------
    mortality
        Deaths per person per year, by `age` from 0. It gives the age pattern. One that names no
        sex serves for each sex of `target`, and one that varies in time is read at its years.
        It may be `qx` or `lx`, as for `leslie.life_table`.
    target
        Years. It may vary by `time`, as a path from `ramp` does, by `sex`, and by scenario.
    """
    target = without("target", number("target", target, SMALLEST), "age")
    mortality = as_death_rates(mortality)
    schedule, target = on_same_sexes("mortality", mortality, "target", target)
    if "time" in target.dims:
        target = ascending("target", target, "time")
        schedule = for_steps("mortality", schedule, target["time"].values)
    ages, sexes = ages_of("mortality", checked_mortality(schedule)), schedule.sizes.get("sex", 1)
    require_from_birth("mortality", ages)

    # Time is part of the batch here, so that one scenario's years fill the vector lanes.
    batch = Batch({"target": target, "mortality": schedule}, core=("age", "sex"))
    core = {"age": len(ages), "sex": sexes}
    goals = kernels.Goal(batch.plain("mortality", **core), batch.plain("target", sex=sexes))
    factors, groups = batch.empty(sexes), age_groups(schedule, ages)
    in_pieces(
        batch.shape,
        kernels.factor_for_target,
        goals,
        (factors,),
        groups,
        cost=50 * len(ages) * sexes,
    )

    factor = batch.array(factors, "sex")
    factor = factor if "sex" in schedule.dims else factor.isel(sex=0)
    sizes = batch.result_sizes(**{dim: size for dim, size in core.items() if dim in schedule.dims})
    scaled = times(batch.arguments["mortality"], Factor(GIVEN, (Operand.of(factor),)), sizes)
    result = batch.labelled(scaled, age=ages)
    if "sex" in schedule.coords:
        result = result.assign_coords(sex=schedule["sex"].variable)
    if np.isnan(factors).any():
        warn(
            "No multiple of mortality was found with the target as its life expectancy"
            f"{scenarios(result.isel(age=0).isnull())}, so those rates are NaN."
        )
    return like("mortality", mortality, result)
