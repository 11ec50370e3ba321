"""Totals and births by the renewal equation, where scenarios differ only in their fertility.

Without migration, everything is linear in the sizes of the cohorts at birth. So the ages are
followed once, for cohorts of size 1, and a scenario is left with two short sums a step.
Cohort s + 1 is born in step s. The starting population is cohort 0 and those before it, whose
size is always 1. A run must end before cohort 1 reaches the open group.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.expressions.emission import Formulas
from leslie.expressions.planning import LANES, STEP, Axis, Term
from leslie.kernels.cohort.projection import OVERFLOW
from leslie.machine.codegen import (
    Code,
    Integer,
    Position,
    ScenarioArray,
    Scratch,
    SharedArray,
    Variable,
)
from leslie.machine.vectors import Vector, fma

Floats = NDArray[np.float64]

_SUMS = 4  # The parts in which a total is added up, so that none waits for another.


class Weights(NamedTuple):
    """Per unit of a cohort's size, which counts births of the modelled sexes."""

    # By step and fertile age, the births per unit of fertility: by the women who open the step at
    # that age, by those who close it there, and by both.
    mothers: Floats
    persons: Floats  # By time and cohort. Cohort 0 holds the whole starting population.


def cohort_slots(ages: int) -> int:
    """Room for the cohorts of the longest run, in whole parts of a sum."""
    return math.ceil(ages / _SUMS) * _SUMS


def find_weights(
    population: Floats,
    survival: Floats,
    birth_survival: Floats,
    sex_ratio: Floats,
    fertile: range,
    exposure: tuple[float, float],
) -> Weights:
    """The arrays are by age, step and sex, as far as they have those.

    `exposure` has the years for which the opening and the closing women count as mothers.
    """
    ages, steps, sexes = survival.shape
    ratios = np.stack([np.ones(steps), sex_ratio], axis=1)[:, :sexes]
    modelled = ratios.sum(axis=1, keepdims=True)
    # Cohorts stand oldest first. Until its birth, a cohort's age is negative and its size is 1.
    step = np.arange(steps)[:, None]
    age = np.arange(steps + 1)[:, None] + np.arange(ages - 1, -steps - 1, -1)
    change = np.ones((steps + 1, ages + steps, sexes))
    change[0, :ages] = population[::-1]
    change[1:] = np.where(age[:-1, :, None] < 0, 1, survival[age[:-1].clip(0, ages - 1), step])
    change[step[:, 0] + 1, step[:, 0] + ages] = ratios / modelled * birth_survival
    living = change.cumprod(axis=0) * (age >= 0)[..., None]

    persons = np.zeros((steps + 1, cohort_slots(ages)))
    persons[:, 0] = living[:, :ages].sum(axis=(1, 2))
    persons[:, 1 : steps + 1] = living[:, ages:].sum(axis=2)
    time = np.arange(steps + 1)[:, None]
    women = living[time, time + ages - 1 - np.array(fertile), 0]
    if fertile.stop == ages:
        women[:, -1] = (living[..., 0] * (age >= ages - 1)).sum(axis=1)
    closing = women[1:] * (np.array(fertile) > 0)  # Children of this step are not mothers in it.
    counted = modelled / (1 + sex_ratio[:, None])
    opening, closing = exposure[0] * counted * women[:-1], exposure[1] * counted * closing
    return Weights(np.stack([opening, closing, opening + closing], axis=-1), persons)


def find_offspring(fertility: Floats, mothers: Floats, first_fertile: int) -> Floats:
    """By step, the births per unit of each cohort of mothers from the youngest on.

    `fertility` is by step, fertile age and any rows. This is the kernel's own arithmetic, in the
    same order, done once for scenarios that share their fertility.
    """
    steps, ages, _ = mothers.shape
    rows = (None,) * (fertility.ndim - 2)
    opening, closing, both = (fertility * mothers[:, :, part, *rows] for part in range(3))
    born_since = (np.arange(steps) + 1 - first_fertile).clip(0, ages)
    terms = np.zeros((steps, ages + 2, *opening.shape[2:]))
    terms[:, 1:-1] = opening
    offspring = terms[:, :-1].copy()
    terms[:, 0] = offspring[range(steps), born_since]
    terms[:, 1:-1] = both * (np.arange(ages) >= born_since[:, None])[:, :, *rows]
    offspring[:, :-1] += closing
    offspring[range(steps), born_since] = terms.cumsum(axis=1)[:, -1]
    return offspring


class Layout(NamedTuple):
    """What is built into the kernel, apart from the terms. Arrays are given by their numbers."""

    ages: int
    fertile: Axis
    first_fertile: int
    mothers: int  # Or the offspring, if the kernel is given no fertility.
    persons: int
    # How many scales are crossed with each scenario's fertility, and their array by step. The
    # results then have an axis for them. Both are 0 if the kernel is given a term for the scale.
    crossed: int
    scales: int
    slots: int
    results: tuple[tuple[str, int], ...]


class RenewalWriter:
    """Writes the kernel. Fertility and its scale may depend on the total, but on no more."""

    def __init__(
        self,
        code: Code,
        terms: Sequence[Term],
        fertility: Term | None,
        scale: Term | None,
        layout: Layout,
    ) -> None:
        self._code, self._fertility, self._scale, self._layout = code, fertility, scale, layout
        uses = [(scale, [LANES, STEP])] if scale else []
        uses += [(fertility, [LANES, STEP, layout.fertile])] if fertility else []
        self._formulas = Formulas(code, terms, uses)
        self._total = self._formulas.total = Variable(code, 0.0)
        self._feeds_back = any(term.kind == "total" for term in terms)
        # Cohort 0 has this place among the sizes, after the older cohorts that can be mothers.
        ages, cohorts = layout.fertile.size, cohort_slots(layout.ages)
        self._origin = layout.first_fertile + ages
        self._sizes = Scratch(code, [self._origin + cohorts])
        shape = [0, ages, 3] if fertility else [0, ages + 1]
        self._mothers = SharedArray(code, layout.mothers, shape)
        self._persons = SharedArray(code, layout.persons, [0, cohorts])
        # Offspring that are found before a run, if any are.
        self._known: Scratch | SharedArray | None = None if fertility else self._mothers
        self._results = {
            name: ScenarioArray(code, number, (name in ("total", "births")) + (layout.crossed > 0))
            for name, number in layout.results
        }

    def write(self) -> None:
        code, formulas, layout = self._code, self._formulas, self._layout
        with code.loop(0, self._origin + 1) as cohort:
            self._sizes[[cohort]] = 1.0
        formulas.compute()
        with code.scenario_groups():
            formulas.compute(LANES)
            if layout.crossed:
                self._known = known = Scratch(code, [layout.ages, layout.fertile.size + 1])
                with code.loop(0, code.steps) as step:
                    formulas.compute(STEP, step)
                    self._find_offspring(step, lambda age, x: known.__setitem__([step, age], x))
                with code.loop(0, layout.crossed) as which:
                    self._run([which])
            else:
                self._run([])
        formulas.finish()

    def _run(self, crossed: list[Position]) -> None:
        """`crossed` has the position among the scales, if there are several."""
        code, layout, results = self._code, self._layout, self._results
        slots = SharedArray(code, layout.slots, [0])
        with code.loop(self._origin + 1, self._origin + cohort_slots(layout.ages)) as cohort:
            self._sizes[[cohort]] = 0.0
        with code.loop(0, code.steps + 1) as time:
            slot, births = slots.integer([time]), Variable(code, math.nan)
            running = time.compare("<", code.steps)
            needed = code.builder.or_(slot.compare(">=", 0), code.builder.not_(running))
            with nullcontext() if self._feeds_back else code.when(needed):
                self._total.value = self._add_up(time)
            with code.when(running, likely=True):
                if self._scale:
                    self._formulas.compute(STEP, time)
                    scale = self._formulas.value(self._scale, {})
                else:
                    scale = SharedArray(code, layout.scales, [0, layout.crossed])[time, *crossed]
                births.value = self._sizes[[time + self._origin + 1]] = self._bear(time) * scale
            with code.when(slot.compare(">=", 0)):
                for name, value in (("total", self._total), ("births", births)):
                    if name in results:
                        results[name][slot, *crossed] = value.value
        overflowed = ~(abs(self._total.value) < math.inf)
        with code.when(overflowed.any(), likely=False):
            code.raise_flag(OVERFLOW, overflowed)
            results["last_total"][crossed] = self._total.value

    def _add_up(self, time: Integer) -> Vector:
        sums = [Variable(self._code, 0.0) for _ in range(_SUMS)]
        with self._code.loop(0, time + 1, _SUMS) as first:
            for cohort, part in enumerate(sums):
                size = self._sizes[[first + (self._origin + cohort)]]
                part.value = fma(size, self._persons[time, first + cohort], part.value)
        return (sums[0].value + sums[1].value) + (sums[2].value + sums[3].value)

    def _bear(self, step: Integer) -> Vector:
        """The births of a step, before they are scaled."""
        youngest = step + (self._origin + 1 - self._layout.first_fertile)
        even, odd = Variable(self._code, 0.0), Variable(self._code, 0.0)

        def add(age: Position, offspring: Vector) -> None:
            births = fma(self._sizes[[youngest - age]], offspring, even.value)
            even.value, odd.value = odd.value, births

        if self._known is None:
            self._find_offspring(step, add)
        else:
            with self._code.loop(0, self._born_since(step) + 1) as age:
                add(age, self._known[step, age])
        return even.value + odd.value

    def _born_since(self, step: Integer) -> Integer:
        """How many fertile groups are of cohorts that were born since the start."""
        return (step + (1 - self._layout.first_fertile)).clip(0, self._layout.fertile.size)

    def _find_offspring(self, step: Integer, use: Callable[[Position, Vector], None]) -> None:
        """The births per unit of each cohort, which closes the step one age above where it opens.

        The cohorts of the starting population are all of size 1, and count as one.
        """
        assert self._fertility is not None
        code, fertile, born_since = self._code, self._layout.fertile, self._born_since(step)
        carried = Variable(code, 0.0)
        with code.loop(0, born_since) as age:
            rate = self._formulas.value(self._fertility, {fertile: age})
            use(age, carried.value + rate * self._mothers[step, age, 1])
            carried.value = rate * self._mothers[step, age, 0]
        with code.loop(born_since, fertile.size) as age:
            rate = self._formulas.value(self._fertility, {fertile: age})
            carried.value += rate * self._mothers[step, age, 2]
        use(born_since, carried.value)
