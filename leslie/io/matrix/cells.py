"""The rows of a file of matrices, and the numbers in their cells."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from leslie.errors import InputError
from leslie.io.table.cells import text, unguarded
from leslie.io.table.sheets import has_sheets, refuse_sheet, sheet_rows
from leslie.io.table.source import decoded, unpacked

_DECIMAL = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"
_NUMBER = re.compile(rf"({_DECIMAL}) ?(?:(%)|/ ?([1-9]\d*))?")
_ZEROS = ("", "-", ".", "\u2013", "\u2014")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, encoding: str | None, sheet: str | None) -> list[Row]:
    """The rows that hold something, less any empty columns at either side."""
    content = unpacked(path)
    if has_sheets(content):
        with closing(sheet_rows(content, sheet)) as lines:
            rows = _filled(lines)
        widest = max((len(row.cells) for row in rows), default=0)
        rows = [Row(line, cells + [""] * (widest - len(cells))) for line, cells in rows]
    else:
        refuse_sheet(sheet, "a text file")
        rows = _filled(_split(decoded(content, encoding)))
    used = [place for row in rows for place, cell in enumerate(row.cells) if cell]
    if not used:
        raise InputError("The file is empty.")
    return [Row(line, cells[min(used) : max(used) + 1]) for line, cells in rows]


def _filled(lines: Iterable[tuple[int, Sequence[str | float]]]) -> list[Row]:
    rows = (Row(line, [_as_text(cell) for cell in cells]) for line, cells in lines)
    return [row for row in rows if any(row.cells) and not row.cells[0].startswith("#")]


def _as_text(cell: str | float) -> str:
    return unguarded(text(cell)) if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _split(content: str) -> list[tuple[int, list[str]]]:
    lines = re.split(r"\r*\n|\r", content)
    bare = [
        re.sub(r'"[^"]*"', lambda found: re.sub(r"\D", "", found[0]), line).strip(" ")
        for line in lines
    ]
    figures = [line for line in bare if re.search(r"\d", line)]
    common = (
        mark
        for mark in "\t;|,"
        if 2 * sum(mark in line for line in figures) >= max(len(figures), 1)
    )
    if (delimiter := next(common, " ")) == " ":
        lines = [" ".join(line.split()) for line in lines]
    try:  # Line by line, so that a stray quote swallows no other.
        rows = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
        ]
    except csv.Error as error:
        raise InputError(f"The file is not a table ({error}).") from error
    return list(enumerate(rows, 1))


def is_entry(cell: str) -> bool:
    return cell in _ZEROS or _NUMBER.fullmatch(cell) is not None


def entry(line: int, cell: str) -> float:
    """A decimal with either mark, a percentage or a fraction such as 1/3."""
    if cell in _ZEROS:
        return 0.0
    if (found := _NUMBER.fullmatch(cell.replace("\N{MINUS SIGN}", "-"))) is None:
        raise InputError(f"Line {line} has {cell[:60]!r}, where an entry of the matrix is needed.")
    value = float(found[1].replace(",", ".")) / (100 if found[2] else float(found[3] or 1))
    if not 0 <= value < float("inf"):
        raise InputError(
            f"Line {line} has {cell[:60]!r}, but an entry is a finite number from 0 up."
        )
    return value


def require_one_mark(cells: Iterable[tuple[int, str]]) -> None:
    """With both, one of them groups thousands, and would be read as a decimal mark."""
    shown = {mark: (line, cell) for line, cell in cells for mark in ".," if mark in cell != "."}
    if len(shown) == 2:
        first, second = (f"line {line} has {cell!r}" for line, cell in sorted(shown.values()))
        raise InputError(f"Use one decimal mark, and do not group digits: {first}, and {second}.")
