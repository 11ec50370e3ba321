"""Survival over a step, from central death rates.

The rates of neighbouring ages lie far apart in memory. So a tile of several blocks goes through
the ages together, and each age's rates are read in one run.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from leslie.kernels.cohort.life_table import HIGHEST_RATE, MIDPOINT, Groups, Rates, passage
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.lanes import WIDTH, any_lane, fma, lanes
from leslie.machine.runtime import inline, kernel

PARTS = 16  # The blocks in a tile.
TILE = PARTS * WIDTH

_SMALLEST = float(np.finfo(float).tiny)


class Survival(NamedTuple):
    survival: Block  # age, time, sex
    birth_survival: Block  # time, sex


class Grouping(NamedTuple):
    """How the groups of the death rates make up those of a `Survival`."""

    groups: Groups
    edges: NDArray[np.int64]  # The index in the rates at which each starts, and the last ends.
    step_years: float


class Tile(NamedTuple):
    """Working memory."""

    shares: Survival  # Of one time, with the blocks of the tile in place of the times.
    entering: Block  # By block: the entrants to a group, per person-year of the group before.


@kernel
def survival(rates: Rates, results: Survival, grouping: Grouping) -> bool:
    """Returns whether the rates were all sound, which spares the caller a pass over them."""
    ages, times, sexes, scenarios = results.survival.shape
    sound, tile = True, new_tile(ages, sexes, PARTS)
    for first in range(0, scenarios, TILE):
        for time in range(times):
            sound &= fill_tile(rates, first, time, grouping, tile)
            for part in range(_parts_from(first, scenarios, tile)):
                stored = blocks(results, first + part * WIDTH)
                for sex in range(sexes):
                    stored.birth_survival[time, sex] = tile.shares.birth_survival[part, sex]
                    for age in range(ages):
                        stored.survival[age, time, sex] = tile.shares.survival[age, part, sex]
    return sound


@register_jitable
def new_tile(ages: int, sexes: int, parts: int) -> Tile:
    return Tile(Survival(scratch((ages, parts, sexes)), scratch((parts, sexes))), scratch((parts,)))


@inline
def _parts_from(first: int, scenarios: int, tile: Tile) -> int:
    return min((scenarios - first + WIDTH - 1) // WIDTH, tile.entering.shape[0])


@inline
def fill_tile(rates: Rates, first: int, time: int, grouping: Grouping, tile: Tile) -> bool:
    """Set the shares of the tile from scenario `first` on. Returns whether its rates are sound."""
    _, _, sexes, scenarios = rates.mortality.shape
    sound, parts, groups = True, _parts_from(first, scenarios, tile), grouping.edges.size - 1
    for sex in range(sexes):
        for part in range(parts):
            tile.entering[part] = 1 / grouping.step_years
        group = 0
        while group < groups:
            group, done = _midpoint_run(rates, first, grouping, tile, (group, time, sex), parts)
            for part in range(done, parts):
                block = blocks(rates, first + part * WIDTH)
                sound &= _any_group(block, grouping, tile, (group, time, sex), part)
            group += 1
    return sound


@inline
def _any_group(
    rates: Rates, grouping: Grouping, tile: Tile, cell: tuple[int, int, int], part: int
) -> bool:
    """Find the share of the group before that survives into this one."""
    (group, time, sex), edges = cell, grouping.edges
    years, alive, sound = lanes(0), lanes(1), True
    for age in range(edges[group], edges[group + 1]):
        rate = rates.mortality[age, time, sex]
        sound &= not any_lane(~((rate >= 0.0) & (rate <= HIGHEST_RATE)))
        _, lived, leaving = passage(rates, grouping.groups, (age, time, sex), rate)
        years = fma(alive, lived, years)
        alive *= lived * leaving
    ratio = tile.entering[part] * years
    if group == edges.size - 2:
        sound &= not any_lane(rate < _SMALLEST)
        ratio = ratio / (1.0 + ratio)
        tile.shares.survival[group, part, sex] = ratio
    if group == 0:
        tile.shares.birth_survival[part, sex] = min(ratio, 1.0)
    else:
        tile.shares.survival[group - 1, part, sex] = min(ratio, 1.0)
    tile.entering[part] = leaving if edges[group + 1] - edges[group] == 1 else alive / years
    return sound


@inline
def _midpoint_run(
    rates: Rates,
    first: int,
    grouping: Grouping,
    tile: Tile,
    start: tuple[int, int, int],
    parts: int,
) -> tuple[int, int]:
    """Go through groups for as long as they are single, with sound rates and ax at the midpoint.

    The arithmetic is that of `_any_group`, in a loop small enough to stay in registers.
    Returns the first group left to do, and how many of its blocks are done.
    """
    (group, time, sex), (groups, edges, _) = start, grouping
    while 0 < group < edges.size - 2:
        age = edges[np.uintp(group)]
        if edges[np.uintp(group + 1)] != age + 1 or groups.rules[np.uintp(age)] != MIDPOINT:
            break
        width = groups.widths[np.uintp(age)]
        for part in range(parts):
            rate = blocks(rates, first + part * WIDTH).mortality[age, time, sex]
            spared = fma(-width / 2, rate, 1.0)
            if any_lane(~((rate >= 0.0) & (spared > 0.0))):
                return group, part
            ratio = tile.entering[part] * (width / fma(width / 2, rate, 1.0))
            tile.shares.survival[group - 1, part, sex] = min(ratio, 1.0)
            tile.entering[part] = spared * (1 / width)
        group += 1
    return group, 0
