"""Write the code of a plan's terms, so that each is computed no more often than it varies.

A term that varies in fewer loops than its user is computed beforehand into working memory: once
for the call, once for each group of scenarios, or once for each step. All others are written out
where they are used, and stay in registers.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from leslie.expressions.operations import Value, as_mask, as_number
from leslie.expressions.planning import LANES, MOMENT, STEP, Axis, Index, Term, needed_for
from leslie.machine.codegen import Code, Position, ScenarioArray, Scratch, SharedArray, Variable
from leslie.machine.vectors import Mask, Vector, replace_where, where

OUT_OF_RANGE = 1  # The flag of a failed check.

_ALWAYS_STORED = ("reduce", "accumulate", "routine")
_IN_MEMORY = ("constant", "read", "state", "total")
_NEUTRAL = {
    "add": 0.0,
    "multiply": 1.0,
    "maximum": -math.inf,
    "minimum": math.inf,
    "fmax": math.nan,
    "fmin": math.nan,
    "logical_or": 0.0,
    "logical_and": 1.0,
}
_LIMITS = ("minimum", "maximum", "where", "less", "less_equal", "greater", "greater_equal", "equal")
_FEW_OPERATIONS = 6
_ROWS_AHEAD = 8  # How far along the ages a large array is fetched before its use.

Place = Mapping[Axis, Position]


class Formulas:
    """The terms of a plan inside one kernel.

    `uses` lists the terms that the kernel asks for, each with all the loops that it is asked in.
    In a step, it must ask for each exactly once at every place in those loops.
    The kernel calls `compute` at the start of each loop over scenarios or times.

    A kernel with a symbol sets `state` and `total`. It may change a cell of the state once it has
    asked for all terms at that cell, whose loops are `state_loops`.
    """

    state: Scratch
    total: Variable

    def __init__(
        self,
        code: Code,
        terms: Sequence[Term],
        uses: Sequence[tuple[Term, Sequence[Axis]]],
        state_loops: Sequence[Axis] = (),
    ) -> None:
        self._code, self._state_loops = code, state_loops
        self._clock: dict[Axis, Position] = {}
        self._memory: dict[Term, Scratch] = {}
        self._carried: set[Term] = set()
        self._arrays: dict[Term, Any] = {}
        self._users = dict.fromkeys(terms, 0)
        self._sound: Variable | None = None
        self._choose_stored(terms, uses)

    def _choose_stored(
        self, terms: Sequence[Term], uses: Sequence[tuple[Term, Sequence[Axis]]]
    ) -> None:
        """Give working memory to the terms that need it, going from the results to the leaves.

        A term is written out inside a nest of loops, its home: that of a stored term which uses
        it, or one of the kernel's own, which are numbered. Each home is listed with its loops.
        """
        homes: dict[Term, dict[object, frozenset[Axis]]] = {term: {} for term in terms}
        for use, (term, loops) in enumerate(uses):
            homes[term][use] = frozenset(loops)
            self._users[term] += 1
        for term in reversed(terms):
            if not (own := homes[term]):
                continue
            if self._is_worth_storing(term, own):
                length = [term.detail[0].length] if term.kind == "routine" else []
                sizes = [axis.size for axis in _local_axes(term)]
                self._memory[term] = Scratch(self._code, [*sizes, *length])
                inner = term.detail[1] if term.kind == "reduce" else ()
                if _can_advance_where_used(term, own):
                    self._carried.add(term)
                own = {term: term.axes | {*inner}}
            for each in term.inputs:
                homes[each] |= own if term.kind != "routine" else {term: term.axes | each.axes}
                self._users[each] += 1
                costly = term.kind == "routine" and _is_costly(each, term.axes | each.axes)
                if costly or (term in self._carried and each is term.inputs[1]):
                    homes[each]["again"] = each.axes  # It is read more than once.

    def _is_worth_storing(self, term: Term, homes: Mapping[object, frozenset[Axis]]) -> bool:
        if term.kind == "state" and term.detail[1] == STEP:
            own_cell = all(
                each.positions == range(loop.size) and (each.axis == loop or loop.size == 1)
                for each, loop in zip(term.detail[0], self._state_loops, strict=True)
            )
            return not own_cell and any(isinstance(home, int) for home in homes)
        if term.kind in _IN_MEMORY or (term.kind == "array" and LANES not in term.axes):
            return False
        repeated = any(_is_repeated(term, loops) for loops in homes.values())
        if term.kind in _ALWAYS_STORED or len(homes) > 1 or repeated:
            return True
        is_result = all(isinstance(home, int) for home in homes)
        return is_result and bool(_drivers(term)) and _has_costly_operation(term, term.axes)

    def compute(self, loop: Axis | None = None, position: Position = 0) -> None:
        """Fill the working memory that changes with this loop, or else all that never changes."""
        if loop is None:
            self._sound = Variable(self._code, 1.0)
        elif loop != LANES:
            self._clock[loop] = position
        for term in reversed(self._memory):
            if _outermost_change(term) != loop:
                continue
            if term.kind == "accumulate":
                self._accumulate(term, position)
            elif drivers := _drivers(term):
                with self._code.when(self._has_changed(drivers, position)):
                    self._store_all(term)
            else:
                self._store_all(term)

    def _accumulate(self, term: Term, step: Any) -> None:
        restart = (step % term.detail[1] if term.detail[1] else step).compare("==", 0)
        with self._code.either(restart) as (first, later):
            with first, self.loops(_local_axes(term)) as place:
                self._memory[term][[*place.values()]] = self.value(term.inputs[0], place)
            with later:
                if term not in self._carried:
                    self._store_all(term)

    def _has_changed(self, terms: Sequence[Term], step: Any) -> Any:
        """Whether this is the first step, or some lane of a term differs from the step before."""
        changed = step.compare("==", 0)
        for term in terms:
            before, now = Variable(self._code, None), self.value(term, {})
            changed = self._code.builder.or_(changed, now.differs_from(before.value).any())
            before.value = now
        return changed

    def _store_all(self, term: Term) -> None:
        with self.loops(_local_axes(term)) as place:
            self._store(term, place)

    def finish(self) -> None:
        assert self._sound is not None
        self._code.raise_flag(OUT_OF_RANGE, self._sound.value == 0.0)

    def value(self, term: Term, place: Place) -> Vector:
        return as_number(self._value(term, place, {}))

    @contextmanager
    def loops(self, axes: Sequence[Axis]) -> Iterator[dict[Axis, Position]]:
        with ExitStack() as stack:
            yield {axis: stack.enter_context(self._code.loop(0, axis.size)) for axis in axes}

    def _store(self, term: Term, place: Place) -> None:
        code, memory = self._code, self._memory[term]
        cell = [place[axis] for axis in _local_axes(term)]
        if term.kind == "routine":
            routine, loops = term.detail
            readers = [
                partial(self._value_along, each, place, loop)
                for each, loop in zip(term.inputs, loops, strict=True)
            ]
            routine.emit(code, readers, lambda at, value: memory.__setitem__([*cell, at], value))
        elif term.kind == "reduce":
            running = Variable(code, _NEUTRAL[term.detail[0]])
            with self.loops(term.detail[1]) as inner:
                running.value = self._combine(
                    term, running.value, term.inputs[0], {**place, **inner}
                )
            memory[cell] = running.value
        elif term.kind == "accumulate":
            memory[cell] = self._combine(term, memory[cell], term.inputs[1], place)
        else:
            memory[cell] = as_number(self._write_out(term, place, {}))

    def _value_along(self, term: Term, place: Place, loop: Axis, position: Position) -> Vector:
        return self.value(term, {**place, loop: position})

    def _combine(self, term: Term, before: Vector, change: Term, place: Place) -> Vector:
        assert term.operation is not None
        return as_number(term.operation.emit(before, self._value(change, place, {})))

    def _value(self, term: Term, place: Place, known: dict[Term, Value]) -> Value:
        if term not in known:
            if term in self._memory:
                cell = [place[axis] for axis in _local_axes(term)]
                known[term] = value = self._memory[term][cell]
                if term in self._carried:
                    self._memory[term][cell] = self._combine(term, value, term.inputs[1], place)
            else:
                known[term] = self._write_out(term, place, known)
        return known[term]

    def _write_out(self, term: Term, place: Place, known: dict[Term, Value]) -> Value:
        if term.kind == "constant":
            return self._code.vector(float.fromhex(term.detail))
        if term.kind == "array":
            return self._read_array(term, {**place, **self._clock})
        if term.kind == "total":
            return self.total.value
        if term.kind == "state":
            return self.state[[self._position(each, place) for each in term.detail[0]][::-1]]
        if term.kind == "read":
            cell = [place[axis] for axis in _local_axes(term.inputs[0])]
            return self._memory[term.inputs[0]][[*cell, self._position(term.detail, place)]]
        if term.detail == "where" and any(map(self._is_worth_skipping, term.inputs[1:])):
            return self._choose_lazily(term, place, known)
        inputs = [self._value(each, place, known) for each in term.inputs]
        if term.kind == "check":
            value, low, high = map(as_number, inputs)
            assert self._sound is not None
            self._sound.value = where((value >= low) & (value <= high), self._sound.value, 0.0)
            return value
        assert term.operation is not None
        return term.operation.emit(*inputs)

    def _position(self, index: Index, place: Place) -> Position:
        return self._code.look_up(index.positions, place[index.axis] if index.axis else 0)

    def _read_array(self, term: Term, place: Place) -> Vector:
        number, axes, shared = term.detail
        if term not in self._arrays:
            self._arrays[term] = (
                SharedArray(self._code, number, [axis.size for axis in axes])
                if shared
                else ScenarioArray(self._code, number, len(axes))
            )
        cell = [place[axis] for axis in axes]
        if axes and not shared:  # Its rows lie too far apart for the processor to foresee them.
            ahead = _ROWS_AHEAD if axes[-1].size > _ROWS_AHEAD else 1
            along = -1 if ahead > 1 else 0
            later = list(cell)
            later[along] += ahead
            self._arrays[term].prefetch(later)
        return self._arrays[term][cell]  # type: ignore[no-any-return]

    def _is_exclusive(self, term: Term) -> bool:
        return term.kind == "apply" and term not in self._memory and self._users[term] == 1

    def _is_worth_skipping(self, term: Term) -> bool:
        """Whether a costly operation is needed only for this term."""
        if not self._is_exclusive(term) or term.operation is None:
            return False
        return term.operation.costly or any(map(self._is_worth_skipping, term.inputs))

    def _choose_lazily(self, term: Term, place: Place, known: dict[Term, Value]) -> Vector:
        """``where``, which computes a costly side only if some lane takes it."""
        mask = as_mask(self._value(term.inputs[0], place, known))
        sides: list[tuple[Mask, Term]] = [(mask, term.inputs[1]), (~mask, term.inputs[2])]
        result = self._code.vector(0.0)
        for taken, side in sorted(sides, key=lambda each: self._is_worth_skipping(each[1])):
            if self._is_worth_skipping(side):
                self._write_shared_inputs(side, place, known)
                compute = partial(self._values_apart, side, place, known)
                (result,) = replace_where(taken, [result], compute)
            else:
                result = as_number(self._value(side, place, known))
        return result

    def _values_apart(self, term: Term, place: Place, known: dict[Term, Value]) -> list[Vector]:
        """What is computed inside a branch is not known outside it."""
        return [as_number(self._value(term, place, dict(known)))]

    def _write_shared_inputs(self, term: Term, place: Place, known: dict[Term, Value]) -> None:
        for each in term.inputs:
            if self._is_exclusive(each):
                self._write_shared_inputs(each, place, known)
            elif each in self._carried or (each not in self._memory and each.inputs):
                self._value(each, place, known)


def _can_advance_where_used(term: Term, homes: Mapping[object, frozenset[Axis]]) -> bool:
    """Whether a running product can take its next value as the kernel reads it, once a step."""
    if term.kind != "accumulate" or STEP in term.inputs[1].axes or len(homes) > 1:
        return False
    ((home, loops),) = homes.items()
    by_age = any(axis.size > 1 for axis in loops)
    return isinstance(home, int) and by_age and STEP in loops and not _is_repeated(term, loops)


def _drivers(term: Term) -> list[Term]:
    """The single numbers through which alone a term by age changes in time, if they may settle.

    While they stay as they are, as after a policy has been phased in, the term does too.
    """
    if term.kind != "routine" and not _local_axes(term):
        return []
    found, waiting = {}, [term]
    while waiting:
        if (each := waiting.pop()).number in found or STEP not in each.axes:
            continue
        found[each.number] = each
        if each is term or _local_axes(each):
            if each.kind not in ("apply", "check", "routine", "read"):
                return []
            waiting += each.inputs
    drivers = [x for _, x in sorted(found.items()) if x is not term and not _local_axes(x)]
    settles = term.kind == "routine" or any(x.detail in _LIMITS for x in needed_for(drivers))
    return drivers if settles and all(x.kind != "routine" for x in drivers) else []


def _innermost_terms(term: Term, loops: frozenset[Axis]) -> list[Term]:
    return [each for each in needed_for([term]) if not _is_repeated(each, loops)]


def _has_costly_operation(term: Term, loops: frozenset[Axis]) -> bool:
    return any(each.operation and each.operation.costly for each in _innermost_terms(term, loops))


def _is_costly(term: Term, loops: frozenset[Axis]) -> bool:
    """Whether it takes more than a few cheap operations in the innermost of these loops."""
    many = len(_innermost_terms(term, loops)) > _FEW_OPERATIONS
    return many or _has_costly_operation(term, loops)


def _is_repeated(term: Term, loops: frozenset[Axis]) -> bool:
    return any(axis.size != 1 for axis in loops - term.axes)


def _local_axes(term: Term) -> list[Axis]:
    return sorted(axis for axis in term.axes if axis.is_local)


def _outermost_change(term: Term) -> Axis | None:
    """The loop of the kernel in each turn of which a term must be computed again."""
    return next((loop for loop in (STEP, MOMENT, LANES) if loop in term.axes), None)
