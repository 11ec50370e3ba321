"""The rows of a file of matrices and their entries, read as the cells of any table are."""

import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from leslie.axes.checks import Floats
from leslie.errors import InputError
from leslie.io.table.cells import Cell, Column, plain, text, unguarded
from leslie.io.table.dialect import text_rows
from leslie.io.table.numbers import decimal_mark, figures, is_number
from leslie.io.table.sheets import has_sheets, refuse_sheet, sheet_rows
from leslie.io.table.source import decoded, unpacked

_FRACTION = re.compile(r"(.+?) ?/ ?([1-9]\d{0,99})")
_ZEROS = ("", "-", ".")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def words(self) -> list[str]:
        return list(map(text, self.cells))


def read_rows(path: Path, encoding: str | None, sheet: str | None) -> tuple[list[Row], str | None]:
    """The rows that hold something, less any empty columns at either side, and the delimiter."""
    content, delimiter = unpacked(path), None
    if has_sheets(content):
        with closing(sheet_rows(content, sheet, _refuse)) as lines:
            rows = _filled(lines)
        widest = max((len(row.cells) for row in rows), default=0)
        rows = [Row(line, cells + [""] * (widest - len(cells))) for line, cells in rows]
    else:
        refuse_sheet(sheet, "a text file")
        delimiter, split = text_rows(decoded(content, encoding), [], _splits_figures)
        rows = _filled(split)
    used = {place for row in rows for place, cell in enumerate(row.cells) if cell != ""}
    if not used:
        raise InputError("The file is empty.")
    filled = slice(min(used), max(used) + 1)
    return [Row(line, cells[filled]) for line, cells in rows], delimiter


def _refuse(message: str) -> NoReturn:
    raise InputError(message)


def _splits_figures(rows: list[list[str]], delimiter: str) -> bool:
    """Whether most rows of figures come apart. Aligned columns are split at any white space."""
    figured = [cells for cells in rows if re.search(r"\d\W*$", "".join(cells))] or rows
    split = sum(len(cells) > 1 for cells in figured)
    return delimiter != "  " and 2 * split >= max(len(figured), 1)


def _filled(lines: Iterable[tuple[int, Sequence[Cell]]]) -> list[Row]:
    rows = (
        Row(line, [unguarded(text(cell)) if isinstance(cell, str) else cell for cell in cells])
        for line, cells in lines
    )
    return [
        row for row in rows if any(row.words) and not re.match("#(?![A-Z/0]+[!?A]$)", row.words[0])
    ]


def is_entry(cell: Cell) -> bool:
    """Whether this is a number, a fraction such as 1/3, or one of the ways to leave out a 0."""
    return is_number(_as_fraction(cell)[0])


def _as_fraction(cell: Cell) -> tuple[Cell, int]:
    if not isinstance(cell, str):
        return cell, 1
    if (word := plain(cell)) in _ZEROS:
        return 0.0, 1
    return (found[1], int(found[2])) if (found := _FRACTION.fullmatch(word)) else (cell, 1)


def parse_entries(
    cells: list[Cell], lines: list[int], delimiter: str | None, decimal: str | None
) -> Floats:
    codes, distinct = pd.factorize(np.array(cells, object))
    numerators, denominators = zip(*map(_as_fraction, distinct), strict=True)
    column = Column("", list(numerators), codes, np.array(lines))
    for index in (index for index, cell in enumerate(numerators) if not is_number(cell)):
        raise InputError(f"{column.place(index)}, where an entry of the matrix is needed.")
    values = figures(column, decimal or decimal_mark([column], delimiter), 0)
    for at in np.flatnonzero(values < 0):
        raise InputError(f"{column.place(codes[at])}, but an entry cannot be negative.")
    return values / np.array(denominators, float)[codes]
