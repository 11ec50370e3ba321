"""Save a cube, whether it is in memory or still in another file."""

import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from leslie.axes.deferred import is_unread
from leslie.errors import InputError
from leslie.io.atomic import PathLike, replacing
from leslie.io.netcdf import write
from leslie.io.places import is_store, remove, writable_cube
from leslie.io.streaming import is_streamable, write_streamed
from leslie.io.zarr_draft import ZarrDraft
from leslie.machine.memory import require_memory

_RUN_BYTES = 2**25


def save(cube: xr.Dataset | xr.DataArray, path: PathLike) -> None:
    """Write a cube to a NetCDF file, or to a Zarr store if `path` ends in ``.zarr``.

    A file already at `path` is replaced only once the new one is whole and on disk, so a failure
    or a kill leaves it as it was. The file is stamped with `leslie_format` and `leslie_version`.
    A lazily opened cube is copied a run of scenarios at a time, so it may be larger than memory.
    """
    if isinstance(cube, xr.DataArray):
        cube = cube.to_dataset(name=cube.name or "result")
    if not isinstance(cube, xr.Dataset):
        raise InputError(f"cube is a {type(cube).__name__}, where an xarray.Dataset is needed.")
    unread = {n: v for n, v in cube.variables.items() if is_unread(v)}  # Dask writes its own.
    runs = {n: _runs(v) for n, v in unread.items() if n in cube.data_vars and is_streamable(v)}
    require_memory(
        sum(variable.nbytes for name, variable in unread.items() if name not in runs),
        "Select a part of the cube, or save it while it lies along 'scenario'.",
    )
    if is_store(target := writable_cube(path)):
        return _save_store(cube, target)
    with replacing(target) as draft:
        if runs:
            write_streamed(cube, runs, draft, compress=False, shown=path)
        else:
            write(cube, draft, shown=path)


def _save_store(cube: xr.Dataset, target: Path) -> None:
    folder = target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.tmp")
    folder.mkdir()
    try:
        draft = ZarrDraft(folder, target, block=None, compress=False)
        draft.begin(cube, {})
        draft.finish(cube)
    finally:
        remove(folder)


def _runs(variable: xr.Variable) -> Iterator[NDArray[Any]]:
    count = variable.sizes["scenario"]
    length = max(_RUN_BYTES * count // variable.nbytes, 1)
    for start in range(0, count, length):
        yield variable.isel(scenario=slice(start, start + length)).values
