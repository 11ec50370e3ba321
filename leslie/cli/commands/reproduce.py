"""``leslie reproduce``."""

from typing import Annotated

import typer

import leslie


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            help="kumar-1984, kumar-2021, verma, dynamics-1983 or yadava. All five by default."
        ),
    ] = None,
    cells: Annotated[
        bool, typer.Option("--cells", help="Print every figure, and not a line for each table.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
) -> None:
    """Recompute the papers' published figures. Exits with 1 if any is missed."""
    from leslie.cli import reproduce_report

    figures = leslie.papers.reproduce(paper)
    print(
        reproduce_report.as_json(figures) if json else reproduce_report.report(figures, cells=cells)
    )
    if (figures["verdict"] == "miss").any():
        raise typer.Exit(1)
