"""The three controls on fertility of Kumar (1984), for any age grid, and the bare age pattern."""

import numpy as np
import xarray as xr

from leslie.axes.ages import age_width, ages_of
from leslie.axes.batch import Batch, aligned
from leslie.axes.checks import (
    SMALLEST,
    Value,
    labelled,
    number,
    refuse,
    scenarios,
    unexpanded,
    within,
    without,
)
from leslie.axes.rates import by_age, checked_fertility
from leslie.axes.results import summed
from leslie.axes.time import Years, for_steps, years
from leslie.errors import warn
from leslie.kernels import policy as kernels
from leslie.policy.factors import decline, like, scaled
from leslie.policy.nuptiality import ever_married

_MOST_EFFORT = 5.0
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
    return scaled("fertility", fertility, decline(rate, floor, steps, since=steps[0] - step))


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
    arguments = {
        "fertility": fertility,
        "effort": within("effort", effort, 0, _MOST_EFFORT, usual),
        "age_gradient": number("age_gradient", age_gradient, 0, _MOST_EFFORT),
    }
    batch = Batch(arguments, core=("age", "time"))
    rates = batch.empty(len(ages), len(steps))
    dose = np.zeros((len(steps), *batch.shape))
    efforts = batch.plain("effort", time=len(steps) - 1)
    for step, span in enumerate(np.diff(steps) / 5):  # Row by row, as cumsum is slow across rows.
        np.add(dose[step], efforts[step] * span, out=dose[step + 1])
    gradient = unexpanded(batch.plain("age_gradient"))
    response = np.expm1(np.multiply.outer(np.maximum(ages - 15, 0) / 10, gradient))
    inputs = kernels.Attenuation(
        batch.plain("fertility", age=len(ages), time=len(steps)),
        dose,
        np.broadcast_to(response, (len(ages), *batch.shape)),
    )
    batch.run(kernels.attenuate, inputs, (rates,), cost=8 * len(ages) * len(steps))
    return like("fertility", fertility, batch.array(rates, "age", "time", age=ages, time=steps))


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
    start, start_before, spread = (unexpanded(batch.plain(name)) for name in given)
    if (start < start_before).any():
        later, usual, _ = aligned(**arguments)
        unbounded = "that is under the baseline, where the rise in fertility has no bound."
        refuse("minimum_age", later, later < usual, unbounded)

    ages = ages_of("fertility", fertility)
    edges = np.append(ages, ages[-1] + age_width("fertility", ages))
    married, before = ever_married(edges, start, spread), ever_married(edges, start_before, spread)
    ratio = np.where(
        start == start_before, 1, np.minimum(married / np.maximum(before, SMALLEST), 1)
    )
    factor = np.broadcast_to(ratio, (len(ages), *batch.shape))
    return scaled("fertility", fertility, batch.array(factor, "age", age=ages))


def pattern(fertility: xr.DataArray) -> xr.DataArray:
    """Scale fertility to a TFR of 1, keeping its shape over the ages.

    Pass the result to `project` with TFR paths as `fertility_scale`: no array by age, time and
    scenario is ever built, and policies applied to the pattern still act.
    """
    fertility = checked_fertility(fertility)
    width = age_width("fertility", ages_of("fertility", fertility))
    tfr = width * summed(fertility.astype(float), "age")
    if (childless := tfr == 0).any():
        warn(f"fertility is 0 at every age{scenarios(childless)}, so its pattern is NaN.")
    return like("fertility", fertility, fertility / tfr.where(~childless))
