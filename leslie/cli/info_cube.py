"""What a cube holds, told without reading its results."""

import textwrap
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from leslie.axes.checks import show, show_all
from leslie.axes.text_tables import section
from leslie.machine.memory import show_bytes


def contents(cube: xr.Dataset) -> Iterator[str]:
    others = {str(name): c for name, c in cube.coords.items() if name not in cube.dims}
    dims = dict.fromkeys([*(dim for array in cube.values() for dim in array.dims), *cube.dims])
    texts = {name: text for name, text in cube.attrs.items() if "\n" in str(text).strip()}
    labels = {dim: _values(cube[dim]) if dim in cube.coords else "" for dim in dims}
    yield from section("Dimensions", ([str(d), f"{cube.sizes[d]:,}", labels[d]] for d in dims))
    yield from section("Results", (_result(array) for array in cube.values()))
    for title, swept in {"Parameters": True, "Other labels": False}.items():
        chosen = (n for n, coord in others.items() if ("scenario" in coord.dims) == swept)
        yield from section(title, ([name, _values(others[name], counted=True)] for name in chosen))
    plain = ([str(name), show(value)] for name, value in cube.attrs.items() if name not in texts)
    yield from section("Attributes", plain)
    for name, text in texts.items():
        yield f"\n{str(name).capitalize()}"
        yield textwrap.indent(str(text).rstrip(), "  ")


def _result(array: xr.DataArray) -> list[str]:
    return [
        str(array.name),
        " x ".join(map(str, array.dims)),
        str(array.dtype),
        show_bytes(array.nbytes),
        *(str(array.attrs.get(name, "")) for name in ("units", "long_name")),
    ]


def _values(coord: xr.DataArray, counted: bool = False) -> str:
    if coord.ndim > 1:
        return " x ".join(map(str, coord.dims))
    distinct = pd.unique(coord.values.ravel())
    count = f"{len(distinct):,} values: " if counted and len(distinct) > 1 else ""
    if coord.dtype.kind in "iuf" and len(distinct) > 3:
        return f"{count}{distinct.min():.7g} to {distinct.max():.7g}"
    return count + show_all(distinct)
