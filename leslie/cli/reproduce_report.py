"""What ``leslie reproduce`` prints."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from leslie.cli.columns import in_columns


def report(figures: pd.DataFrame, *, cells: bool) -> str:
    """Every figure, or else a line for each table followed by the figures that were missed."""
    missed = figures[figures["verdict"] == "miss"]
    lines = _cells(figures) if cells else [*_tables(figures), "", *_cells(missed)]
    agree, misprints, misses, fitted = _counts(figures)
    lines.append(
        f"{len(figures):,} figures: {agree:,} agree, {misprints:,} misprinted, {misses:,} missed. "
        f"A fit was made to {fitted:,} of them."
    )
    if not cells:
        lines.append("Add --cells for every figure, with the reason for each misprint.")
    return "\n".join(lines)


def as_json(figures: pd.DataFrame) -> str:
    """A list with an object for each figure. JSON has no NaN, so that is null."""
    finite = figures.replace([np.inf, -np.inf], np.nan)
    return json.dumps(
        finite.astype(object).where(finite.notna(), None).to_dict("records"), indent=2
    )


def _counts(figures: pd.DataFrame) -> list[int]:
    verdicts = [(figures["verdict"] == word).sum() for word in ("agrees", "misprint", "miss")]
    return [*verdicts, figures["fitted"].sum()]


def _tables(figures: pd.DataFrame) -> list[str]:
    rows = [["paper", "table", "figures", "agree", "misprinted", "missed", "fitted", "verdict"]]
    for (paper, title), table in figures.groupby(["paper", "table"], sort=False):
        verdict = "MISS" if (table["verdict"] == "miss").any() else "ok"
        rows.append([paper, title, *map(str, [len(table), *_counts(table)]), verdict])
    return in_columns(rows, "<<>>>>><")


def _cells(figures: pd.DataFrame) -> list[str]:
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
