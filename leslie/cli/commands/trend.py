"""``leslie trend``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from leslie.cli import options


def trend(
    file: Annotated[
        Path, typer.Argument(help="A table of census totals by year, and by any town.")
    ],
    to: Annotated[int, typer.Option(help="The last year to forecast.")],
    every: Annotated[
        int | None, typer.Option(min=1, help="Years between forecasts; as the censuses by default.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(help="A method to show. Repeat for more; all by default.")
    ] = None,
    holdout: Annotated[
        int, typer.Option(min=1, help="How many of the last censuses the backtest hides.")
    ] = 1,
    saturation: Annotated[
        float | None,
        typer.Option(help="The most persons there can be, for decreasing_rate and the logistics."),
    ] = None,
    references: Annotated[
        Path | None, typer.Option(help="A table of larger populations, for comparative.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with every digit.")] = False,
    header: options.Header = None,
    columns: options.Columns = None,
    labels: options.Labels = None,
    where: options.Where = None,
    units: options.Units = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Forecast census totals by each method, side by side with its backtest error."""
    flags = dict(locals())
    from leslie.cli import censuses, trend_report

    census = censuses.read(file, flags)
    # The rows chosen, and the lines of the headings, are those of the first file alone.
    shared = flags | dict.fromkeys(["header", "labels", "where"])
    larger = references and censuses.read_references(references, shared)
    table = trend_report.compared(
        census,
        trend_report.years_ahead(census, to, every),
        method=method,
        holdout=holdout,
        parameters={"saturation": saturation, "references": larger},
    )
    if csv:
        trend_report.write_csv(table, sys.stdout)
    else:
        print(trend_report.report(table, census, holdout))
