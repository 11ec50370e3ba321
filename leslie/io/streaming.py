"""Write a cube whose results arrive as runs of scenarios, holding few of them at a time."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.io.aliases import stored_name, with_aliases
from leslie.io.atomic import PathLike
from leslie.io.chunks import Chunks
from leslie.io.encoding import UNFINISHED, is_listable, require_loadable, storable_attrs
from leslie.io.library import DIRECT, write_errors
from leslie.io.netcdf import write

Runs = Iterable[NDArray[Any]]

_CHUNK_BYTES = 2**18
_CHUNK_SCENARIOS = 4096
_WRITE_BYTES = 2**25


def is_streamable(variable: xr.Variable) -> bool:
    return "scenario" in variable.dims and variable.dtype.kind in "biuf" and variable.size > 0


def write_streamed(
    cube: xr.Dataset,
    runs: Mapping[Hashable, Runs],
    draft: Path,
    *,
    compress: bool,
    shown: PathLike,
    whole: bool = True,
) -> None:
    """Write `cube`, taking the values of some numeric results from their `runs` instead.

    The file carries a mark that `load` refuses, until the last is written and unless not `whole`.
    """
    for name in runs:
        require_loadable(name, cube.variables[name])
    cube, runs = with_aliases(cube), {stored_name(name): pieces for name, pieces in runs.items()}
    write(cube.drop_vars(list(runs)).assign_attrs({UNFINISHED: 1}), draft, shown=shown)
    with DIRECT, write_errors(shown):
        file = netCDF4.Dataset(draft, "a")
    try:
        for name, pieces in runs.items():
            variable = cube.variables[name]
            with DIRECT, write_errors(shown):
                stored = _created(file, cube, name, compress)
            for place, values in _whole_chunks(variable, pieces):
                with DIRECT, write_errors(shown):
                    stored[place] = values
        if whole:
            with DIRECT, write_errors(shown):
                file.sync()
                file.delncattr(UNFINISHED)
    finally:
        with DIRECT, write_errors(shown):
            file.close()


def chunk_length(variable: xr.Variable) -> int:
    """The scenarios in a chunk: so few that a year or a scenario is read with little else."""
    count, one_year = variable.sizes["scenario"], Chunks(variable, 1).nbytes
    most = min(_CHUNK_BYTES // one_year, _WRITE_BYTES * count // variable.nbytes, _CHUNK_SCENARIOS)
    # Runs of equal length, because a last chunk takes its full size on disk however empty it is.
    return math.ceil(count / math.ceil(count / max(most, 1)))


def _created(file: netCDF4.Dataset, cube: xr.Dataset, name: Hashable, compress: bool) -> Any:
    variable = cube.variables[name]
    for dim, size in variable.sizes.items():
        if dim not in file.dimensions:
            file.createDimension(str(dim), size)
    attrs = {str(key): value for key, value in storable_attrs(variable.attrs).items()}
    if labels := [str(c) for c in cube[name].coords if c not in cube.dims and is_listable(c)]:
        attrs["coordinates"] = " ".join(labels)
    if variable.dtype == bool:
        attrs["dtype"] = "bool"  # How xarray marks bytes that stand for truth values.
    stored = file.createVariable(
        str(name),
        np.int8 if variable.dtype == bool else variable.dtype.newbyteorder("="),
        tuple(map(str, variable.dims)),
        compression="zlib" if compress else None,
        complevel=1,  # Higher levels gain little on floats, and are much slower.
        chunksizes=list(Chunks(variable, chunk_length(variable)).sizes.values()),
        fill_value=np.nan if variable.dtype.kind == "f" else None,
    )
    stored.set_auto_maskandscale(False)
    stored.set_var_chunk_cache(size=_CHUNK_BYTES)  # Chunks arrive whole, so none needs to wait.
    stored.setncatts(attrs)
    return stored


def _whole_chunks(
    variable: xr.Variable, pieces: Runs
) -> Iterator[tuple[tuple[slice, ...], NDArray[Any]]]:
    """Cut runs of any lengths anew at the chunks' edges. Each comes with its place."""
    count, chunk = variable.sizes["scenario"], chunk_length(variable)
    length = min(chunk * max(_WRITE_BYTES * count // (variable.nbytes * chunk), 1), count)
    buffer = np.empty(list({**variable.sizes, "scenario": length}.values()), variable.dtype)
    axis = variable.get_axis_num("scenario")

    def span(start: int, stop: int | None) -> tuple[slice, ...]:
        return (slice(None),) * axis + (slice(start, stop),)

    written = held = 0
    for piece in pieces:
        while taken := min(piece.shape[axis], length - held):
            buffer[span(held, held + taken)] = piece[span(0, taken)]
            piece, held = piece[span(taken, None)], held + taken
            if held == length or written + held == count:
                yield span(written, written + held), buffer[span(0, held)]
                written, held = written + held, 0
