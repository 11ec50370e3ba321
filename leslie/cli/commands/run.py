"""``leslie run``."""

from pathlib import Path
from typing import Annotated

import typer

import leslie


def run(
    study: Annotated[
        str, typer.Argument(help="A TOML study file, or a bundled study such as india-policies.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The NetCDF file to write the cube to.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the output if it exists.")
    ] = False,
    threads: Annotated[int | None, typer.Option(min=1, help="Every core by default.")] = None,
) -> None:
    """Run every scenario of a study, save the cube, and print a summary."""
    from leslie.axes.memory import show_bytes
    from leslie.cli.study import read_study
    from leslie.io.atomic import writable

    plan = read_study(study)
    if output is not None and writable(output).exists() and not force:
        raise leslie.InputError(f"{output} exists. Add --force to replace it.")
    cube = leslie.sweep(plan.run, plan.parameters, threads=threads).assign_attrs(plan.provenance)
    if output is not None:
        leslie.save(cube, output)
    print(plan.summary(cube))
    if output is None:
        print("\nNothing was saved. Add -o cube.nc to keep the cube.")
    else:
        print(f"\nWrote {output} ({show_bytes(output.stat().st_size)}).")
