"""``leslie info``."""

from pathlib import Path
from typing import Annotated

import typer

import leslie


def info(cube: Annotated[Path, typer.Argument(help="A NetCDF file.")]) -> None:
    """Say what is in a cube and what made it, without reading its results."""
    from leslie.cli.info_report import contents
    from leslie.machine.memory import show_bytes
    from leslie.sweeps.checkpoint import progress_towards

    file = cube.expanduser().resolve()
    progress = progress_towards(file)
    if progress and not file.exists():
        raise leslie.InputError(f"{cube} is not finished. {progress}")
    with leslie.load(cube, lazy=True) as opened:
        print(f"{cube}: {show_bytes(file.stat().st_size)} on disk")
        print("\n".join(contents(opened)))
    if progress:
        print(f"\nA run that is to replace it is not finished. {progress}")
