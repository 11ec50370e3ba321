"""``leslie reproduce``."""

import math
from json import dumps
from typing import TYPE_CHECKING, Annotated, Any

import typer

import leslie
from leslie.axes.text_tables import in_columns

if TYPE_CHECKING:
    import pandas as pd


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
    figures = leslie.papers.reproduce(paper)
    print(_as_json(figures) if json else _report(figures, cells=cells))
    if (figures["verdict"] == "miss").any():
        raise typer.Exit(1)


def _report(figures: "pd.DataFrame", *, cells: bool) -> str:
    """Every figure, or else a line for each table followed by the figures that were missed."""
    from leslie.papers.reproduction import distinct

    missed = figures[figures["verdict"] == "miss"]
    lines = _cells(figures) if cells else [*_tables(figures), "", *_cells(missed)]
    agree, misprints, misses, fitted = _counts(once := distinct(figures))
    if twice := len(figures) - len(once):
        lines.append(f"The 1983 paper's {twice} figures count once, though each is tried twice.")
    lines.append(
        f"{len(once):,} distinct figures: {agree:,} agree, {misprints:,} misprinted, "
        f"{misses:,} missed. A fit was made to {fitted:,} of them."
    )
    if not cells:
        lines.append("Add --cells for every figure, with the reason for each misprint.")
    return "\n".join(lines)


def _as_json(figures: "pd.DataFrame") -> str:
    """A list with an object for each figure. JSON has no NaN, so that is null."""
    finite = figures.replace([math.inf, -math.inf], math.nan)
    return dumps(finite.astype(object).where(finite.notna(), None).to_dict("records"), indent=2)


def _counts(figures: "pd.DataFrame") -> list[int]:
    verdicts = [(figures["verdict"] == word).sum() for word in ("agrees", "misprint", "miss")]
    return [*verdicts, figures["fitted"].sum()]


def _tables(figures: "pd.DataFrame") -> list[str]:
    rows = [["paper", "table", "figures", "agree", "misprinted", "missed", "fitted", "verdict"]]
    for (paper, title), table in figures.groupby(["paper", "table"], sort=False):
        verdict = "MISS" if (table["verdict"] == "miss").any() else "ok"
        rows.append([paper, title, *map(str, [len(table), *_counts(table)]), verdict])
    return in_columns(rows, "<<>>>>><")


def _cells(figures: "pd.DataFrame") -> list[str]:
    lines = []
    for (paper, title), table in figures.groupby(["paper", "table"], sort=False):
        notes = [note for note in table["note"].unique() if note]
        rows = [["row", "column", "printed", "corrected", "ours", "difference", "verdict"]]
        rows += [_cell(cell, notes) for cell in table.itertuples()]
        lines += [f"{paper}, {title}", *in_columns(rows, "<<>>>><")]
        lines += [*(f"[{number}] {note}" for number, note in enumerate(notes, 1)), ""]
    return lines


def _cell(cell: Any, notes: list[str]) -> list[str]:
    decimals = max(1 - math.floor(math.log10(cell.tolerance)), 0)  # Enough to judge the verdict.
    verdict = "MISS" if cell.verdict == "miss" else cell.verdict
    marks = ", fitted" * cell.fitted + (f" [{notes.index(cell.note) + 1}]" if cell.note else "")
    return [
        cell.row,
        cell.column,
        f"{cell.printed:.12g}",
        "" if math.isnan(cell.corrected) else f"{cell.corrected:.12g}",
        f"{cell.ours:.{decimals}f}",
        f"{cell.difference:+z.{decimals}f}",
        verdict + marks,
    ]
