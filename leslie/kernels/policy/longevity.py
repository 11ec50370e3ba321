"""The one factor on death rates that gives them a wanted life expectancy at birth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from leslie.kernels.cohort.expectancy import (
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
from leslie.machine.codegen import Code, Position, Variable
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, any_lane, lanes, where
from leslie.machine.runtime import inline, kernel
from leslie.machine.vectors import Vector, horner, intrinsic, replace_where

_HIT = 2e-15  # A miss that ends a search. It is about the rounding error of a life table.


@dataclass(frozen=True)
class PiecewisePolynomial:
    """A polynomial for each interval from k to k + 1, in a variable that runs from -1 to 1 there.

    Its inputs are the argument, and the coefficients of one piece after another's, each from the
    constant term up. Outside the pieces it is NaN.
    """

    pieces: int
    terms: int
    length = 1

    def emit(
        self,
        code: Code,
        inputs: Sequence[Callable[[Position], Vector]],
        write: Callable[[Position, Vector], None],
    ) -> None:
        argument, coefficient = inputs[0](0), inputs[1]
        own = intrinsic("floor", argument)
        within_piece = 2.0 * (argument - own) - 1.0

        def evaluate(piece: Position) -> list[Vector]:
            first = piece * self.terms
            return [horner([coefficient(first + n) for n in range(self.terms)], within_piece)]

        result, number = Variable(code, np.nan), Variable(code, 0.0)
        with code.loop(0, self.pieces) as piece:
            inside = own == number.value
            (result.value,) = replace_where(inside, [result.value], partial(evaluate, piece))
            number.value += 1.0
        write(0, result.value)


class Goal(NamedTuple):
    mortality: Block  # age, sex
    targets: Block  # target, sex


@kernel
def solve_factors(goals: Goal, results: tuple[Block], groups: Groups) -> None:
    """Fill in the factors that are NaN, by target and sex. One stays NaN if there is none."""
    ages = goals.mortality.shape[0]
    _solve_all(goals, results, groups, Schedule(scratch((ages,)), scratch((ages,))))


@inline
def _solve_all(goals: Goal, results: tuple[Block], groups: Groups, schedule: Schedule) -> None:
    (ages, sexes, scenarios), (rates, slopes) = goals.mortality.shape, schedule
    for first in range(0, scenarios, WIDTH):
        (mortality, targets), (factors,) = blocks(goals, first), blocks(results, first)
        for sex in range(sexes):
            loaded = False
            for target in range(targets.shape[0]):
                known = factors[target, sex]
                if not any_lane(~(known == known)):
                    continue
                for age in range(0 if loaded else ages):
                    rates[age] = mortality[age, sex]
                    if age > 1 and groups.rules[age - 1] == GREVILLE:
                        slopes[age - 1] = greville_slope(rates[age - 2], rates[age])
                loaded, found = True, _factor(schedule, targets[target, sex], groups, sex)
                factors[target, sex] = where(known == known, known, found)


@inline
def _factor(schedule: Schedule, target: Lanes, groups: Groups, sex: int) -> Lanes:
    search = search_from(lanes(0), lanes(USUAL_SLOPE))
    best, least = lanes(0), lanes(np.inf)
    for _ in range(MOST_TRIES):
        miss = log(at_birth(schedule, exp(search.level), groups, sex) / target)
        best, least = where(abs(miss) < least, search.level, best), min(least, abs(miss))
        if not any_lane(least > _HIT):
            break
        search = narrowed(search, miss, _HIT)
    return where(least < JUMP, exp(best), np.nan)
