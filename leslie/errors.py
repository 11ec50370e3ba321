"""The package's errors and its one warning."""

import contextvars
import difflib
import importlib
import inspect
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType, ModuleType


class InputError(ValueError):
    """An argument or a file is broken. The message says where, and what to do."""


class LeslieWarning(UserWarning):
    """A result is undefined or was limited in some scenarios. The others are sound."""


class MissingExtra(ImportError):
    """An optional library is not installed."""


_held: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("held", default=None)


def warn(message: str) -> None:
    """Issue a `LeslieWarning`, pointing at the caller's own line."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and _is_library(frame):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, LeslieWarning, stacklevel=level)


def _is_library(frame: FrameType) -> bool:
    """Whether this is our code, or code that only passes a call on, as `contextlib` does."""
    package = str(frame.f_globals.get("__name__", "")).partition(".")[0]
    return package in ("leslie", "xarray", "pandas", "numpy") or package in sys.stdlib_module_names


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect what `warn` is given. Unlike `warnings.catch_warnings`, this is safe in threads."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def suggest(word: object, known: Iterable[object]) -> str:
    """A sentence that names the nearest known word, or else all of them."""
    names = [str(name) for name in known]
    nearest = difflib.get_close_matches(str(word), names, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse an option that is not one of the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")


def optional(module: str, extra: str) -> ModuleType:
    """Import a library that comes with an extra, or say in one line how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        install = f"pip install 'leslie-toolkit[{extra}]'"
        raise MissingExtra(
            f"This needs {module.partition('.')[0]}. Install it: {install}"
        ) from error
