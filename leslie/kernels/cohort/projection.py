"""The cohort-component step (Preston, Heuveline and Guillot 2001, chapter 6), as generated code.

This is the Leslie matrix in its sparse form. Each step makes one pass over the ages, in which the
formulas of the rates are written out where they are used. Females are sex 0.

Sums are taken in the order of the ages whatever is kept, and whichever rates vary. So a scenario
has the same bits alone and in a batch, and in one run or in several.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from leslie.expressions.emission import OUT_OF_RANGE, Formulas
from leslie.expressions.planning import LANES, MOMENT, STEP, Axis, Term
from leslie.machine.codegen import Code, Position, ScenarioArray, Scratch, SharedArray, Variable
from leslie.machine.vectors import Number, Vector, at_least, fma

EVEN, END, END_WITH_BIRTHS = range(3)

# Flags that the kernel returns, beside that of a failed check.
SHORTFALL, OVERFLOW = 2 * OUT_OF_RANGE, 4 * OUT_OF_RANGE

_FLOWS = ("births", "deaths", "migration")


class Rates(NamedTuple):
    """The terms of a run. Each may vary by step, and by the loops that are noted."""

    population: Term  # age, sex
    fertility: Term  # fertile age
    daughters: Term  # The girls born in a step, per unit of the sum of fertility times women.
    sex_ratio: Term
    survival: Term  # age, sex
    birth_survival: Term  # sex
    migration: Term | None  # age, sex: those who join at one moment.


class Outcome(NamedTuple):
    term: Term
    loops: tuple[Axis, ...]  # Those of its own dimensions, which come before the time.
    result: int


class Layout(NamedTuple):
    """What is built into the kernel, apart from the terms. Arrays are given by their numbers."""

    age: Axis
    sex: Axis
    fertile: Axis
    first_fertile: int
    mean_exposure: bool
    timing: int
    slots: int  # By time: where it goes in the results, or -1.
    # Of those that are kept. `shortfall` and `last_total` are written only where they are a fault.
    results: tuple[tuple[str, int], ...]


class ProjectionWriter:
    """Writes the kernel. The population is held by sex and age, and is replaced in each step."""

    def __init__(
        self,
        code: Code,
        terms: Sequence[Term],
        rates: Rates,
        outcomes: Sequence[Outcome],
        layout: Layout,
    ) -> None:
        self._code, self._rates, self._outcomes, self._layout = code, rates, outcomes, layout
        age, sex, by_step = layout.age, layout.sex, (LANES, STEP)
        uses = [
            (rates.population, (LANES, age, sex)),
            (rates.fertility, (*by_step, layout.fertile)),
            (rates.daughters, by_step),
            (rates.sex_ratio, by_step),
            (rates.survival, (*by_step, age, sex)),
            (rates.birth_survival, (*by_step, sex)),
            *([(rates.migration, (*by_step, age, sex))] if rates.migration else []),
            *((each.term, (LANES, MOMENT, *each.loops)) for each in outcomes),
        ]
        self._formulas = Formulas(code, terms, uses, state_loops=(age, sex))
        self._living = self._formulas.state = Scratch(code, (sex.size, age.size))
        self._total = self._formulas.total = Variable(code, 0.0)
        axes = {"population": 3, "shortfall": 0, "last_total": 0}
        self._results = {
            name: ScenarioArray(code, number, axes.get(name, 1)) for name, number in layout.results
        }
        # Sums that a step adds to, and the cohort that is on its way into the next age group.
        self._grown, self._births, self._deaths, self._moved, self._shortfall, self._entering = (
            Variable(code, 0.0) for _ in range(6)
        )

    def write(self) -> None:
        code, formulas = self._code, self._formulas
        slots = SharedArray(code, self._layout.slots, [0])
        formulas.compute()
        with code.scenario_groups():
            formulas.compute(LANES)
            self._start()
            with code.loop(0, code.steps + 1) as time:
                slot = slots.integer([time])
                with code.when(slot.compare(">=", 0)):
                    self._store_stocks(slot)
                flows = {name: Variable(code, math.nan) for name in _FLOWS if name in self._results}
                with code.when(time.compare("<", code.steps), likely=True):
                    formulas.compute(STEP, time)
                    for name, value in self._step().items():
                        if name in flows:
                            flows[name].value = value
                with code.when(slot.compare(">=", 0)):
                    for name, flow in flows.items():
                        self._results[name][[slot]] = flow.value
            self._report_limits()
        formulas.finish()

    def _start(self) -> None:
        """The total is added up in the order that a step uses."""
        self._grown.value = self._shortfall.value = 0.0
        infants = self._code.vector(0.0)
        for sex in range(self._layout.sex.size):
            self._living[sex, 0] = self._rate(self._rates.population, 0, sex)
            infants += self._living[sex, 0]
            with self._code.loop(1, self._layout.age.size) as age:
                self._living[sex, age] = self._rate(self._rates.population, age, sex)
                self._grown.value += self._living[sex, age]
        self._total.value = self._grown.value + infants

    def _step(self) -> dict[str, Vector]:
        """Move every cohort up one group, fill the first with the newborn, and give the flows."""
        code, layout, rates = self._code, self._layout, self._rates
        self._grown.value = self._births.value = self._deaths.value = self._moved.value = 0.0
        first, stop = layout.first_fertile, layout.first_fertile + layout.fertile.size
        infant_migrants = []
        for sex in range(layout.sex.size):
            infant_migrants.append(self._advance(0, sex, sex == first == 0, place="first"))
            cuts = {1, layout.age.size - 1, *((first, stop) if sex == 0 else ())}
            edges = sorted(cut for cut in cuts if 0 < cut < layout.age.size)
            for youngest, oldest in itertools.pairwise(edges):
                with code.loop(youngest, oldest) as age:
                    self._advance(age, sex, sex == 0 and first <= youngest < stop, place="middle")
            self._advance(edges[-1], sex, sex == 0 and stop == layout.age.size, place="open")

        girls = self._births.value * self._formulas.value(rates.daughters, {})
        births, infants = [girls], []
        if layout.sex.size == 2:
            births.append(girls * self._formulas.value(rates.sex_ratio, {}))
        survivors = [born * self._rate(rates.birth_survival, 0, n) for n, born in enumerate(births)]
        for sex, (alive, migrants) in enumerate(zip(survivors, infant_migrants, strict=True)):
            infants.append(self._migrate(alive, migrants))
            self._living[sex, 0] = infants[-1]
        self._total.value = self._grown.value + _add(infants)
        deaths = self._deaths.value + (_add(births) - _add(survivors))
        return {"births": _add(births), "deaths": deaths, "migration": self._moved.value}

    def _advance(self, age: Position, sex: int, fertile: bool, place: str) -> Vector | None:
        """Replace one age group by the cohort that enters it. Returns the group's migrants."""
        rates, timing = self._rates, self._layout.timing
        migrants = self._rate(rates.migration, age, sex) if rates.migration else None
        survival, opening = self._rate(rates.survival, age, sex), self._living[sex, age]
        if timing == EVEN:
            opening = self._migrate(opening, migrants)
        if "deaths" in self._results:
            self._deaths.value = fma(opening, 1.0 - survival, self._deaths.value)

        mothers, closing = opening, self._entering.value
        if place != "first":  # Children who are born in a step are not mothers in it.
            if place == "open":
                closing = fma(opening, survival, closing)
            if timing != END:
                closing = self._migrate(closing, migrants)
            if self._layout.mean_exposure:
                mothers = opening + closing
            if timing == END:
                closing = self._migrate(closing, migrants)
        if fertile:
            place_among_fertile = {self._layout.fertile: age - self._layout.first_fertile}
            fertility = self._formulas.value(rates.fertility, place_among_fertile)
            self._births.value = fma(mothers, fertility, self._births.value)
        if place != "first":
            self._living[sex, age] = closing
            self._grown.value += closing
        self._entering.value = opening * survival
        return migrants

    def _migrate(self, people: Vector, migrants: Vector | None) -> Vector:
        """No more can leave a group than are in it."""
        if migrants is None:
            return people
        wanted = people + migrants
        possible = at_least(wanted, 0.0)
        self._shortfall.value += possible - wanted
        if "migration" in self._results:
            self._moved.value += at_least(migrants, -people)
        return possible

    def _rate(self, term: Term, age: Position, sex: Position) -> Vector:
        return self._formulas.value(term, {self._layout.age: age, self._layout.sex: sex})

    def _store_stocks(self, slot: Position) -> None:
        formulas, layout = self._formulas, self._layout
        if "total" in self._results:
            self._results["total"][[slot]] = self._total.value
        if "population" in self._results:
            with formulas.loops([layout.sex, layout.age]) as place:
                age, sex = place[layout.age], place[layout.sex]
                self._results["population"][age, slot, sex] = self._living[sex, age]
        formulas.compute(MOMENT, slot)
        for term, loops, number in self._outcomes:
            result = ScenarioArray(self._code, number, len(loops) + 1)
            with formulas.loops(loops) as place:
                result[(*place.values(), slot)] = formulas.value(term, place)

    def _report_limits(self) -> None:
        total, shortfall = self._total.value, self._shortfall.value
        for name, flag, value, reached in (
            ("shortfall", SHORTFALL, shortfall, shortfall > 0.0),
            ("last_total", OVERFLOW, total, ~(abs(total) < math.inf)),
        ):
            with self._code.when(reached.any(), likely=False):
                self._code.raise_flag(flag, reached)
                self._results[name][()] = value


def _add(values: Sequence[Number]) -> Vector:
    return sum(values[1:], values[0])  # type: ignore[return-value]
