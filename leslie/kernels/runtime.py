"""How kernels are compiled and cached."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would make isnan false, and let results depend on how a loop was unrolled.
_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Mark a stage of a kernel. It is compiled into its callers, and Python cannot call it.

    A stage borrows its arrays and allocates none, which spares it numba's reference counts.
    So it may return a view to another stage, but never to a kernel, which would free the array.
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
