"""Cubes as NetCDF files, which plain xarray and ncdump also read."""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import leslie
from leslie.axes.memory import require_memory
from leslie.errors import InputError
from leslie.io.atomic import PathLike, replacing
from leslie.io.library import DIRECT, THROUGH_XARRAY, write_errors

FORMAT = 1
UNFINISHED = "leslie_unfinished"  # An attribute of a file that is not a whole cube.

# Attributes that name what NetCDF cannot hold as it is, so that `load` can restore it.
_JSON_ATTRS = "leslie_json_attrs"
_LEVELS = "leslie_levels"


def save(cube: xr.Dataset | xr.DataArray, path: PathLike) -> None:
    """Write a cube to a NetCDF file.

    A file already at `path` is replaced only once the new one is whole and on disk, so a failure
    or a kill leaves it as it was. The file is stamped with `leslie_format` and `leslie_version`.
    """
    with replacing(path) as draft:
        write(cube, draft, shown=path)


def write(cube: xr.Dataset | xr.DataArray, draft: Path, *, shown: PathLike) -> None:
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
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        stored = xr.open_dataset(
            file, engine="netcdf4", decode_timedelta=False, cache=False, lock=DIRECT
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a NetCDF file, or is damaged: {error}") from error
    written = stored.attrs.get("leslie_format", FORMAT)
    if not isinstance(written, int | np.integer) or written > FORMAT:
        stored.close()
        raise InputError(
            f"{path} has leslie_format {written}, and this version reads up to format {FORMAT}. "
            "Upgrade leslie-toolkit."
        )
    return stored


def _storable(cube: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(cube, xr.DataArray):
        cube = cube.to_dataset(name=cube.name or "result")
    if not isinstance(cube, xr.Dataset):
        raise InputError(f"cube is a {type(cube).__name__}, where an xarray.Dataset is needed.")
    indexes = {dim: cube.indexes[dim] for dim in cube.dims if dim in cube.indexes}
    levels = {dim: list(i.names) for dim, i in indexes.items() if isinstance(i, pd.MultiIndex)}
    # An encoding left from an earlier file would cut longer labels to the old width.
    stored = cube.reset_index(list(levels)).drop_encoding().copy()
    stamps = {"leslie_format": FORMAT, "leslie_version": leslie.__version__}
    stored.attrs = storable_attrs(cube.attrs | stamps | ({_LEVELS: levels} if levels else {}))
    for name, variable in stored.variables.items():
        if (
            str(variable.attrs.get("units")).startswith(("year", "month"))
            and " since " in variable.attrs["units"]
        ):
            raise InputError(
                f"{name} has the units {variable.attrs['units']!r}, which xarray could not open "
                "again. Use plain calendar years."
            )
        variable.attrs = storable_attrs(variable.attrs)
    return stored


def _restored(stored: xr.Dataset) -> xr.Dataset:
    cube = stored.drop_encoding()
    cube.attrs = _restored_attrs(cube.attrs)
    for variable in cube.variables.values():
        variable.attrs = _restored_attrs(variable.attrs)
    levels = cube.attrs.pop(_LEVELS, {})
    return cube.set_index(levels) if levels else cube


def storable_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    awkward = [str(name) for name, value in attrs.items() if not _is_plain(value)]
    texts: dict[Hashable, str] = {
        name: json.dumps(attrs[name], default=_as_json) for name in awkward
    }
    return {**attrs, **texts, **({_JSON_ATTRS: json.dumps(awkward)} if awkward else {})}


def _restored_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    awkward = json.loads(attrs.get(_JSON_ATTRS, "[]"))
    return {
        name: json.loads(value) if name in awkward else value
        for name, value in attrs.items()
        if name != _JSON_ATTRS
    }


def _is_plain(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "iuf" and value.ndim <= 1
    return isinstance(value, str | float) or (type(value) is int and abs(value) < 2**63)


def _as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
