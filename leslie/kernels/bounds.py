"""One quick pass over a large input, to see whether every value is in range."""

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import blocks
from leslie.kernels.lanes import WIDTH, any_lane
from leslie.kernels.runtime import kernel
from leslie.kernels.threads import in_threads

_PIECE = 1 << 20


def all_within(values: NDArray[np.float64], low: float, high: float) -> bool:
    """Whether ``low <= value <= high`` throughout. NaN is outside."""
    if values.size < _PIECE:
        return values.size == 0 or bool(low <= values.min() and values.max() <= high)
    flat = values.ravel(order="K")
    flat.flags.writeable = False
    verdicts: list[bool] = []
    in_threads(
        lambda start: verdicts.append(_within(flat[start : start + _PIECE], low * 1.0, high * 1.0)),
        range(0, flat.size, _PIECE),
    )
    return all(verdicts)


@kernel
def _within(values: NDArray[np.float64], low: float, high: float) -> bool:
    for first in range(0, values.size, WIDTH):
        value = blocks((values,), first)[0][()]
        if any_lane(~((value >= low) & (value <= high))):
            return False
    return True
