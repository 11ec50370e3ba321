"""``leslie export``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import leslie
from leslie.cli import options


def export(
    cube: Annotated[Path, typer.Argument(help="A NetCDF file that leslie wrote.")],
    variable: Annotated[
        list[str] | None,
        typer.Option("--variable", "-v", help="A result to write; total by default. Repeatable."),
    ] = None,
    select: options.Select = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The CSV file; the screen by default.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a selection of a cube as CSV, with a row for each combination of labels."""
    from leslie.cubes.typed import chosen
    from leslie.io.atomic import replacing, writable
    from leslie.io.table.writing import SHEET_ROWS, write_rows

    if output is not None and writable(output).exists():
        if cube.exists() and writable(output).samefile(cube):
            raise leslie.InputError(f"{output} is the cube itself. Name another file.")
        options.require_free(output, force=force)
    if output is not None and output.suffix.lower() in (".xlsx", ".xls", ".nc", ".gz"):
        raise leslie.InputError(f"The output is CSV, so name it {output.with_suffix('.csv')}.")
    with leslie.load(cube, lazy=True) as whole:
        part = chosen(whole, variable or [], select or [])
        if output is None:
            write_rows(part, sys.stdout)
            return
        with replacing(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            rows = write_rows(part, file, mark=True)
    print(f"Wrote {output} ({rows:,} row{'s' * (rows != 1)}).")
    if rows >= SHEET_ROWS:
        print("That is more than a spreadsheet can open. Narrow it with --select.")
