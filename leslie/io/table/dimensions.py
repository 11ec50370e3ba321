"""Turn columns of labels into dimensions."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leslie.axes.time import PERIODS
from leslie.errors import InputError
from leslie.io.table.ages import lowest_ages
from leslie.io.table.cells import Cell, Column, plain, text, unguarded
from leslie.io.table.columns import Labels
from leslie.io.table.dates import dated
from leslie.io.table.header import CORE
from leslie.io.table.labels import TOTAL, UNSTATED, aside, is_period, sex, year

_ADVICE = {
    "time": "a year such as 2020, or a period such as 2020-2025",
    "sex": "a sex such as female, F or women",
}


@dataclass(eq=False)
class Dimension:
    name: str
    labels: list[Any]  # The groups, then `UNSTATED` and `TOTAL` if the table has them.
    codes: NDArray[np.intp]  # For each row or column, an index into `labels`.
    attrs: dict[str, str]
    coords: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def groups(self) -> int:
        return len(self.labels) - sum(label in (TOTAL, UNSTATED) for label in self.labels[-2:])


def across(name: str, headings: list[str]) -> Dimension:
    """A dimension that runs along the header."""
    cells: list[Cell] = list(headings)
    codes = np.arange(len(headings))
    found = _dimension(name, cells, codes, lambda index: f"The header has {headings[index]!r}")
    return _redated(found, cells, codes, []) if name == "time" else found


def down(columns: list[Labels]) -> tuple[list[Dimension], dict[str, str]]:
    """The dimensions that run down the rows, and the columns that hold one label throughout.

    A column that follows from another, as a name does from a code, is a coordinate on it.
    """
    totals = np.zeros(len(columns[0].column.codes) if columns else 0, dtype=bool)
    for each in columns:
        totals |= np.array([aside(c) == TOTAL for c in each.column.distinct])[each.column.codes]
    filled = {each.name: _filled(each, totals) for each in columns}
    read = [
        (_dimension(name, column.distinct, column.codes, column.place), each.role)
        for each, (name, column) in zip(columns, filled.items(), strict=True)
    ]
    found = [dimension for dimension, role in read if role in CORE]
    others = [pair for pair in read if pair[1] not in CORE]
    constants = {}
    for new, role in sorted(others, key=lambda pair: (-len(pair[0].labels), pair[1] != "place")):
        owners = [old for old in found if old.name not in CORE or role == "other"]
        if len(new.labels) == 1 and (role != "place" or owners) and found:
            constants[new.name] = _shown(new.labels[0])
        elif not any(_attach(new, old) for old in owners):
            found.append(new)
    for at in (at for at, dim in enumerate(found) if dim.name == "time"):
        time, rest = filled["time"], found[:at] + found[at + 1 :]
        found[at] = _redated(found[at], time.distinct, time.codes, rest)
    return found, constants


def series_of(dims: list[Dimension], rows: int) -> NDArray[np.intp]:
    """A number for each row, shared by those that have the same labels."""
    series = np.zeros(rows, dtype=np.intp)
    for dim in dims:
        series = pd.factorize(series * len(dim.labels) + dim.codes)[0]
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


def _filled(labels: Labels, totals: NDArray[np.bool_]) -> Column:
    for index, cell in enumerate(labels.column.distinct):
        if index and text(cell) and text(cell) == labels.column.heading:
            raise InputError(
                f"{labels.column.place(index)}, so a second table starts there. Give each a file."
            )
    return _without_blanks(labels.column, totals, required=labels.role in (*CORE, "place"))


def _without_blanks(column: Column, totals: NDArray[np.bool_], *, required: bool) -> Column:
    """A label that heads a block of blanks, as a merged cell does, holds for all of them."""
    blank = np.array([not text(cell) for cell in column.distinct])[column.codes]
    if not blank.any():
        return column
    codes, rows = column.codes, np.arange(len(blank))
    if not blank[0] and (blank | totals | np.append(blank[1:], False)).all():
        codes = codes[np.maximum.accumulate(np.where(blank, 0, rows))]
    elif (blank & ~totals).any() and required:
        line = column.lines[np.argmax(blank & ~totals)]
        raise InputError(f"Line {line}, column {column.heading!r}, is empty. It needs a label.")
    else:
        codes = np.where(blank & totals, len(column.distinct), codes)
    used, codes = np.unique(codes, return_inverse=True)
    cells = [*column.distinct, "total"]
    return Column(column.heading, [cells[index] for index in used], codes, column.lines)


def _dimension(
    name: str, cells: list[Cell], codes: NDArray[np.intp], place: Callable[[int], str]
) -> Dimension:
    meanings: dict[int, Any] = {i: label for i, cell in enumerate(cells) if (label := aside(cell))}
    if name not in CORE:  # There, "Unknown" is a place like any other.
        meanings = {index: label for index, label in meanings.items() if label == TOTAL}
    rest = {index: cell for index, cell in enumerate(cells) if index not in meanings}
    meanings |= lowest_ages(rest, place) if name == "age" else _meanings(name, rest, place)
    labels, order = _ordered(name, meanings)
    periods = name == "time" and all(map(is_period, rest.values()))
    return Dimension(name, labels, order[codes], dict(PERIODS) if periods else {})


def _ordered(name: str, meanings: dict[int, Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """The labels, and each cell's position among them."""
    present = dict.fromkeys(meanings[index] for index in range(len(meanings)))
    groups = [label for label in present if label not in (TOTAL, UNSTATED)]
    labels = sorted(groups) if name in CORE else groups
    labels += [label for label in (UNSTATED, TOTAL) if label in present]
    positions = {label: position for position, label in enumerate(labels)}
    return labels, np.array([positions[meanings[index]] for index in range(len(meanings))])


def _meanings(name: str, cells: dict[int, Cell], place: Callable[[int], str]) -> dict[int, Any]:
    if name not in CORE:
        spellings: dict[str, str] = {}
        return {
            i: spellings.setdefault(text(c).casefold(), unguarded(text(c)))
            for i, c in cells.items()
        }
    meanings = {index: (sex if name == "sex" else _year)(cell) for index, cell in cells.items()}
    if name == "time" and all(re.fullmatch(r"\d{1,3}", text(cell)) for cell in cells.values()):
        return {index: float(text(cell)) for index, cell in cells.items()}  # Counted from 0.
    for index in (index for index, meaning in meanings.items() if meaning is None):
        raise InputError(f"{place(index)}, which is not {_ADVICE[name]}.")
    return meanings


def _year(cell: Cell) -> float | None:
    """In a column of years, any four digits are one, even if grouped as in ``2,020``."""
    if re.fullmatch(r"\d[, ]?\d{3}", word := plain(cell)):
        return float(re.sub(r"\D", "", word))
    return year(cell)
