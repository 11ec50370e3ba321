"""One array of a Zarr store: a file for each run of scenarios, with a chunk in it for each year.

The files are put together here, as the sharding codec of Zarr 3 specifies. The library takes
longer over each chunk than a projection does, and cannot wait for the disk.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.errors import optional
from leslie.io.chunks import Chunks

KEYS = {"name": "default", "separator": "."}  # All of an array's files lie in one folder.
_BLOSC: dict[str, Any] = {"cname": "zstd", "clevel": 1}


class Shards:
    def __init__(self, variable: xr.Variable, length: int, compress: bool) -> None:
        self.chunks, self._shape = Chunks(variable, length), variable.shape
        self._compress = compress

    def key(self, part: slice) -> str:
        run = part.start // self.chunks.length
        return ".".join(["c", *(str(run * (dim == "scenario")) for dim in self.chunks.dims)])

    def keys(self, scenarios: slice) -> list[str]:
        return [self.key(part) for part in self.chunks.parts(scenarios)]

    def files(self, scenarios: slice, block: xr.Variable) -> Iterator[tuple[str, list[bytes]]]:
        """The name and the pieces of each file, for a block of whole runs."""
        for part, values in self.chunks.cut(scenarios, block):
            if lacking := self.chunks.length - values.shape[2]:
                values = np.concatenate([values, self.chunks.empty(lacking)], axis=2)
            pieces = [piece for year in values for piece in _checked(self._encoded(year))]
            edges = np.cumsum([0, *map(len, pieces)])[::2]
            index = np.stack([edges[:-1], np.diff(edges)], axis=1).astype("<u8")
            yield self.key(part), [*pieces, *_checked(index.tobytes())]

    def decode(self, content: bytes) -> NDArray[Any]:
        """The values in one of the `files`, laid out as `Chunks.cut` gives them."""
        values = self.chunks.empty(self.chunks.length)
        index = np.frombuffer(content[-16 * len(values) - 4 : -4], "<u8").reshape(-1, 2)
        for year, (start, length) in zip(values, index.tolist(), strict=True):
            piece = content[start : start + length - 4]  # Each piece ends with its checksum.
            if self._compress:
                piece = optional("numcodecs", "zarr").Blosc().decode(piece)
            year[...] = np.frombuffer(piece, values.dtype.newbyteorder("<")).reshape(year.shape)
        return values

    def describe(self, store: Any, name: str, attrs: dict[Any, Any]) -> None:
        """Write the array's metadata."""
        zarr, chunks = optional("zarr", "zarr"), self.chunks
        blosc = zarr.codecs.BloscCodec(**_BLOSC, shuffle="shuffle", typesize=chunks.dtype.itemsize)
        zarr.create_array(
            store,
            name=name,
            shape=self._shape,
            dtype=chunks.dtype,
            chunks=tuple(chunks.sizes.values()),
            shards=tuple(chunks.times if d == "time" else n for d, n in chunks.sizes.items()),
            compressors=[blosc] * self._compress + [zarr.codecs.Crc32cCodec()],
            fill_value=np.nan if chunks.dtype.kind == "f" else 0,
            chunk_key_encoding=KEYS,
            dimension_names=chunks.dims,
            attributes=attrs,
        )

    def _encoded(self, year: NDArray[Any]) -> bytes:
        year = year.astype(year.dtype.newbyteorder("<"), copy=False)
        if not self._compress:
            return year.tobytes()
        optional("zarr", "zarr")  # It turns off Blosc's threads, which vary the bytes.
        return bytes(optional("numcodecs", "zarr").Blosc(**_BLOSC, shuffle=1).encode(year))


def _checked(content: bytes) -> tuple[bytes, bytes]:
    return content, optional("google_crc32c", "zarr").value(content).to_bytes(4, "little")
