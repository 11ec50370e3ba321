"""Death rates times the one factor that gives them a wanted life expectancy at birth."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.blocks import Block, blocks, scratch
from leslie.kernels.elementary import exp, log
from leslie.kernels.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.kernels.life_table import Groups, Rates, life_in_group
from leslie.kernels.runtime import inline, kernel

# A miss is ln(life expectancy / target), and the search is in ln(factor).
_HIT = 1e-11
_FURTHEST = 100.0
_MOST_TRIES = 100
# Keyfitz's entropy, which is minus the slope of the miss, in a typical human life table.
_ENTROPY = 0.15
# Life expectancy jumps a little where a rule for ax gives way to another. This much is forgiven.
_JUMP = 1e-4


class Goal(NamedTuple):
    mortality: Block  # age, sex
    target: Block  # sex


@kernel
def scale_to_target(goals: Goal, results: tuple[Block], groups: Groups) -> None:
    """NaN where no factor gives the target."""
    ages, sexes, scenarios = goals.mortality.shape
    given, trial = scratch((ages,)), scratch((ages, 1, sexes))
    for sex in range(sexes):
        for first in range(0, scenarios, WIDTH):
            mortality, target = blocks(goals, first)
            for age in range(ages):
                given[age] = mortality[age, sex]
            factor = _factor(given, target[sex], trial, groups, sex)
            for age in range(ages):
                blocks(results, first)[0][age, sex] = factor * given[age]


@inline
def _factor(given: Block, target: Lanes, trial: Block, groups: Groups, sex: int) -> Lanes:
    """The secant method, bisecting where it would leave the bracket. A lane that hits stays put."""
    low, high = lanes(-_FURTHEST), lanes(_FURTHEST)
    guess, before, miss_before = lanes(0), lanes(0), lanes(0)
    best, least = lanes(0), lanes(np.inf)
    for tries in range(_MOST_TRIES):
        miss = log(_life_expectancy(given, exp(guess), trial, groups, sex) / target)
        best, least = where(abs(miss) < least, guess, best), min(least, abs(miss))
        searching = least > _HIT
        if not any_lane(searching):
            break
        low, high = where(miss > 0.0, guess, low), where(miss > 0.0, high, guess)
        slope = (miss - miss_before) / (guess - before) if tries else lanes(-_ENTROPY)
        before, miss_before = guess, miss
        secant = guess - miss / slope
        onward = where((secant > low) & (secant < high), secant, 0.5 * (low + high))
        guess = where(searching, onward, guess)
    return where(least < _JUMP, exp(best), np.nan)


@inline
def _life_expectancy(given: Block, factor: Lanes, trial: Block, groups: Groups, sex: int) -> Lanes:
    ages = given.shape[0]
    for age in range(ages):
        trial[age, 0, sex] = factor * given[age]
    expectancy = lanes(0)
    for age in range(ages - 1, -1, -1):
        _, years, surviving = life_in_group(Rates(trial, trial), groups, age, 0, sex)
        expectancy = fma(surviving, expectancy, years)
    return expectancy
