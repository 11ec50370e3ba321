"""Tables of flows between places: long, with an origin and a destination in each row, or square.

Either is turned into a long one with a single column of pairs, which is read like any other.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.pairs import destination
from leslie.errors import InputError, suggest
from leslie.io.table.cells import Cell, Column, slug, spelling, text, unguarded
from leslie.io.table.labels import TOTAL, aside
from leslie.io.table.numbers import decimal_mark, figures, is_number
from leslie.io.table.options import Options
from leslie.io.table.reading import opened
from leslie.io.table.roles import renamed_columns
from leslie.io.table.rows import matches, respelt
from leslie.io.table.totals import BY_CHANCE, chance_of_sum

Places = Mapping[str, list[str]]  # The labels of each dimension that the flows might be between.

_ORIGIN = r"(.*_)?origin(_.*)?|from(_.*)?|.*_from|(previous|last)_residence"
_DESTINATION = r"(.*_)?dest(ination)?(_.*)?|to(_.*)?|.*_to|(current|present)_residence"
_HEADINGS = ["origin", "from", "destination", "to"]
_PAIRS = "place"


def read_flows(path: Path, places: Places, **options: Any) -> xr.Dataset:
    """Each column of figures by origin and destination. A pair that is not listed has 0."""
    with opened(path, name="moves", **options) as reading:
        reading.options = replace(reading.options, expected=(*_HEADINGS, *places))
        columns, reading.options = _settled(reading.table.columns, reading.options, places)
        dim = _dimension(columns, places)
        # A row of units is read as a title is, so that any that it states must be confirmed.
        first = [column.distinct[column.codes[0]] for column in columns]
        known = set(map(_key, places[dim]))
        if not any(is_number(cell) or _key(cell) in known for cell in first):
            columns = [column.only(np.arange(len(column.codes)) > 0) for column in columns]
            reading.table.titles.append(" ".join(map(text, first)))
        origins, ends, others = _long(columns, dim, places[dim])
        moves = ~_total_rows(origins, ends, others, places[dim])
        origins, ends, *others = (column.only(moves) for column in (origins, ends, *others))
        pairs, cells = _pairs(origins, ends, dim, places[dim])
        reading.table = reading.table._replace(columns=[pairs, *others])
        return _square(reading.dataset(unlisted=0.0, find_sums=False), cells, dim, places[dim])


def _settled(
    columns: list[Column], options: Options, places: Places
) -> tuple[list[Column], Options]:
    """The columns under the options that act on the ends of a move, and the other options."""
    named = renamed_columns(columns, options.columns)
    columns = [replace(column, heading=heading) for heading, column, _ in named]
    labels, where = dict(options.labels), dict(options.where)
    for at, (heading, old, number) in enumerate(named):
        is_end = any(_end(heading, dim) for dim in places)
        called = {name.casefold() for name in (heading, old.heading, number) if is_end}
        for key in [key for key in where if key.casefold() in called]:
            kept = np.array(matches(key, columns[at].distinct, where.pop(key), options))
            columns = [column.only(kept[columns[at].codes]) for column in columns]
        for key in [key for key in labels if key.casefold() in called]:
            columns[at] = respelt(key, columns[at], labels.pop(key))
    return columns, replace(options, columns={}, labels=labels, where=where)


def _key(label: Cell) -> str:
    """A workbook's 1 is a text file's 01."""
    word = spelling(unguarded(text(label)))
    return word.lstrip("0") if word.isdecimal() else word


def _dimension(columns: list[Column], places: Places) -> str:
    """The one that has most of its labels in the table."""
    words = {_key(cell) for each in columns for cell in (each.heading, *each.distinct[:10_000])}
    return max(places, key=lambda dim: np.mean([_key(label) in words for label in places[dim]]))


def _end(heading: str, dim: str) -> str | None:
    """In the corner of a square table, as in ``from / to``, the first word is that of the rows."""
    name = slug(heading)
    if name == dim or re.fullmatch(r"(origin|from)_.*", name):
        return "origin"
    if re.fullmatch(_DESTINATION, name):
        return "destination"
    return "origin" if re.fullmatch(_ORIGIN, name) else None


def _long(
    columns: list[Column], dim: str, places: list[str]
) -> tuple[Column, Column, list[Column]]:
    """The origins, the destinations, and the other columns."""
    ends = {end: [c for c in columns if _end(c.heading, dim) == end] for end in _HEADINGS[::2]}
    others = [column for column in columns if not _end(column.heading, dim)]
    known = set(map(_key, places))
    across = [column for column in others if _key(column.heading) in known]
    if any(len(found) > 1 for found in ends.values()):
        both = show_all(column.heading for found in ends.values() for column in found)
        raise InputError(
            f"Several columns name the same end of a move: {both}. Leave some out with columns=."
        )
    if all(ends.values()):
        return ends["origin"][0], ends["destination"][0], others
    if not any(ends.values()) or not across:
        raise InputError(
            "A table of moves needs the columns origin and destination, or one of these and a "
            f"column for each {dim} of the population ({show_all(places)}). Its headings are "
            f"{show_all(repr(column.heading) for column in columns)}; columns= renames them."
        )
    rest = [c for c in others if _key(c.heading) not in known and aside(c.heading) != TOTAL]
    (down,), (heads, moves) = ends["origin"] or ends["destination"], _melted(across)
    _require_all(heads, dim, places)
    down, *rest = (_repeated(column, len(across)) for column in (down, *rest))
    _require_all(down, dim, places)
    return (down, heads, [*rest, moves]) if ends["origin"] else (heads, down, [*rest, moves])


def _total_rows(
    origins: Column, ends: Column, others: list[Column], places: list[str]
) -> NDArray[np.bool_]:
    """The rows that say total at either end, or whose unknown label has the sums of the rest."""
    known = set(map(_key, places))
    unknown = {_key(cell) for cell in (*origins.distinct, *ends.distinct)} - known - {""}

    def rows_of(labels: set[str]) -> NDArray[np.bool_]:
        at_ends = (np.isin([*map(_key, c.distinct)], [*labels])[c.codes] for c in (origins, ends))
        return np.logical_or(*at_ends)

    if len(unknown) == 1 and others:
        with suppress(InputError):
            moves = np.nan_to_num(figures(others[-1], decimal_mark(others[-1:], ","), 0))
            rows = rows_of(unknown)
            # There may be totals by origin, totals by destination and a grand total.
            sums = moves[rows].sum() / np.array([[1], [2], [3]])
            if any(chance_of_sum(total, moves[~rows, None]) < BY_CHANCE for total in sums):
                return rows
    return rows_of({label for label in unknown if aside(label) == TOTAL})


def _melted(columns: list[Column]) -> tuple[Column, Column]:
    """The headings of these columns, and their cells, each as one long column."""
    lines = np.tile(columns[0].lines, len(columns))
    which = np.repeat(np.arange(len(columns)), len(columns[0].lines))
    starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
    codes = np.concatenate([column.codes for column in columns]) + starts[which]
    cells = [cell for column in columns for cell in column.distinct]
    headings: list[Cell] = [column.heading for column in columns]
    return Column("", headings, which, lines), Column("moves", cells, codes, lines)


def _repeated(column: Column, times: int) -> Column:
    return replace(column, codes=np.tile(column.codes, times), lines=np.tile(column.lines, times))


def _require_all(column: Column, dim: str, places: list[str]) -> None:
    listed = set(map(_key, column.distinct))
    if missing := [place for place in places if _key(place) not in listed]:
        raise InputError(
            f"The table has no {dim}={show_all(missing)} at one end of its moves, which the "
            "population has. If nobody moves there, give it a flow of 0."
        )


def _pairs(
    origins: Column, ends: Column, dim: str, places: list[str]
) -> tuple[Column, dict[str, tuple[int, int]]]:
    """A column that names each row's pair, and for each name its destination and origin."""
    _require_all(replace(origins, distinct=[*origins.distinct, *ends.distinct]), dim, places)
    numbers = _positions(origins, dim, places) + _positions(ends, dim, places) * len(places)
    used, codes = np.unique(numbers, return_inverse=True)
    cells = [divmod(number, len(places)) for number in used.tolist()]
    words = {text(f"from {places[start]} to {places[end]}"): (end, start) for end, start in cells}
    return Column(_PAIRS, list(words), codes, origins.lines), words


def _positions(column: Column, dim: str, places: list[str]) -> NDArray[np.intp]:
    known = {_key(place): index for index, place in enumerate(places)}
    if len(known) < len(places):
        raise InputError(f"Two of the population's labels along {dim} differ only in zeros.")
    for index in (index for index, cell in enumerate(column.distinct) if _key(cell) not in known):
        raise InputError(
            f"{column.place(index)}, which is no {dim} of the population. "
            f"{suggest(text(column.distinct[index]), places)} A total can be marked with labels=."
        )
    return np.array([known[_key(cell)] for cell in column.distinct])[column.codes]


def _square(
    table: xr.Dataset, cells: Mapping[str, tuple[int, int]], dim: str, places: list[str]
) -> xr.Dataset:
    if table[_PAIRS].dims not in ((), (_PAIRS,)):
        raise InputError(f"Leave out the column {table[_PAIRS].dims[0]!r} with columns=.")
    if dim in table.dims:
        raise InputError(
            "A column of labels has no heading. Name it, or leave it out with columns=."
        )
    table = table if _PAIRS in table.dims else table.expand_dims(_PAIRS)
    ends, origins = np.array([cells[pair] for pair in table[_PAIRS].values.tolist()]).T
    moving = ends != origins
    coords: dict[Any, Any] = {destination(dim): places, dim: places}

    def spread(listed: xr.DataArray) -> xr.DataArray:
        listed = listed.transpose(..., _PAIRS)
        flows = np.zeros((*listed.shape[:-1], len(places), len(places)))
        flows[..., ends[moving], origins[moving]] = listed.values[..., moving]
        others = listed.isel({_PAIRS: 0}, drop=True)
        return xr.DataArray(flows, others.coords.assign(coords), (*others.dims, *coords))

    return xr.Dataset({name: spread(listed) for name, listed in table.items()})
