"""``leslie run``."""

import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from leslie.cli import options
from leslie.cli.startup import quick_start
from leslie.errors import InputError, optional

if TYPE_CHECKING:
    from leslie.studies.study import Study


def run(
    study: Annotated[
        str, typer.Argument(help="A TOML study file, or a bundled study such as india-policies.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A NetCDF file, or a store ending in .zarr."
        ),
    ] = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace the output, or another study's unfinished work."),
    ] = False,
    threads: Annotated[int | None, typer.Option(min=1, help="Every core by default.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only print the scenario count and size on disk.")
    ] = False,
) -> None:
    """Run every scenario of a study, save the cube, and print a summary.

    If a run with --output is interrupted, the same command goes on from where it stopped.
    """
    with quick_start(needs_dask=scheduler is not None):
        from leslie.io.places import bytes_at, writable_cube
        from leslie.machine.memory import show_bytes
        from leslie.studies.running import run_study
        from leslie.studies.study import read_study

        plan = read_study(study)
    target = None if output is None else writable_cube(output)
    if dry_run:
        return _print_size(plan, target)
    if output is not None:
        options.require_free(output, force=force)
    with _explained(target), _connected(scheduler) as client:
        on_change = "restart" if force else "refuse"
        cube = run_study(plan, path=output, threads=threads, client=client, on_change=on_change)
    with cube:
        print(plan.summary(cube))
    if target is None:
        print("\nNothing was saved. Add -o cube.nc to keep the cube.")
    else:
        print(f"\nWrote {output} ({show_bytes(bytes_at(target))}).")


def _print_size(plan: "Study", target: Path | None) -> None:
    from leslie.machine.memory import show_bytes
    from leslie.studies.running import bytes_on_disk
    from leslie.sweeps.checkpoint import require_disk

    count, (cube, needed) = plan.parameters.sizes["scenario"], bytes_on_disk(plan)
    print(plan.title)
    print(f"{count:,} scenario{'s' * (count > 1)}")
    if plan.summarised:
        print(f"Only their summary is stored. The whole cube would take {show_bytes(cube)}.")
        return
    print(f"The cube takes {show_bytes(cube)} on disk{' before compression' * plan.compress}.")
    print(f"Writing it needs {show_bytes(needed)} free.")
    if target is not None:
        require_disk(target, needed)


@contextmanager
def _connected(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    distributed = optional("distributed", "dask")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {scheduler}.", file=sys.stderr)
        try:
            yield client
        except (distributed.KilledWorker, CancelledError) as error:
            reason = " ".join(getattr(error, "__notes__", str(error).split()))
            raise OSError(f"The cluster at {scheduler} failed. {reason}") from error


@contextmanager
def _explained(target: Path | None) -> Iterator[None]:
    """Say in the command's own words what to do about unfinished work."""
    from leslie.sweeps.checkpoint import progress_towards
    from leslie.sweeps.destinations import ChangedSweep

    try:
        yield
    except ChangedSweep as error:
        raise InputError(f"{error.conflict} Add --force to discard it.") from error
    except (KeyboardInterrupt, MemoryError, OSError):
        if target is not None and (progress := progress_towards(target)):
            print(f"{progress} Run the same command to go on.", file=sys.stderr)
        raise
