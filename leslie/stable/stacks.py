"""Run NumPy's linear algebra over a batch, a few scenarios at a time and in threads."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats
from leslie.machine.threads import in_threads

_CELLS_PER_TASK = 1 << 17


def in_stacks(
    function: Callable[..., Sequence[Floats]],
    batch: Batch,
    arguments: Sequence[Floats],
    shapes: Sequence[tuple[int, ...]],
) -> list[Floats]:
    """Plain results with these core shapes, from a batch's plain arguments.

    LAPACK wants each matrix in one piece, so `function` takes and gives arrays with the scenarios
    first. What does not exist may come out as NaN, with no warning from NumPy.
    """
    results = [batch.empty(*shape) for shape in shapes]
    axes = len(batch.shape)
    length = max(_CELLS_PER_TASK // max(math.prod(each.shape[:-axes]) for each in arguments), 1)

    def solve(first: int) -> None:
        scenarios = np.arange(first, min(first + length, batch.size))
        part: Any = (..., *np.unravel_index(scenarios, batch.shape))
        stacks = [np.ascontiguousarray(np.moveaxis(each[part], -1, 0)) for each in arguments]
        with np.errstate(all="ignore"):
            for whole, piece in zip(results, function(*stacks), strict=True):
                whole[part] = np.moveaxis(piece, 0, -1)

    in_threads(solve, range(0, batch.size, length))
    return results
