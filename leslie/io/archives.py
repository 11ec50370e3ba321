"""Arrays in a .npz file, without the copies that NumPy makes on the way in and out."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

DAMAGE = (zipfile.BadZipFile, KeyError, ValueError, EOFError)


def write_arrays(file: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for key, array in arrays.items():
            values = np.ascontiguousarray(array)
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, npy.header_data_from_array_1_0(values))
                member.write(values.reshape(-1).view(np.uint8).data)


def read_array(file: Path, key: str) -> NDArray[Any]:
    """Raises one of `DAMAGE` unless the values match their checksum."""
    with file.open("rb") as source, zipfile.ZipFile(source) as archive:
        content = archive.read(f"{key}.npy")
    npy.read_magic(header := io.BytesIO(content))
    shape, _, dtype = npy.read_array_header_1_0(header)
    return np.ndarray(shape, dtype, content, header.tell())


def is_whole(file: Path) -> bool:
    try:
        with file.open("rb") as source, zipfile.ZipFile(source) as archive:
            return archive.testzip() is None
    except DAMAGE:
        return False
