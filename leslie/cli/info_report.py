"""What a cube holds and what made it, in words."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd
import xarray as xr

from leslie.axes.checks import show, show_all
from leslie.cli.columns import in_columns
from leslie.machine.memory import show_bytes


def contents(cube: xr.Dataset) -> Iterator[str]:
    """Lines on the dimensions, results, parameters and attributes. No result is read."""
    others = {str(name): c for name, c in cube.coords.items() if name not in cube.dims}
    dims = dict.fromkeys([*(dim for array in cube.values() for dim in array.dims), *cube.dims])
    texts = {name: text for name, text in cube.attrs.items() if "\n" in str(text).strip()}
    yield from _table(
        "Dimensions",
        ([str(d), f"{cube.sizes[d]:,}", _range(cube[d]) if d in cube.coords else ""] for d in dims),
    )
    yield from _table("Results", (_result(array) for array in cube.values()))
    for title, swept in {"Parameters": True, "Other labels": False}.items():
        chosen = (n for n, coord in others.items() if ("scenario" in coord.dims) == swept)
        yield from _table(title, ([name, _values(others[name])] for name in chosen))
    plain = ([str(name), show(value)] for name, value in cube.attrs.items() if name not in texts)
    yield from _table("Attributes", plain)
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


def _values(coord: xr.DataArray) -> str:
    if coord.ndim > 1:
        return " x ".join(map(str, coord.dims))
    distinct = len(pd.unique(coord.values.ravel()))
    return f"{distinct:,} values: {_range(coord)}" if distinct > 1 else _range(coord)


def _range(coord: xr.DataArray) -> str:
    distinct = pd.unique(coord.values.ravel())
    if coord.dtype.kind in "iuf" and len(distinct) > 3:
        return f"{distinct.min():.7g} to {distinct.max():.7g}"
    return show_all(distinct)


def _table(title: str, rows: Iterable[Sequence[str]]) -> Iterator[str]:
    if rows := list(rows):
        yield f"\n{title}"
        yield from (f"  {line}" for line in in_columns(rows, "<" * len(rows[0])))
