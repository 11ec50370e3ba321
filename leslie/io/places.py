"""Where a cube lies: in a file, in the folder of a Zarr store, or at an fsspec address."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from leslie.errors import InputError, optional
from leslie.io.atomic import PathLike, is_remote, writable

ROOT = "zarr.json"  # Without this a folder is no store, so it is written last.
REPLACING = "leslie_unfinished"  # Marks a store at an address while it is being replaced.
_SIGNS = (ROOT, ".zgroup", REPLACING)


def place_of(path: Any) -> Path:
    """An address gives a UPath, which has the methods of a Path."""
    if isinstance(path, str) and re.match(r"\w[\w+]+://", path):
        try:
            file_system(path := optional("upath", "zarr").UPath(path))
        except ValueError as error:
            raise InputError(f"{path} is no address that fsspec knows: {error}") from error
    if not is_remote(path):
        return Path(path.path if hasattr(path, "protocol") else path).expanduser().resolve()
    if not is_store(path):
        raise InputError(f"{path} is an address, so it must name a Zarr store, ending in .zarr.")
    return path


def is_store(path: PathLike) -> bool:
    return str(path).rstrip("/\\").lower().endswith(".zarr")


def holds_table(place: Path) -> bool:
    """Whether this is a file that neither its name nor its first bytes show to be a cube."""
    if not place.is_file() or place.suffix.lower() in (".nc", ".nc4", ".cdf"):
        return False
    with place.open("rb") as file:
        return not file.read(4).startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def writable_cube(path: PathLike) -> Path:
    """The place of a cube to be written, refused now if writing it is sure to fail."""
    if not is_store(target := place_of(path)):
        return writable(target if "://" in str(path) else path)
    optional("zarr", "zarr")
    if (names := names_in(target)) and not set(names) & set(_SIGNS):
        raise InputError(f"{path} is a folder that holds other things. It is left as it is.")
    if not is_remote(target):
        if not target.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {target.parent}.")
        if not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            raise InputError(f"{path} cannot be written: permission is denied.")
    return target


def names_in(folder: Path) -> list[str]:
    """Nothing if there is no such folder, as an empty one is none in an object store."""
    if is_remote(folder):
        file_system(folder)
    if not folder.is_dir():
        return []
    return [entry.name for entry in folder.iterdir()]


def sizes_under(folder: Path) -> dict[str, int]:
    """The bytes of each file at any depth, by its name from `folder` on."""
    if is_remote(folder):
        top = folder.path.rstrip("/") + "/"  # type: ignore[attr-defined]
        found = file_system(folder).find(top, detail=True)
        return {name.removeprefix(top): entry["size"] for name, entry in found.items()}
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.stat().st_size for file in files}


def bytes_at(place: Path) -> int:
    return place.stat().st_size if place.is_file() else sum(sizes_under(place).values())


def remove(*places: Path) -> None:
    """Files or whole folders, which need not exist."""
    if places and is_remote(places[0]):
        with suppress(FileNotFoundError):
            file_system(places[0]).rm([p.path for p in places], recursive=True)  # type: ignore[attr-defined]
        return
    for place in places:
        if place.is_dir() and not place.is_symlink():
            shutil.rmtree(place)
        else:
            place.unlink(missing_ok=True)


def file_system(address: Any) -> Any:
    """fsspec's, without the listings that it remembers, since other processes write there too."""
    address.fs.invalidate_cache()
    return address.fs
