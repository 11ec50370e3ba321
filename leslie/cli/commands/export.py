"""``leslie export``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import leslie
from leslie.cli import options
from leslie.errors import InputError, require_choice

if TYPE_CHECKING:
    import xarray as xr


def export(
    cube: Annotated[str, typer.Argument(help="A NetCDF file or a Zarr store that leslie wrote.")],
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
    from leslie.io.atomic import replacing, writable
    from leslie.io.table.writing import SHEET_ROWS, write_rows

    if output is not None and writable(output).exists():
        if Path(cube).exists() and writable(output).samefile(cube):
            raise InputError(f"{output} is the cube itself. Name another file.")
        options.require_free(output, force=force)
    if output is not None and output.suffix.lower() in (".xlsx", ".xls", ".nc", ".zarr", ".gz"):
        raise InputError(f"The output is CSV, so name it {output.with_suffix('.csv')}.")
    with leslie.load(cube, lazy=True) as whole:
        part = _selected(whole, _variables(whole, variable or []), select or [])
        if output is None:
            write_rows(part, sys.stdout)
            return
        with replacing(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            rows = write_rows(part, file, mark=True)
    print(f"Wrote {output} ({rows:,} row{'s' * (rows != 1)}).")
    if rows >= SHEET_ROWS:
        print("That is more than a spreadsheet can open. Narrow it with --select.")


def _variables(cube: "xr.Dataset", asked: list[str]) -> list[str]:
    """The results to write, which must have the same dimensions."""
    from leslie.axes.checks import show_all
    from leslie.axes.parts import is_of_a_part, is_sum, part_labels

    results = list(map(str, cube.data_vars))
    if not asked and "total" not in results and len(results) != 1:
        raise InputError(f"Choose a result with --variable, from: {', '.join(results)}.")
    names = list(dict.fromkeys(asked)) or (["total"] if "total" in results else results)
    for name in names:
        require_choice("--variable", name, results)
        if set((result := cube[name]).dims) != set(cube[names[0]].dims):
            raise InputError(
                f"{names[0]} is by {show_all(cube[names[0]].dims)}, and {name} by "
                f"{show_all(result.dims)}. Export them one at a time."
            )
        if is_sum(result) and (labels := part_labels(result)) and is_of_a_part(result, cube):
            part = ", ".join(f"{dim}={label}" for dim, label in labels.items())
            raise InputError(
                f"{name} is everyone's, but would be labelled {part}, which was selected before "
                "the cube was saved. Export --variable population, or the whole cube."
            )
    return names


def _selected(cube: "xr.Dataset", names: list[str], selections: list[str]) -> "xr.Dataset":
    from leslie.cubes.typed import named_labels, selected

    part = cube[names]
    for name, wanted in map(named_labels, selections):
        if name in cube.dims and name not in part.dims:
            having = ", ".join(str(each) for each in cube if name in cube[each].dims)
            raise InputError(
                f"{names[0]} does not vary by {name}. Choose a --variable that does: {having}."
            )
        part = selected(part, name, wanted)
    return part
