"""``leslie info``."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

import leslie
from leslie.cli.columns import in_columns

if TYPE_CHECKING:
    import xarray as xr


def info(cube: Annotated[str, typer.Argument(help="A NetCDF file or a Zarr store.")]) -> None:
    """Say what is in a cube and what made it, without reading its results."""
    from leslie.io.places import bytes_at, place_of
    from leslie.machine.memory import show_bytes
    from leslie.sweeps.checkpoint import progress_towards

    file = place_of(cube)
    progress = progress_towards(file)
    if progress and not file.exists():
        raise leslie.InputError(f"{cube} is not finished. {progress}")
    with leslie.load(cube, lazy=True) as opened:
        print(f"{cube}: {show_bytes(bytes_at(file))} on disk")
        print("\n".join(_contents(opened)))
    if progress:
        print(f"\nA run that is to replace it is not finished. {progress}")


def _contents(cube: "xr.Dataset") -> Iterator[str]:
    from leslie.axes.checks import show

    others = {str(name): c for name, c in cube.coords.items() if name not in cube.dims}
    dims = dict.fromkeys([*(dim for array in cube.values() for dim in array.dims), *cube.dims])
    texts = {name: text for name, text in cube.attrs.items() if "\n" in str(text).strip()}
    labels = {dim: _values(cube[dim]) if dim in cube.coords else "" for dim in dims}
    yield from _table("Dimensions", ([str(d), f"{cube.sizes[d]:,}", labels[d]] for d in dims))
    yield from _table("Results", (_result(array) for array in cube.values()))
    for title, swept in {"Parameters": True, "Other labels": False}.items():
        chosen = (n for n, coord in others.items() if ("scenario" in coord.dims) == swept)
        yield from _table(title, ([name, _values(others[name], counted=True)] for name in chosen))
    plain = ([str(name), show(value)] for name, value in cube.attrs.items() if name not in texts)
    yield from _table("Attributes", plain)
    for name, text in texts.items():
        yield f"\n{str(name).capitalize()}"
        yield textwrap.indent(str(text).rstrip(), "  ")


def _result(array: "xr.DataArray") -> list[str]:
    from leslie.machine.memory import show_bytes

    return [
        str(array.name),
        " x ".join(map(str, array.dims)),
        str(array.dtype),
        show_bytes(array.nbytes),
        *(str(array.attrs.get(name, "")) for name in ("units", "long_name")),
    ]


def _values(coord: "xr.DataArray", counted: bool = False) -> str:
    from pandas import unique

    from leslie.axes.checks import show_all

    if coord.ndim > 1:
        return " x ".join(map(str, coord.dims))
    distinct = unique(coord.values.ravel())
    count = f"{len(distinct):,} values: " if counted and len(distinct) > 1 else ""
    if coord.dtype.kind in "iuf" and len(distinct) > 3:
        return f"{count}{distinct.min():.7g} to {distinct.max():.7g}"
    return count + show_all(distinct)


def _table(title: str, rows: Iterable[Sequence[str]]) -> Iterator[str]:
    if rows := list(rows):
        yield f"\n{title}"
        yield from (f"  {line}" for line in in_columns(rows, "<" * len(rows[0])))
