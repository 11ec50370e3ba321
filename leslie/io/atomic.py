"""Replace a file whole or not at all."""

import errno
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from leslie.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def is_remote(path: object) -> bool:
    """Whether it is a UPath that names no local file."""
    return getattr(path, "protocol", "") not in ("", "file", "local")


def writable(path: PathLike) -> Path:
    """The real place of a file to be written, refused now if writing it is sure to fail."""
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {target.parent}.")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise InputError(f"{path} cannot be written: permission is denied.")
    return target


@contextmanager
def replacing(path: PathLike, *, folder: Path | None = None, sync: bool = True) -> Iterator[Path]:
    """Give a name to write to. It becomes `path` once it is whole and on disk.

    It lies beside `path`, or in `folder`, which must be on the same file system. Without `sync`
    there is no wait for the disk, so a power cut may leave it damaged.
    """
    if is_remote(path):  # An object store takes a file whole or not at all.
        with tempfile.TemporaryDirectory() as scratch:
            yield (draft := Path(scratch, "draft"))
            path.write_bytes(draft.read_bytes())  # type: ignore[union-attr]
        return
    target = writable(path)
    draft = (folder or target.parent) / f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        with naming(target):
            yield draft
            move_into_place(draft, target, sync=sync)
    finally:
        draft.unlink(missing_ok=True)


def write_shared(file: Path, content: bytes) -> None:
    """Write a file of a cache, with any missing folders, for all who share the cache to use."""
    for folder in reversed([folder for folder in file.parents if not folder.is_dir()]):
        folder.mkdir(exist_ok=True)
        _share_with_group(folder, stat.S_IRWXG)
    file.unlink(missing_ok=True)  # The old one may be private to another user.
    with replacing(file, sync=False) as draft:
        draft.write_bytes(content)
        _share_with_group(draft, stat.S_IRGRP | stat.S_IWGRP)


def _share_with_group(path: Path, rights: int) -> None:
    """A folder is a group's if the group may write to it, unless it is sticky as /tmp is."""
    with suppress(OSError):
        folder = path.parent.stat()
        if folder.st_mode & stat.S_IWGRP and not folder.st_mode & stat.S_ISVTX:
            if path.stat().st_gid != folder.st_gid:
                os.chown(path, -1, folder.st_gid)
            path.chmod(stat.S_IMODE(path.stat().st_mode) | rights)


def move_into_place(draft: Path, target: Path, *, sync: bool = True) -> None:
    if sync:
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    with unless_open(target):
        draft.replace(target)
    if sync:
        sync_folder(target.parent)


@contextmanager
def naming(target: PathLike) -> Iterator[None]:
    """Name a file in the errors that the system gives without one, as for a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(target)
        raise


@contextmanager
def unless_open(target: Path) -> Iterator[None]:
    """Say what to do if a rename fails as it does on Windows for a cube that is open."""
    try:
        yield
    except PermissionError as error:
        if not target.exists():
            raise
        # Windows gives the same error for a file that is open as for one that is protected.
        reason = (
            "The file cannot be replaced. If it is open, close it, with cube.close() or in the "
            "program that shows it, and try again"
        )
        raise PermissionError(error.errno or errno.EACCES, reason, str(target)) from error


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
