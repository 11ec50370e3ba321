"""Tell a table's titles, headings, body and footnotes apart."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from leslie.errors import InputError, warn
from leslie.io.table.ages import age_group
from leslie.io.table.cells import Cell, Column, Row, text
from leslie.io.table.header import LONGEST, NOTE, SEARCHED, filled, find_header, is_subheader, role
from leslie.io.table.labels import sex, year
from leslie.io.table.numbers import is_missing, is_number
from leslie.io.table.source import require_cells

_CHUNK = 20_000  # Cells.
_MOST_PADDING = 10_000_000  # Cells added to short rows, beyond those that the file has.
_SUMMARY = re.compile(r"(?i)(tfr|total fertility|(median|mean|average) age)\b")
_CUT_NUMBER = re.compile(r"(?:^|,)-?\d{1,3},\d{3}(?:[,.]|$)")


class Table(NamedTuple):
    columns: list[Column]
    titles: list[str]
    footnotes: list[str]
    delimiter: str | None  # A workbook has none.


def laid_out(rows: Iterator[Row], named: list[str], delimiter: str | None) -> Table:
    top = list(islice((row for row in rows if filled(row[1])), SEARCHED))
    if not top:
        raise InputError("The file is empty.")
    if (header := find_header([cells for _, cells in top], named)) is None:
        raise InputError(
            "No header was found. A table needs a row of headings, such as age,population, "
            "with figures below it."
        )
    headings, first, last = _headings([cells for _, cells in top], header)
    headings = _mended(headings, delimiter)
    footnotes: list[str] = []
    repeats = [cells for _, cells in top[first : last + 1]]
    body = _body(chain(_unnumbered(top[last + 1 :]), rows), repeats, footnotes, delimiter)
    columns = columns_of(_evened(body, len(headings), delimiter), headings)
    titles = [_sentence(cells, delimiter) for _, cells in top[:first]]
    return Table(columns, titles, footnotes, delimiter)


def _headings(rows: list[list[Cell]], header: int) -> tuple[list[str], int, int]:
    """The headings, and the first and last of the rows that they take up."""
    own = [text(cell) for cell in rows[header]]
    if header + 1 < len(rows) and is_subheader(rows[header], rows[header + 1]):
        return _stacked(own, [text(cell) for cell in rows[header + 1]]), header, header + 1
    if header and _is_upper_header(rows[header - 1], own):
        return _stacked([text(cell) for cell in rows[header - 1]], own), header - 1, header
    return own, header, header


def _is_upper_header(above: list[Cell], own: list[str]) -> bool:
    """Whether a row tells equal headings apart, or gives them their sexes or years."""
    upper = filled(above[1:])
    if len(set(filled(own))) < len(filled(own)):
        return bool(upper)
    return not text(above[0]) and len(upper) > 1 and (all(map(sex, upper)) or all(map(year, upper)))


def _unnumbered(rows: list[Row]) -> list[Row]:
    """Without a first row 1, 2, 3, ... above labels in words: censuses number their columns."""
    if len(rows) < 2:
        return rows
    (line, first), (_, second) = rows[:2]
    numbers = [text(cell) for cell in filled(first)]
    if len(numbers) < 3 or numbers != [str(n + 1) for n in range(len(numbers))]:
        return rows
    age = age_group(filled(second)[0])
    if (age and age.first == 2) or all(is_number(c) or is_missing(c) for c in second):
        return rows
    warn(f"Line {line} only numbers the columns, and is left out.")
    return rows[1:]


def _mended(headings: list[str], delimiter: str | None) -> list[str]:
    """Without blanks at the end, and with an unquoted ``per 1,000`` whole again."""
    whole: list[str] = []
    for heading in headings:
        if len(heading) > LONGEST:
            raise InputError(f"The heading {heading[:40]!r}... has over {LONGEST} characters.")
        if (
            delimiter == ","
            and whole
            and re.search(r"\D(10*|000)$", whole[-1])
            and heading[:3] == "000"
        ):
            whole[-1] += f",{heading}"
        else:
            whole.append(heading)
    while len(whole) > 1 and not whole[-1]:
        whole.pop()
    return whole


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows as one. An upper heading spans the blanks to its right, as a merged cell does."""
    headings, span = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        span = above or span
        if role(above) or role(below):
            headings.append(above if role(above) else below)
            span = ""
        else:
            headings.append(f"{span} {below}".strip() if below else above)
    return headings


def _body(
    rows: Iterator[Row], header: list[list[Cell]], footnotes: list[str], delimiter: str | None
) -> Iterator[Row]:
    """The rows of the table proper. Words after the last of them go to `footnotes`."""
    doubtful: list[Row] = []
    width = len(filled(header[-1]))
    by_age = any(role(text(filled(cells)[0])) == "age" for cells in header)
    leading: set[Cell] = set()  # Cells that have begun a row of figures, and need no second look.
    for row in rows:
        cells = row[1]
        if not doubtful and len(cells) == width and cells[-1] and cells[0] in leading:
            yield row
        elif not filled(cells) or cells in header or cells[:2] == ["(1)", "(2)"]:
            continue
        elif (first := text(cells[0])) == "footnoteSeqID":  # UNdata numbers its footnotes.
            doubtful.extend(rows)
        elif by_age and _SUMMARY.match(label := text(filled(cells)[0])):
            warn(f"Line {row[0]}, {label!r}, is no age group, and is left out.")
        elif NOTE.match(first) and not _is_full(cells, width):
            footnotes.append(_sentence(cells, delimiter))
        elif _has_data(cells, width):
            yield from doubtful
            doubtful.clear()
            yield row
            if first and len(leading) < _CHUNK and all(cells[0] != top[0] for top in header):
                leading.add(cells[0])
        else:
            doubtful.append(row)
    footnotes.extend(_sentence(cells, delimiter) for _, cells in doubtful)


def _is_full(cells: list[Cell], width: int) -> bool:
    """Whether a row that starts like a note holds figures. A source's year is none."""
    figures = [cell for cell in cells[1:] if is_number(cell) and year(cell) is None]
    return len(filled(cells)) == width and bool(figures)


def _has_data(cells: list[Cell], width: int) -> bool:
    if any(map(is_number, reversed(cells))) or age_group(cells[0]) or year(cells[0]):
        return True
    rest = [text(cell) for cell in filled(cells[1:])]
    mistyped = 0 < len(rest) == width - 1 and not any(" " in word for word in rest)
    return mistyped or any(word[:1].isdigit() or is_missing(word) for word in rest)


def _sentence(cells: list[Cell], delimiter: str | None) -> str:
    return (delimiter or " ").join(map(text, filled(cells)))


def _evened(rows: Iterator[Row], width: int, delimiter: str | None) -> Iterator[Row]:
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
        f"{_sentence(row[1], delimiter)[:60]!r}. Give each column a heading, and put quotes round "
        "a cell that holds the delimiter."
    )


def columns_of(rows: Iterator[Row], headings: list[str]) -> list[Column]:
    numbers, blocks, width = array("q"), [], len(headings)
    while True:
        cells: list[Cell] = []  # Flat, since rows that are kept set the garbage collector going.
        for line, row in islice(rows, _CHUNK // width + 1):
            numbers.append(line)
            cells += row
        if not cells:
            break
        require_cells(len(numbers) * width)
        # Equal cells become one object, so that a long table's labels take little memory.
        shared = map(dict[Cell, Cell]().setdefault, cells, cells)
        blocks.append(np.fromiter(shared, "O").reshape(-1, width))
    if not blocks:
        raise InputError(f"There are no figures below the headings {headings[:8]}.")
    lines, columns = np.asarray(numbers), []
    for index, heading in enumerate(headings):
        codes, distinct = pd.factorize(np.concatenate([block[:, index] for block in blocks]))
        columns.append(Column(heading, distinct.tolist(), codes, lines))
    return columns
