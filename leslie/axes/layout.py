"""Plain arrays as kernels take them: float64, on given axes, and never copied to broadcast."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def unexpanded(values: NDArray[Any]) -> NDArray[np.float64]:
    """The values as float64, with length 1 along any axis that was only broadcast."""
    once = tuple(slice(None) if stride else slice(1) for stride in values.strides)
    return np.require(values[(*once, ...)], np.float64, "A")


def laid_out(
    dims: Sequence[Hashable], values: NDArray[np.float64], axes: Mapping[Hashable, int]
) -> NDArray[np.float64]:
    """A read-only view with these axes and lengths. It has stride 0 wherever it does not vary."""
    ordered = values.transpose([dims.index(dim) for dim in axes if dim in dims])
    spread = tuple(slice(None) if dim in dims else None for dim in axes)
    return np.broadcast_to(ordered[spread], tuple(axes.values()))
