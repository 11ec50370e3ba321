"""The one factor on death rates that gives them a wanted life expectancy at birth."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.cohort.life_table import (
    GREVILLE,
    MIDPOINT,
    Groups,
    Rates,
    closed_passage,
    greville,
    greville_slope,
    passage,
)
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline, kernel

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


class _Schedule(NamedTuple):
    """One sex's rates, and what no factor on them changes."""

    rates: Block  # age
    slopes: Block  # age: Greville's, where that is the rule
    trial: Block  # age, 1, sex: the rates times a factor, where another rule reads them


@kernel
def factor_for_target(goals: Goal, results: tuple[Block], groups: Groups) -> None:
    """By sex. NaN where no factor gives the target."""
    ages, sexes, _ = goals.mortality.shape
    schedule = _Schedule(scratch((ages,)), scratch((ages,)), scratch((ages, 1, sexes)))
    for sex in range(sexes):
        _factors(goals, results, groups, sex, schedule)


@inline
def _factors(
    goals: Goal, results: tuple[Block], groups: Groups, sex: int, schedule: _Schedule
) -> None:
    (ages, _, scenarios), (rates, slopes, _) = goals.mortality.shape, schedule
    unscaled = lanes(0)
    for first in range(0, scenarios, WIDTH):
        mortality, target = blocks(goals, first)
        if first == 0 or goals.mortality.strides[2]:
            for age in range(ages):
                rates[age] = mortality[age, sex]
            for age in range(ages - 1):
                if groups.rules[age] == GREVILLE:
                    slopes[age] = greville_slope(rates[age - 1], rates[age + 1])
            unscaled = _life_expectancy(schedule, lanes(1), groups, sex)
        blocks(results, first)[0][sex] = _factor(schedule, unscaled, target[sex], groups, sex)


@inline
def _factor(schedule: _Schedule, unscaled: Lanes, target: Lanes, groups: Groups, sex: int) -> Lanes:
    """The secant method, bisecting where it would leave the bracket. A lane that hits stays put."""
    low, high = lanes(-_FURTHEST), lanes(_FURTHEST)
    guess, before, miss_before = lanes(0), lanes(0), lanes(0)
    best, least = lanes(0), lanes(np.inf)
    for tries in range(_MOST_TRIES):
        reached = _life_expectancy(schedule, exp(guess), groups, sex) if tries else unscaled
        miss = log(reached / target)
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
def _life_expectancy(schedule: _Schedule, factor: Lanes, groups: Groups, sex: int) -> Lanes:
    rates, slopes, trial = schedule
    trial[0, 0, sex] = factor * rates[0]  # The rules for ages under 5 read it.
    expectancy = 1.0 / (factor * rates[len(groups.widths)])
    for age in range(len(groups.widths) - 1, -1, -1):
        rate, rule, width = factor * rates[age], groups.rules[age], groups.widths[age]
        if rule in (GREVILLE, MIDPOINT):
            ax = greville(rate, slopes[age]) if rule == GREVILLE else lanes(width / 2)
            _, years, leaving = closed_passage(width, rate, ax, False)
        else:
            _, years, leaving = passage(Rates(trial, trial), groups, (age, 0, sex), rate)
        expectancy = fma(min(years * leaving, 1.0), expectancy, years)
    return expectancy
