"""One run at a time in the folder of a cube's unfinished work."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from leslie.axes.checks import show_all
from leslie.errors import InputError
from leslie.io.atomic import PathLike, is_remote
from leslie.io.places import names_in, writable_cube
from leslie.sweeps.checkpoint import SCRATCH, Checkpoint

_LOCK, _MARKER = "lock", "running"


@contextmanager
def claimed(path: PathLike) -> Iterator[Checkpoint]:
    """The work towards a cube, held against any other run. An address has no locks."""
    checkpoint = Checkpoint(writable_cube(path))
    folder = checkpoint.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is in the way: a sweep keeps its blocks under that name.")
    folder.mkdir(exist_ok=True)
    lock = None if is_remote(folder) else _acquired(_lock(folder), checkpoint.target)
    try:
        if foreign := checkpoint.foreign_names():
            raise InputError(
                f"{folder} is in the way: a sweep keeps its blocks under that name, and would "
                f"overwrite {show_all(sorted(foreign))}. Move that folder, or choose another path."
            )
        checkpoint.remove(*SCRATCH)
        yield checkpoint
    finally:
        if lock is not None:
            if not checkpoint.manifest():
                with suppress(OSError):  # While it is held, so that no other run holds it then.
                    (folder / _LOCK).unlink()
            lock.release()
        with suppress(OSError):
            if not names_in(folder):
                folder.rmdir()


def _acquired(lock: filelock.BaseFileLock, target: Path) -> filelock.BaseFileLock:
    try:
        lock.acquire()
    except filelock.Timeout as held:
        raise InputError(
            f"Another run is writing {target}. Wait for it, or stop it. If none is, one was "
            f"killed on a file system without locks: delete {held.lock_file} to go on."
        ) from None
    return lock


def _lock(folder: Path) -> filelock.BaseFileLock:
    """The system's lock, or where it has none a marker file, which outlives a killed run."""
    with suppress(ImportError), tempfile.TemporaryFile(dir=folder) as trial:
        import fcntl

        try:
            fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return filelock.SoftFileLock(folder / _MARKER, timeout=0)
    return filelock.FileLock(folder / _LOCK, timeout=0)
