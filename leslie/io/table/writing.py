"""Write labelled arrays as a long CSV table."""

import math
from collections.abc import Iterator
from typing import TextIO

import numpy as np
import xarray as xr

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
        name: (each.dims, np.vectorize(guarded, otypes=[object])(each.values.astype(str)))
        for name, each in cube.coords.items()
        if each.dtype.kind in "OUST"
    }
    words = [*headings, *(word for _, labels in texts.values() for word in labels.flat)]
    if mark and not all(map(str.isascii, words)):
        file.write("\ufeff")
    for index, slab in enumerate(_slabs(cube.assign_coords(texts), dims)):
        frame = slab.to_dataframe(dims) if dims else slab.expand_dims("").to_dataframe()
        rows = frame.reset_index()[headings]
        for name in (name for name in cube.data_vars if cube[name].dtype.kind in "OUST"):
            rows[name] = rows[name].astype(str).map(guarded)
        header = [guarded(heading) for heading in headings] if index == 0 else False
        rows.to_csv(file, header=header, index=False, lineterminator="\n")
    return math.prod(cube.sizes.values())


def _slabs(cube: xr.Dataset, dims: list[str]) -> Iterator[xr.Dataset]:
    """Pieces in the order of the rows, so that a cube larger than memory can be written."""
    if (cells := math.prod(cube.sizes.values())) <= _SLAB:
        yield cube.compute()
        return
    size = cube.sizes[dims[0]]
    stride = max(_SLAB * size // cells, 1)
    for first in range(0, size, stride):
        yield from _slabs(cube.isel({dims[0]: slice(first, first + stride)}), dims[1:])
