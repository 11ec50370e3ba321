"""The three controls on fertility of Kumar (1984), for any age grid, and the bare age pattern."""

import numpy as np
import xarray as xr

from leslie.axes.ages import age_width, ages_of
from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import (
    LARGEST,
    SMALLEST,
    Value,
    labelled,
    number,
    refuse,
    scenarios,
    within,
    without,
)
from leslie.axes.deferred import with_variable
from leslie.axes.formulas import as_variable, expression_of
from leslie.axes.rates import by_age, checked_fertility
from leslie.axes.results import summed
from leslie.axes.time import Years, for_steps, years
from leslie.errors import warn
from leslie.expressions import graph
from leslie.expressions.evaluation import is_within
from leslie.expressions.graph import Node, apply
from leslie.kernels.policy.nuptiality import EverMarried
from leslie.policy.factors import (
    Axes,
    declining,
    exponential_decline,
    like,
    with_factor,
    years_among,
)

_MOST_EFFORT = 5.0
_END_OF_FERTILITY = 50
_OLDEST_BRIDE = 100.0


def decay(fertility: xr.DataArray, rate: Value, *, time: Years, floor: Value = 0.0) -> xr.DataArray:
    """Lower fertility at every age by the same share each year.

    A step takes the level reached at its end: ``max(floor, exp(-rate * (t + h - t0)))``, for the
    step of h years from t, where t0 is the first year of `time`.

    Parameters
    ----------
    fertility
        Births per woman per year, by `age`.
    rate
        Per year; 0.01 takes 9.5% off in a decade (the thesis's alpha).
    time
        The years in which the steps start.
    floor
        The share of today's fertility that always remains. The thesis has 1/e.
    """
    steps = years("time", time)
    fertility = checked_fertility(for_steps("fertility", by_age("fertility", fertility), steps))
    ages = ages_of("fertility", fertility)
    step = steps[1] - steps[0] if len(ages) == 1 < len(steps) else age_width("fertility", ages)
    return declining("fertility", fertility, rate, floor, steps, lead=step)


def family_planning(
    fertility: xr.DataArray, effort: Value, *, time: Years, age_gradient: Value = 0.32649
) -> xr.DataArray:
    """Lower fertility by a sustained effort, which tells most on older women.

    The factor at age x is ``exp(-E * (exp(age_gradient * (x - 15) / 10) - 1))``, where E is the
    effort summed over the years since the first of `time`, divided by 5. So the first step is
    untouched, as are the groups that start at 15 or under.

    Parameters
    ----------
    fertility
        Births per woman per year, by `age`.
    effort
        Per five years; the thesis tries 0.1 to 0.5 (its am). It may vary by `time`.
    time
        The years in which the steps start.
    age_gradient
        How fast the effect grows with age (the thesis's ak).
    """
    steps = years("time", time)
    fertility = checked_fertility(for_steps("fertility", by_age("fertility", fertility), steps))
    ages = ages_of("fertility", fertility)
    effort = for_steps("effort", without("effort", labelled("effort", effort), "age"), steps[:-1])
    usual = "usual values are 0.1 to 0.5. If this is a percentage, divide by 100."
    gradient = number("age_gradient", age_gradient, 0, _MOST_EFFORT)
    parameters = {
        "effort": within("effort", effort, 0, _MOST_EFFORT, usual),
        "age_gradient": without("age_gradient", gradient, "age", "time"),
    }

    def formula(axes: Axes, effort: Node, gradient: Node) -> Node:
        decades = axes.along("age", np.maximum(ages - 15, 0) / 10)
        response = apply("minimum", apply("expm1", decades * gradient), LARGEST)
        in_time = axes.dims.index("time")
        if effort.shape[in_time] == 1:
            return exponential_decline(axes, effort / 5 * response, steps - steps[0])
        # A step adds the effort of the step before. The first adds none, by its span of 0.
        before = graph.take(effort, in_time, np.maximum(np.arange(len(steps)) - 1, 0))
        added = before * axes.along("time", np.diff(steps, prepend=steps[0]) / 5)
        summed_effort = graph.Accumulate("add", added, added, in_time)
        return axes.share(apply("exp", -(summed_effort * response)))

    return with_factor("fertility", fertility, parameters, formula, steps)


def marriage_age(
    fertility: xr.DataArray, minimum_age: Value, *, baseline: Value, pace: Value = 0.44
) -> xr.DataArray:
    """Lower fertility by delaying marriage.

    Each group's rate is multiplied by its share ever married under `minimum_age`, over that share
    under `baseline`. The shares are the group's means on Coale and McNeil's curve.

    Parameters
    ----------
    fertility
        Births per woman per year, by `age`.
    minimum_age
        The age at which marriages begin (a0). It may vary by `time`, and cannot be under
        `baseline`. The mean age at marriage is ``minimum_age + 11.36 * pace``.
    baseline
        The age at which they began when `fertility` was measured; 15.5 for India in 1981.
    pace
        How drawn out marriage is (K), against 1 for Sweden in the 1860s.
    """
    fertility = checked_fertility(fertility)
    given = {"minimum_age": minimum_age, "baseline": baseline, "pace": pace}
    arguments = {}
    for name, value in given.items():
        array = without(name, labelled(name, value), "age")
        if "time" in fertility.dims:
            array = for_steps(name, array, fertility["time"].values)
        arguments[name] = within(name, array, SMALLEST if name == "pace" else 0, _OLDEST_BRIDE)
    batch = Batch(arguments)
    delay = batch.node("minimum_age") - batch.node("baseline")
    if not is_within(delay, list(batch.axes), 0, LARGEST):
        later, usual, _ = aligned(**arguments)
        unbounded = "that is under the baseline, where the rise in fertility has no bound."
        refuse("minimum_age", later, later < usual, unbounded)
    ages = ages_of("fertility", fertility)
    width = age_width("fertility", ages)
    edges = np.append(ages, ages[-1] + width)
    anchor = min(int(edges.searchsorted(_END_OF_FERTILITY)), len(ages))

    def formula(axes: Axes, start: Node, baseline: Node, pace: Node) -> Node:
        # The curve is needed only at the fertile ages. Its last digits depend on where it is begun,
        # so that is at one age whatever the rates.
        fertile = graph.nonzero_range(axes.schedule, 0)
        fertile = range(fertile.start, max(fertile.stop, anchor))
        curve = EverMarried(len(fertile), width, anchor - fertile.start)
        own_edges = edges[fertile.start : fertile.stop + 1]
        married, before = (
            graph.Along(curve, [axes.along("age", own_edges), age, pace])
            for age in (start, baseline)
        )
        ratio = apply("maximum", married, 0) * apply(
            "reciprocal", apply("maximum", before, SMALLEST)
        )
        ratio = apply("where", apply("equal", start, baseline), 1, apply("minimum", ratio, 1))
        nearest = (np.arange(len(ages)) - fertile.start).clip(0, len(fertile) - 1)
        return axes.share(graph.take(ratio, 0, nearest))

    steps = years_among(*batch.arguments.values(), fertility)
    return with_factor("fertility", fertility, batch.arguments, formula, steps)


def pattern(fertility: xr.DataArray) -> xr.DataArray:
    """Scale fertility to a TFR of 1, keeping its shape over the ages.

    Pass the result to `project` with TFR paths as `fertility_scale`: no array by age, time and
    scenario is ever built, and policies applied to the pattern still act.
    """
    fertility = checked_fertility(fertility)
    width = age_width("fertility", ages_of("fertility", fertility))
    if node := expression_of(fertility):
        total = graph.Reduce("add", node, [fertility.dims.index("age")]) * graph.Leaf(
            np.array(width)
        )
        if is_within(total, fertility.dims, SMALLEST, LARGEST):
            shares = as_variable(node / total, fertility.sizes)
            return like("fertility", fertility, with_variable(fertility, shares))
    rates = fertility.variable.astype(float)  # A Variable spares aligning it with its own sum.
    tfr = width * rates.cumsum("age", skipna=False).isel(age=-1)  # In one order, as `summed` adds.
    if not tfr.values.all():
        childless = summed(fertility, "age") == 0
        warn(f"fertility is 0 at every age{scenarios(childless)}, so its pattern is NaN.")
        tfr = tfr.where(tfr != 0)
    return like("fertility", fertility, fertility.copy(deep=False, data=(rates / tfr).data))
