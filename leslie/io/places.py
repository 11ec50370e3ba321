"""Where a cube lies: in a file, in the folder of a Zarr store, or at an fsspec address."""

import json
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from leslie.axes.checks import show_all
from leslie.errors import InputError, MissingExtra, optional
from leslie.io.atomic import PathLike, is_remote, writable

ROOT = "zarr.json"  # Without this a folder is no store, so it is written last.
REPLACING = "leslie_unfinished"  # Marks a store at an address while it is being replaced.

_WILDCARD = re.compile(r"[*?\[]")  # fsspec expands these when it deletes.
_ARRAY_FILE = re.compile(r"[^/]+/(zarr\.json|c(\.\d+)*)")
_FILE_BROWSER_CACHE = re.compile(r"(.*/)?(\.DS_Store|\._[^/]*|Thumbs\.db|desktop\.ini)")


def place_of(path: Any) -> Path:
    """An address gives a UPath, which has the methods of a Path."""
    if not isinstance(path, str | os.PathLike) and not hasattr(path, "protocol"):
        raise InputError(
            f"path is a {type(path).__name__}, where the name of one file or store is needed."
        )
    if isinstance(path, str) and re.match(r"\w[\w+]+://", path):
        path = _address(path)
    if not is_remote(path):
        return Path(path.path if hasattr(path, "protocol") else path).expanduser().resolve()
    if not is_store(path):
        raise InputError(f"{path} is an address, so it must name a Zarr store, ending in .zarr.")
    return path


def _address(text: str) -> Any:
    upath, protocol = optional("upath", "zarr"), text.partition("://")[0]
    try:
        optional("fsspec", "zarr").get_filesystem_class(protocol)
        file_system(address := upath.UPath(text))
    except MissingExtra:
        raise
    except ImportError as error:
        raise InputError(
            f"An address that starts with {protocol}:// cannot be opened: {error}"
        ) from error
    except (TypeError, ValueError) as error:
        raise InputError(f"{text} is no address that fsspec knows: {error}") from error
    return address


def is_store(path: PathLike) -> bool:
    return str(path).rstrip("/\\").lower().endswith(".zarr")


def holds_table(place: Path) -> bool:
    """Whether this is a file that neither its name nor its first bytes show to be a cube."""
    if is_remote(place) or not place.is_file() or place.suffix.lower() in (".nc", ".nc4", ".cdf"):
        return False
    with place.open("rb") as file:
        return not file.read(4).startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def writable_cube(path: PathLike) -> Path:
    """The place of a cube to be written, refused now if writing it is sure to fail."""
    if not is_store(target := place_of(path)):
        return writable(target if "://" in str(path) else path)
    optional("zarr", "zarr")
    if getattr(target, "protocol", "") in ("http", "https"):
        raise InputError(f"{path} cannot be written: a web address can only be read.")
    if is_remote(target) and (wildcard := _WILDCARD.search(target.path)):  # type: ignore[attr-defined]
        raise InputError(
            f"{path} has the character {wildcard[0]!r}, which fsspec reads as a pattern that may "
            "match other stores. Choose an address without *, ? and [."
        )
    require_replaceable(target)
    if not is_remote(target):
        if not target.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {target.parent}.")
        if not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            raise InputError(f"{path} cannot be written: permission is denied.")
    return target


def require_replaceable(store: Path) -> None:
    """Refuse to replace anything but an empty folder or a store that only leslie has written to."""
    if store.is_file():
        raise InputError(f"{store} is a file, and a Zarr store is a folder. Choose another name.")
    if not (names := names_in(store)) or (is_remote(store) and REPLACING in names):
        return
    own = own_names(store)
    # A folder that is not ours may be huge, so it is not searched.
    others = set(names) - own
    if own and all(map(_FILE_BROWSER_CACHE.fullmatch, others)):
        others = {n for n in sizes_under(store) if "/" in n and not _ARRAY_FILE.fullmatch(n)}
    if others := {name for name in others if not _FILE_BROWSER_CACHE.fullmatch(name)}:
        raise InputError(
            f"{store} is a folder that holds other things than a cube that leslie wrote: "
            f"{show_all(sorted(others))}. It is left as it is. Choose another name, or remove it."
        )


def own_names(store: Path) -> set[str]:
    """The names in a store that leslie wrote, its root metadata included, or else nothing.

    Other programs copy a cube's attributes, but do not name their chunks with dots as leslie does.
    """
    try:
        root = json.loads((store / ROOT).read_bytes())
        listed = root["consolidated_metadata"]["metadata"]
        dotted = {"name": "default", "configuration": {"separator": "."}}
        arrays = {name for name, node in listed.items() if node.get("chunk_key_encoding") == dotted}
        return arrays | {ROOT} if "leslie_format" in root["attributes"] else set()
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return set()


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
    """Delete files or whole folders, which need not exist. A name is never read as a pattern."""
    if places and is_remote(places[0]):
        return _remove_objects(file_system(places[0]), [place.path for place in places])  # type: ignore[attr-defined]
    for place in places:
        if place.is_dir() and not place.is_symlink():
            shutil.rmtree(place)
        else:
            place.unlink(missing_ok=True)


def _remove_objects(system: Any, paths: list[str]) -> None:
    files = [file for path in paths for file in system.find(path)]
    folders = [folder for path in paths for folder, _, _ in system.walk(path)]
    for file in filter(_WILDCARD.search, files):
        system.rm_file(file)
    if plain := [file for file in files if not _WILDCARD.search(file)]:
        with suppress(FileNotFoundError):
            system.rm(plain)  # An object store deletes many files in one request.
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):  # In an object store, a folder vanishes with its last file.
            system.rmdir(folder)


def file_system(address: Any) -> Any:
    """fsspec's, without the listings that it remembers, since other processes write there too."""
    address.fs.invalidate_cache()
    return address.fs
