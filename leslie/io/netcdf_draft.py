"""A NetCDF file that is filled in place, in any order, and survives a kill at any moment.

The HDF5 library leaves a file broken if it is stopped while it writes. So it runs once, to lay out
the whole file with room for every chunk. From then on only the chunks' own bytes are written. Until
the last of them is on disk the file lacks its signature, so that no program opens it.
"""

import io
import itertools
import os
import threading
import zlib
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.io.archives import DAMAGE, read_array, write_arrays
from leslie.io.atomic import move_into_place, naming, replacing
from leslie.io.chunks import Chunks
from leslie.io.reserving import reserve
from leslie.io.streaming import chunk_length, write_streamed

_SIGNATURE, _UNSIGNED = b"\x89HDF\r\n\x1a\n", bytes(8)
_SHORT_ROW = 2**13  # So many bytes are copied in the time of one call to the system.


class NetCDFDraft:
    """Takes the values of some results of a cube, a block of scenarios at a time."""

    def __init__(self, folder: Path, target: Path) -> None:
        self._file, self._plan, self._target = folder / "draft", folder / "plan", target
        self._results: dict[Hashable, _Result] = {}

    @property
    def run(self) -> int:
        """Blocks that start and end at multiples of this are the quickest to write."""
        return min((result.chunks.length for result in self._results.values()), default=1)

    def begin(self, cube: xr.Dataset, results: Mapping[Hashable, xr.Variable]) -> None:
        """Write all of the cube but the values of these results."""
        with replacing(self._file) as file, naming(self._target):
            places = reserve(cube, list(results), file, shown=self._target)
            _start_with(file, _UNSIGNED)
        self._take(results, places)
        with replacing(self._plan) as file:
            numbered = {str(n): array for n, array in enumerate(places)}
            write_arrays(file, numbered | {"checksum": np.array([self._structure()])})

    def reopen(self, results: Mapping[Hashable, xr.Variable]) -> bool:
        """Whether an earlier run's draft can be gone on with."""
        try:
            self._take(results, [read_array(self._plan, str(n)) for n in range(len(results))])
            _start_with(self._file, _UNSIGNED)
            return self._structure() == read_array(self._plan, "checksum").item()
        except (FileNotFoundError, *DAMAGE):
            return False

    def write(self, scenarios: slice, block: xr.Dataset) -> int:
        """Gives the block's checksum. Threads may call it at once."""
        checksum = 0
        with naming(self._target), self._file.open("r+b", buffering=0) as file:
            for name, result in self._results.items():
                for part, values in result.chunks.cut(scenarios, block.variables[name]):
                    checksum = zlib.crc32(values.data, checksum)
                    result.write(file, part, values)
        return checksum

    def read(self, places: NDArray[np.intp]) -> dict[Hashable, NDArray[Any]]:
        """The values of a few scenarios that have been written."""
        found = {}
        with self._file.open("rb", buffering=0) as file:
            for name, result in self._results.items():
                values = [result.read(file, slice(at, at + 1)) for at in places.tolist()]
                found[name] = result.chunks.restored(np.concatenate(values, axis=2))
        return found

    def holds(self, scenarios: slice, checksum: int) -> bool:
        found = 0
        with self._file.open("rb", buffering=0) as file:
            for result in self._results.values():
                for part in result.chunks.parts(scenarios):
                    found = zlib.crc32(result.read(file, part).data, found)
        return found == checksum

    def finish(self, cube: xr.Dataset, *, grown: bool, compress: bool) -> None:
        """Give the file its name. If the cube has `grown` since `begin`, that takes a copy."""
        if grown or compress:
            runs = {name: self._runs(result) for name, result in self._results.items()}
            with replacing(self._target, folder=self._file.parent) as copy:
                return write_streamed(cube, runs, copy, compress=compress, shown=self._target)
        with naming(self._target):
            _start_with(self._file, _SIGNATURE)
            return move_into_place(self._file, self._target)

    def discard(self) -> None:
        self._plan.unlink(missing_ok=True)
        self._file.unlink(missing_ok=True)

    def _take(self, results: Mapping[Hashable, xr.Variable], places: list[NDArray[Any]]) -> None:
        self._results = {
            name: _Result(Chunks(variable, chunk_length(variable)), at)
            for (name, variable), at in zip(results.items(), places, strict=True)
        }

    def _runs(self, result: "_Result") -> Iterator[NDArray[Any]]:
        with self._file.open("rb", buffering=0) as file:
            for part in result.chunks.parts(slice(0, result.chunks.count)):
                yield result.chunks.restored(result.read(file, part))

    def _structure(self) -> int:
        """The checksum of all that lies between the chunks."""
        starts, stops = [np.array([self._file.stat().st_size])], [np.array([0])]
        for result in self._results.values():
            starts.append(result.places.ravel())
            stops.append(result.places.ravel() + result.chunks.nbytes)
        begins, ends = np.sort(np.concatenate(stops)), np.sort(np.concatenate(starts))
        checksum = zlib.crc32(starts[0].data)
        with self._file.open("rb") as file:
            for begin, end in zip(begins[begins < ends], ends[begins < ends], strict=True):
                file.seek(begin)
                for at in range(begin, end, 2**24):
                    checksum = zlib.crc32(file.read(min(2**24, end - at)), checksum)
        return checksum


class _Result:
    """Reads and writes the values of one result, for scenarios that lie within one run."""

    def __init__(self, chunks: Chunks, places: NDArray[np.int64]) -> None:
        self.chunks, self.places = chunks, places  # In the file, by run and time.
        self._patching = threading.Lock()

    def write(self, file: io.FileIO, part: slice, values: NDArray[Any]) -> None:
        run, within = self._run_of(part)
        if part != run and self._has_short_rows():
            with self._patching:
                whole = self._read(file, run)
                whole[:, :, within] = values
                self._write(file, run, whole)
        else:
            self._write(file, part, values)
        if part.stop == run.stop and hasattr(os, "posix_fadvise"):
            # This sets the disk going, so that it works while the model does.
            first, last = self.places[run.start // self.chunks.length, [0, -1]]
            length = last + self.chunks.nbytes - first
            os.posix_fadvise(file.fileno(), first, length, os.POSIX_FADV_DONTNEED)

    def read(self, file: io.FileIO, part: slice) -> NDArray[Any]:
        if not self._has_short_rows():
            return self._read(file, part)
        run, within = self._run_of(part)
        return np.ascontiguousarray(self._read(file, run)[:, :, within])

    def _has_short_rows(self) -> bool:
        """Whether it is quicker to go through a whole run than to pick out each of its rows."""
        return self.chunks.nbytes // self.chunks.rows < _SHORT_ROW

    def _run_of(self, part: slice) -> tuple[slice, slice]:
        """The run's scenarios, with the padding of the last, and the part's place among them."""
        start = part.start - part.start % self.chunks.length
        within = slice(part.start - start, part.stop - start)
        return slice(start, start + self.chunks.length), within

    def _write(self, file: io.FileIO, part: slice, values: NDArray[Any]) -> None:
        for place, piece in self._pieces(part, values):
            file.seek(place)
            while piece:
                piece = piece[file.write(piece) :]

    def _read(self, file: io.FileIO, part: slice) -> NDArray[Any]:
        values = self.chunks.empty(part.stop - part.start)
        for place, piece in self._pieces(part, values):
            file.seek(place)
            while piece and (count := file.readinto(piece)):
                piece = piece[count:]
        return values

    def _pieces(self, part: slice, values: NDArray[Any]) -> Iterator[tuple[int, memoryview]]:
        """The bytes of the values, cut wherever they do not follow one another in the file."""
        run, skipped = divmod(part.start, self.chunks.length)
        rows = np.arange(self.chunks.rows) * self.chunks.length + skipped
        starts = (self.places[run, :, None] + rows * values[0, 0, 0].nbytes).ravel()
        size, content = values[0, 0].nbytes, values.reshape(-1).view(np.uint8).data
        edges = [0, *(np.flatnonzero(np.diff(starts) != size) + 1).tolist(), len(starts)]
        for first, last in itertools.pairwise(edges):
            yield int(starts[first]), content[first * size : last * size]


def _start_with(path: Path, signature: bytes) -> None:
    """After all else in the file is on disk."""
    with path.open("r+b", buffering=0) as file:
        os.fsync(file.fileno())
        file.write(signature)
