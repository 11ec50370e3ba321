"""Memory for results: refused before any work if there is too little, else made ready."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from leslie.errors import InputError
from leslie.machine.limits import free_memory
from leslie.machine.threads import in_threads

_ALWAYS_FITS = 64 * 2**20
_LINE, _PAGE = 8, 512  # In float64s.
_RUN_PAGES = 1024
# If this many pages are written within this time, they are not new, but an earlier result's.
_TRIAL_PAGES, _TRIAL_SECONDS = 64, 1e-4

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
    if size > 4 * _RUN_PAGES * _PAGE:
        _claim_pages(memory)
    skip = -(memory.ctypes.data // 8) % _LINE
    return memory[skip : skip + size].reshape(shape)


def _claim_pages(memory: NDArray[np.float64]) -> None:
    """Left to a kernel, every thread would wait for the system to clear the same new pages."""
    pages, started = memory[::_PAGE], time.perf_counter()
    pages[pages.size // 2 :][:_TRIAL_PAGES] = 0
    if time.perf_counter() - started > _TRIAL_SECONDS:
        runs = range(0, pages.size, _RUN_PAGES)
        in_threads(lambda first: pages[first : first + _RUN_PAGES].fill(0), runs)


def show_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.{0 if unit == 'bytes' else 1}f} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
