"""Cubes as NetCDF files, which plain xarray and ncdump also read."""

import json
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from leslie.errors import InputError
from leslie.io.aliases import (
    attrs_with_aliases,
    attrs_without_aliases,
    with_aliases,
    without_aliases,
)
from leslie.io.atomic import PathLike
from leslie.io.library import DIRECT, THROUGH_XARRAY, write_errors
from leslie.machine.memory import require_memory
from leslie.version import __version__

FORMAT = 1
UNFINISHED = "leslie_unfinished"  # An attribute of a file that is not a whole cube.

# Attributes that name what NetCDF cannot hold as it is, so that `load` can restore it.
_JSON_ATTRS = "leslie_json_attrs"
_LEVELS = "leslie_levels"
_COORDS = "leslie_coords"

# Attributes by which a reader would change the numbers.
_PACKING = ("scale_factor", "add_offset", "missing_value")


def write(cube: xr.Dataset, draft: Path, *, shown: PathLike) -> None:
    """Write straight to a file that errors call `shown`."""
    stored = _storable(cube)
    chunked = any(variable.chunks for variable in stored.variables.values())
    with write_errors(shown):
        with THROUGH_XARRAY:
            rest = stored.to_netcdf(draft, engine="netcdf4", compute=not chunked)
        if rest is not None:  # Dask's threads may need the lock to read what they write.
            rest.compute()


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read a cube into memory, and close its file.

    Parameters
    ----------
    lazy
        Keep the file open instead, and read only what is selected, when its values are asked for.
        Close the cube with ``cube.close()``, or use it in a ``with`` statement.
    """
    cube = open_lazily(path)
    if UNFINISHED in cube.attrs:
        cube.close()
        raise InputError(f"{path} is a piece of an unfinished sweep. Run the sweep again.")
    if lazy:
        return cube
    with cube:
        require_memory(cube.nbytes, "Open it with leslie.load(path, lazy=True).")
        return cube.load()


def open_lazily(path: PathLike) -> xr.Dataset:
    """A file's cube, finished or not."""
    with THROUGH_XARRAY:
        stored = _opened(path)
        cube = _restored(stored)
    cube.set_close(stored.close)
    return cube


def _opened(path: PathLike) -> xr.Dataset:
    file = Path(path).expanduser().resolve()
    if not file.is_file():
        raise InputError(f"There is no file {path}.")
    # xarray opens a file again by its name: after a close, in another process, or with many open.
    manager = CachingFileManager(_unchanged, file, _identity(file), mode="r", lock=DIRECT)
    try:
        store = NetCDF4DataStore(manager, mode="r", lock=DIRECT)
        stored = xr.open_dataset(store, engine="store", decode_timedelta=False, cache=False)
    except (OSError, ValueError) as error:
        manager.close()
        raise InputError(f"{path} is not a NetCDF file, or is damaged: {error}") from error
    written = stored.attrs.get("leslie_format", FORMAT)
    if not isinstance(written, int | np.integer) or written > FORMAT:
        stored.close()
        raise InputError(
            f"{path} has leslie_format {written}, and this version reads up to format {FORMAT}. "
            "Upgrade leslie-toolkit."
        )
    return stored


def _identity(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _unchanged(file: Path, identity: tuple[int, ...], mode: Literal["r"]) -> Any:
    """Refuse to read a newer file's numbers under an older cube's labels."""
    if not file.is_file() or _identity(file) != identity:
        raise InputError(f"{file} has changed or gone since this cube was opened. Load it again.")
    return netCDF4.Dataset(file, mode)


def is_listable(name: Hashable) -> bool:
    """Whether a name can stand in the attribute `coordinates`, which is split at any space."""
    return str(name).split() == [name]


def _storable(cube: xr.Dataset) -> xr.Dataset:
    for name, variable in cube.variables.items():
        require_loadable(name, variable)
    cube = with_aliases(cube)
    indexes = {dim: cube.indexes[dim] for dim in cube.dims if dim in cube.indexes}
    levels = {dim: list(i.names) for dim, i in indexes.items() if isinstance(i, pd.MultiIndex)}
    # An encoding left from an earlier file would cut longer labels to the old width.
    stored = cube.reset_index(list(levels)).drop_encoding().copy()
    spaced = [name for name in stored.coords if name not in stored.dims and not is_listable(name)]
    stored = stored.reset_coords(spaced)
    notes = {key: names for key, names in {_LEVELS: levels, _COORDS: spaced}.items() if names}
    stamps = {"leslie_format": FORMAT, "leslie_version": __version__}
    stored.attrs = storable_attrs(cube.attrs | stamps | notes)
    for variable in stored.variables.values():
        variable.attrs = storable_attrs(variable.attrs)
        # With variable-length strings, the library crashes when a file is opened several times:
        # https://github.com/Unidata/netcdf4-python/issues/1444
        if _is_text(variable):
            variable.encoding = {"dtype": "S1"}
    return stored


def _is_text(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O":
        return any(isinstance(value, str) for value in variable.values.flat)
    return variable.dtype.kind == "U"


def require_loadable(name: Hashable, variable: xr.Variable) -> None:
    """Refuse what would come back from a file as something else, or not at all."""
    if variable.dtype.kind == "m":
        raise InputError(
            f"{name} holds timedeltas, which a cube cannot store. Give plain numbers of years."
        )
    if "since" in (units := str(variable.attrs.get("units"))):
        raise InputError(
            f"{name} has the units {units!r}, which xarray would not open again as numbers. "
            "Use plain calendar years, or units without the word 'since'."
        )
    for key in (key for key in _PACKING if key in variable.attrs):
        raise InputError(
            f"{name} has the attribute {key}, which would change its numbers when they are "
            "loaded. Remove it, or apply it with xarray.decode_cf."
        )


def _restored(stored: xr.Dataset) -> xr.Dataset:
    texts = {n: v for n, v in stored.variables.items() if "_Encoding" in v.encoding}
    cube = stored.assign(
        {name: (v.dims, v.values.astype(str), v.attrs) for name, v in texts.items()}
    ).drop_encoding()
    cube.attrs = _restored_attrs(cube.attrs)
    for variable in cube.variables.values():
        variable.attrs = _restored_attrs(variable.attrs)
    levels, spaced = cube.attrs.pop(_LEVELS, {}), cube.attrs.pop(_COORDS, [])
    cube = cube.set_coords([name for name in spaced if name in cube.variables])
    return without_aliases(cube.set_index(levels) if levels else cube)


def storable_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    for name in (name for name in attrs if not isinstance(name, str)):
        raise InputError(f"An attribute is called {name!r}, but a file needs names that are text.")
    if "" in attrs:
        raise InputError("An attribute with an empty name cannot be stored. Give it a name.")
    awkward = [str(name) for name, value in attrs.items() if not _is_plain(value)]
    texts: dict[Hashable, str] = {
        name: json.dumps(attrs[name], default=_as_json) for name in awkward
    }
    listed = {_JSON_ATTRS: json.dumps(awkward)} if awkward else {}
    return attrs_with_aliases({**attrs, **texts, **listed})


def _restored_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    awkward = json.loads(attrs.get(_JSON_ATTRS, "[]"))
    return {
        name: json.loads(value) if name in awkward else value
        for name, value in attrs_without_aliases(attrs).items()
        if name != _JSON_ATTRS
    }


def _is_plain(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "iuf" and value.ndim <= 1
    if isinstance(value, str):
        return not re.search(r"[\0\ud800-\udfff]", value)
    return isinstance(value, float) or (type(value) is int and abs(value) < 2**63)


def _as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
