"""The death rates that have a wanted life expectancy, along a line in their logarithms."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.cohort.expectancy import (
    JUMP,
    MOST_TRIES,
    USUAL_SLOPE,
    Schedule,
    Search,
    at_birth,
    narrowed,
    search_from,
)
from leslie.kernels.cohort.life_table import Groups
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline, kernel

HIT = 1e-11  # A miss that ends a search.
_LOWEST = -20.0  # Of ln(rate).
# Beyond this level all ages move alike, since a pattern may leave the old ones nearly still.
_PATTERN_ENDS = 6.0


class Goals(NamedTuple):
    """Each of several lines is ``ln(rate) = origin + level * pattern``."""

    origins: Block  # line, age, sex
    patterns: Block  # line, age, sex
    line: Block  # time, sex: which to follow. A fraction blends two.
    target: Block  # time, sex


class _Line(NamedTuple):
    """Each by age."""

    origin: Block
    pattern: Block
    logs: Block  # At the level last tried.


@kernel
def rates_for_target(goals: Goals, results: tuple[Block], groups: Groups) -> bool:
    """By age, time and sex. False if some are NaN, since no level gives their target."""
    ages, times, sexes, scenarios = results[0].shape
    line = _Line(scratch((ages,)), scratch((ages,)), scratch((ages,)))
    schedule = Schedule(scratch((ages,)), scratch((ages,)))
    reached = True
    for first in range(0, scenarios, WIDTH):
        own, (rates,) = blocks(goals, first), blocks(results, first)
        for sex in range(sexes):
            search, before = search_from(lanes(0), lanes(USUAL_SLOPE)), own.target[0, sex]
            for time in range(times):
                target = own.target[time, sex]
                _blend(own, line, time, sex)
                search = _onward(search, log(target / before))
                search, before = _solved(search, line, schedule, target, groups, sex), target
                hit = abs(search.miss) < JUMP
                reached &= not any_lane(~hit)
                for age in range(ages):
                    rates[age, time, sex] = where(hit, schedule.rates[age], np.nan)
    return reached


@inline
def _blend(goals: Goals, line: _Line, time: int, sex: int) -> None:
    lines, ages, _, _ = goals.origins.shape
    for age in range(ages):
        line.origin[age] = line.pattern[age] = lanes(0)
    for each in range(lines):
        weight = max(1.0 - abs(goals.line[time, sex] - each), 0.0)
        if any_lane(weight > 0.0):
            for age in range(ages):
                line.origin[age] = fma(weight, goals.origins[each, age, sex], line.origin[age])
                line.pattern[age] = fma(weight, goals.patterns[each, age, sex], line.pattern[age])


@inline
def _onward(last: Search, gain: Lanes) -> Search:
    """A search that starts where the one of the time before points, if that is near."""
    step = gain / last.slope
    near = (abs(last.miss) < JUMP) & (last.slope < 0.0) & (abs(step) < 2.0)
    return search_from(where(near, last.tried + step, 0.0), where(near, last.slope, USUAL_SLOPE))


@inline
def _solved(
    search: Search, line: _Line, schedule: Schedule, target: Lanes, groups: Groups, sex: int
) -> Search:
    """Leaves the rates in `schedule`."""
    for _ in range(MOST_TRIES):
        _move(line, search.level, schedule)
        search = narrowed(search, log(at_birth(schedule, lanes(1), groups, sex) / target), HIT)
        if not any_lane(abs(search.miss) > HIT):
            break
    return search


@inline
def _move(line: _Line, level: Lanes, schedule: Schedule) -> None:
    """No rate rises above 1, or above its origin if that is higher."""
    ages = line.origin.shape[0]
    along = min(max(level, -_PATTERN_ENDS), _PATTERN_ENDS)
    for age in range(ages):
        origin = line.origin[age]
        moved = fma(along, line.pattern[age], origin + (level - along))
        line.logs[age] = min(max(moved, _LOWEST), max(origin, 0.0))
        schedule.rates[age] = exp(line.logs[age])
    for age in range(1, ages - 1):
        schedule.slopes[age] = 0.1 * (line.logs[age + 1] - line.logs[age - 1])
