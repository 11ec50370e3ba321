"""``leslie init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import leslie


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write. It is made if need be.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Write a commented study with sample tables, which runs as it is."""
    from leslie.bundled import starter
    from leslie.io.atomic import replacing

    if folder.exists() and not folder.is_dir():
        raise leslie.InputError(f"{folder} is a file. Give the name of a folder.")
    files = {folder / source.name: source for source in starter()}
    if not force and (taken := [str(path) for path in files if path.exists()]):
        raise leslie.InputError(
            f"This would replace {', '.join(taken)}. Name another folder, or add --force."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path, source in files.items():
        with replacing(path) as draft:
            draft.write_bytes(source.read_bytes())
        print(f"Wrote {path}")
    study = shlex.quote((folder / "study.toml").as_posix())
    print(f"\nThe figures are made up. Put in your own, or try it: leslie run {study} -o cube.nc")
