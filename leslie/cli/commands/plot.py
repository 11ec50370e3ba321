"""``leslie plot``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from leslie.cli import options


def _for(kinds: str, help: str) -> Any:
    return typer.Option(help=help, rich_help_panel=f"For {kinds}")


def plot(
    source: Annotated[
        str,
        typer.Argument(help="A NetCDF cube, a table of censuses, or a paper such as kumar-1984."),
    ],
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            "-k",
            help="fan, trajectories, regions, pyramid, policy_map, extinction, trends or paper; "
            "by default, what suits.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .png, .pdf or .svg file; SOURCE-KIND.png by default."
        ),
    ] = None,
    force: options.Force = False,
    title: Annotated[str | None, typer.Option(help="A heading for the picture.")] = None,
    dpi: Annotated[int, typer.Option(min=30, max=1200, help="Dots per inch.")] = 200,
    variable: Annotated[
        str | None, typer.Option("--variable", "-v", help="The result to draw; total by default.")
    ] = None,
    select: options.Select = None,
    target: Annotated[
        float | None, typer.Option(help="A level to mark, in the result's units, such as 1.3e9.")
    ] = None,
    by: Annotated[str | None, _for("trajectories or regions", "What tells them apart.")] = None,
    time: Annotated[
        float | None, _for("a pyramid or map", "The year; the last by default.")
    ] = None,
    compare: Annotated[float | None, _for("a pyramid or map", "A pyramid's second year.")] = None,
    x: Annotated[str | None, _for("a pyramid or map", "The parameter across a map.")] = None,
    y: Annotated[str | None, _for("a pyramid or map", "The parameter up a map.")] = None,
    to: Annotated[int | None, _for("trends", "The last year to forecast.")] = None,
    method: Annotated[list[str] | None, _for("trends", "All by default. Repeatable.")] = None,
    saturation: Annotated[float | None, _for("trends", "The most persons there can be.")] = None,
    header: options.Header = None,
    columns: options.Columns = None,
    labels: options.Labels = None,
    where: options.Where = None,
    units: options.Units = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    figure: Annotated[int | None, _for("a paper", "Its number there; all by default.")] = None,
) -> None:
    """Draw a cube, the trend of some censuses, or a paper's figures."""
    given = {name: value for name, value in locals().items() if value is not None}
    from leslie.cli import plot_drawing

    asked = {name: value for name, value in given.items() if name in plot_drawing.OPTIONS}
    if output is not None:
        plot_drawing.require_fit(output, force=force)
    kind, picture = plot_drawing.drawn(source, kind, asked)
    output = output or Path(f"{Path(source).stem}-{kind}.png")
    plot_drawing.require_fit(output, force=force)
    plot_drawing.write(picture, output, title=title, dpi=dpi)
    print(f"Wrote {output}")
