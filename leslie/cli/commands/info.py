"""``leslie info``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import leslie
from leslie.cli import options


def info(
    cube: Annotated[
        str, typer.Argument(metavar="FILE", help="A NetCDF file, a Zarr store, or a table.")
    ],
    header: options.Header = None,
    columns: options.Columns = None,
    labels: options.Labels = None,
    where: options.Where = None,
    units: options.Units = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Say what is in a cube and what made it, or how a table is read."""
    flags = {name: value for name, value in locals().items() if name != "cube" and value}
    from leslie.io.places import bytes_at, holds_table, place_of
    from leslie.machine.memory import show_bytes
    from leslie.sweeps.checkpoint import progress_towards

    file = place_of(cube)
    if holds_table(file):
        print(f"{cube}: {show_bytes(bytes_at(file))} on disk")
        return _of_table(Path(cube), flags)
    for flag in flags if file.exists() else ():
        raise leslie.InputError(f"--{flag} is for reading a table, and {cube} is a cube.")
    progress = progress_towards(file)
    if progress and not file.exists():
        raise leslie.InputError(f"{cube} is not finished. {progress}")
    from leslie.cli.info_cube import contents

    with leslie.load(cube, lazy=True) as opened:
        print(f"{cube}: {show_bytes(bytes_at(file))} on disk")
        print("\n".join(contents(opened)))
    if progress:
        print(f"\nA run that is to replace it is not finished. {progress}")
    return None


def _of_table(path: Path, flags: dict[str, Any]) -> None:
    from leslie.cli import info_table, table_flags

    with table_flags.reading(path, flags) as reading:
        for line in info_table.account(reading):
            print(line, flush=True)
