"""The root r of Lotka's equation, ``sum(net_maternity * exp(-r * age)) = 1``.

Weigh each age by its term of that sum. At r + d the sum's logarithm is then the series
``ln(sum) - mean d + variance d^2 / 2 - third d^3 / 6 + ...`` in the cumulants of age, and a step
solves the start of that series for d. On an even grid the sum is a polynomial in ``exp(-r h)``,
and a human schedule needs the step from r = 0 and one more. What those steps leave unsolved goes
to Newton's method on logarithms, which is slow, but always converges and cannot overflow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, scratch
from leslie.kernels.elementary import exp, log
from leslie.kernels.lanes import WIDTH, Lanes, Mask, any_lane, fma, lanes, where
from leslie.kernels.runtime import inline, kernel

_QUICK_STEPS, _SAFE_STEPS = 6, 200
# The most by which a quick root may miss, times the width of a group.
_TOLERANCE = 2e-14


class Grid(NamedTuple):
    midpoints: NDArray[np.float64]
    width: float  # 0 if the groups differ.


@kernel
def growth_rate(
    inputs: tuple[Block], results: tuple[Block], grid: Grid, unsolved: NDArray[np.bool_]
) -> None:
    """A schedule that is all 0, negative or not finite gives NaN, and sets `unsolved`."""
    groups, scenarios = inputs[0].shape
    schedule = scratch((groups,))
    for first in range(0, scenarios, WIDTH):
        rate, sound = _first_step(blocks(inputs, first)[0], schedule, grid)
        rate = _quick_root(schedule, grid, rate, sound) if grid.width > 0 else lanes(np.nan)
        if any_lane(~(rate == rate)):
            rate = _safe_root(schedule, grid.midpoints, rate, sound)
            if any_lane(~(rate == rate)):
                unsolved[0] = True
        blocks(results, first)[0][()] = rate


@inline
def _first_step(given: Block, schedule: Block, grid: Grid) -> tuple[Lanes, Mask]:
    """Copy and check a block in the one pass that reads it, and step from r = 0 to third order."""
    # Sums of sums give the binomial moments of the group's index, with no multiplication.
    total, once, twice, thrice, least = lanes(0), lanes(0), lanes(0), lanes(0), lanes(0)
    for group in range(schedule.shape[0] - 1, -1, -1):
        value = schedule[group] = given[group]
        least = min(least, value)
        thrice, twice, once, total = thrice + twice, twice + once, once + total, total + value
    share = 1.0 / total
    mean, pairs = once * share, 2.0 * twice * share
    variance = fma(mean, 1.0 - mean, pairs)
    third = fma(6.0 * share, thrice, fma(3.0, pairs, mean)) - mean * fma(mean, mean, 3.0 * variance)
    per_age = 1.0 / (mean + grid.midpoints[0] / grid.width)
    newton, bend = log(total) * per_age, 0.5 * variance * per_age
    twist = fma(2.0 * bend, bend, third * per_age * (-1 / 6))
    rate = newton * fma(newton, fma(newton, twist, bend), 1.0) * (1.0 / grid.width)
    return rate, (least == 0.0) & (total > 0.0) & (total < np.inf)


@inline
def _quick_root(schedule: Block, grid: Grid, rate: Lanes, sound: Mask) -> Lanes:
    """Second-order steps, in units of one group. NaN where they do not settle."""
    groups, youngest = schedule.shape[0], grid.midpoints[0] / grid.width
    growth, root, seeking = rate * grid.width, lanes(np.nan), sound
    for _ in range(_QUICK_STEPS):
        discount = exp(-growth)
        total, once, twice = lanes(0), lanes(0), lanes(0)
        for group in range(groups - 1, -1, -1):
            twice = fma(twice, discount, once)
            once = fma(once, discount, total)
            total = fma(total, discount, schedule[group])
        share = discount / total
        mean = once * share
        variance = fma(mean, 1.0 - mean, 2.0 * twice * discount * share)
        per_age = 1.0 / (mean + youngest)
        newton, bend = fma(-growth, youngest, log(total)) * per_age, 0.5 * variance * per_age
        growth += newton * fma(newton, bend, 1.0)
        # The next term bounds the error, and the third cumulant is under groups x variance.
        reach = abs(newton) * groups
        close = (reach < 0.01) & (abs(bend) * reach * newton * newton < _TOLERANCE)
        settled = seeking & close & (total > 1e-290)
        root, seeking = where(settled, growth, root), seeking & ~settled
        if not any_lane(seeking):
            break
    return root * (1.0 / grid.width)


@inline
def _safe_root(schedule: Block, ages: NDArray[np.float64], root: Lanes, sound: Mask) -> Lanes:
    """Fill the sound lanes in which `root` is NaN. This leaves logarithms in `schedule`."""
    rate, seeking = lanes(0), sound & ~(root == root)
    if not any_lane(seeking):
        return root
    for group in range(ages.size):
        schedule[group] = log(schedule[group])
    for _ in range(_SAFE_STEPS):
        largest, total, moment = lanes(-np.inf), lanes(0), lanes(0)
        for group in range(ages.size):
            largest = max(largest, fma(-rate, ages[group], schedule[group]))
        for group in range(ages.size):
            term = exp(fma(-rate, ages[group], schedule[group]) - largest)
            total, moment = total + term, fma(term, ages[group], moment)
        step = (largest + log(total)) * total / moment
        rate += step
        settled = seeking & (abs(step) * ages[-1] < 1e-8)  # The next would be its square.
        root, seeking = where(settled, rate, root), seeking & ~settled
        if not any_lane(seeking):
            break
    return root
