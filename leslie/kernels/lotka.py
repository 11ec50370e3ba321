"""The root r of Lotka's equation, ``sum(net_maternity * exp(-r * age)) = 1``.

Weigh each age by its term of that sum. At r + d the sum's logarithm is then the series
``ln(sum) - mean d + variance d^2 / 2 - third d^3 / 6 + ...`` in the cumulants of age, and a step
solves the start of that series for d. On an even grid the sum is a polynomial in ``exp(-r h / 2)``,
and a human schedule needs the step from r = 0 and one more. What such steps leave unsolved goes to
Newton's method on logarithms, which is slow, but always converges and cannot overflow.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.elementary import exp, log, polynomial
from leslie.machine.lanes import WIDTH, Lanes, Mask, any_lane, fma, lanes, where
from leslie.machine.prefetch import prefetch
from leslie.machine.runtime import inline, kernel

_QUICK_STEPS, _SAFE_STEPS = 8, 200
_TOLERANCE = 2e-14  # The most by which a quick root may miss, times the width of a group.
_LINE = 8  # Numbers in a cache line.

# Series that are exact to the last digit within their reach, and much quicker than exp and log.
_EXP_REACH, _EXP_SERIES = 0.3, tuple((-0.5) ** n / math.factorial(n) for n in range(11))
_LOG_REACH, _LOG_SERIES = 1e-3, (0.0, 1.0, -1 / 2, 1 / 3, -1 / 4)
# Pade's approximant of ln((1 + s) / (1 - s)) / s, in s squared.
_PADE_ABOVE, _PADE_BELOW = (1890.0, -1470.0, 128.0), (945.0, -1050.0, 225.0)


class Grid(NamedTuple):
    midpoints: NDArray[np.float64]
    width: float
    half_widths: int  # From birth to the first midpoint. 0 unless the groups are even from birth.


class _Upcoming(NamedTuple):
    """A later block. Each of the two steps asks for half of it, a cache line to a group."""

    schedules: NDArray[np.float64]
    first: int


@kernel
def growth_rate(inputs: tuple[Block], results: tuple[Block], grid: Grid) -> bool:
    """A schedule that is all 0, negative or not finite gives NaN. Returns whether none did."""
    return _growth_rate(inputs, results, grid, scratch((inputs[0].shape[0],)))


@inline  # As a stage, the loop counts no references.
def _growth_rate(inputs: tuple[Block], results: tuple[Block], grid: Grid, schedule: Block) -> bool:
    solved = True
    for first in range(0, inputs[0].shape[1], WIDTH):
        upcoming = _Upcoming(inputs[0], first + 2 * WIDTH)
        least = _copy(blocks(inputs, first)[0], schedule)
        nrr, growth = _first_step(schedule, grid, upcoming)
        sound = (least >= 0.0) & (nrr > 0.0) & (nrr < np.inf)
        rate = lanes(np.nan)
        if grid.half_widths:
            rate = _quick_root(schedule, grid, upcoming, growth, sound)
        if any_lane(_is_nan(rate)):
            rate = _safe_root(schedule, grid.midpoints, rate, sound)
            solved &= not any_lane(_is_nan(rate))
        blocks(results, first)[0][()] = rate
    return solved


@inline
def _is_nan(x: Lanes) -> Mask:
    return ~(x == x)


@inline
def _copy(given: Block, schedule: Block) -> Lanes:
    """The one pass over the input. Returns its lowest value, or 0."""
    least = lanes(0)
    for group in range(schedule.shape[0]):
        value = given[group]
        schedule[group], least = value, min(least, value)
    return least


@inline
def _first_step(schedule: Block, grid: Grid, upcoming: _Upcoming) -> tuple[Lanes, Lanes]:
    """The NRR, and a third-order step from 0 in the growth per group."""
    # Sums of sums give the binomial moments of the group's index, with no multiplication.
    total, once, twice, thrice = lanes(0), lanes(0), lanes(0), lanes(0)
    for group in range(schedule.shape[0] - 1, -1, -1):
        prefetch(upcoming.schedules, group, upcoming.first)
        thrice += twice
        twice += once
        once += total
        total += schedule[group]
    share = 1.0 / total
    mean, pairs = once * share, 2.0 * twice * share
    variance = fma(mean, 1.0 - mean, pairs)
    third = fma(6.0 * share, thrice, fma(3.0, pairs, mean)) - mean * fma(mean, mean, 3.0 * variance)
    per_age = 1.0 / (mean + 0.5 * grid.half_widths)
    newton, bend = _rough_log(total) * per_age, 0.5 * variance * per_age
    twist = fma(2.0 * bend, bend, third * per_age * (-1 / 6))
    return total, newton * fma(newton, fma(newton, twist, bend), 1.0)


@inline
def _quick_root(
    schedule: Block, grid: Grid, upcoming: _Upcoming, growth: Lanes, sound: Mask
) -> Lanes:
    """Second-order steps in the growth per group. A lane keeps its first settled root, or NaN."""
    groups, root, seeking = schedule.shape[0], lanes(np.nan), sound
    for _ in range(_QUICK_STEPS):
        half_discount = _exp_of_minus_half(growth)
        discount = half_discount * half_discount
        total, once, twice = lanes(0), lanes(0), lanes(0)
        for group in range(groups - 1, -1, -1):
            prefetch(upcoming.schedules, group, upcoming.first + _LINE)
            twice = fma(twice, discount, once)
            once = fma(once, discount, total)
            total = fma(total, discount, schedule[group])
        excess = _log_near_one(total * _power(half_discount, grid.half_widths))
        share = discount / total
        mean = once * share
        variance = fma(mean, 1.0 - mean, 2.0 * twice * discount * share)
        per_age = 1.0 / (mean + 0.5 * grid.half_widths)
        newton, bend = excess * per_age, 0.5 * variance * per_age
        growth += newton * fma(newton, bend, 1.0)
        # The next term bounds the error, and the third cumulant is under groups x variance.
        reach = abs(newton) * groups
        close = (reach < 1e-3) & (abs(bend) * reach * newton * newton < _TOLERANCE)
        settled = seeking & close & (total < 1e290)  # Else the power lost digits to underflow.
        root, seeking = where(settled, growth, root), seeking & ~settled
        if not any_lane(seeking):
            break
    return root * (1.0 / grid.width)


@inline
def _rough_log(x: Lanes) -> Lanes:
    """Good to five digits from 1/4 to 4, and too near 0 outside."""
    s = (x - 1.0) / (x + 1.0)
    return s * polynomial(_PADE_ABOVE, s * s) / polynomial(_PADE_BELOW, s * s)


@inline
def _exp_of_minus_half(x: Lanes) -> Lanes:
    near, far = polynomial(_EXP_SERIES, x), abs(x) > _EXP_REACH
    return where(far, exp(-0.5 * x), near) if any_lane(far) else near


@inline
def _log_near_one(x: Lanes) -> Lanes:
    near, far = polynomial(_LOG_SERIES, x - 1.0), abs(x - 1.0) > _LOG_REACH
    return where(far, log(x), near) if any_lane(far) else near


@inline
def _power(x: Lanes, exponent: int) -> Lanes:
    result, square, bit = lanes(1), x, 1
    while bit <= exponent:
        if exponent & bit:
            result = result * square
        square, bit = square * square, 2 * bit
    return result


@inline
def _safe_root(schedule: Block, ages: NDArray[np.float64], root: Lanes, sound: Mask) -> Lanes:
    """Fill the sound lanes in which `root` is NaN. This leaves logarithms in `schedule`."""
    rate, seeking = lanes(0), sound & _is_nan(root)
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
