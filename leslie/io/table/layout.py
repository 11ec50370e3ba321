"""Tell a table's titles, headings, body and footnotes apart."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from leslie.errors import InputError, warn
from leslie.io.table.ages import age_group
from leslie.io.table.body import body_rows, columns_of, evened, sentence
from leslie.io.table.cells import Column, Row, text
from leslie.io.table.header import SEARCHED, as_headings, filled, header_rows, is_numbering, role
from leslie.io.table.headings import Heading, stacked
from leslie.io.table.labels import year
from leslie.io.table.numbers import is_missing, is_number
from leslie.io.table.sections import with_sections

# Given the first rows of figures and the headings, may give the columns, their decimal mark and
# the rows after them.
Shortcut: TypeAlias = Callable[[list[Row], list[str]], tuple[list[Column], str, list[Row]] | None]

_SURELY_NUMBERING = 6  # Columns. So many figures do not count up by chance.
_METADATA = re.compile(
    r"(?i)(pre)?units?|(series|data) (type|start|end|id)|frequency|collection month|no\. obs|"
    r"cdid|source dataset id|release date|next release|important notes"
)


class Table(NamedTuple):
    columns: list[Column]
    titles: list[str]
    footnotes: list[str]
    delimiter: str | None  # A workbook has none.
    header: list[int]  # The lines of the headings.
    captions: list[str]  # The cells of the header above its last row.
    decimal: str | None = None  # The mark, if the figures have been parsed already.


def laid_out(
    rows: Iterator[Row],
    named: list[str],
    delimiter: str | None,
    header: tuple[int, int] | None = None,
    shortcut: Shortcut = lambda *_: None,
) -> Table:
    """`header` gives the first and last lines of the headings, and `named` some that are there."""
    titles, head, below = _parts(rows, named, header)
    below = _unnumbered(below)
    headings = stacked([as_headings(cells) for _, cells in head], delimiter) if head else []
    width = max(map(_width, below), default=0)
    # Where no cell can have shifted, the last columns may lack headings.
    if delimiter is None or header or (len(head) > 1 and width <= len(head[-1][1])):
        headings += [()] * (width - len(headings))
    names, footnotes = [" ".join(heading) for heading in headings], list[str]()

    def body(rows: Iterator[Row]) -> Iterator[Row]:
        tiers, width = [cells for _, cells in head], sum(map(bool, headings)) or len(headings)
        return evened(body_rows(rows, tiers, width, footnotes, delimiter), len(names), delimiter)

    columns, decimal, rest = shortcut(below, names) or ([], None, [])
    if not columns or list(body(iter(rest))):
        footnotes.clear()
        columns, decimal = columns_of(body(chain(below, rows)), names), None
    return Table(
        with_sections(_with_tiers(columns, headings)),
        [sentence(cells, delimiter) for _, cells in titles],
        footnotes,
        delimiter,
        [line for line, _ in head],
        [text(cell) for _, cells in head[:-1] for cell in filled(cells)],
        decimal,
    )


def _parts(
    rows: Iterator[Row], named: list[str], header: tuple[int, int] | None
) -> tuple[list[Row], list[Row], list[Row]]:
    """The titles, the rows of headings, and the first rows below those."""
    top = list(islice((row for row in rows if filled(row[1])), SEARCHED + (header or (0, 0))[1]))
    if not top:
        raise InputError("The file is empty.")
    metadata = _metadata(top)
    top = [row for row in top if row not in metadata or (header and row[0] == header[0])]
    if header is None:
        if (found := header_rows([cells for _, cells in top], named)) is None:
            raise InputError(
                "No header was found. A table needs a row of headings, such as age,population, "
                "with figures below it. Give its line with header=, or header=0 if there is none."
            )
        header = top[found[0]][0], top[found[1]][0]
    first, last = header
    if not (head := [row for row in top if first <= row[0] <= last]) and first:
        raise InputError(f"header= names line {first}, which is empty. Lines count from 1.")
    titles = [row for row in top if row[0] < first] + metadata
    return titles, head, [row for row in top if row[0] > last]


def _metadata(top: list[Row]) -> list[Row]:
    """Rows that describe each series, such as its unit and its number, if there are several."""
    found = [
        (line, cells)
        for line, cells in top[1:]
        if _METADATA.fullmatch(text(cells[0]))
        and not any(role(text(cell)) for cell in cells[1:])
        and not (len(cells) > 2 and all(year(c) and is_number(c) for c in cells[1:]))
    ]
    return found if len({cells[0] for _, cells in found}) == len(found) > 2 else []


def _width(row: Row) -> int:
    """The cells up to the last that is filled, in a row of figures."""
    used = [at for at, cell in enumerate(row[1], 1) if text(cell)]
    return used[-1] if len(used) > 1 else 0


def _unnumbered(rows: list[Row]) -> list[Row]:
    """Without a first row 1, 2, 3, ... above labels in words: censuses number their columns."""
    if len(rows) < 2 or not is_numbering(first := rows[0][1]) or first[0] == "(1)":
        return rows
    age = age_group(filled(second := rows[1][1])[0])
    if (age and age.first == 2) or all(is_number(c) or is_missing(c) for c in second):
        return rows
    if len(filled(first)) < _SURELY_NUMBERING:
        warn(f"Line {rows[0][0]} only numbers the columns, and is left out.")
    return rows[1:]


def _with_tiers(columns: list[Column], headings: list[Heading]) -> list[Column]:
    pairs = zip(columns, headings, strict=True)
    return [replace(column, tiers=tiers) if len(tiers) > 1 else column for column, tiers in pairs]
