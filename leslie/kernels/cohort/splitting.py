"""Single years of age from group means, along a smooth curve that cannot turn negative.

The curve is drawn in *levels*, where ``value = knee * ln(1 + exp(level))``. Well above the knee a
level is the value, which keeps waves small. Below it a level is the logarithm, which suits tails.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.cohort.life_table import Groups, Rates, life_in_group
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline, kernel

# For the curve's shape, a group counts as at least this share of its neighbours, so that a zero
# has a level.
_LEAST_SHARE = 0.01
_TINY = 1e-200
_PASSES = 8
_MOST_TRIES = 100


class Curve(NamedTuple):
    edges: NDArray[np.int64]  # The year at which each group starts, and the last one ends.
    spline: NDArray[np.float64]  # By year and group: the smoothest curve with given group means.
    knee: float  # As a multiple of the highest mean.


@kernel
def split(
    inputs: tuple[Block], results: tuple[Block], curve: Curve, life_table: Groups | None
) -> None:
    """Both by age and sex. With `life_table`, the means are over its person-years."""
    groups, sexes, scenarios = inputs[0].shape
    ages = curve.spline.shape[0]
    wanted, levels, singles = scratch((groups,)), scratch((groups,)), scratch((ages, 1, sexes))
    for sex in range(sexes):
        for first in range(0, scenarios, WIDTH):
            means = blocks(inputs, first)[0]
            knee = curve.knee * _floored(means, wanted, sex)
            for group in range(groups):
                levels[group] = wanted[group] = _level(wanted[group] / knee)
            # The mean of the levels is not the level of the mean, so each pass corrects the last.
            for _ in range(_PASSES):
                _draw(levels, knee, singles, curve, sex)
                for group in range(groups):
                    start, stop = curve.edges[group], curve.edges[group + 1]
                    reached = _level(_mean(singles, life_table, start, stop, sex) / knee)
                    levels[group] += min(max(wanted[group] - reached, -1.0), 1.0)
            for group in range(groups):
                start, stop = curve.edges[group], curve.edges[group + 1]
                _rescale(singles, means[group, sex], life_table, start, stop, sex)
            for age in range(ages):
                blocks(results, first)[0][age, sex] = singles[age, 0, sex]


@inline
def _floored(means: Block, floored: Block, sex: int) -> Lanes:
    """Fill `floored` with means that are all above 0, and return the highest."""
    groups = floored.shape[0]
    mean, highest = lanes(0), lanes(0)
    for group in range(groups):
        floored[group] = mean = max(max(means[group, sex], _LEAST_SHARE * mean), _TINY)
        highest = max(highest, mean)
    for group in range(groups - 2, -1, -1):
        floored[group] = max(floored[group], _LEAST_SHARE * floored[group + 1])
    return highest


@inline
def _draw(levels: Block, knee: Lanes, singles: Block, curve: Curve, sex: int) -> None:
    ages, groups = curve.spline.shape
    for age in range(ages):
        level = lanes(0)
        for group in range(groups):
            level = fma(levels[group], curve.spline[age, group], level)
        value = exp(min(level, 700.0))
        if any_lane(value > 1e-6):
            value = where(value > 1e-6, log(1.0 + value), value)
        singles[age, 0, sex] = max(knee * value, _TINY)


@inline
def _level(value: Lanes) -> Lanes:
    return log(where(value > 1e-6, exp(value) - 1.0, max(value, _TINY)))


@inline
def _rescale(
    singles: Block, mean: Lanes, life_table: Groups | None, start: int, stop: int, sex: int
) -> None:
    """Meet one group's mean. Person-years move with the death rates, so those take a few tries."""
    if stop == start + 1:
        singles[start, 0, sex] = mean
        return
    for _ in range(_MOST_TRIES):
        reached = _mean(singles, life_table, start, stop, sex)
        missed = abs(reached - mean) > 1e-14 * mean
        if not any_lane(missed):
            return
        for age in range(start, stop):
            single = singles[age, 0, sex]
            singles[age, 0, sex] = where(missed & (reached > 0.0), single / reached * mean, single)
    # At a rate of 2 the life table changes its rule, and can jump the mean. A level rate meets it.
    for age in range(start, stop):
        singles[age, 0, sex] = where(missed, mean, singles[age, 0, sex])


@inline
def _mean(singles: Block, life_table: Groups | None, start: int, stop: int, sex: int) -> Lanes:
    total, weight, alive = lanes(0), lanes(0), lanes(1)
    for age in range(start, stop):
        years, surviving = lanes(1), lanes(1)
        if life_table is not None:
            _, years, surviving = life_in_group(Rates(singles, singles), life_table, age, 0, sex)
        total, weight = fma(alive * years, singles[age, 0, sex], total), fma(alive, years, weight)
        alive *= surviving
    return total / weight
