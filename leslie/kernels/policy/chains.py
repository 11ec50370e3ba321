"""Rates as a schedule times a chain of factors, found a step at a time and never stored.

Factors are applied strictly in their order, and none knows of another. So the rates have the same
bits whether a kernel follows the chain, or reads an array that `multiply_out` made of any part.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from leslie.kernels.policy.nuptiality import ever_married
from leslie.machine.blocks import Block, at_address, blocks, flush, rows, scratch, stream
from leslie.machine.elementary import exp
from leslie.machine.lanes import WIDTH, Lanes, any_lane, lanes, where
from leslie.machine.runtime import inline, kernel

# The kinds of factor. The stage that has a kind's name lists its operands.
GIVEN, DECLINE, MARRIAGE, CONTRACEPTION = range(4)

_KIND, _FIRST, _STOP, _SIZE, _SETTLED = range(5)
_ADDRESS, _SCENARIOS, _AGE, _TIME, _COLUMN, _SCENARIO = range(6)  # The last four are strides.
_ADDED, _DOSE, _FLOOR, _NOTES = range(4)
_NEVER = 2**62
_FRESH_START = 32  # Steps after which a running product is found anew, lest its errors add up.
_SMALLEST = float(np.finfo(float).tiny)


class Chain(NamedTuple):
    """Operands are given by address, so that one compiled kernel takes any number of them."""

    ages: int
    factors: NDArray[np.int64]  # factor, _KIND to _SETTLED
    operands: NDArray[np.int64]  # operand, _ADDRESS to _SCENARIO. The first is the schedule.
    lead: int  # How many factors at the start never change in time.


class Chained:
    """A schedule and its factors, each a kind with its operands. Index it to get a `Chain`.

    Every array is float64, by age, time and scenarios. An index must leave one axis between the
    time and the scenarios, the column, which holds the sexes or rows of scenarios.
    """

    def __init__(
        self, schedule: NDArray[np.float64], factors: Sequence[tuple[int, Sequence[Any]]] = ()
    ) -> None:
        self.ages, steps = schedule.shape[:2]
        self.cost = self.ages * steps * len(factors)  # In cell updates for each scenario.
        self.arrays, described = [schedule], []
        for kind, operands in factors:
            size = self.ages if any(array.strides[0] for array in operands) else 1
            first = len(self.arrays)
            described.append((kind, first, first + len(operands), size, _settled(kind, operands)))
            self.arrays += operands
        self._factors = np.array(described, np.int64).reshape(-1, 5)
        self._lead = [*(row[_SETTLED] == 1 for row in described), False].index(False)

    def __getitem__(self, index: Any) -> Chain:
        parts = (array[index] for array in self.arrays)
        operands = [(part.ctypes.data, part.shape[3], *part.strides) for part in parts]
        return Chain(self.ages, self._factors, np.array(operands, np.int64), self._lead)


def _settled(kind: int, operands: Sequence[NDArray[np.float64]]) -> int:
    """The step from which a factor's operands need not be read again."""
    if kind != DECLINE:
        return _NEVER if any(array.strides[1] for array in operands) else 1
    effort, span, _, floor = operands
    spans = span.T[(0,) * (span.ndim - 2)][1:, 0]
    return _NEVER if effort.strides[1] or floor.strides[0] or (spans != spans[:1]).any() else 2


class Place(NamedTuple):
    step: int
    column: int
    first: int  # The first scenario of the block.


class _Own(NamedTuple):
    """A factor's working memory."""

    values: Block  # By age, or one for all ages.
    spare: Block  # As many again.
    notes: Block


@kernel
def multiply_out(given: tuple[Chain], results: tuple[Block]) -> None:
    """The rates by age, time and column."""
    _, steps, columns, scenarios = results[0].shape
    memory = chain_memory(given[0], 1)
    for first in range(0, scenarios, WIDTH):
        for column in range(columns):
            for step in range(steps):
                _write(given[0], Place(step, column, first), memory, blocks(results, first)[0])
    flush()


@inline
def _write(chain: Chain, place: Place, memory: Block, result: Block) -> None:
    rates = rates_at(chain, place, memory)
    for age in range(chain.ages):
        stream(result, (age, place.step, place.column), rates[age])


@register_jitable
def chain_memory(chain: Chain, count: int) -> Block:
    """Working memory for `rates_at`, as many times over as it is to follow blocks at once."""
    return scratch((count * (2 * chain.ages + len(chain.factors) * (2 * chain.ages + _NOTES)),))


@inline
def varies(chain: Chain) -> tuple[bool, bool]:
    """Whether the rates differ between columns, and between scenarios."""
    by_column = by_scenario = False
    for operand in range(len(chain.operands)):
        by_column |= chain.operands[operand, _COLUMN] != 0
        by_scenario |= chain.operands[operand, _SCENARIO] != 0
    return by_column, by_scenario


@inline
def rates_at(chain: Chain, place: Place, memory: Block) -> Block:
    """One step's rates by age. `memory` must go through the steps in order, from the first."""
    ages = chain.ages
    rates, later = rows(memory, 0, ages), rows(memory, ages, ages)
    fresh = place.step == 0 or chain.operands[0, _TIME] != 0
    if fresh:
        _given(chain, 0, place, rates)
    for index in range(0 if fresh else chain.lead, len(chain.factors)):
        factor, at = np.uintp(index), 2 * ages + index * (2 * ages + _NOTES)
        size = chain.factors[factor, _SIZE]
        own = _Own(
            rows(memory, at + _NOTES, size),
            rows(memory, at + _NOTES + size, size),
            rows(memory, at, _NOTES),
        )
        product = rates if index < chain.lead else later  # What the lead gives is kept.
        if place.step < chain.factors[factor, _SETTLED] or place.step % _FRESH_START == 0:
            _update(chain, factor, place, own)
            _multiply(rates, own.values, product)
        elif chain.factors[factor, _KIND] == DECLINE:
            _decline_evenly(rates, own, product)
        else:
            _multiply(rates, own.values, product)
        rates = product
    return rates


@inline
def _multiply(rates: Block, factor: Block, product: Block) -> None:
    if factor.shape[0] == 1:
        level = factor[0]
        for age in range(rates.shape[0]):
            product[age] = rates[age] * level
    else:
        for age in range(rates.shape[0]):
            product[age] = rates[age] * factor[age]


@inline
def _decline_evenly(rates: Block, own: _Own, product: Block) -> None:
    """`_decline` and `_multiply` in one pass, for a step that is like the one before."""
    values, ratios, notes = own
    notes[_DOSE] += notes[_ADDED]
    floor = notes[_FLOOR]
    if values.shape[0] == 1:
        values[0] = max(values[0] * ratios[0], floor)
        _multiply(rates, values, product)
    else:
        for age in range(rates.shape[0]):
            values[age] = value = max(values[age] * ratios[age], floor)
            product[age] = rates[age] * value


@inline
def _operand(chain: Chain, index: int, place: Place) -> Block:
    """A block by age."""
    table, row = chain.operands, np.uintp(index)
    offset = place.step * table[row, _TIME] + place.column * table[row, _COLUMN]
    address = table[row, _ADDRESS] + offset + place.first * table[row, _SCENARIO]
    shape = chain.ages, min(table[row, _SCENARIOS] - place.first, WIDTH)
    return at_address(address, shape, (table[row, _AGE], table[row, _SCENARIO]))


@inline
def _update(chain: Chain, factor: Any, place: Place, own: _Own) -> None:
    kind = chain.factors[factor, _KIND]
    operands = chain.factors[factor, _FIRST], chain.factors[factor, _STOP]
    if kind == DECLINE:
        _decline(chain, operands[0], place, own)
    elif kind == MARRIAGE:
        _marriage(chain, operands[0], place, own)
    elif kind == CONTRACEPTION:
        _contraception(chain, operands, place, own)
    else:
        _given(chain, operands[0], place, own.values)


@inline
def _given(chain: Chain, operand: int, place: Place, values: Block) -> None:
    """Its one operand is the factor."""
    given = _operand(chain, operand, place)
    for age in range(values.shape[0]):
        values[age] = given[age]


@inline
def _decline(chain: Chain, first: int, place: Place, own: _Own) -> None:
    """``max(floor, exp(-response * dose))``, where each step adds ``effort * span`` to the dose.

    The operands are the effort, the span, the response and the floor. While the dose grows evenly,
    a step only multiplies by the same ratio.
    """
    values, ratios, notes = own
    response, floor = _operand(chain, first + 2, place), _operand(chain, first + 3, place)
    added = _operand(chain, first, place)[0] * _operand(chain, first + 1, place)[0]
    ages, fresh = values.shape[0], place.step % _FRESH_START == 0
    if place.step == 0:
        notes[_ADDED], notes[_DOSE], notes[_FLOOR] = np.nan, 0.0, floor[0]
    notes[_DOSE] += added
    if place.step and any_lane(~(added == notes[_ADDED])):
        notes[_ADDED] = added
        _decayed(response, added, ratios)
    if fresh:
        _decayed(response, notes[_DOSE], values)
    for age in range(ages):
        values[age] = max(values[age] if fresh else values[age] * ratios[age], floor[age])


@inline
def _decayed(response: Block, dose: Lanes, shares: Block) -> None:
    dosed = any_lane(dose > 0.0)
    for age in range(shares.shape[0]):
        shares[age] = exp(-dose * response[age]) if dosed else 1.0


@inline
def _marriage(chain: Chain, first: int, place: Place, own: _Own) -> None:
    """The share ever married from one age, over that from another.

    The operands are the two bounds of each group, the age, the baseline, and the pace. A curve is
    kept for as long as its parameters stay the same, also from one block to the next.
    """
    youngest, oldest = _operand(chain, first, place), _operand(chain, first + 1, place)
    start, baseline = _operand(chain, first + 2, place)[0], _operand(chain, first + 3, place)[0]
    pace, (values, before, notes) = _operand(chain, first + 4, place)[0], own
    same_baseline = (baseline == notes[1]) & (
        pace == notes[2]
    )  # A pace is never 0, as notes start.
    if not any_lane(~(same_baseline & (start == notes[0]))):
        return
    notes[0], notes[1], notes[2] = start, baseline, pace
    for curve in range(2 if any_lane(~same_baseline) else 1):
        ever_married(
            youngest, oldest, baseline if curve else start, pace, before if curve else values
        )
    for age in range(values.shape[0]):
        ratio = min(max(values[age], 0.0) / max(before[age], _SMALLEST), 1.0)
        values[age] = where(start == baseline, 1.0, ratio)


@inline
def _contraception(chain: Chain, operands: tuple[int, int], place: Place, own: _Own) -> None:
    """Each group's mean share of women who can still give birth.

    The operands are the two bounds of each group, the share at first, and then by turns an age at
    which it changes and the share from there on.
    """
    first, stop = operands
    youngest, oldest = _operand(chain, first, place), _operand(chain, first + 1, place)
    for age in range(own.values.shape[0]):
        low, high = youngest[age], oldest[age]
        cut, exposed, years = low, lanes(0), lanes(0)
        for share in range(first + 2, stop, 2):
            change = _operand(chain, share + 1, place)[0] if share + 1 < stop else high
            onward = min(max(change, low), high)
            exposed += (onward - cut) * _operand(chain, share, place)[0]
            years += onward - cut
            cut = onward
        own.values[age] = min(max(exposed / years, 0.0), 1.0)
