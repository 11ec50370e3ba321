"""Find a file's entries: in squares, with or without labels, or listed one on each line."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from leslie.axes.checks import show_all
from leslie.axes.units import mentioned
from leslie.errors import InputError, warn
from leslie.io.matrix.cells import Row, is_entry
from leslie.io.table.cells import Cell, slug, spelling, text
from leslie.io.table.header import role
from leslie.io.table.labels import TOTAL, aside
from leslie.io.table.numbers import is_missing, is_number

# By part of a matrix, what files call it. COMPADRE keeps clonal offspring apart, as C.
PARTS = {
    "survival": ("survival", "u", "matu"),
    "reproduction": ("reproduction", "fecundity", "fertility", "f", "matf", "clonal", "c", "matc"),
    "matrix": ("matrix", "a", "mata"),
}

_SEARCHED = 50  # Rows that may be the header.
_LABEL_HEADINGS = ("environment", "time", "year", "scenario", "part")
_FROM = r"from|origins?|origine|origen|origem|herkunft"
_TO = r"to|into|dest|destinations?|destino|destinazione|ziel"
# These words say which end of a move is meant only beside their opposites.
_OPPOSITES = [
    ("von", "nach"), ("de", "vers|à|a|hacia|para"), ("desde", "hasta|hacia|a"), ("da", "a"),
    ("van", "naar"), ("från|fra", "till?"), ("source", "target|sink"), (r"t(?!_1)", "t_1"),
    ("start|initial", "end|final"), ("current|previous|this", "next"), ("stage|state", "fate"),
]  # fmt: skip
_ALONE = ("von", "de", "desde", "da", "van", "från", "fra")  # Or as the whole of a corner.


class Entry(NamedTuple):
    line: int
    labels: tuple[str, ...]  # That tell its matrix from the others.
    to: str
    origin: str
    cell: Cell


class Entries(NamedTuple):
    headings: list[str]  # Of the labels.
    entries: list[Entry]
    stages: list[str]  # In their order, with any totals that are not yet known as such.
    named: bool = True  # Whether the stages are.
    listed: bool = False  # Whether entries may be left out.


def entries_of(rows: list[Row]) -> Entries:
    found = _entries(rows)
    used = {entry.line for entry in found.entries}
    notes = (row for row in rows if row.line not in used and not any(map(is_number, row.cells)))
    for row in notes:
        if units := mentioned(" ".join(row.words)):
            warn(
                f"Line {row.line} says {units[0][0]!r}, but entries are read as they stand. Write "
                "each in full, as in 0.12 or 12%, and take those words out."
            )
            break
    return found


def _entries(rows: list[Row]) -> Entries:
    for at, row in enumerate(rows[:_SEARCHED]):
        if _ends(row):
            body = _body(row, rows[at + 1 :])
            return _listed(_with_corner(row, body), body)
    at = _find_header(rows := _without_titles(rows))
    header = rows[at]
    if all(map(is_entry, header.cells[1:])):
        figures = _without_notes(rows[at:], set())
        if is_entry(header.cells[0]) and not _are_headings(figures):
            return _bare(figures)
        if not any(is_entry(row.cells[0]) for row in figures) and _has_only_row_names(figures):
            return _squares(Row(0, ["", *(row.cells[0] for row in figures)]), figures, None)
    body = _body(header, rows[at + 1 :])
    return _squares(_with_corner(header, body), body, rows[at - 1] if at else None)


# The header and the body


def _find_header(rows: list[Row]) -> int:
    """The row that names the rows below, or the fullest row of words, or the first of entries."""
    width = max(map(_extent, rows))
    top: list[Row] = []
    for row in rows[:_SEARCHED]:
        top.append(row)
        if any(map(is_number, row.cells)) and (_extent(row) == width or is_entry(row.cells[0])):
            break
    names = [{_mangled(word) for word in row.words if not is_entry(word)} for row in top]
    below = [set(map(_mangled, row.words)) for row in rows[: len(top) + 2 * width]]
    scores = [len(own & set().union(*below[at + 1 :])) for at, own in enumerate(names[:-1])]
    if any(scores):
        return scores.index(max(scores))
    numbers = {_key(word) for word in top[-1].words[1:] if is_number(word)}
    labels = {
        _key(word)
        for row in rows[len(top) :][: 2 * width]
        for word in row.words[: max(width - len(numbers), 1)]
    }
    if len(numbers) > 1 and numbers <= labels and not is_entry(top[-1].cells[0]):
        return len(top) - 1  # The stages are numbers.
    counts = [
        len(own) * (len(own) >= max(width - 2, 2) or len(own) == width - 1) for own in names[:-1]
    ]
    return counts.index(max(counts)) if any(counts) else _first_entries(top)


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title has one cell of words, and a detail such as ``Year: 2020`` has two."""
    start = 0
    for at, (row, following) in enumerate(pairwise(rows[:_SEARCHED])):
        if is_entry(row.cells[0]) or _extent(row) > 2:
            break
        # Two words may also be the header of two stages, which then come again below.
        heads = _mangled(row.words[0]) in {_mangled(word) for word in following.words}
        apart = following.line > row.line + 1 and _extent(following) > 2 and not heads
        if (
            row.words[0].endswith(":")
            or apart
            or (_extent(row) == 1 < _extent(following) and not heads)
        ):
            start = at + 1
    return rows[start:]


def _first_entries(top: list[Row]) -> int:
    """Rows above the first full one are titles, unless they too hold entries alone."""
    at = len(top) - 1
    while at and all(map(is_entry, top[at - 1].cells)):
        at -= 1
    return at


def _extent(row: Row) -> int:
    return max((place for place, cell in enumerate(row.cells, 1) if cell != ""), default=0)


def _body(header: Row, rows: list[Row]) -> list[Row]:
    """The rows of entries, without notes, a row of units, or repeats of the header."""
    if not all(map(is_entry, header.cells)):
        rows = [row for row in rows if row.cells != header.cells]
    known = set(map(_key, header.words))
    for first in rows[:1]:
        units = not any(is_number(word) or _key(word) in known for word in first.words if word)
        if units and (found := mentioned(" ".join(first.words))):
            raise InputError(
                f"Line {first.line} gives the units {found[0][0]!r}, but entries are read as they "
                "stand. Write each in full, as in 0.12 or 12%, and delete that line."
            )
    if not (rows := _without_notes(rows, known)):
        raise InputError(f"There are no rows of numbers under line {header.line}.")
    rows = rows[1:] if _is_units_row(header, rows) else rows
    _require_even([_with_corner(header, rows), *rows])
    return rows


def _is_units_row(header: Row, rows: list[Row]) -> bool:
    """Whether the first row has no number and no label. Dashes alone may be a row of zeros."""
    first, *rest = rows
    words = {_key(word) for word in first.words if not is_entry(word)}
    known = {_key(word) for row in (header, *rest[:1000]) for word in row.words}
    if any(map(is_number, first.cells)) or words & known or not rest:
        return False
    if all(map(is_entry, first.cells)) and all(map(is_entry, rest[0].cells)):
        return len(rows) > len(header.cells)
    return not first.cells[0] or not is_entry(first.cells[-1]) or not words


def _without_notes(rows: list[Row], known: set[str]) -> list[Row]:
    """A note has no entry and no known label. Between rows of entries, it has only one cell."""
    figured = [
        at
        for at, row in enumerate(rows)
        if any(cell != "" and (is_entry(cell) or is_missing(cell)) for cell in row.cells)
    ]
    if len(figured) == len(rows):
        return rows
    known = (known | {_key(word) for at in figured for word in rows[at].words}) - {""}
    kept = set(figured)
    return [
        row
        for at, row in enumerate(rows)
        if at in kept
        or not known.isdisjoint(map(_key, row.words))
        or (figured and figured[0] < at < figured[-1] and any(row.words[1:]))
    ]


def _with_corner(header: Row, body: list[Row]) -> Row:
    """R leaves out the corner."""
    lacking = len(header.cells) == len(body[0].cells) - 1
    return Row(header.line, ["", *header.cells]) if lacking else header


def _require_even(rows: list[Row]) -> None:
    for row in (row for row in rows if len(row.cells) != len(rows[0].cells)):
        raise InputError(
            f"Line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has "
            f"{len(rows[0].cells)}."
        )


# Entries alone


def _are_headings(rows: list[Row]) -> bool:
    """Whether the first row's numbers are stages: they then start the rows too, or count up."""
    first, *body = (row.words for row in rows)
    heads = [_key(word) for word in (first if first[0] else first[1:])]
    if not all(map(is_number, heads)):
        return False
    if body and not is_entry(body[-1][0]):
        body.pop()  # It may hold the totals.
    starts = [_key(cells[0]) for cells in body]
    if len(heads) != len(starts) or len(set(heads)) < max(len(heads), 2):
        return False
    counting = first in ([str(start + n) for n in range(len(body))] for start in (0, 1))
    return counting or set(heads) == set(starts)


def _has_only_row_names(rows: list[Row]) -> bool:
    return all(len(row.cells) == len(rows) + 1 for row in rows) and len(rows) > 1


def _bare(rows: list[Row]) -> Entries:
    rows = [row for row in rows if aside(row.cells[0]) != TOTAL]
    _require_even(rows)
    stages = [str(place) for place in range(len(rows[0].cells))]
    entries = [
        Entry(row.line, (), to, origin, cell)
        for to, row in zip(_in_order(rows, stages), rows, strict=True)
        for origin, cell in zip(stages, row.cells, strict=True)
    ]
    return Entries([], entries, stages, named=False)


def _in_order(rows: list[Row], stages: list[str]) -> list[str]:
    """The stages of rows that do not name theirs. One row more may hold the totals."""
    if len(rows) not in (len(stages), len(stages) + 1):
        raise not_square(len(rows), len(stages))
    return [*stages, "\0"][: len(rows)]


def not_square(rows: int, columns: int) -> InputError:
    return InputError(
        f"The matrix has {rows} rows and {columns} columns, but it must be square. To stack "
        "several, start each row with its environment and its stage. To list entries, head "
        "their stages from and to."
    )


# An entry on each line


def _ends(header: Row) -> tuple[int, ...]:
    """The columns of the stage entered and the stage left, if this row heads a list."""
    headings = list(map(slug, header.words))
    tos, origins = (
        [
            p
            for p, name in enumerate(headings)
            if re.fullmatch(rf"([^\W\d_]+_)?({end})(_[^\W\d_]+)?", name)
        ]
        for end in (_TO, _FROM)
    )
    origins = origins or [p for p, name in enumerate(headings) if name in ("stage", "age")]
    if len(tos) != 1 or len(origins) != 1 or tos == origins:
        return ()
    # Stages such as "small to large" and "from seed" head a square.
    return () if re.fullmatch(rf".+_({_TO})_.+", headings[tos[0]]) else (tos[0], origins[0])


def _listed(header: Row, body: list[Row]) -> Entries:
    """Labels usually come before the two columns of stages, and values after them."""
    to, origin = _ends(header)
    headings = list(map(slug, header.words))
    body = [row for row in body if not _is_total(row, [to, origin])]
    if not body:
        raise InputError(f"There are only totals under line {header.line}.")
    others = [p for p, name in enumerate(headings) if name and p not in (to, origin)]
    numeric = [p for p in others if headings[p] not in _LABEL_HEADINGS and _holds_entries(body, p)]
    if not (values := [p for p in numeric if p > max(to, origin)] or numeric[:1]):
        raise InputError(
            f"Line {header.line} needs a column of entries beside those of the stages."
        )
    rows = [row.words for row in body]
    names = _merge_spellings([(words[to], words[origin]) for words in rows])
    pairs = [(names[words[to]], names[words[origin]]) for words in rows]
    columns = {p: [words[p] for words in rows] for p in others if p not in values}
    columns = _telling_columns(columns, pairs, headings, min(to, origin))
    parts = {p: [header.words[p]] * (len(values) > 1) for p in values}
    entries = [
        Entry(
            row.line, (*(own[at] for own in columns.values()), *parts[v]), *pairs[at], row.cells[v]
        )
        for at, row in enumerate(body)
        for v in values
    ]
    stages = [*dict.fromkeys(pair[side] for side in (1, 0) for pair in pairs)]
    dims = [*(headings[p] for p in columns), *["column"] * (len(values) > 1)]
    return Entries(dims, entries, stages, listed=True)


def _holds_entries(body: list[Row], place: int) -> bool:
    cells = [row.cells[place] for row in body if row.cells[place] != ""]
    return not cells or any(map(is_entry, cells))


def _is_total(row: Row, places: list[int]) -> bool:
    """Whether a row says total in place of a stage, or says so elsewhere and has no stage."""
    stages = [row.cells[place] for place in places]
    return any(aside(cell) == TOTAL for cell in (row.cells if "" in stages else stages))


def _merge_spellings(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """One name for the spellings of each stage, unless each is both entered and left."""
    alike: dict[str, list[str]] = {}
    for word in dict.fromkeys(word for pair in pairs for word in reversed(pair)):
        alike.setdefault(_key(word), []).append(word)
    complete = {to for to, _ in pairs} & {origin for _, origin in pairs}
    names: dict[str, str] = {}
    for words in alike.values():
        if apart := len(full := [word for word in words if word in complete]) > 1:
            warn(
                f"The stages {show_all(full)} differ only in case, and are kept apart. Spell them "
                "alike if they are one stage, and give them other names if they are not."
            )
        names |= {word: word if apart else (full or words)[0] for word in words}
    return names


def _telling_columns(
    columns: dict[int, list[str]], stages: Iterable[object], headings: list[str], first: int = 0
) -> dict[int, list[str]]:
    """Without the columns of remarks or row numbers, which vary but tell no matrices apart.

    Labels that repeat in a column before the `first` of the stages are always kept.
    """
    stages = list(stages)

    def tell_apart(labels: Iterable[list[str]]) -> bool:
        return len(set(zip(stages, *labels, strict=True))) == len(stages)

    merged = {place: _first_spellings(own) for place, own in columns.items()}
    kept = merged if tell_apart(merged.values()) else dict(columns)
    parts = {name for names in PARTS.values() for name in names}
    for place in sorted(columns, key=lambda place: -len(set(columns[place]))):
        labels, heading = set(kept[place]), headings[place]
        meant = len(labels) == 1 or heading in _LABEL_HEADINGS or set(map(slug, labels)) <= parts
        meant |= place < first and len(labels) < len(stages)
        remarks = role(heading) == "note" or not meant
        if remarks and tell_apart(own for other, own in kept.items() if other != place):
            del kept[place]
    return kept


def _first_spellings(labels: list[str]) -> list[str]:
    first: dict[str, str] = {}
    return [first.setdefault(spelling(label).rstrip("."), label) for label in labels]


# Squares


def _squares(header: Row, body: list[Row], above: Row | None) -> Entries:
    heads, side = header.words, _stage_column(header, body)
    body = [row for row in body if not _is_total(row, [side or 0])]
    if not body:
        raise InputError(f"There are only totals under line {header.line}.")
    rows = [row.words for row in body]
    named = set() if side is None else {_mangled(words[side]) for words in rows}
    # The columns of labels lie beyond that of the stages, as seen from the entries.
    on_right = side is not None and not any(_mangled(word) in named for word in heads[side + 1 :])
    on_right = on_right and any(_mangled(word) in named for word in heads[:side] if word)
    outer = [] if side is None else [*(range(side + 1, len(heads)) if on_right else range(side))]
    inner = [p for p in range(len(heads)) if p != side and p not in outer]
    worded = [p for p in inner if _mangled(heads[p]) not in named and not _holds_entries(body, p)]
    places = [
        p
        for p in inner
        if p not in worded and aside(heads[p]) != TOTAL and any(w[p] for w in (heads, *rows))
    ]
    stages = [heads[place] for place in places]
    if len(set(stages)) < len(stages) or "" in stages or not stages:
        raise InputError(
            f"Each column needs a stage of its own, but line {header.line} has: "
            f"{show_all(map(repr, stages or heads), 20)}."
        )
    names = _in_order(body, stages) if side is None else _row_stages(body, side, stages)
    columns = {p: _filled_down([words[p] for words in rows]) for p in outer + worded}
    headings = [slug(word) or "environment" for word in heads]
    columns = _telling_columns(columns, names, list(map(slug, heads)))
    columns = {p: own for p, own in columns.items() if p in outer or len(set(own)) > 1}
    flipped = _rows_are_origins("" if side is None else heads[side], above, places)
    entries = [
        Entry(
            row.line,
            tuple(own[at] for own in columns.values()),
            *((stage, names[at]) if flipped else (names[at], stage)),
            row.cells[place],
        )
        for at, row in enumerate(body)
        for stage, place in zip(stages, places, strict=True)
    ]
    order = [*dict.fromkeys(names + stages if flipped or on_right else stages + names)]
    return Entries([headings[place] for place in columns], entries, order)


def _stage_column(header: Row, body: list[Row]) -> int | None:
    """The column that names the stage of each row, if there is one."""
    heads = header.words
    columns = [{text(row.cells[place]) for row in body} for place in range(len(heads))]
    keys = list(map(_mangled, heads))
    counting = all(map(is_number, heads)) and len(heads) == len(body)
    for place, labels in enumerate(columns[:-1] if not counting else []):
        if set(map(_mangled, labels)) == set(keys[place + 1 :]):
            return place
    names = {key for key, word in zip(keys, heads, strict=True) if not is_entry(word)}
    scores = [
        len(set(map(_mangled, labels)) & (names - {key}))
        for key, labels in zip(keys, columns, strict=True)
    ]
    if any(scores):
        return scores.index(max(scores))
    worded = [not any(map(is_entry, labels)) for labels in columns] + [False]
    if worded[0]:
        return worded.index(False) - 1
    rows = sum(aside(row.cells[0]) != TOTAL for row in body)
    entries = sum(not word and aside(h) != TOTAL for word, h in zip(worded, heads, strict=False))
    cornered = not heads[0] or (not is_entry(heads[0]) and all(map(is_number, heads[1:3])))
    return 0 if cornered or entries == rows + 1 else None


def _row_stages(body: list[Row], place: int, stages: list[str]) -> list[str]:
    """The stage that each row's label means. Labels unlike all the headings go by their order."""
    labels = [text(row.cells[place]) for row in body]
    if not any(labels):
        return _in_order(body, stages)
    meanings: dict[str, str] = {}
    for form in (str, _key, _mangled):
        free = [stage for stage in stages if stage not in meanings.values()]
        by_form = {form(stage): stage for stage in free}
        if len(by_form) == len(free) or form is str:
            meanings = {w: by_form[form(w)] for w in set(labels) if form(w) in by_form} | meanings
    # A header with a number in it may be a row of entries with a slip.
    if not meanings and not any(map(is_entry, stages)):
        rows = dict(zip(labels, body, strict=True))
        meanings = dict(zip(rows, _in_order(list(rows.values()), stages), strict=True))
    spellings = {_key(label): stage for label, stage in meanings.items()}
    return [meanings.get(label) or spellings.get(_key(label), label) for label in labels]


def _filled_down(labels: list[str]) -> list[str]:
    """A label that is written once holds for the rows below it."""
    above = ""
    return [above := label or above for label in labels]


def _rows_are_origins(corner: str, above: Row | None, places: list[int]) -> bool:
    """What the corner says of the rows, or else what a caption says of the columns."""
    sides = re.split(r"[/\\|,;]", corner.lower())
    for side in sides:
        if (end := _first_end(side)) and re.search(r"\brows?\b|↓", side):
            return end == "from"
        if end and re.search(r"\bcol(umn)?s?\b|→ *$", side):
            return end == "to"
    if end := _first_end(corner):
        return end == "from"
    if "\\" in corner:
        warn(
            f"The corner {corner!r} does not say which way to read the matrix, so its rows are "
            "taken as the stage entered. Write 'to' there, or 'from' if they are the stage left."
        )
    if above is None or any(above.words[: places[0]]):
        return False
    return bool(re.fullmatch(rf"({_TO})(_[^\W_]+)?", slug(" ".join(dict.fromkeys(above.words)))))


def _first_end(words: str) -> str | None:
    """``from`` or ``to``, whichever the words name first."""
    name = slug(words)
    for pair in [(_FROM, _TO), *_OPPOSITES]:
        found = [re.search(rf"(?<![^_])({end})(?![^_])", name) for end in pair]
        starts = {end: m.start() for end, m in zip(("from", "to"), found, strict=True) if m}
        if len(starts) == 2 or (starts and (pair[0] == _FROM or name in _ALONE)):
            return min(starts, key=starts.__getitem__)
    return None


def _key(label: str) -> str:
    """The same for labels that differ only in case, a full stop, or how a number is written."""
    if re.fullmatch(r"\d+[.,]\d+", label):
        return label.replace(",", ".").rstrip("0").rstrip(".")
    return spelling(label).rstrip(".") or label


def _mangled(label: str) -> str:
    """R puts X before a heading that starts with a digit, and points for its spaces and signs."""
    return re.sub(r"^x_?(?=\d)", "", slug(_key(label))) or label
