"""Life expectancy at birth alone, and the search for the level of mortality that gives one."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.cohort.life_table import (
    CHILD,
    GREVILLE,
    INFANT,
    MIDPOINT,
    Groups,
    child_ax,
    closed_passage,
    greville,
    infant_ax,
)
from leslie.machine.blocks import Block
from leslie.machine.lanes import Lanes, fma, lanes, where
from leslie.machine.runtime import inline

# A miss is ln(life expectancy / target), and a level is on the scale of ln(death rate).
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
    rates, slopes = schedule
    infant, male = factor * rates[0], 1.0 if groups.male[sex] else 0.0
    expectancy = 1.0 / (factor * rates[len(groups.widths)])
    for age in range(len(groups.widths) - 1, -1, -1):
        rate, rule, width = factor * rates[age], groups.rules[age], groups.widths[age]
        if rule == GREVILLE:
            ax = greville(rate, slopes[age])
        elif rule == INFANT:
            ax = infant_ax(infant, male)
        elif rule == CHILD:
            ax = child_ax(infant, male)
        else:
            ax = lanes(width / 2 if rule == MIDPOINT else np.nan)
        _, years, leaving = closed_passage(width, 1 / width, rate, ax)
        expectancy = fma(min(years * leaving, 1.0), expectancy, years)
    return expectancy


@inline
def search_from(level: Lanes, slope: Lanes) -> Search:
    return Search(level, slope, level, lanes(np.nan), lanes(-_FURTHEST), lanes(_FURTHEST))


@inline
def narrowed(search: Search, miss: Lanes, hit: float) -> Search:
    """The search once its level has missed by this much. A lane that has hit stays put."""
    level, searching = search.level, abs(miss) > hit
    low, high = where(miss > 0.0, level, search.low), where(miss > 0.0, search.high, level)
    renewed = searching & (search.miss == search.miss)
    slope = where(renewed, (miss - search.miss) / (level - search.tried), search.slope)
    secant = level - miss / slope
    onward = where((secant > low) & (secant < high), secant, 0.5 * (low + high))
    return Search(where(searching, onward, level), slope, level, miss, low, high)
