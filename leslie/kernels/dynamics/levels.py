"""The system-dynamics model's levels: births, ageing and deaths in one stage of RK4 or Euler.

Stage s reads copy s of the state. From its trial states a, b and c, RK4 ends at
``(a + 2 b + c - now) / 3 + step / 6 * slope(c)``, which needs no running sum of slopes.
"""

from collections.abc import Callable
from typing import NamedTuple

from leslie.kernels.dynamics.layout import LEVELS, NOW, SIZE, SPANS, Work
from leslie.machine.lanes import REGISTERS, Lanes, fma, lanes
from leslie.machine.runtime import inline
from leslie.machine.stack import Stack, one_register
from leslie.machine.unrolling import unrolled


class _Move(NamedTuple):
    state: Stack
    ageing: Stack
    source: int
    target: int
    reach: float


@inline
def take_stage(work: Work, stage: int, stages: int, step: float) -> None:
    """Take the levels through one stage, and set each group's deaths per year."""
    if stage == 3:
        _move_from_trials(work, 3, NOW, step * (1 / 6))
    else:
        reach = step if stages == 1 or stage == 2 else 0.5 * step
        _move_from_now(work, stage, NOW if stages == 1 else stage + 1, reach)


def _move_from(base: Callable[[Stack, int], Lanes]) -> Callable[[Work, int, int, float], None]:
    @inline
    def one_level(level: int, move: _Move, flows: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
        entering, change = flows
        people = move.state[move.source, level]
        # Survivors leave over the level's span, so its deaths are ``people - span * leaving``.
        leaving = people * move.ageing[level]
        slope = fma(leaving, SPANS[level] - (level < LEVELS - 1), entering - people)
        move.state[move.target, level] = fma(slope, move.reach, base(move.state, level))
        return leaving, change + slope

    every_level = unrolled(one_level, LEVELS)

    @inline
    def move(work: Work, source: int, target: int, reach: float) -> None:
        """Set the `target` copy to its base, plus `reach` times the slope at `source`."""
        for part in range(REGISTERS):  # One at a time, so that the sums stay in registers.
            state, ageing = one_register(work.state, part), one_register(work.ageing, part)
            nobody = lanes(0), lanes(0)
            _, change = every_level(_Move(state, ageing, source, target, reach), nobody)
            births = one_register(work.births, part)[()]  # Last, so that no level waits for them.
            state[target, 0] = fma(births, reach, state[target, 0])
            state[target, SIZE] = fma(births + change, reach, base(state, SIZE))
            one_register(work.deaths, part)[()] = -change

    return move


@inline
def _now(state: Stack, row: int) -> Lanes:
    return state[NOW, row]


@inline
def _trials(state: Stack, row: int) -> Lanes:
    return (fma(state[2, row], 2.0, state[1, row] - state[NOW, row]) + state[3, row]) * (1 / 3)


_move_from_now, _move_from_trials = _move_from(_now), _move_from(_trials)
