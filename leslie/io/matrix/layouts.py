"""Find a file's entries: in squares, with or without labels, or listed one on each line."""

import re
from typing import NamedTuple

from leslie.axes.checks import show_all
from leslie.errors import InputError
from leslie.io.matrix.cells import Row, is_entry
from leslie.io.table.cells import slug

_TO = re.compile(r"(stage_|age_)?to|to_(stage|age)")
_FROM = re.compile(r"(stage_|age_)?from|from_(stage|age|to)")


class Entry(NamedTuple):
    line: int
    labels: tuple[str, ...]  # That tell its matrix from the others.
    to: str
    origin: str
    cell: str


class Entries(NamedTuple):
    headings: list[str]  # Of the labels.
    entries: list[Entry]
    named: bool = True  # Whether the stages are.


def entries_of(rows: list[Row]) -> Entries:
    header, *body = rows = _without_notes(rows)
    if all(map(is_entry, header.cells)) and _is_bare(rows):
        return _bare(rows)
    if not body:
        raise InputError(f"There are no rows of numbers under line {header.line}.")
    if len(header.cells) == len(body[0].cells) - 1:  # R leaves out the corner.
        header = Row(header.line, ["", *header.cells])
    _require_even([header, *body])
    return _listed(header, body) or _squares(header, body)


def _without_notes(rows: list[Row]) -> list[Row]:
    """A title or a footnote has one cell of words. So has a row of zeros left empty."""
    wide = [place for place, row in enumerate(rows) if not _is_note(row)]
    if not wide:
        return rows
    names = {_key(cell) for cell in rows[wide[0]].cells}
    return [row for row in rows[wide[0] :] if not _is_note(row) or _key(row.cells[0]) in names]


def _is_note(row: Row) -> bool:
    return not any(row.cells[1:]) and not is_entry(row.cells[0])


def _is_bare(rows: list[Row]) -> bool:
    """Whether numbers alone are all entries. As headings they start the rows too, or count up."""
    first, *body = (row.cells for row in rows)
    heads = first if first[0] else first[1:]
    if len(heads) != len(body) or not all(map(str.isdecimal, heads)) or len(set(heads)) < 2:
        return True
    counting = first in ([str(start + n) for n in range(len(body))] for start in (0, 1))
    return not counting and heads != [cells[0] for cells in body]


def _bare(rows: list[Row]) -> Entries:
    _require_even(rows)
    _require_square(len(rows), len(rows[0].cells))
    entries = [
        Entry(row.line, (), str(to), str(origin), cell)
        for to, row in enumerate(rows)
        for origin, cell in enumerate(row.cells)
    ]
    return Entries([], entries, named=False)


def _listed(header: Row, body: list[Row]) -> Entries | None:
    """Labels come before the two columns of stages, and values after them."""
    headings = [slug(cell) for cell in header.cells]
    tos = [place for place, name in enumerate(headings) if _TO.fullmatch(name)]
    origins = [
        p for p, name in enumerate(headings) if _FROM.fullmatch(name) or name in ("stage", "age")
    ]
    if len(tos) != 1 or len(origins) != 1:
        return None
    to, origin = stages = tos[0], origins[0]
    others = [place for place in range(len(headings)) if place not in stages and headings[place]]
    values = [p for p in others if p > max(stages) and _holds_entries(headings[p], p, body)]
    if not values:
        raise InputError(f"Line {header.line} needs a column of entries after those of the stages.")
    labels = [place for place in others if place not in values]
    parts = {p: [header.cells[p]] * (len(values) > 1) for p in values}
    entries = [
        Entry(line, (*(cells[p] for p in labels), *parts[v]), cells[to], cells[origin], cells[v])
        for line, cells in body
        for v in values
    ]
    return Entries([*(headings[p] for p in labels), *["column"] * (len(values) > 1)], entries)


def _holds_entries(heading: str, place: int, body: list[Row]) -> bool:
    return heading not in ("environment", "time", "year", "scenario") and any(
        is_entry(row.cells[place]) for row in body
    )


def _squares(header: Row, body: list[Row]) -> Entries:
    left = _label_columns(header, body)
    stages = header.cells[left:]
    if left:
        names = _row_names(header, body, left - 1)
    else:
        names = dict(zip((row.line for row in body), stages, strict=True))
    flipped = left > 0 and _FROM.fullmatch(slug(header.cells[left - 1])) is not None
    outer = [p for p in range(left - 1) if header.cells[p] or p > 0 or not _numbers_rows(body)]
    entries, above = [], ("",) * len(outer)
    for line, cells in body:  # A label that is written once holds for the rows below it.
        above = tuple(cells[place] or earlier for place, earlier in zip(outer, above, strict=True))
        for stage, cell in zip(stages, cells[left:], strict=True):
            pair = (stage, names[line]) if flipped else (names[line], stage)
            entries.append(Entry(line, above, *pair, cell))
    _require_whole_squares(entries, stages)
    return Entries([slug(header.cells[place]) or "environment" for place in outer], entries)


def _numbers_rows(body: list[Row]) -> bool:
    """Whether the first column is only the row numbers of R or pandas."""
    return len({row.cells[0] for row in body}) == len(body) > 1 and all(
        row.cells[0].isdigit() for row in body
    )


def _label_columns(header: Row, body: list[Row]) -> int:
    """How many there are: the last of them names the stages that head the rest."""
    keys = [_key(cell) for cell in header.cells]
    for left in range(1, len(keys)):
        named = {_key(row.cells[left - 1]) for row in body}
        if named == set(keys[left:]):
            return left
    words = [p for p in range(len(keys)) if not any(is_entry(row.cells[p]) for row in body)]
    left = max(words, default=-1) + 1 or int(not keys[0] or len(keys) == len(body) + 1)
    if left <= 1:
        _require_square(len(body), len(keys) - left)
    return left


def _row_names(header: Row, body: list[Row], place: int) -> dict[int, str]:
    """By line, the stage that a row's label means. Labels unlike all the headings go by order."""
    stages = header.cells[place + 1 :]
    by_key = {_key(stage): stage for stage in stages}
    if len(by_key) < len(stages) or "" in stages:
        raise InputError(
            f"Each column needs a stage of its own, but they are: {show_all(stages, 20)}."
        )
    labels = {row.line: row.cells[place] for row in body}
    if not any(_key(label) in by_key for label in labels.values()) and _all_words(header):
        distinct = list(dict.fromkeys(labels.values()))
        _require_square(len(distinct), len(stages))
        by_key = dict(zip(map(_key, distinct), stages, strict=True))
    for line, label in labels.items():
        if _key(label) not in by_key:
            raise InputError(
                f"Line {line} is for {label!r}, which heads no column: {show_all(stages, 20)}."
            )
    return {line: by_key[_key(label)] for line, label in labels.items()}


def _all_words(header: Row) -> bool:
    """Otherwise it may be a row of entries with a slip in it."""
    return not any(cell and is_entry(cell) for cell in header.cells)


def _key(label: str) -> str:
    """R puts X before a heading that starts with a digit, and points for its spaces and signs."""
    return re.sub(r"^x(?=\d)", "", slug(label)) or label


def _require_even(rows: list[Row]) -> None:
    for row in (row for row in rows if len(row.cells) != len(rows[0].cells)):
        raise InputError(
            f"Line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has "
            f"{len(rows[0].cells)}."
        )


def _require_square(rows: int, columns: int) -> None:
    if rows != columns:
        raise InputError(
            f"The matrix has {rows} rows and {columns} columns, but it must be square. To stack "
            "several, start each row with its environment and its stage."
        )


def _require_whole_squares(entries: list[Entry], stages: list[str]) -> None:
    found: dict[tuple[str, ...], set[tuple[str, str]]] = {}
    for each in entries:
        found.setdefault(each.labels, set()).add((each.to, each.origin))
    for labels, pairs in found.items():
        for stage in (stage for stage in stages if (stage, stage) not in pairs):
            raise InputError(
                f"The matrix {' '.join(labels)}".strip() + f" has no row for {stage!r}."
            )
