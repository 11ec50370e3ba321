"""Survival over a step from central death rates, as a routine of generated kernels."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from leslie.kernels.cohort import life_table
from leslie.kernels.cohort.life_table import CHILD, GREVILLE, INFANT, MIDPOINT
from leslie.machine.codegen import Code, Position, Variable
from leslie.machine.vectors import Vector, at_most, fma

Reader = Callable[[Position], Vector]

_OPEN = -1  # In place of a rule, for the last group.


@dataclass(frozen=True)
class SurvivalFromRates:
    """The share of the newborn that survives a step, and after it that of each age group.

    Its inputs are the death rates by age, and 1 for males or 0 for females. A third, if there is
    one, has Greville's slopes by age, which are otherwise found from the rates.
    """

    rules: tuple[int, ...]  # For ax, in each closed group of the death rates.
    widths: tuple[float, ...]
    edges: tuple[int, ...]  # Where each of the population's groups starts there, and the last ends.
    step_years: float

    @property
    def length(self) -> int:
        return len(self.edges)

    def emit(
        self, code: Code, inputs: Sequence[Reader], write: Callable[[Position, Vector], None]
    ) -> None:
        """Neighbouring groups that are made up in the same way share a loop."""
        kinds = [*zip(self.rules, self.widths, strict=True), (_OPEN, math.inf)]
        groups = [tuple(kinds[start:stop]) for start, stop in itertools.pairwise(self.edges)]
        # Those who enter a group, per person-year lived in the group before.
        entering, first = Variable(code, 1 / self.step_years), 0
        for parts, alike in itertools.groupby(groups):
            count = len(list(alike))
            with code.loop(0, count) as offset:
                youngest = self.edges[first] + offset * len(parts)
                years, leaving = _pass_group(code, inputs, youngest, parts)
                ratio = entering.value * years
                if parts[-1][0] == _OPEN:
                    ratio = ratio / (1.0 + ratio)
                    write(first + 1, ratio)
                write(first + offset, at_most(ratio, 1.0))
                entering.value = leaving
            first += count


def _pass_group(
    code: Code, inputs: Sequence[Reader], youngest: Position, parts: Sequence[tuple[int, float]]
) -> tuple[Vector, Vector]:
    """The years lived in a group by each who enters it, and its survivors per year lived in it."""
    if len(parts) == 1:
        return _pass_part(code, inputs, youngest, *parts[0])
    years, alive, first = Variable(code, 0.0), Variable(code, 1.0), 0
    for (rule, width), alike in itertools.groupby(parts):
        count = len(list(alike))
        with code.loop(first, first + count) as offset:
            lived, leaving = _pass_part(code, inputs, youngest + offset, rule, width)
            years.value = fma(alive.value, lived, years.value)
            alive.value *= lived * leaving
        first += count
    return years.value, alive.value / years.value


def _pass_part(
    code: Code, inputs: Sequence[Reader], age: Position, rule: int, width: float
) -> tuple[Vector, Vector]:
    rates, male, *slopes = inputs
    rate = rates(age)
    if rule == _OPEN:
        return 1.0 / rate, code.vector(0.0)
    if rule == GREVILLE:
        slope = (
            slopes[0](age) if slopes else life_table.greville_slope(rates(age - 1), rates(age + 1))
        )
        ax = life_table.greville(rate, slope)
    elif rule in (INFANT, CHILD):
        ax = (life_table.infant_ax if rule == INFANT else life_table.child_ax)(rates(0), male(0))
    else:
        ax = code.vector(width / 2 if rule == MIDPOINT else math.nan)
    _, years, leaving = life_table.closed_passage(rate.like(width), rate.like(1 / width), rate, ax)
    return years, leaving
