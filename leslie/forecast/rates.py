"""Death rates by age from paths of life expectancy."""

import xarray as xr

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import Value, number, scenarios, show, without
from leslie.axes.labels import ascending
from leslie.axes.rates import by_age
from leslie.axes.results import RATES, named
from leslie.axes.sexes import for_sexes, on_same_sexes, sexes_of
from leslie.cohort.life_tables import age_groups, life_table, require_per_person
from leslie.errors import InputError, warn
from leslie.forecast.model_table import model_table
from leslie.forecast.old_ages import extended
from leslie.forecast.rotation import patterns, turned
from leslie.kernels.forecast import death_rates as kernels
from leslie.machine.partition import in_pieces

_SHORTEST, _LONGEST = 5, 130  # Life expectancies.


def death_rates(life_expectancy: Value, *, history: xr.DataArray | None = None) -> xr.DataArray:
    """Find death rates by age that have a given life expectancy at birth.

    With a history, ``m = last m * exp(b k)``, and k is solved for. The pattern b is that of the
    past decline. As life expectancy goes from 80 to 102, it turns into one in which all ages under
    65 improve alike (Li, Lee and Gerland 2013; Sevcikova and others 2016). Without a history, the
    rates come from a model life table that was fitted to World Population Prospects 2019.

    Parameters
    ----------
    life_expectancy
        Years. It may vary by `time`, `sex` and scenario. One that names no sex serves for each.
    history
        Deaths per person per year by `age` from 0, at two times or more, however spaced. From its
        open group, or from age 100, Kannisto's curve carries it to 130, unless it closes before 80.

    Returns
    -------
    xarray.DataArray
        `mortality`, as `leslie.project` takes it. Where no rates give the life expectancy, they
        are NaN and there is one warning.
    """
    name = "life_expectancy"
    hint = "it is the years that a newborn can expect to live."
    target = without(name, number(name, life_expectancy, _SHORTEST, _LONGEST, hint), "age")
    target = ascending(name, target, "time") if "time" in target.dims else target
    goals = _from_model_table(target) if history is None else _from_history(history, target)
    rates, reached = _solved(goals)
    if not reached:
        warn(
            "No death rates were found with that life expectancy"
            f"{scenarios(rates.isel(age=0).isnull())}, so those rates are NaN."
        )
    return named(rates, "mortality", *RATES["mortality"])


def _from_history(history: object, target: xr.DataArray) -> kernels.Goals:
    rates, target = _for_same_sexes("history", _checked(history, target), target)
    logs = xr.ufuncs.log(extended("history", rates))
    pattern = patterns("history", logs if "sex" in logs.dims else logs.expand_dims("sex"))
    mean = target.mean("sex", skipna=False) if "sex" in target.dims else target
    last = logs.isel(time=-1, drop=True)
    # The kernel takes a level of 1 to change the rates by a factor of about e.
    return kernels.Goals(
        last, pattern * last.sizes["age"], mean.copy(data=turned(mean.values)), target
    )


def _checked(history: object, target: xr.DataArray) -> xr.DataArray:
    rates = by_age("history", history)
    if rates.sizes.get("time", 1) < 2:
        raise InputError(
            "history needs death rates at two times or more, along 'time', to show how they fall. "
            "leslie.policy.life_expectancy scales one table to a life expectancy."
        )
    rates = ascending("history", rates, "time")
    require_from_birth("history", ages_of("history", rates))
    require_per_person(rates)
    if "time" in target.dims:
        (first, last), start = rates["time"].values[[0, -1]], target["time"].values[0]
        if first < start < last:
            warn(
                f"history runs to {show(last)}, and the rates from {show(start)} take their "
                "pattern from that year. If it holds a projection, leave that out: "
                f"history.sel(time=history.time < {show(start)})."
            )
    return rates


def _from_model_table(target: xr.DataArray) -> kernels.Goals:
    logs, target = _for_same_sexes("the model table", model_table(), target)
    logs = logs.rename(knot="line").drop_vars("line")
    at_knots = life_table(xr.ufuncs.exp(logs))["ex"].isel(age=0, drop=True)
    segment = (target > at_knots.isel(line=slice(1, -1))).sum("line")
    origins = logs.isel(line=slice(-1))
    return kernels.Goals(origins, -logs.diff("line"), segment, target)


def _for_same_sexes(
    name: str, rates: xr.DataArray, target: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """The sexes of the target, or else those of the rates."""
    if "sex" in rates.dims and (sexes := sexes_of("life_expectancy", target)):
        rates = for_sexes(name, rates, sexes)
        rates = rates if "sex" in target.dims else rates.isel(sex=0)
    elif "sex" in target.dims:
        rates = for_sexes(name, rates, sexes_of("life_expectancy", target))
    return on_same_sexes(name, rates, "life_expectancy", target)


def _solved(goals: kernels.Goals) -> tuple[xr.DataArray, bool]:
    """From labelled goals: the rates, and whether all reach their target."""
    origins, target = goals.origins, goals.target
    arguments = {"life_expectancy": target, "history": origins}
    arguments |= {"patterns": goals.patterns, "line": goals.line}
    batch = Batch(arguments, core=("line", "age", "time", "sex"))
    ages, sexes = ages_of("history", origins), origins.sizes.get("sex", 1)
    lines = {"line": goals.patterns.sizes["line"], "age": len(ages), "sex": sexes}
    steps = {"time": target.sizes.get("time", 1), "sex": sexes}
    plain = kernels.Goals(
        *(batch.plain(name, **lines) for name in ("history", "patterns")),
        *(batch.plain(name, **steps) for name in ("line", "life_expectancy")),
    )
    rates, cost = batch.empty(len(ages), *steps.values()), 50 * len(ages) * steps["time"] * sexes
    groups = age_groups(origins, ages)
    reached = in_pieces(batch.shape, kernels.rates_for_target, plain, (rates,), groups, cost=cost)
    owners = {"time": target, "sex": origins}
    lacking = {dim: 0 for dim, owner in owners.items() if dim not in owner.dims}
    labels = {dim: owner[dim].values for dim, owner in owners.items() if dim in owner.coords}
    variable = batch.variable(rates, "age", "time", "sex").isel(lacking)
    return batch.labelled(variable, age=ages, **labels), reached
