"""Random numbers that depend only on where they are asked for, and not on what came before.

A stream is 64 bits in each lane, carried as `Lanes`: pass it on, but do no arithmetic on it. Its
substream number i is output number i of the generator SplitMix64, seeded with those bits. That
takes no stepping, so a kernel names each draw, as in seed, run, step, and keeps no state.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from leslie.machine.lanes import VECTOR, WIDTH, instruction, lanes_type, pick

_WORD = ir.IntType(64)
_WORDS = ir.VectorType(_WORD, WIDTH)
_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_ONE = 0x3FF0000000000000  # The bits of 1.0.


def seeded(seeds: NDArray[Any]) -> NDArray[np.float64]:
    """The streams of whole numbers from 0 to 2^64 - 1, for a kernel to read as a block."""
    return seeds.astype(np.uint64).view(np.float64)


def _words(value: int) -> Any:
    return _WORDS([value] * WIDTH)


@intrinsic
def substream(_: Any, stream: Any, number: Any) -> Any:
    """A stream's substream, by a whole number from 0 up: a plain one, or one for each lane."""
    plain = isinstance(number, types.Integer)

    def emit(builder: Any, parent: Any, index: Any) -> Any:
        if plain:
            jump = builder.mul(builder.add(index, _WORD(1)), _WORD(_GOLDEN))
            first = builder.insert_element(_words(0), jump, ir.IntType(32)(0))
            jumps = pick(builder, first, first, [0] * WIDTH)
        else:
            jumps = builder.add(builder.fptosi(index, _WORDS), _words(1))
            jumps = builder.mul(jumps, _words(_GOLDEN))
        bits = builder.add(builder.bitcast(parent, _WORDS), jumps)
        for shift, factor in _ROUNDS:
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, _words(shift))), _words(factor))
        return builder.bitcast(builder.xor(bits, builder.lshr(bits, _words(31))), VECTOR)

    return instruction(lanes_type(lanes_type, types.int64 if plain else lanes_type), emit)


@intrinsic
def uniform(_: Any, stream: Any) -> Any:
    """A substream's top 52 bits as a number between 0 and 1, and never either."""

    def emit(builder: Any, value: Any) -> Any:
        fraction = builder.lshr(builder.bitcast(value, _WORDS), _words(12))
        one_to_two = builder.bitcast(builder.or_(fraction, _words(_ONE)), VECTOR)
        return builder.fsub(one_to_two, VECTOR([1 - 2.0**-53] * WIDTH))

    return instruction(lanes_type(lanes_type), emit)
