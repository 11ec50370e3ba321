"""Lay out a NetCDF file with room for every chunk, without writing the chunks."""

import io
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.io.aliases import stored_name
from leslie.io.atomic import PathLike
from leslie.io.chunks import Chunks
from leslie.io.encoding import UNFINISHED
from leslie.io.library import DIRECT, write_errors
from leslie.io.streaming import chunk_length, write_streamed

_BLANK = b"This chunk is yet to be written."


def reserve(
    cube: xr.Dataset, names: Sequence[Hashable], file: Path, *, shown: PathLike
) -> list[NDArray[np.int64]]:
    """Write the cube but for these results. Gives the places of their chunks, by run and time."""
    import h5py  # NetCDF's own library cannot say where a chunk lies.

    write_streamed(cube, dict.fromkeys(names, ()), file, compress=False, shown=shown, whole=False)
    with DIRECT, write_errors(shown), _Sparse(file, "r+") as raw, h5py.File(raw, "r+") as stored:
        places = [_reserved(stored[stored_name(n)].id, cube.variables[n]) for n in names]
        del stored.attrs[UNFINISHED]
    return places


class _Sparse(io.FileIO):
    """A file that leaves a hole where it is given a blank chunk.

    h5py garbles an error that is raised inside it, so one is kept until the file is closed.
    """

    _error: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data)
        with self._keeping_errors():
            rest = view[: 0 if bytes(view[: len(_BLANK)]) == _BLANK else None]
            while rest:
                rest = rest[super().write(rest) :]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        with self._keeping_errors():
            super().truncate(size)
        return size or 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._error:
            raise self._error

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._error = self._error or error


def _reserved(stored: Any, result: xr.Variable) -> NDArray[np.int64]:
    """A run's chunks get their room together, so that they can be written at a stroke."""
    chunks = Chunks(result, chunk_length(result))
    blank = _BLANK.ljust(chunks.nbytes) if chunks.nbytes >= len(_BLANK) else bytes(chunks.nbytes)
    starts = range(0, chunks.count, chunks.length)
    for start in starts:
        for time in range(chunks.times):
            corner = {"scenario": start, "time": time}
            stored.write_direct_chunk([corner.get(str(dim), 0) for dim in result.dims], blank)
    places = np.empty((len(starts), chunks.times), np.int64)

    def note(chunk: Any) -> None:
        corner = dict(zip(result.dims, chunk.chunk_offset, strict=True))
        places[corner["scenario"] // chunks.length, corner.get("time", 0)] = chunk.byte_offset

    stored.chunk_iter(note)
    return places
