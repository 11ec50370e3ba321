"""The one factor on death rates that gives them a wanted life expectancy at birth."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.cohort.expectancy import (
    HIT,
    JUMP,
    MOST_TRIES,
    USUAL_SLOPE,
    Schedule,
    at_birth,
    narrowed,
    search_from,
)
from leslie.kernels.cohort.life_table import GREVILLE, Groups, greville_slope
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, any_lane, lanes, where
from leslie.machine.runtime import inline, kernel


class Goal(NamedTuple):
    mortality: Block  # age, sex
    target: Block  # sex


@kernel
def factor_for_target(goals: Goal, results: tuple[Block], groups: Groups) -> None:
    """By sex. NaN where no factor gives the target."""
    ages, sexes, _ = goals.mortality.shape
    schedule = Schedule(scratch((ages,)), scratch((ages,)), scratch((ages, 1, sexes)))
    for sex in range(sexes):
        _factors(goals, results, groups, sex, schedule)


@inline
def _factors(
    goals: Goal, results: tuple[Block], groups: Groups, sex: int, schedule: Schedule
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
            unscaled = at_birth(schedule, lanes(1), groups, sex)
        blocks(results, first)[0][sex] = _factor(schedule, unscaled, target[sex], groups, sex)


@inline
def _factor(schedule: Schedule, unscaled: Lanes, target: Lanes, groups: Groups, sex: int) -> Lanes:
    search = search_from(lanes(0), lanes(USUAL_SLOPE))
    best, least = lanes(0), lanes(np.inf)
    for tries in range(MOST_TRIES):
        reached = at_birth(schedule, exp(search.level), groups, sex) if tries else unscaled
        miss = log(reached / target)
        best, least = where(abs(miss) < least, search.level, best), min(least, abs(miss))
        if not any_lane(least > HIT):
            break
        search = narrowed(search, miss)
    return where(least < JUMP, exp(best), np.nan)
