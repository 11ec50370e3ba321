"""Cubes as NetCDF files, which plain xarray and ncdump also read."""

from pathlib import Path
from typing import Any, Literal

import netCDF4
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from leslie.errors import InputError
from leslie.io.atomic import PathLike
from leslie.io.encoding import is_text, require_known_format, restored, storable
from leslie.io.library import DIRECT, THROUGH_XARRAY, write_errors


def write(cube: xr.Dataset, draft: Path, *, shown: PathLike) -> None:
    """Write straight to a file that errors call `shown`."""
    stored = storable(cube)
    # With variable-length strings, the library crashes when a file is opened several times:
    # https://github.com/Unidata/netcdf4-python/issues/1444
    for variable in filter(is_text, stored.variables.values()):
        variable.encoding = {"dtype": "S1"}
    chunked = any(variable.chunks for variable in stored.variables.values())
    with write_errors(shown):
        with THROUGH_XARRAY:
            rest = stored.to_netcdf(draft, engine="netcdf4", compute=not chunked)
        if rest is not None:  # Dask's threads may need the lock to read what they write.
            rest.compute()


def open_lazily(path: PathLike) -> xr.Dataset:
    """A file's cube, finished or not."""
    with THROUGH_XARRAY:
        stored = _opened(path)
        cube = restored(stored)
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
    require_known_format(stored, path)
    return stored


def _identity(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _unchanged(file: Path, identity: tuple[int, ...], mode: Literal["r"]) -> Any:
    """Refuse to read a newer file's numbers under an older cube's labels."""
    if not file.is_file() or _identity(file) != identity:
        raise InputError(f"{file} has changed or gone since this cube was opened. Load it again.")
    return netCDF4.Dataset(file, mode)
