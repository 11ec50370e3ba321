"""Turn columns of labels into dimensions."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.time import PERIODS
from leslie.errors import InputError, warn
from leslie.io.table import words
from leslie.io.table.ages import age_group, before_dating, lowest_ages, subtotals, units_per_year
from leslie.io.table.cells import Cell, plain, spelling, text, unguarded
from leslie.io.table.dates import dated, with_months
from leslie.io.table.header import CORE
from leslie.io.table.labels import TOTAL, UNSTATED, aside, is_label, is_period, sex, year
from leslie.io.table.numbers import is_number
from leslie.io.table.roles import Labels

_ADVICE = {
    "time": "a year such as 2020, or a period such as 2020-2025",
    "sex": "a sex such as female, F or women",
}
_EXAMPLES = {"time": "2020", "sex": "total"}
_OPEN_END = re.compile("y_open|open-ended")
_CODED = {
    "age": f"^(age|alter|{words.BORN})",
    "time": "^(time|year|zeit|mid_?period)",
    "sex": "^(sex|gender)",
}


@dataclass(eq=False)
class Dimension:
    name: str
    labels: list[Any]  # The groups, then any subtotals, `UNSTATED` and `TOTAL`.
    codes: NDArray[np.intp]  # For each row or column, an index into `labels`.
    attrs: dict[str, str]
    coords: dict[str, list[Any]] = field(default_factory=dict)
    subtotals: list[slice | None] = field(default_factory=list)  # The groups that make up each.

    @property
    def groups(self) -> int:
        asides = sum(label in (TOTAL, UNSTATED) for label in self.labels[-2:])
        return len(self.labels) - len(self.subtotals) - asides


def across(name: str, headings: list[str]) -> Dimension:
    """A dimension that runs along the header."""
    cells: list[Cell] = with_months([*headings]) if name == "time" else [*headings]
    codes = np.arange(len(headings))
    found = _dimension(name, cells, codes, lambda index: f"The header has {headings[index]!r}")
    return _redated(found, cells, codes, []) if name == "time" else found


def down(columns: list[Labels]) -> tuple[list[Dimension], dict[str, str]]:
    """The dimensions that run down the rows, and the columns that hold one label throughout.

    A column that follows from another, as a name does from a code, is a coordinate on it.
    """
    cells = {
        each.name: with_months(each.column.distinct)
        if each.role == "time"
        else each.column.distinct
        for each in columns
    }
    read = [(_down(each, cells[each.name]), each.role) for each in columns]
    found = [dimension for dimension, role in read if role in CORE]
    others = [pair for pair in read if pair[1] not in CORE]
    constants = {}
    for new, role in sorted(others, key=lambda pair: (-len(pair[0].labels), pair[1] != "place")):
        owners = [old for old in found if _may_own(old, new, role, columns)]
        if len(new.labels) == 1 and (role != "place" or owners) and found:
            constants[new.name] = _shown(new.labels[0])
        elif not any(_attach(new, old) for old in owners):
            found.append(new)
    for at in (at for at, dim in enumerate(found) if dim.name == "time"):
        time = next(each.column for each in columns if each.name == "time")
        found[at] = _redated(found[at], cells["time"], time.codes, found[:at] + found[at + 1 :])
    return found, constants


def _down(each: Labels, cells: list[Cell]) -> Dimension:
    found = _dimension(each.name, cells, each.column.codes, each.column.place)
    if each.role == "age" and (count := next(filter(None, map(units_per_year, each.keys)), 1)) > 1:
        found.labels[: found.groups] = [age / count for age in found.labels[: found.groups]]
    return found


def _may_own(old: Dimension, new: Dimension, role: str, columns: list[Labels]) -> bool:
    """A town's code belongs to no year, though each has only one. SexId does belong to the sex."""
    if old.name not in CORE or role == "other":
        return True
    coded = re.sub("_?(id|code)$", "", new.name)
    return role == "code" and (
        bool(re.match(_CODED[old.name], coded))
        or any((each.name, each.role) == (coded, "other") for each in columns)
    )


def series_of(dims: list[Dimension], rows: int) -> NDArray[np.intp]:
    """A number for each row, shared by those that have the same labels."""
    series, count = np.zeros(rows, dtype=np.intp), 1
    for dim in dims:
        series, count = series * len(dim.labels) + dim.codes, count * len(dim.labels)
        if count > rows:  # Numbered afresh, lest they overflow.
            series, count = pd.factorize(series)[0], rows
    return series


def _redated(
    time: Dimension, cells: list[Cell], codes: NDArray[np.intp], others: list[Dimension]
) -> Dimension:
    """With other years, if its cells are dates that fall on different days of the year."""
    years = {code: time.labels[at] for code, at in enumerate(_by_code(codes, time.codes))}
    if not (moved := dated(cells, years, codes, lambda: series_of(others, len(codes)))):
        return time
    labels, order = _ordered("time", years | moved)
    before = _by_code(order[codes], time.codes)
    coords = {name: [own[at] for at in before] for name, own in time.coords.items()}
    return Dimension("time", labels, order[codes], time.attrs, coords)


def _by_code(codes: NDArray[np.intp], values: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each code, the value in a row that has it."""
    found = np.zeros(codes.max() + 1, dtype=np.intp)
    found[codes] = values
    return found


def _shown(label: str) -> str:
    return label.lstrip("\0")


def _attach(new: Dimension, old: Dimension) -> bool:
    codes = _by_code(old.codes, new.codes)
    if follows := bool((codes[old.codes] == new.codes).all()):
        old.coords[new.name] = [_shown(new.labels[code]) for code in codes]
    return follows


def _dimension(
    name: str, cells: list[Cell], codes: NDArray[np.intp], place: Callable[[int], str]
) -> Dimension:
    cells = [_uncoded(cell, name) for cell in cells] if name in CORE else cells
    meanings: dict[int, Any] = {i: label for i, cell in enumerate(cells) if (label := aside(cell))}
    if name not in CORE:  # There, "Unknown" is a place like any other.
        meanings = {index: label for index, label in meanings.items() if label == TOTAL}
    rest = {index: cell for index, cell in enumerate(cells) if index not in meanings}
    if name == "age":
        return _ages(meanings, rest, codes, place)
    labels, order = _ordered(name, meanings | _meanings(name, rest, place))
    periods = name == "time" and all(map(is_period, rest.values()))
    return Dimension(name, labels, order[codes], dict(PERIODS) if periods else {})


def is_readable(cell: Cell, name: str) -> bool:
    """Whether a cell has a known meaning among ages, years or sexes."""
    cell = _uncoded(cell, name)
    if name == "age" and (before_dating(cell) or _OPEN_END.match(plain(cell))):
        return True
    return bool(is_label(cell, name) or aside(cell) or (is_number(cell) and name != "sex"))


def _uncoded(cell: Cell, name: str) -> Cell:
    """The label in ``F: Females``, and what the usual codes for all and for unknown stand for."""
    word = text(cell)
    if word == "_T" or (name, word) == ("age", "999"):
        return "total"
    label = word.partition(":")[2]
    return label if is_label(label, name) or aside(label) else cell


def _ages(
    asides: dict[int, Any],
    cells: dict[int, Cell],
    codes: NDArray[np.intp],
    place: Callable[[int], str],
) -> Dimension:
    """The finest groups, and after them those that span several."""
    cells = _with_open_end(cells)
    wide = subtotals(cells)
    lowest = lowest_ages({key: cell for key, cell in cells.items() if key not in wide}, place)
    spans = {f"\0{text(cells[key])}": group for key, group in wide.items()}
    labels, order = _ordered(
        "age", asides | lowest | {key: f"\0{text(cells[key])}" for key in wide}
    )
    if wide:
        warn(
            f"The finest ages are taken, and not those that span them: "
            f"{show_all([label[1:] for label in spans], 4)}. Choose others with where=."
        )
    last = max(
        (group.last or group.first for group in filter(None, map(age_group, cells.values()))),
        default=math.inf,
    )
    edges = {age: at for at, age in enumerate([*sorted(set(lowest.values())), last + 1])}
    ends = [
        (spans[label].first, (spans[label].last or 0) + 1) for label in labels if label in spans
    ]
    parts = [slice(edges[a], edges[b]) if a in edges and b in edges else None for a, b in ends]
    return Dimension("age", labels, order[codes], {}, subtotals=parts)


def _with_open_end(cells: dict[int, Cell]) -> dict[int, Cell]:
    """Eurostat's open-ended class starts where the others end."""
    ends = [key for key, cell in cells.items() if _OPEN_END.match(plain(cell))]
    groups = filter(None, map(age_group, cells.values())) if ends else ()
    last = max((group.last or group.first for group in groups), default=math.inf)
    return cells if last == math.inf else cells | dict.fromkeys(ends, f"{last + 1:g}+")


def _ordered(name: str, meanings: dict[int, Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """The labels, and each cell's position among them."""
    present = dict.fromkeys(meanings[index] for index in range(len(meanings)))
    groups = [label for label in present if label not in (TOTAL, UNSTATED)]
    # Subtotals are text among ages, and go after them.
    labels = sorted(groups, key=lambda g: (isinstance(g, str), g)) if name in CORE else groups
    labels += [label for label in (UNSTATED, TOTAL) if label in present]
    positions = {label: position for position, label in enumerate(labels)}
    return labels, np.array([positions[meanings[index]] for index in range(len(meanings))])


def _meanings(name: str, cells: dict[int, Cell], place: Callable[[int], str]) -> dict[int, Any]:
    if name not in CORE:
        spellings: dict[str, str] = {}
        return {i: spellings.setdefault(spelling(c), unguarded(text(c))) for i, c in cells.items()}
    meanings = {index: (sex if name == "sex" else _year)(cell) for index, cell in cells.items()}
    if name == "time" and all(re.fullmatch(r"\d{1,3}", text(cell)) for cell in cells.values()):
        return {index: float(text(cell)) for index, cell in cells.items()}  # Counted from 0.
    for index in (index for index, meaning in meanings.items() if meaning is None):
        raise InputError(
            f"{place(index)}, which is not {_ADVICE[name]}. Say what it means, as in "
            f"labels={{{name!r}: {{{text(cells[index])[:60]!r}: {_EXAMPLES[name]!r}}}}}, or keep "
            "other rows with where=."
        )
    return meanings


def _year(cell: Cell) -> float | None:
    """In a column of years, any four digits are one, even if grouped as in ``2,020``."""
    if re.fullmatch(r"\d[, ]?\d{3}", word := plain(cell)):
        return float(re.sub(r"\D", "", word))
    return year(cell)
