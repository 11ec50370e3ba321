"""Memory for results: refused before any work if there is too little, else aligned."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from leslie.errors import InputError
from leslie.machine.limits import free_memory

_ALWAYS_FITS = 64 * 2**20
_LINE = 8  # A cache line, in float64s.
_MOST_REMEMBERED, _MOST_REMEMBERED_CELLS = 16, 25_000

Result = TypeVar("Result")

_recent: dict[Hashable, Any] = {}

IN_BLOCKS = "Run the scenarios in blocks with leslie.sweep, keeping only what you need."
STORE_LESS = (
    "Store less with keep= and times=, as in keep='total', "
    "or run the scenarios in blocks with leslie.sweep."
)


def require_memory(size: int, way_out: str = IN_BLOCKS) -> None:
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise InputError(
            f"The result would take {show_bytes(size)}, and {show_bytes(free)} of memory is free. "
            + way_out
        )


def allocate(shape: tuple[int, ...]) -> NDArray[np.float64]:
    """An empty array that starts on a cache line, so that no block of it spans a third one."""
    size = math.prod(shape)
    memory = np.empty(size + _LINE)
    skip = -(memory.ctypes.data // 8) % _LINE
    return memory[skip : skip + size].reshape(shape)


def remembered(
    key: Hashable, arrays: Sequence[NDArray[Any]], compute: Callable[[], Result]
) -> Result:
    """What `compute` gives, which must depend only on the key and the arrays, and never be changed.

    A few recent results from small arrays are kept, since a sweep asks for the same in every call.
    """
    if sum(array.size for array in arrays) > _MOST_REMEMBERED_CELLS:
        return compute()
    whole = key, *((array.shape, array.dtype, array.tobytes()) for array in arrays)
    if (result := _recent.get(whole)) is None:
        if len(_recent) >= _MOST_REMEMBERED:
            _recent.clear()
        result = _recent[whole] = compute()
    return result  # type: ignore[no-any-return]


def show_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.{0 if unit == 'bytes' else 1}f} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
