"""Note what a model does during one call: which operations could not be recorded, and where."""

import contextvars
import inspect
import linecache
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_LIBRARIES = {"leslie", "xarray", "numpy", "scipy", "pandas", "opt_einsum", "contextlib", "typing"}
# The names of these modules' functions would tell a user nothing.
_PLUMBING = {
    *(f"leslie.expressions.{name}" for name in ("planning", "recording", "tracing")),
    *("leslie.axes.lazy", "xarray.computation.apply_ufunc", "contextlib"),
    *("xarray.computation.ops", "numpy.lib.mixins"),
}


class CannotRecord(Exception):
    """An operation needs values that are not there, or that would take too much memory."""

    def __init__(self, description: str) -> None:
        super().__init__(description)
        if trace := _current.get():  # In case the model catches it, and goes on in another way.
            trace.refusals.append(self)


@dataclass
class Trace:
    """A `strict` trace ends the call at its first fallback, before any large array is made."""

    recording: bool = False  # Whether the model's parameters are recorded.
    strict: bool = False
    on_progress: Callable[[float], None] | None = None  # Given a share of one run.
    fallbacks: list[str] = field(default_factory=list)
    refusals: list[CannotRecord] = field(default_factory=list)
    single_steps: int = 0  # Runs of one step, which have nothing to gain by recording.
    runs: int = 0  # Longer ones, of a model that can evaluate expressions.
    recorded_runs: int = 0  # Those of them that were given a recorded parameter.
    results: list[Any] = field(default_factory=list)  # The arrays that the last run filled.
    filled: int = 0  # The bytes that all runs filled.
    largest: int = 0  # The bytes of the largest array by scenario that a model was seen to hold.


_current: contextvars.ContextVar[Trace | None] = contextvars.ContextVar("trace", default=None)


@contextmanager
def tracing(trace: Trace | None) -> Iterator[None]:
    token = _current.set(trace)
    try:
        yield
    finally:
        _current.reset(token)


def current_trace() -> Trace | None:
    return _current.get()


def note_size(size: int) -> None:
    """Note the bytes of an array by scenario."""
    if trace := _current.get():
        trace.largest = max(trace.largest, size)


def note_fallback(operation: str) -> None:
    """Note that an operation is done on plain arrays."""
    note_located(locate(operation))


def note_located(description: str) -> None:
    if trace := _current.get():
        if description not in trace.fallbacks:
            trace.fallbacks.append(description)
        if trace.strict:
            raise CannotRecord(description)


def note_plain_scenarios(count: int) -> None:
    """Note an array that has this many scenarios, but was not recorded from the parameters."""
    if count > 1 and (trace := _current.get()) and trace.recording and not trace.fallbacks:
        note_fallback("an array by scenario that was not computed from the parameters")


def locate(operation: str) -> str:
    """The operation, with the user's line that led to it and what that line called."""
    frame, called = inspect.currentframe(), ""
    while frame and (module := frame.f_globals.get("__name__", "")).split(".")[0] in _LIBRARIES:
        name = frame.f_code.co_name
        if name.isidentifier() and not name.startswith("_") and module not in _PLUMBING:
            called = f"{module.split('.')[0]}'s {name}"
        frame = frame.f_back
    if frame is None:
        return operation
    file, number = frame.f_code.co_filename, frame.f_lineno
    line = linecache.getline(file, number).strip()
    through = f", through {called}," if called else ""
    return f"{operation}{through} in {Path(file).name}, line {number}" + f": {line}" * bool(line)
