"""The cores and the memory that this process may use: by the machine, its cgroup and its job."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_THREAD_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def usable_cores() -> int:
    """Of the variables that limit threads, the first that is set counts."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    asked = next(filter(None, map(_setting, _THREAD_VARIABLES)), cores)
    return min(cores, asked, *_cpu_quotas())


def free_memory() -> int:
    """In bytes. What a cgroup holds as the cache of files counts as free."""
    own = psutil.Process().memory_info().rss
    free = [psutil.virtual_memory().available]
    for group in _groups("memory"):
        for limit in _numbers(group, "memory.max") or _numbers(group, "memory.limit_in_bytes"):
            free.append(limit - max(own, _held(group)))
    by_core = _setting("SLURM_MEM_PER_CPU") * _setting("SLURM_CPUS_ON_NODE")
    if megabytes := _setting("SLURM_MEM_PER_NODE") or by_core:
        free.append(2**20 * megabytes - own)
    return max(min(free), 0)


def _setting(name: str) -> int:
    """0 unless it is a count. OpenMP allows a list, with the outermost level first."""
    value = os.environ.get(name, "").partition(",")[0].strip()
    return int(value) if value.isdecimal() else 0


@functools.cache
def _cpu_quotas() -> list[int]:
    found = (
        _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for group in _groups("cpu")
    )
    return [math.ceil(quota / period) for quota, period in filter(None, found)]


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, in version 2 or version 1."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, own = _GROUPS / (controllers and controller), Path(path.lstrip("/"))
                yield from (root / group for group in (own, *own.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """Nothing if a file is missing, or says that there is no limit."""
    with suppress(OSError):
        words = [word for file in files for word in (group / file).read_text().split()]
        return list(map(int, words)) if all(map(str.isdecimal, words)) else []
    return []


def _held(group: Path) -> int:
    """What the processes of a group hold between them."""
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return int(counts.get("anon") or counts.get("total_rss") or 0)
    return 0
