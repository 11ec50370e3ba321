"""The extremes of a population's total against stable growth, over all steps."""

from typing import NamedTuple

import numpy as np

from leslie.kernels.stages.matrices import FIXED, Pattern, for_step, line_times
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.lanes import WIDTH, Lanes, Mask, any_lane, fma, lanes, where
from leslie.machine.runtime import inline, kernel

MOST_STEPS = 200_000
_DRIFT = 1e-13  # What rounding, the eigenvalue's included, may add in a step, as a share.
_RECORD = 1e-12  # The share by which an extreme must pass the last to have a step of its own.


class Inputs(NamedTuple):
    matrix: Block  # entry, 1, 1: by column, and divided by the eigenvalue
    start: Block  # stage: shares. With no stages, the extremes are over all starts.
    limit: Block  # stage: the reproductive values, NaN where there are none


class Extreme(NamedTuple):
    value: Lanes
    step: Lanes
    gain: Lanes  # On the record before.


@kernel
def extremes(inputs: Inputs, results: tuple[Block, Block], pattern: Pattern) -> None:
    """The highest and the lowest, each as the fields of `Extreme`. NaN if it never settles."""
    stages = (len(inputs.limit),)
    work = scratch((len(inputs.matrix),)), scratch(stages), scratch(stages), scratch(stages)
    for first in range(0, inputs.limit.shape[1], WIDTH):
        highest, lowest, moving = _followed(blocks(inputs, first), pattern, work)
        high, low = blocks(results, first)
        for field in range(3):
            high[field] = where(moving, np.nan, highest[field])
            low[field] = where(moving, np.nan, lowest[field])


@inline
def _followed(
    given: Inputs, pattern: Pattern, work: tuple[Block, ...]
) -> tuple[Extreme, Extreme, Mask]:
    """Follow the column sums of the powers until they repeat those at the last power of two.

    That is Brent's method, which finds a cycle as well as a limit.
    """
    held, now, after, mark = work
    columns, stages = for_step(pattern, given.matrix, held, FIXED, 0, lanes(0), True), now.shape[0]
    for stage in range(stages):
        now[stage] = mark[stage] = 1.0
    highest = lowest = Extreme(lanes(1), lanes(0), lanes(np.inf))
    moving, marked = given.limit[0] >= 0.0, 0
    for step in range(1, MOST_STEPS):
        if not any_lane(moving):
            break
        for stage in range(stages):
            after[stage] = line_times(columns, stage, now)
        high, low = _range(after, given.start)
        highest = _record(highest, high, step, moving, high - highest.value)
        lowest = _record(lowest, low, step, moving, lowest.value - low)
        moving = moving & _differ(after, mark, given.limit, _DRIFT * (step - marked))
        if step >= 2 * marked:
            marked = step
            for stage in range(stages):
                mark[stage] = after[stage]
        now, after = after, now
    return highest, lowest, moving


@inline
def _range(sums: Block, start: Block) -> tuple[Lanes, Lanes]:
    high, low = lanes(0), lanes(np.inf)
    if start.shape[0]:
        for stage in range(sums.shape[0]):
            high = fma(sums[stage], start[stage], high)
        return high, high
    for stage in range(sums.shape[0]):
        high, low = max(high, sums[stage]), min(low, sums[stage])
    return high, low


@inline
def _record(best: Extreme, value: Lanes, step: int, moving: Mask, gain: Lanes) -> Extreme:
    new = moving & (gain > _RECORD * best.value)
    return Extreme(
        where(new, value, best.value), where(new, step, best.step), where(new, gain, best.gain)
    )


@inline
def _differ(sums: Block, mark: Block, limit: Block, share: float) -> Mask:
    """A sum on its way to 0 is judged against 1, and any other against its limit or itself."""
    excess = lanes(0)
    for stage in range(sums.shape[0]):
        size = where(limit[stage] > 0.0, max(limit[stage], sums[stage]), 1.0)
        excess = max(excess, abs(sums[stage] - mark[stage]) - share * size)
    return excess > 0.0
