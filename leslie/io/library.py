"""One caller at a time in the NetCDF library, which is not thread-safe.

xarray takes and releases its locks in Python code. A KeyboardInterrupt between those steps would
leave a lock held, and closing the file would then wait for ever. So Ctrl-C is postponed for as long
as the main thread is in the library, and raised as it leaves.
"""

import functools
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from leslie.axes.deferred import NETCDF_LOCK
from leslie.errors import InputError
from leslie.io.atomic import PathLike

_LOCK = threading.RLock()


class _Interrupts(threading.local):
    """Postpones Ctrl-C from `postpone` until the matching `allow`. Calls may be nested."""

    _depth = 0
    _handler: Any = None
    _pending = False

    def postpone(self) -> None:
        outermost = not self._depth and threading.current_thread() is threading.main_thread()
        if outermost and callable(handler := signal.getsignal(signal.SIGINT)):
            signal.signal(signal.SIGINT, functools.partial(self._receive, os.getpid(), handler))
            self._handler = handler
        self._depth += 1

    def _receive(self, process: int, handler: Any, number: int, frame: Any) -> None:
        if os.getpid() == process:
            self._pending = True
        else:  # Another thread forked meanwhile, and this child inherited the handler.
            handler(number, frame)

    def allow(self) -> None:
        self._depth -= 1
        if not self._depth and self._handler is not None:
            try:
                signal.signal(signal.SIGINT, self._handler)
            finally:
                pending, self._pending, self._handler = self._pending, False, None
            if pending:
                signal.raise_signal(signal.SIGINT)


_interrupts = _Interrupts()


class _Guard:
    """Our lock, and for a `direct` call to the library xarray's too. It can be pickled."""

    def __init__(self, *, direct: bool) -> None:
        self._direct = direct

    def acquire(self, blocking: bool = True) -> bool:
        _interrupts.postpone()
        held = False
        try:
            held = self.lock(blocking)
        finally:
            if not held:
                _interrupts.allow()
        return held

    def release(self) -> None:
        self.unlock()
        _interrupts.allow()

    def lock(self, blocking: bool = True) -> bool:
        if not _LOCK.acquire(blocking):
            return False
        held = False
        try:
            held = not self._direct or NETCDF_LOCK.acquire(blocking)
        finally:
            if not held:
                _LOCK.release()
        return held

    def unlock(self) -> None:
        if self._direct:
            NETCDF_LOCK.release()
        _LOCK.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()


# Held around xarray's opening and saving, which lock only some of their calls to the library.
THROUGH_XARRAY = _Guard(direct=False)
# Held around one call to the library.
DIRECT = _Guard(direct=True)

if hasattr(os, "register_at_fork"):  # A child must not inherit a lock that another thread holds.
    os.register_at_fork(
        before=DIRECT.lock, after_in_parent=DIRECT.unlock, after_in_child=DIRECT.unlock
    )


@contextmanager
def write_errors(path: PathLike) -> Iterator[None]:
    """Turn the library's ways of failing to write into errors that name the file."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise InputError(f"The cube cannot be stored in {path}: {error}") from error
    except RuntimeError as error:  # How the C library reports a full disk.
        raise OSError(f"{path} could not be written ({error}). Is the disk full?") from error
