"""How kernels are compiled, cached and spread over threads."""

import contextvars
import functools
import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

Function = TypeVar("Function", bound=Callable[..., Any])
Task = TypeVar("Task")

# No fastmath: it would make isnan false, and let results depend on how a loop was unrolled.
_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_thread_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("limit", default=None)


def inline(function: Function) -> Function:
    """Mark a stage of a kernel. It is compiled into its callers, and Python cannot call it.

    A stage borrows its arrays and allocates none, which spares it numba's reference counts.
    """
    options = _SETTINGS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on the first call, once for every memory layout, and cache on disk if possible."""

    @functools.cache
    def dispatcher() -> Any:
        # The cache is filed by name, and numba would miss an edit to a stage in another file.
        function.__qualname__ = f"{function.__name__}_{_source_digest()}"
        try:
            return numba.njit(cache=True, **_SETTINGS)(function)
        except RuntimeError:  # Nowhere is writable.
            return numba.njit(**_SETTINGS)(function)

    compiled: dict[object, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        key = _kind(arguments)
        if key not in compiled:
            compiled[key] = dispatcher().compile(tuple(map(_numba_type, arguments)))
        return compiled[key](*arguments)

    return cast(Function, call)


def _kind(value: Any) -> object:
    """What decides a value's numba type, in a form that is quick to hash."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.writeable
    return tuple(map(_kind, value)) if isinstance(value, tuple) else type(value)


def _numba_type(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return numba.typeof(value).copy(layout="A")
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([_numba_type(v) for v in value], type(value))
    return numba.typeof(value)


@functools.cache
def _source_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


def has_avx512() -> bool:
    """Whether the processor that kernels are compiled for has it. The cache is keyed on that."""
    chosen = numba.config.CPU_FEATURES
    return "+avx512f" in (get_host_cpu_features() if chosen is None else chosen)


def thread_count(threads: int | None = None) -> int:
    """The threads to use: as asked, else the limit of an enclosing call, else every usable core."""
    affinity = getattr(os, "sched_getaffinity", None)
    return threads or _thread_limit.get() or (len(affinity(0)) if affinity else os.cpu_count() or 1)


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Hold every kernel called inside to this many threads."""
    token = _thread_limit.set(threads or _thread_limit.get())
    try:
        yield
    finally:
        _thread_limit.reset(token)


def in_threads(work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
    """Do every task. The pool lasts for one call, so a forked child inherits no dead threads."""
    helpers = min(thread_count(), len(tasks)) - 1
    waiting = list(reversed(tasks))

    def drain() -> None:
        try:
            with thread_limit(1 if helpers else None):
                while waiting:
                    try:
                        task = waiting.pop()
                    except IndexError:  # Another thread took the last one.
                        return
                    work(task)
        finally:
            waiting.clear()  # After an error or Ctrl-C, the other threads stop too.

    if helpers < 1:
        return drain()
    with ThreadPoolExecutor(helpers) as pool:
        others = [pool.submit(contextvars.copy_context().run, drain) for _ in range(helpers)]
        drain()
    for other in others:
        other.result()
