"""One caller at a time in the NetCDF library, which is not thread-safe."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from leslie.axes.deferred import NETCDF_LOCK
from leslie.errors import InputError
from leslie.io.atomic import PathLike

# Held around xarray's opening and saving, which lock only some of their calls to the library.
THROUGH_XARRAY = threading.RLock()


class _Direct:
    """Held around one call to the library: our lock, then xarray's. It can be pickled."""

    def acquire(self, blocking: bool = True) -> bool:
        if not THROUGH_XARRAY.acquire(blocking):
            return False
        held = False
        try:
            held = NETCDF_LOCK.acquire(blocking)
        finally:
            if not held:
                THROUGH_XARRAY.release()
        return held

    def release(self) -> None:
        NETCDF_LOCK.release()
        THROUGH_XARRAY.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()


DIRECT = _Direct()

if hasattr(os, "register_at_fork"):  # A child must not inherit a lock that another thread holds.
    os.register_at_fork(
        before=DIRECT.acquire, after_in_parent=DIRECT.release, after_in_child=DIRECT.release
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
