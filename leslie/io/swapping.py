"""Put a finished Zarr store in the place of an older one."""

import ctypes
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from leslie.io.atomic import is_remote, sync_folder, unless_open
from leslie.io.places import REPLACING, ROOT, file_system, remove, require_replaceable, sizes_under

_HERE, _EXCHANGE = -100, 2  # AT_FDCWD and RENAME_EXCHANGE, on Linux.


def swap(store: Path, root: bytes, target: Path, *, aside: Path) -> None:
    """`store` lacks only its `root` metadata. The old one is left in its place, or `aside`."""
    require_replaceable(target)  # Something may have been put there while the sweep ran.
    if is_remote(target):
        return _copy(store, root, target)
    for folder in (entry for entry in store.iterdir() if entry.is_dir()):
        sync_folder(folder)
    with (store / ROOT).open("wb") as file:
        file.write(root)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, store)
    sync_folder(store)
    if not target.exists():
        store.rename(target)
    elif not _exchanged(store, target):
        remove(aside)
        try:
            with unless_open(target):
                target.rename(aside)
            store.rename(target)
        finally:
            restore(aside, target)
    return sync_folder(target.parent)


def restore(aside: Path, target: Path) -> None:
    """Give the old store its name back, if the new one never took it."""
    if aside.exists() and not target.exists():
        aside.rename(target)


def _exchanged(one: Path, other: Path) -> bool:
    """Swap two names in one step, where the system can."""
    with suppress(AttributeError, OSError, TypeError):
        call = ctypes.CDLL(None).renameat2
        return call(_HERE, os.fsencode(one), _HERE, os.fsencode(other), _EXCHANGE) == 0
    return False


def _copy(store: Any, root: bytes, target: Any) -> None:
    """An object store renames nothing. The copy can be made again if it is interrupted."""
    system, names = file_system(target), list(sizes_under(store))
    target.mkdir(exist_ok=True)
    (target / REPLACING).write_bytes(b"")
    old = sizes_under(target).keys() - {REPLACING}
    remove(*(target / name for name in old if "/" not in name))  # So it is no longer a store.
    remove(*(target / folder for folder in {name.split("/")[0] for name in old if "/" in name}))
    for folder in {(target / name).parent for name in names}:
        folder.mkdir(exist_ok=True, parents=True)
    try:
        system.copy([(store / n).path for n in names], [(target / n).path for n in names])
    except NotImplementedError:
        for name in names:
            (target / name).write_bytes((store / name).read_bytes())
    (target / ROOT).write_bytes(root)
    (target / REPLACING).unlink()
