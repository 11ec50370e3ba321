"""Tell the rows of figures from the notes among and below them, and gather them into columns."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from leslie.errors import InputError, warn
from leslie.io.table.ages import age_group
from leslie.io.table.cells import Cell, Column, Row, text
from leslie.io.table.header import NOTE, as_headings, filled, role
from leslie.io.table.labels import year
from leslie.io.table.numbers import is_missing, is_number
from leslie.io.table.source import require_cells

SUMMARY = re.compile(
    r"(?i)(tfr|total fertility|(median|mean|average) age|âge (médian|moyen)|edad media|"
    r"età media|(durchschnitts|median)alter)\b"
)

_CHUNK = 20_000  # Cells.
_MOST_PADDING = 10_000_000  # Cells added to short rows, beyond those that the file has.
_CUT_NUMBER = re.compile(r"(?:^|,)-?\d{1,3},\d{3}(?:[,.]|$)")


def body_rows(
    rows: Iterator[Row],
    header: list[list[Cell]],
    width: int,
    footnotes: list[str],
    delimiter: str | None,
) -> Iterator[Row]:
    """The rows of the table proper. Words after the last of them go to `footnotes`."""
    doubtful: list[Row] = []
    by_age = any(role(as_headings(filled(cells))[0]) == "age" for cells in header)
    leading: set[Cell] = set()  # Cells that have begun a row of figures, and need no second look.
    for row in rows:
        cells = row[1]
        if not doubtful and len(cells) == width and cells[-1] and cells[0] in leading:
            yield row
        elif not filled(cells) or cells in header or cells[:2] == ["(1)", "(2)"]:
            continue
        elif (first := text(cells[0])) == "footnoteSeqID":  # UNdata numbers its footnotes.
            doubtful.extend(rows)
        elif by_age and SUMMARY.match(label := text(filled(cells)[0])):
            warn(f"Line {row[0]}, {label!r}, is no age group, and is left out.")
        elif NOTE.match(first) and not _is_full(cells, width):
            footnotes.append(sentence(cells, delimiter))
        elif _has_data(cells, width) and not ((doubtful or footnotes) and _is_remark(cells, width)):
            yield from doubtful
            doubtful.clear()
            yield row
            if first and len(leading) < _CHUNK and all(cells[0] != top[0] for top in header):
                leading.add(cells[0])
        else:
            doubtful.append(row)
    footnotes.extend(sentence(cells, delimiter) for _, cells in doubtful)


def _is_full(cells: list[Cell], width: int) -> bool:
    """Whether a row that starts like a note holds figures. A source's year is none."""
    figures = [cell for cell in cells[1:] if is_number(cell) and year(cell) is None]
    return len(filled(cells)) == width and bool(figures)


def _is_remark(cells: list[Cell], width: int) -> bool:
    """Whether a row that comes after a note is one too, though it has a number or a date."""
    first, *rest = map(text, filled(cells))
    if len(rest) != 1:
        return False
    numbered = re.fullmatch(r"\W?\d{1,2}\W?", first) and rest[0].count(" ") > (width < 3)
    return bool(numbered and not is_number(rest[0])) or (first.endswith(":") and width > 2)


def _has_data(cells: list[Cell], width: int) -> bool:
    if any(map(is_number, reversed(cells))) or age_group(cells[0]) or year(cells[0]):
        return True
    rest = [text(cell) for cell in filled(cells[1:])]
    if len(filled(cells)) == 1 and "".join(rest).count(" ") > 2:
        return False  # A footnote that is set in, whatever it starts with.
    mistyped = 0 < len(rest) == width - 1 and not any(" " in word for word in rest)
    return mistyped or any(word[:1].isdigit() or is_missing(word) for word in rest)


def sentence(cells: list[Cell], delimiter: str | None) -> str:
    return (delimiter or " ").join(map(text, filled(cells)))


def evened(rows: Iterator[Row], width: int, delimiter: str | None) -> Iterator[Row]:
    """Blanks at the end of a row may be left off or added, unless cells may have shifted."""
    spaced = " " in (delimiter or "")  # There, a short row does not show which cell it lacks.
    shortest, cut, padding = math.inf, None, 0
    for line, cells in rows:
        padding += width - 2 * (size := len(cells))
        shortest = size if size < shortest else shortest
        if size != width:
            if filled(cells[width:]) or spaced or padding > _MOST_PADDING:
                raise _uneven((line, cells), width, delimiter)
            longer = delimiter == "," and size > max(width, len(cut[1]) if cut else 0)
            if longer and text(cells[width - 1]) and _CUT_NUMBER.search(",".join(cells)):
                cut = line, cells
            cells = (cells + [""] * width)[:width]
        yield line, cells
    if cut and shortest < len(cut[1]):
        raise _uneven(cut, width, delimiter)


def _uneven(row: Row, width: int, delimiter: str | None) -> InputError:
    return InputError(
        f"Line {row[0]} has {len(row[1])} cells, and the header has {width}: "
        f"{sentence(row[1], delimiter)[:60]!r}. Give each column a heading, and put quotes round "
        "a cell that holds the delimiter. Or say which lines hold the headings, with header=."
    )


def columns_of(rows: Iterator[Row], headings: list[str]) -> list[Column]:
    numbers, blocks, width = array("q"), [], len(headings)
    while True:
        cells: list[Cell] = []  # Flat, since rows that are kept set the garbage collector going.
        for line, row in islice(rows, _CHUNK // width + 1 if width else 0):
            numbers.append(line)
            cells += row
        if not cells:
            break
        require_cells(len(numbers) * width)
        # Equal cells become one object, so that a long table's labels take little memory.
        shared = map(dict[Cell, Cell]().setdefault, cells, cells)
        blocks.append(np.fromiter(shared, "O").reshape(-1, width))
    if not blocks:
        raise InputError(
            f"There are no figures below the headings {headings[:8]}. If those are not the "
            "headings, give their line with header=."
        )
    lines, columns = np.asarray(numbers), []
    for index, heading in enumerate(headings):
        codes, distinct = pd.factorize(np.concatenate([block[:, index] for block in blocks]))
        columns.append(Column(heading, distinct.tolist(), codes, lines))
    return columns
