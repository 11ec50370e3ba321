"""Work through an array that is larger than memory, a slab at a time."""

import itertools
import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats
from leslie.machine.memory import require_memory

SLAB_CELLS = 2**23  # 64 MB of float64.

# A file's chunk holds one year and all of these, so cutting them would read each chunk again.
_READING_ORDER: dict[Hashable, int] = {"time": -1, "age": 1, "sex": 1, "group": 1}


def slabs(
    sizes: Mapping[Hashable, int], whole: Collection[Hashable] = ()
) -> Iterator[dict[Hashable, slice]]:
    """Selections that cover an array once. None of them cuts a dimension in `whole`."""
    room = SLAB_CELLS // max(math.prod(sizes[dim] for dim in whole), 1)
    free = sorted((d for d in sizes if d not in whole), key=lambda d: _READING_ORDER.get(d, 0))
    cuts = {}
    for dim in reversed(free):
        length = max(min(room, sizes[dim]), 1)
        cuts[dim] = [slice(start, start + length) for start in range(0, sizes[dim], length)]
        room //= length
    for selection in itertools.product(*(cuts[dim] for dim in free)):
        yield dict(zip(free, selection, strict=True))


def accumulated(
    array: xr.DataArray,
    over: Sequence[Hashable],
    function: Callable[[Floats], Any],
    *,
    whole: Collection[Hashable] = (),
    leading: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Add up what `function` makes of each slab.

    It is given the other axes in their order and then those of `over`, which it must remove. It
    may put new axes first, whose labels are `leading`.
    """
    kept, leading = [dim for dim in array.dims if dim not in over], leading or {}
    dims = [*leading, *kept]
    shape = [*map(len, leading.values()), *(array.sizes[dim] for dim in kept)]
    require_memory(8 * math.prod(shape), "Select a part of the cube first.")
    result, axes = np.zeros(shape), array.get_axis_num([*kept, *over])
    for slab in slabs(array.sizes, whole):
        # One layout in memory gives one order of summation, whatever the array's own layout.
        values = np.ascontiguousarray(array.variable.isel(slab).values.transpose(axes), float)
        place = tuple(slab.get(dim, slice(None)) for dim in dims)
        result[place] += function(values)
    gone = [name for name, coord in array.coords.items() if set(coord.dims) & set(over)]
    coords = array.coords.to_dataset().drop_vars(gone).compute().assign_coords(leading).coords
    return xr.DataArray(result, coords, dims, array.name)


def summed(array: xr.DataArray, over: Sequence[Hashable]) -> xr.DataArray:
    return accumulated(array, over, lambda values: values.sum(axis=tuple(range(-len(over), 0))))
