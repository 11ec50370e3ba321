"""Cubes as Zarr stores, which plain xarray also reads: their metadata, and opening them."""

import functools
import json
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.deferred import unread
from leslie.errors import InputError, optional
from leslie.io.aliases import folded
from leslie.io.atomic import PathLike, is_remote
from leslie.io.encoding import as_json, is_text
from leslie.io.places import ROOT, file_system, names_in, own_names
from leslie.io.shards import KEYS, Shards


def small_files(
    stored: xr.Dataset, arrays: Mapping[str, Shards], *, shown: PathLike
) -> dict[str, bytes]:
    """All of a store but the values of these arrays."""
    contents: dict[str, Any] = {}
    store = optional("zarr", "zarr").storage.MemoryStore(contents)
    rest = stored.drop_vars(list(arrays)).reset_coords().drop_attrs(deep=False)
    texts = {name: _as_text(v) for name, v in rest.variables.items() if is_text(v)}
    options = {"chunk_key_encoding": KEYS, "write_empty_chunks": True}
    try:
        rest.assign(texts).compute().to_zarr(
            store,
            zarr_format=3,
            consolidated=False,
            encoding=dict.fromkeys(rest.variables, options),
        )
        for name, shards in arrays.items():
            shards.describe(store, name, _plain(stored.variables[name].attrs))
    except (TypeError, ValueError) as error:
        raise InputError(f"The cube cannot be stored in {shown}: {error}") from error
    files = {key: content.to_bytes() for key, content in contents.items()}
    return files | {ROOT: _root(stored, files)}


def _root(stored: xr.Dataset, files: Mapping[str, bytes]) -> bytes:
    """With a copy of every array's metadata, in the cube's order, so that one read opens it."""
    arrays = {str(name): json.loads(files[f"{name}/{ROOT}"]) for name in stored.variables}
    labels = " ".join(str(name) for name in stored.coords if name not in stored.dims)
    root = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": _plain(stored.attrs) | ({"coordinates": labels} if labels else {}),
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }
    return json.dumps(root, indent=1).encode()


def _plain(attrs: Mapping[Hashable, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(attrs, default=as_json))


def _as_text(variable: xr.Variable) -> xr.Variable:
    values = variable.values.astype(object)
    return xr.Variable(variable.dims, np.where(pd.isna(values), "", values), variable.attrs)


def opened(place: Path) -> xr.Dataset:
    """A store's arrays as they are stored, to be read when they are asked for."""
    optional("zarr", "zarr")
    try:
        identity = _identity(place)
        listed = json.loads((place / ROOT).read_bytes()).get("consolidated_metadata") or {}
        options: dict[str, Any] = {"decode_timedelta": False, "cache": False}
        stored = xr.open_dataset(
            _strict(place), engine="zarr", consolidated=bool(listed), **options
        )
    except FileNotFoundError as error:
        if not place.exists():
            raise InputError(f"There is no store {place}.") from None
        raise InputError(f"{place} is not a whole store of Zarr 3: {error}") from error
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{place} is not a Zarr store, or is damaged: {error}") from error
    _require_separate_folders(place, list(map(str, stored.variables)))
    variables = {}
    for name in dict.fromkeys([*listed.get("metadata", ()), *stored.variables]):
        if (variable := stored.variables.get(name)) is not None:
            read = functools.partial(_read, place, identity, variable)
            lazy = unread(variable.shape, variable.dtype, read)
            data = variable.values if name in stored.dims else lazy
            if variable.dtype.kind in "OT":  # Text, which is read at once as it is from NetCDF.
                data = read(...).astype(object).astype(str)
            variables[name] = xr.Variable(variable.dims, data, _as_in_netcdf(variable.attrs))
    coords = {name: variables.pop(name) for name in list(variables) if name in stored.coords}
    return xr.Dataset(variables, coords, _as_in_netcdf(stored.attrs))


def _require_separate_folders(place: Path, names: list[str]) -> None:
    """In an older store, `Lx` and `lx` share one folder on a disk that ignores letter case."""
    counts = Counter(map(folded, names))
    alike = {name for name in names if counts[folded(name)] > 1}
    if alike and not is_remote(place) and not alike <= set(names_in(place)):
        raise InputError(
            f"{place} is damaged: {' and '.join(sorted(alike))} need a folder each, and a file "
            "system that ignores letter case has merged them. Save the cube again from its source."
        )


def _as_in_netcdf(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """JSON has made lists of the arrays."""
    return {
        name: np.array(v) if isinstance(v, list) and all(type(n) in (int, float) for n in v) else v
        for name, v in attrs.items()
    }


def _identity(place: Any) -> object:
    if is_remote(place):
        return file_system(place).ukey((place / ROOT).path)
    status = (place / ROOT).stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _read(place: Path, identity: object, variable: xr.Variable, key: Any) -> NDArray[Any]:
    """Refuse to give a newer store's numbers under an older cube's labels."""
    try:
        return variable[key].values
    except (FileNotFoundError, ValueError, RuntimeError, ExceptionGroup) as error:
        raise InputError(f"{place} is damaged: {error}") from error
    finally:
        if not (place / ROOT).exists() or _identity(place) != identity:
            raise InputError(
                f"{place} has changed or gone since this cube was opened. Load it again."
            )


def _strict(place: Any) -> Any:
    from leslie.io.strict_store import StrictStore

    storage, own = optional("zarr.storage", "zarr"), own_names(place)
    if not is_remote(place):
        return StrictStore(storage.LocalStore(place, read_only=True), own)
    return StrictStore(storage.FsspecStore.from_mapper(place.fs.get_mapper(place.path), True), own)
