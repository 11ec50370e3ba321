"""Life expectancy at birth alone, and the search for the level of mortality that gives one."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.cohort.life_table import (
    GREVILLE,
    MIDPOINT,
    Groups,
    Rates,
    closed_passage,
    greville,
    passage,
)
from leslie.machine.blocks import Block
from leslie.machine.lanes import Lanes, fma, lanes, where
from leslie.machine.runtime import inline

# A miss is ln(life expectancy / target), and a level is on the scale of ln(death rate).
HIT = 1e-11
MOST_TRIES = 100
# The slope of the miss, which is minus Keyfitz's entropy, in a typical human life table.
USUAL_SLOPE = -0.15
# Life expectancy jumps a little where a rule for ax gives way to another. This much is forgiven.
JUMP = 1e-4
_FURTHEST = 100.0


class Schedule(NamedTuple):
    """One sex's rates, and what no factor on them changes."""

    rates: Block  # age
    slopes: Block  # age: Greville's, where that is the rule
    trial: Block  # age, 1, sex: the rates times a factor, where another rule reads them


class Search(NamedTuple):
    """The secant method, bisecting where it would leave the bracket."""

    level: Lanes  # To try next.
    slope: Lanes
    tried: Lanes
    miss: Lanes  # Of the level last tried; NaN before the first.
    low: Lanes
    high: Lanes


@inline
def at_birth(schedule: Schedule, factor: Lanes, groups: Groups, sex: int) -> Lanes:
    """The life expectancy of the rates times a factor."""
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


@inline
def search_from(level: Lanes, slope: Lanes) -> Search:
    return Search(level, slope, level, lanes(np.nan), lanes(-_FURTHEST), lanes(_FURTHEST))


@inline
def narrowed(search: Search, miss: Lanes) -> Search:
    """The search once its level has missed by this much. A lane that has hit stays put."""
    level, searching = search.level, abs(miss) > HIT
    low, high = where(miss > 0.0, level, search.low), where(miss > 0.0, search.high, level)
    renewed = searching & (search.miss == search.miss)
    slope = where(renewed, (miss - search.miss) / (level - search.tried), search.slope)
    secant = level - miss / slope
    onward = where((secant > low) & (secant < high), secant, 0.5 * (low + high))
    return Search(where(searching, onward, level), slope, level, miss, low, high)
