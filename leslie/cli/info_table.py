"""How a table is read, stage by stage, so that what came before a refusal is still shown."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import show, show_all
from leslie.axes.text_tables import section
from leslie.cli.info_cube import contents
from leslie.io.table.cells import text
from leslie.io.table.layout import Table
from leslie.io.table.reading import Reading
from leslie.io.table.roles import Labels
from leslie.io.table.units import Values

_MOST_COLUMNS, _MOST_NOTES, _MOST_FIGURES = 30, 4, 5
_WIDEST = 70  # Characters of a title or a heading.
_DELIMITERS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
_ROLES = {"place": "places", "code": "codes", "unit": "labels", "other": "labels"}


def account(reading: Reading) -> Iterator[str]:
    table = reading.table
    yield from section("Layout", _layout(table))
    yield from section("Left out", _left_out(table))
    try:
        labels, values = reading.roles
    except Exception:
        yield from section("Columns", _columns(table, [], [], "not settled"))
        raise
    yield from section("Columns", _columns(table, labels, values, "left out"))
    dataset = reading.dataset()
    yield from contents(dataset)
    yield from section("First figures", _first_figures(dataset))


def _layout(table: Table) -> Iterator[list[str]]:
    if table.delimiter:
        yield ["cells", f"between {_DELIMITERS.get(table.delimiter, 'spaces')}"]
    yield ["headings", _span(table.header) if table.header else "none"]
    lines = table.columns[0].lines
    yield ["figures", f"{_span(lines)}, in {len(lines):,} row{'s' * (len(lines) > 1)}"]


def _span(lines: Any) -> str:
    return f"line {lines[0]}" if len(lines) == 1 else f"lines {lines[0]} to {lines[-1]}"


def _left_out(table: Table) -> Iterator[list[str]]:
    for kind, notes in {"title": table.titles, "footnote": table.footnotes}.items():
        yield from _cut([[kind, _short(note)] for note in notes], _MOST_NOTES)


def _columns(
    table: Table, labels: list[Labels], values: list[Values], otherwise: str
) -> list[list[str]]:
    became = {id(each.column): _of_labels(each) for each in labels}
    became |= {id(each.column): _of_figures(each) for each in values}
    rows = [
        [f"#{number}", _short(column.heading), became.get(id(column), otherwise)]
        for number, column in enumerate(table.columns, 1)
    ]
    return _cut(rows, _MOST_COLUMNS)


def _of_labels(each: Labels) -> str:
    if each.role == "note":
        return "left out, as notes"
    kind = f", as {_ROLES[each.role]}" if each.role in _ROLES else ""
    return (
        f"{each.name}{kind}: {_short(show_all(filter(None, map(text, each.column.distinct)), 3))}"
    )


def _of_figures(each: Values) -> str:
    labels = "".join(f", {dim}={label}" for dim, label in each.labels.items())
    return f"figures of {each.variable}{labels}" + f", times 1e{each.power}" * bool(each.power)


def _first_figures(dataset: xr.Dataset) -> Iterator[list[str]]:
    for name, array in list(dataset.items())[:_MOST_FIGURES]:
        given = np.flatnonzero(array.notnull().values.ravel("F"))
        for index in given[: _MOST_FIGURES if len(dataset) == 1 else 2]:
            cell = array[np.unravel_index(index, array.shape, order="F")]
            place = ", ".join(f"{dim}={show(cell[dim].item())}" for dim in array.dims)
            yield [str(name), place, f"{cell.item():,.15g}"]


def _short(words: str) -> str:
    return words if len(words) <= _WIDEST else f"{words[: _WIDEST - 3]}..."


def _cut(rows: Sequence[list[str]], most: int) -> list[list[str]]:
    if len(rows) <= most:
        return list(rows)
    return [*rows[: most - 1], [""] * (len(rows[0]) - 1) + [f"and {len(rows) - most + 1:,} more"]]
