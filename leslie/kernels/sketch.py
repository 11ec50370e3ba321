"""Reduce numbers to a few whole numbers, which add up between blocks in any order.

A cell's sketch is a sparse vector, with these slots:

- a count for each value that has 10 significant bits. Every number is counted at the nearest, which
  is within 1 part in 1,024 of it. As in DDSketch (Masson, Rim and Lee, 2019), buckets grow in
  proportion to their values, but here they are read from a number's bits with no logarithm;
- a count for each whole number up to 16,384, so that years and small counts are exact;
- the exact sum and sum of squares, each as a long integer in digits of 32 bits;
- the least and greatest size on each side of 0, the place of the first NaN, and whether any number
  was rounded.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.runtime import inline, kernel

Integers = NDArray[np.int64]

SLOT_BITS = 22  # A key is its cell's number, and then this many bits for the slot.
FRACTION_BITS, DIGIT_BITS = 9, 32
LIFT = 64  # Added to exponents, so that those of subnormal numbers are positive too.

# From 2^10 the buckets are wider than 1. Up to 2^14 every whole number has a slot of its own.
WHOLE_FROM, WHOLE_TO = 2**10, 2**14
FIRST_WHOLE = (1023 + 10 + LIFT) << FRACTION_BITS  # How far the slot of 2^10 is from ZERO.
EXTRA = WHOLE_TO - WHOLE_FROM - (4 << FRACTION_BITS)  # The slots that this adds on each side.
_FROM_BITS, _TO_BITS = (1023 + 10) << 52, (1023 + 14) << 52

# Slots that merge by their maximum. So the least, and the first, are stored negated.
LEAST_NEGATIVE, MOST_NEGATIVE, LEAST_POSITIVE, MOST_POSITIVE, FIRST_NAN, ROUNDED = range(6)
# Slots that merge by their sum. The first digit counts 2^-1074, or the square of that.
SUM, SQUARES, BUCKETS = 8, 80, 256
INFINITE = ((2047 + LIFT) << FRACTION_BITS) + EXTRA + 1  # How far infinity is from ZERO.
ZERO = BUCKETS + INFINITE
NAN = ZERO + INFINITE + 1

_FRACTION, _SIZE, _INFINITY = 2**52 - 1, 2**63 - 1, 2047 << 52
_DROPPED, _DIGIT = 52 - FRACTION_BITS, 2**DIGIT_BITS - 1
_HALF = 26  # A significand is cut here, so that the squares of a tile add up within 63 bits.
_LOWER, _UPPER = 2**_HALF - 1, 2 ** (53 - _HALF) - 1
_TILE = 512
_BATCH = 2**16  # Slots in use.


class Work(NamedTuple):
    slots: Integers  # One cell's whole vector.
    keys: Integers
    amounts: Integers


def sketched(
    values: NDArray[np.float64], edges: Integers, firsts: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """The keys and amounts of the slots in use, some whole cells at a time, in no order.

    Each row of `values` is cut at `edges`. A piece's cell is its row's number plus its `firsts`.
    """
    room, done = int(np.diff(edges).max()) + _BATCH, 0
    work = Work(np.zeros(NAN + 1, np.int64), np.empty(room, np.int64), np.empty(room, np.int64))
    bits = values.view(np.int64)
    bits.flags.writeable = False
    while done < len(firsts) * len(values):
        done, used = _sketch(bits, edges, firsts, done, work)
        yield work.keys[:used].copy(), work.amounts[:used].copy()


@kernel
def _sketch(
    bits: Integers, edges: Integers, firsts: Integers, done: int, work: Work
) -> tuple[int, int]:
    """Go on from cell `done`, for as long as the next one is sure to fit."""
    used, tile = 0, np.empty(_TILE, np.int64)  # Known to be contiguous, so loops on it vectorise.
    while done < len(firsts) * len(bits) and used + BUCKETS <= _BATCH:
        piece, row = done // len(bits), done % len(bits)
        begun, low, high = used, 2047, 0
        work.slots[LEAST_NEGATIVE] = work.slots[LEAST_POSITIVE] = -_SIZE
        for start in range(edges[piece], edges[piece + 1], _TILE):
            length = min(_TILE, edges[piece + 1] - start)
            used = _count(bits[row], start, tile[:length], work, used)
            _note_extremes(tile[:length], work.slots)
            _note_rounding(tile[:length], work.slots)
            least, most = _add_moments(tile[:length], work.slots)
            low, high = min(low, least), max(high, most)
        used = _list_the_rest(work, used, low, high)
        for at in range(begun, used):
            slot = work.keys[at]
            work.amounts[at], work.slots[slot] = work.slots[slot], 0
            work.keys[at] = (firsts[piece] + row) << SLOT_BITS | slot
        done += 1
    return done, used


@inline
def _count(bits: Integers, start: int, tile: Integers, work: Work, used: int) -> int:
    """Fill the tile, count its numbers in their buckets, and list each new bucket."""
    slots = work.slots
    for at in range(len(tile)):
        # Unsigned indices spare numba the negative-index check.
        tile[at] = number = bits[np.uint64(start + at)]
        slot = np.uint64(_bucket(number))
        if slots[slot] == 0:
            work.keys[used], used = slot, used + 1
            if slot == NAN:
                slots[FIRST_NAN] = -(start + at)
        slots[slot] += 1
    return used


@inline
def _bucket(number: int) -> int:
    size, sign = number & _SIZE, number >> 63
    if _TO_BITS <= size < _INFINITY:
        return ZERO + _signed(_rounded(size) + (LIFT << FRACTION_BITS) + EXTRA, sign)
    if _FRACTION < size < _FROM_BITS:
        return ZERO + _signed(_rounded(size) + (LIFT << FRACTION_BITS), sign)
    if _FROM_BITS <= size < _TO_BITS:
        significand, point = size & _FRACTION | _FRACTION + 1, _bits_after_point(size)
        if significand & (1 << point) - 1:
            significand = _rounded(significand) << _DROPPED
        return ZERO + _signed(FIRST_WHOLE + (significand >> point) - WHOLE_FROM, sign)
    if size == 0:
        return ZERO
    if size >= _INFINITY:
        return NAN if size > _INFINITY else ZERO + _signed(INFINITE, sign)
    exponent = 1 + LIFT
    while size <= _FRACTION:
        size, exponent = size << 1, exponent - 1
    return ZERO + _signed(_rounded(exponent << 52 | size & _FRACTION), sign)


@inline
def _bits_after_point(size: int) -> int:
    return 1023 + 52 - (size >> 52)


@inline
def _note_rounding(tile: Integers, slots: Integers) -> None:
    at = 0
    while at < len(tile) and not slots[ROUNDED]:
        size = tile[at] & _SIZE
        lost = _bits_after_point(size) if _FROM_BITS <= size < _TO_BITS else _DROPPED
        slots[ROUNDED], at = min(size & (1 << lost) - 1, 1), at + 1


@inline
def _rounded(size: int) -> int:
    return ((size >> (_DROPPED - 1)) + 1) >> 1


@inline
def _signed(size: int, sign: int) -> int:
    return (size ^ sign) - sign


@inline
def _note_extremes(tile: Integers, slots: Integers) -> None:
    for side in (LEAST_NEGATIVE, LEAST_POSITIVE):
        least, most, flip = slots[side], slots[side + 1], ~_SIZE if side == LEAST_NEGATIVE else 0
        for at in range(len(tile)):
            size = tile[at] ^ flip  # Negative for those of the other side.
            least, most = max(least, -size if size > 0 else -_SIZE), max(most, size)
        slots[side], slots[side + 1] = least, most


@inline
def _add_moments(tile: Integers, slots: Integers) -> tuple[int, int]:
    """Add the finite numbers, one power of 2 at a time. Gives the least and greatest power."""
    power = high = _next_power(tile, 2046)
    low = 2047
    while power >= 0:
        total = lows = mixed = highs = 0
        for at in range(len(tile)):
            size = tile[at] & _SIZE
            significand = size - (power << 52) if _power(size) == power else 0
            upper, lower = significand >> _HALF & _UPPER, significand & _LOWER
            total += _signed(significand, tile[at] >> 63)
            lows, mixed, highs = lows + lower * lower, mixed + upper * lower, highs + upper * upper
        _add(slots, SUM, power, total)
        _add(slots, SQUARES, 2 * power, lows)
        _add(slots, SQUARES, 2 * power + _HALF + 1, mixed)
        _add(slots, SQUARES, 2 * power + 2 * _HALF, highs)
        low, power = power, _next_power(tile, power)
    return low, high


@inline
def _power(size: int) -> int:
    """A number is its significand times 2 to this, in units of 2^-1074."""
    return max((size >> 52) - 1, 0)


@inline
def _next_power(tile: Integers, above: int) -> int:
    """The greatest below `above`, or -1."""
    limit, most = (above + 1) << 52 if above else 0, 0
    for at in range(len(tile)):
        size = tile[at] & _SIZE
        most = max(most, size if size < limit else 0)
    return _power(most) if most else -1


@inline
def _add(slots: Integers, first: int, shift: int, amount: int) -> None:
    """Add ``amount * 2**shift`` to the long integer whose digits start at `first`."""
    digit, within = first + shift // DIGIT_BITS, shift % DIGIT_BITS
    lower, upper = (amount & _DIGIT) << within, (amount >> DIGIT_BITS) << within
    slots[digit] += lower & _DIGIT
    slots[digit + 1] += (lower >> DIGIT_BITS) + (upper & _DIGIT)
    slots[digit + 2] += upper >> DIGIT_BITS


@inline
def _list_the_rest(work: Work, used: int, low: int, high: int) -> int:
    """List the extremes and the digits. Carrying leaves room to add 2^31 blocks' digits."""
    slots = work.slots
    for slot in range(FIRST_NAN + 1):
        if slots[NAN if slot == FIRST_NAN else slot | 1]:
            work.keys[used], used = slot, used + 1
    if slots[ROUNDED]:
        work.keys[used], used = ROUNDED, used + 1
    for order in range(1, 3):
        first = SUM if order == 1 else SQUARES
        top = first + (order * high + (order - 1) * 2 * _HALF) // DIGIT_BITS + 3
        for slot in range(first + order * low // DIGIT_BITS, top + 1 if low <= high else 0):
            if slot < top:
                slots[slot + 1] += slots[slot] >> DIGIT_BITS
                slots[slot] &= _DIGIT
            work.keys[used], used = slot, used + 1
    return used
