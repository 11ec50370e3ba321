"""One quick pass over a large input, to see whether every value is in range."""

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import blocks
from leslie.machine.lanes import WIDTH, any_lane
from leslie.machine.partition import in_pieces
from leslie.machine.runtime import kernel

_WORTH_A_KERNEL = 1 << 20


def all_within(values: NDArray[np.float64], low: float, high: float) -> bool:
    """Whether ``low <= value <= high`` throughout. NaN is outside."""
    if values.size < _WORTH_A_KERNEL:
        return values.size == 0 or bool(low <= values.min() and values.max() <= high)
    flat = values.ravel(order="K")
    flat.flags.writeable = False
    return in_pieces(flat.shape, _within, (flat,), (), float(low), float(high), cost=2)


@kernel
def _within(inputs: tuple[NDArray[np.float64]], _: tuple[()], low: float, high: float) -> bool:
    for first in range(0, inputs[0].size, WIDTH):
        value = blocks(inputs, first)[0][()]
        if any_lane(~((value >= low) & (value <= high))):
            return False
    return True
