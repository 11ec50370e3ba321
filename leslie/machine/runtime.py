"""The two kinds of compiled function: kernels, and their stages."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from leslie.machine.compiler import as_kernel, as_stage

Function = TypeVar("Function", bound=Callable[..., Any])

_compiling = threading.Lock()


def inline(function: Function) -> Function:
    """Mark a stage of a kernel. It is compiled into its callers, and Python cannot call it.

    A stage borrows its arrays and allocates none, which spares it numba's reference counts.
    So it may return a view to another stage, but never to a kernel, which would free the array.
    """
    return cast(Function, as_stage(function))


def kernel(function: Function) -> Function:
    """Compile on the first call, once for every memory layout, and cache on disk if possible."""
    dispatcher = functools.cache(lambda: as_kernel(function))
    compiled: dict[object, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        key = _kind(arguments)
        if key not in compiled:
            with _compiling:  # Or two threads would each make a dispatcher, and both compile.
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
