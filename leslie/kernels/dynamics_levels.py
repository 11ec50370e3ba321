"""The system-dynamics model's levels: one group's births, ageing and deaths in one stage.

From its trial states a, b and c, RK4 ends at ``(a + 2 b + c - now) / 3 + step / 6 * slope(c)``.
This form needs no running sum of slopes, which would double the stores.
"""

from collections.abc import Callable
from typing import NamedTuple

from numba.extending import register_jitable

from leslie.kernels.dynamics_layout import AHEAD, HALFWAY, LEVELS, NOW, SIZE, SPANS
from leslie.kernels.lanes import Lanes, fma, lanes
from leslie.kernels.runtime import inline
from leslie.kernels.stack import Stack
from leslie.kernels.unrolling import unrolled


class Move(NamedTuple):
    """Set a group's `target` copy to the stage's base, plus `reach` times its slope at `source`."""

    state: Stack
    ageing: Stack
    group: int
    row: int  # Of `ageing`.
    source: int
    target: int
    reach: float


def _stage(base: Callable[[Move, int], Lanes]) -> Callable[[Move, Stack, Stack], None]:
    @inline
    def one_level(level: int, move: Move, flows: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
        entering, increase = flows
        people = move.state[move.source, move.group, level]
        # Survivors leave over the level's span, so deaths are ``people - span * leaving``.
        leaving = people * move.ageing[move.row, level]
        slope = fma(leaving, SPANS[level] - (level < LEVELS - 1), entering - people)
        move.state[move.target, move.group, level] = fma(slope, move.reach, base(move, level))
        return leaving, increase + slope

    every_level = unrolled(one_level, LEVELS)

    # Not inlined: with every register to itself, it keeps its sums out of memory.
    @register_jitable
    def stage(move: Move, births: Stack, increase: Stack) -> None:
        _, slope = every_level(move, (births[move.group], lanes(0)))
        move.state[move.target, move.group, SIZE] = fma(slope, move.reach, base(move, SIZE))
        increase[move.group] = slope

    return stage


@inline
def _now(move: Move, row: int) -> Lanes:
    return move.state[NOW, move.group, row]


@inline
def _now_after_folding(move: Move, row: int) -> Lanes:
    """c is about to replace b, so put ``a + 2 b - now`` in the place of a."""
    state, group, now = move.state, move.group, _now(move, row)
    state[HALFWAY, group, row] = fma(
        state[AHEAD, group, row], 2.0, state[HALFWAY, group, row] - now
    )
    return now


@inline
def _mean_of_trials(move: Move, row: int) -> Lanes:
    return (move.state[HALFWAY, move.group, row] + move.state[AHEAD, move.group, row]) * (1 / 3)


euler_stage, third_stage, last_stage = map(_stage, (_now, _now_after_folding, _mean_of_trials))
