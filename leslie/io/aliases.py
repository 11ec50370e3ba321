"""Stand-ins for the names that a NetCDF file cannot hold, or that its readers would act on."""

import json
import re
import unicodedata
import zlib
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from leslie.errors import InputError

_NAMES, _ATTR_NAMES = "leslie_names", "leslie_attr_names"  # Each holds the names by stand-in.

_LEGAL = re.compile(r"(?=\w|[^\x00-\x7f])[^\x00-\x1f\x7f/\ud800-\udfff]+(?<! )")
_MOST_BYTES = 255
# Attributes that HDF5, NetCDF or xarray keep for themselves, besides those that start with "_".
_RESERVED = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}
_RESERVED |= {"coordinates", "dtype", "least_significant_digit"}


def stored_name(name: Hashable) -> str:
    """What a file calls a variable or a dimension."""
    if not isinstance(name, str):
        raise InputError(f"The cube has the name {name!r}, but a file needs names that are text.")
    return name if _is_legal(name) else _alias(name)


def folder_names(cube: xr.Dataset, settled: Mapping[Any, str]) -> dict[Hashable, str]:
    """Name a Zarr store's folder for each variable, keeping the names that are already settled.

    No two are the same to macOS or Windows. Of `lx` and `Lx`, the lower-case one keeps its name.
    """
    names = dict(settled)
    taken = {"zarr.json", *map(folded, names.values())}
    for name in sorted(cube.variables, key=lambda n: (n not in cube.dims, not str(n).islower())):
        if name not in names:
            usual = stored_name(name)
            names[name] = _alias(str(name)) if folded(usual) in taken else usual
            taken.add(folded(names[name]))
    return names


def folded(name: str) -> str:
    """A name as it is compared by a file system that ignores letter case and final dots."""
    return unicodedata.normalize("NFD", name.upper().casefold()).rstrip(".")


def with_aliases(cube: xr.Dataset, chosen: Mapping[Hashable, str] | None = None) -> xr.Dataset:
    """With names that a file can hold, or the `chosen` ones, and a record of the true ones."""
    names = {n: (chosen or {}).get(n) or stored_name(n) for n in [*cube.variables, *cube.dims]}
    aliases = {name: alias for name, alias in names.items() if alias != name}
    return cube.rename(aliases).assign_attrs(_record(_NAMES, aliases)) if aliases else cube


def without_aliases(cube: xr.Dataset) -> xr.Dataset:
    names = json.loads(cube.attrs.pop(_NAMES, "{}"))
    names = {
        alias: n for alias, n in names.items() if alias in cube.variables or alias in cube.dims
    }
    return cube.rename(names) if names else cube


def attrs_with_aliases(attrs: Mapping[Any, Any]) -> dict[Hashable, Any]:
    aliases = {name: _alias(name) for name, value in attrs.items() if _is_unsafe(name, value)}
    renamed = {aliases.get(name, name): value for name, value in attrs.items()}
    return renamed | _record(_ATTR_NAMES, aliases)


def attrs_without_aliases(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    names = json.loads(attrs.get(_ATTR_NAMES, "{}"))
    return {names.get(name, name): value for name, value in attrs.items() if name != _ATTR_NAMES}


def _is_unsafe(name: str, value: object) -> bool:
    if name == "bounds":  # xarray takes it for the name of a variable.
        return not isinstance(value, str)
    return name.startswith("_") or name in _RESERVED or not _is_legal(name)


def _is_legal(name: str) -> bool:
    return (
        _LEGAL.fullmatch(name) is not None
        and len(name.encode()) <= _MOST_BYTES
        and unicodedata.is_normalized("NFC", name)  # The library would respell any other.
    )


def _alias(name: str) -> str:
    """The name's plain letters and digits, and a checksum that tells ``=x`` from ``+x``."""
    words = re.findall("[A-Za-z0-9]+", name[:60])
    return "_".join([*words, f"{zlib.crc32(ascii(name).encode()):08x}"])


def _record(key: str, aliases: Mapping[Any, str]) -> dict[Hashable, str]:
    return {key: json.dumps({alias: name for name, alias in aliases.items()})} if aliases else {}
