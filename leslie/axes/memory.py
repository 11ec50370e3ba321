"""Refuse a result that cannot fit in memory, before any work is done on it."""

from pathlib import Path

import psutil

from leslie.errors import InputError

_ALWAYS_FITS = 64 * 2**20
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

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


def free_memory() -> int:
    limits = [psutil.virtual_memory().available]
    for path in map(Path, _CONTAINER_LIMITS):
        try:
            limits.append(int(path.read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):  # No container, or no limit.
            continue
    return max(min(limits), 0)


def show_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.{0 if unit == 'bytes' else 1}f} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
