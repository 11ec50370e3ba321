"""Write labelled arrays as a long CSV table."""

import math
import re
from collections.abc import Iterator
from numbers import Real
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.results import LEADING_DIMS
from leslie.io.table.cells import guarded

SHEET_ROWS = 1_048_576

_SLAB = 200_000  # Rows.


def write_rows(cube: xr.Dataset, file: TextIO, *, mark: bool = False) -> int:
    """Write a row for each cell, and count them.

    With `mark`, text beyond ASCII is announced by the byte-order mark that Excel needs for it.
    """
    inner = [dim for dim in ("time", "sex", "group", "age_to", "age") if dim in cube.dims]
    dims = [*(str(dim) for dim in cube.sizes if dim not in LEADING_DIMS), *inner]
    coords = [str(name) for name in cube.coords if name not in cube.dims]
    outer = len(dims) - len(inner)
    headings = [*dims[:outer], *coords, *inner, *map(str, cube.data_vars)]
    cube = cube.assign_coords({dim: cube[dim].values for dim in dims if dim not in cube.coords})
    texts = {
        name: (each.dims, _cells(each.values))
        for name, each in cube.variables.items()
        if each.dtype.kind in "OUST"
    }
    words = "".join([*headings, *(str(word) for _, cells in texts.values() for word in cells.flat)])
    make_room_for(words, file)
    if mark and not words.isascii():
        file.write("\ufeff")
    labels = {name: texts.pop(name) for name in cube.coords if name in texts}
    for index, slab in enumerate(_slabs(cube.assign_coords(labels).assign(texts), dims)):
        frame = slab.to_dataframe(dims) if dims else slab.expand_dims("").to_dataframe()
        rows = frame.reset_index()[headings]
        header = list(map(_heading, headings)) if index == 0 else False
        rows.to_csv(file, header=header, index=False, lineterminator="\n")
    return math.prod(cube.sizes.values())


def _heading(name: str) -> str:
    """A year that heads a column stays a number."""
    return name if re.fullmatch(r"[1-9][0-9]{0,3}(\.[0-9]+)?", name) else guarded(name)


def _cells(values: NDArray[Any]) -> NDArray[Any]:
    return np.array([_cell(value) for value in values.flat], object).reshape(values.shape)


def _cell(value: object) -> object:
    """Text is guarded. A number among it stays a number, and what is missing is empty."""
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, Real):
        return value
    return guarded(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def make_room_for(words: str, file: Any) -> None:
    """Redirected output turns to UTF-8 if its encoding lacks a letter, so that none is lost."""
    try:
        words.encode(getattr(file, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        if hasattr(file, "reconfigure") and not file.isatty():
            file.reconfigure(encoding="utf-8")


def _slabs(cube: xr.Dataset, dims: list[str]) -> Iterator[xr.Dataset]:
    """Pieces in the order of the rows, so that a cube larger than memory can be written."""
    if (cells := math.prod(cube.sizes.values())) <= _SLAB:
        yield cube.compute()
        return
    size = cube.sizes[dims[0]]
    stride = max(_SLAB * size // cells, 1)
    for first in range(0, size, stride):
        yield from _slabs(cube.isel({dims[0]: slice(first, first + stride)}), dims[1:])
