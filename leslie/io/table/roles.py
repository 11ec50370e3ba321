"""Which columns hold labels, and of what, and which hold figures."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from leslie.axes.quantities import LIFE_TABLE_COLUMN, adds_up
from leslie.errors import InputError, suggest
from leslie.io.table.ages import age_group, before_dating
from leslie.io.table.cells import Cell, Column, slug, text
from leslie.io.table.header import CORE, role
from leslie.io.table.labels import aside, is_label, sex, year
from leslie.io.table.layout import Table
from leslie.io.table.numbers import is_missing, is_number
from leslie.io.table.options import Options
from leslie.io.table.units import Values
from leslie.io.table.variables import variables

_SAMPLE = 1000  # Cells.
# A figure with a slip or a flag. A year and a word, as in "2012 DHS", make a label.
_FIGURE = re.compile(r"(?!(19|20)\d\d(\W\d+)?\W*[^\W\d]{2})\W*\d[^a-z]*$")


class Labels(NamedTuple):
    column: Column
    name: str
    role: str  # One of `CORE`, "place", "code", "unit", "note" or "other".
    keys: tuple[str, ...]  # What an option may call it.

    def is_called(self, key: str) -> bool:
        return key.casefold() in map(str.casefold, (*self.keys, self.name))


def classified(table: Table, options: Options) -> tuple[list[Labels], list[Values]]:
    headed = renamed_columns(table.columns, options.columns)
    kinds = [role(heading) for heading, _, _ in headed]
    taken = set(kinds)
    life_table = any(LIFE_TABLE_COLUMN.fullmatch(slug(heading)) for heading, _, _ in headed)
    labels: list[Labels] = []
    figures: list[tuple[str, Column]] = []
    for at, ((heading, column, number), kind) in enumerate(zip(headed, kinds, strict=True)):
        each = Labels(column, heading, "other", (heading, column.heading, number))
        if kind is None and heading == "x" and "age" not in taken and life_table:
            kind = "age"
        kind = kind or _role_by_option(each, taken, options)
        kind = kind or _role_by_content(each, taken, after_figures=bool(figures))
        before_names = kind is None and at + 2 < len(headed) and kinds[at + 1] in (None, "place")
        if before_names and not figures and _is_code_of(heading, column, headed[at + 1][1]):
            kind, kinds[at + 1] = "code", "place"
        taken.add(kind)
        if kind is None:
            figures.append((heading, column))
        else:
            labels.append(_named(each, kind, table))
    if "time" not in taken and len(figures) > 1 and _dates_rows(figures[0][1], labels):
        heading, column = figures.pop(0)
        labels.append(Labels(column, "time", "time", (heading, column.heading)))
        taken.add("time")
    by_age = any(each.role == "age" and len(each.column.distinct) > 1 for each in labels)
    labels = _without_twins(
        [
            each._replace(role="note")
            if by_age and each.name == "id" and _counts_rows(each)
            else each
            for each in labels
        ]
    )
    if not figures:
        raise InputError(
            f"No column holds figures. The headings are {[h for h, _, _ in headed][:8]}. Rename "
            "one with columns=, or give the line of the headings with header=."
        )
    values = variables(figures, [dim for dim in CORE if dim not in taken], options.name)
    _refuse_namesakes([((v.variable, *sorted(v.labels.items())), v.column) for v in values])
    given = {each.variable for each in values if any(map(text, each.column.distinct))}
    values = [each for each in values if each.variable in given] or values
    if all(each.role == "note" for each in labels) and not any(each.labels for each in values):
        first = headed[0][1]
        likely = "time" if all(map(year, first.distinct)) else "age"
        raise InputError(
            "No column is known to hold ages, years, sexes or regions. Name one, as in "
            f"columns={{{first.heading!r}: {likely!r}}}."
        )
    return labels, values


def renamed_columns(
    columns: list[Column], renamed: Mapping[str, str | None]
) -> list[tuple[str, Column, str]]:
    """The columns in use, each with the heading that it goes by and its number, such as ``#1``."""
    headings = [column.heading for column in columns]
    numbers = [f"#{number}" for number in range(1, len(columns) + 1)]
    for old in renamed:
        if old.casefold() not in map(str.casefold, headings + numbers):
            raise InputError(
                f"columns names {old!r}, which is no heading. {suggest(old, headings)}"
            )
    # The letter case counts only where it must, as between a life table's lx and Lx.
    loose = {old.casefold(): new for old, new in renamed.items() if old not in headings}
    names = (
        renamed.get(number, renamed.get(each, loose.get(each.casefold(), each)))
        for each, number in zip(headings, numbers, strict=True)
    )
    return [
        (name, column, number)
        for name, column, number in zip(names, columns, numbers, strict=True)
        if name or (name is not None and any(map(text, column.distinct)))
    ]


def _named(each: Labels, kind: str, table: Table) -> Labels:
    if each.name == each.column.heading and len(set(tiers := each.column.tiers)) == 1:
        each = each._replace(name=tiers[0], keys=(tiers[0], *each.keys))  # Repeated in each row.
    name = slug(each.name)
    # A census takes several rows of its header for "Area Name" or "India/State/Union Territory".
    several = "/" in each.name and re.search("state|district|region|province", name)
    if len(table.header) > 2 and kind in ("place", "other") and (several or name == "area_name"):
        return each._replace(name="area", role="place")
    name = kind if kind in CORE else "region" if not name or "subregion" in name else name
    return each._replace(name=name, role=kind)


def _role_by_option(each: Labels, taken: set[str | None], options: Options) -> str | None:
    """A column that `labels` or `where` names holds labels, whatever they look like."""
    for key in filter(each.is_called, options.labels):
        cells = [options.labels[key].get(text(cell), cell) for cell in each.column.distinct]
        free = (dim for dim in ("sex", "time", "age") if dim not in taken)
        return next((dim for dim in free if all(is_label(c, dim) for c in cells)), "other")
    if any(map(each.is_called, options.where)) and any(map(is_number, each.column.distinct)):
        return "time" if "time" not in taken and all(map(year, each.column.distinct)) else "code"
    return None


def _role_by_content(each: Labels, taken: set[str | None], *, after_figures: bool) -> str | None:
    """The role of a column whose heading does not tell it. None is for figures."""
    heading, column = each.name, each.column
    if year(heading) or age_group(heading) or sex(heading):
        return None
    if heading and sum(map(is_number, sample := column.distinct[:_SAMPLE])) > len(sample) / 2:
        return "code" if not after_figures and _are_codes(sample) else None
    cells = [cell for cell in column.distinct if not is_missing(cell) and not aside(cell)]
    if not cells:
        return None if heading else "note"
    if after_figures and not heading and all(re.fullmatch("[a-z]{1,3}", text(c)) for c in cells):
        return "note"  # Flags, such as p for provisional.
    # A few slips among figures can look like ages, so most of the labels must be ranges.
    ranges = sum(not is_number(cell) for cell in cells)
    if "age" not in taken and ranges > (len(cells) / 2 if heading else 0):
        groups = [age_group(cell) for cell in cells]
        if any(groups) and all(g or before_dating(c) for g, c in zip(groups, cells, strict=True)):
            return "age"
    if "sex" not in taken and all(map(sex, cells)):
        return "sex"
    if not heading and "time" not in taken and all(map(year, cells)):
        return "time"
    if not any(is_number(cell) or _FIGURE.match(text(cell)) for cell in cells):
        return "other"
    return None if heading else _role_of_unheaded_numbers(each, cells, taken)


def _are_codes(cells: Iterable[Cell]) -> bool:
    """Whether these are digits, some with the leading zeros that no count has."""
    given = [word for word in map(text, cells) if word]
    return all(map(str.isdecimal, given)) and any(re.match(r"0\d", word) for word in given)


def _is_code_of(heading: str, column: Column, names: Column) -> bool:
    """Whether whole numbers of one length, or under a word for code, each stand before one name."""
    if not isinstance(column.distinct, list) or adds_up(slug(heading), 0) is not None:
        return False
    codes = [word for word in map(text, column.distinct) if word]
    # A few counts may well have the same length, but seldom the same start too.
    alike = len(set(map(len, codes))) == 1 and len(codes[0]) > 3 and not all(map(year, codes))
    alike &= len(codes) > 7 or (len(codes) > 1 and len({code[0] for code in codes}) == 1)
    return (
        (alike or bool(re.match(r"[ck][oó]d(e|igo|ice)?(_|$)", slug(heading))))
        and all(map(str.isdecimal, codes))
        and not any(is_label(cell, dim) for cell in (heading, names.distinct[0]) for dim in CORE)
        and not any(
            is_missing(cell) or text(cell)[0].isdigit() for cell in names.distinct[:_SAMPLE]
        )
        and len(np.unique(column.codes * len(names.distinct) + names.codes)) == len(column.distinct)
    )


def _dates_rows(column: Column, labels: list[Labels]) -> bool:
    """Whether a column holds years, and rows would have the same labels without it."""
    if not labels or not all(1800 <= (year(cell) or 0) <= 2300 for cell in column.distinct):
        return False
    keys = [each.column.codes for each in labels]
    without, with_years = (pd.MultiIndex.from_arrays(k) for k in (keys, [*keys, column.codes]))
    repeats = len(np.unique(np.asarray(column.distinct)[column.codes])) < len(column.codes)
    return repeats and without.has_duplicates and not with_years.has_duplicates


def _counts_rows(each: Labels) -> bool:
    """Whether these are the row numbers that pandas, R and databases write."""
    counted, rows = [text(cell) for cell in each.column.distinct], range(len(each.column.codes))
    return any(counted == [str(row + first) for row in rows] for first in (0, 1))


def _role_of_unheaded_numbers(each: Labels, cells: list[Cell], taken: set[str | None]) -> str:
    column = each.column
    if taken & {*CORE, "place"} and _counts_rows(each):
        return "note"
    if _are_codes(cells):
        return "code"
    raise InputError(
        f"{column.place(column.distinct.index(cells[0]))}, under no heading. Name the column, as "
        f"in columns={{{each.keys[-1]!r}: 'age'}}, or put quotes round a cell that holds the "
        "delimiter."
    )


def _without_twins(labels: list[Labels]) -> list[Labels]:
    """Of two columns with one name that say the same, such as SEX and Sex, one is its code."""
    labels = list(labels)
    seen: dict[str, int] = {}
    for at, each in enumerate(labels):
        if each.role == "note" or (first := seen.setdefault(each.name, at)) == at:
            continue
        code, seen[each.name] = sorted((first, at), key=lambda at: _legibility(labels[at]))
        if not any(map(text, labels[code].column.distinct)):
            labels[code] = labels[code]._replace(role="note")
        elif np.array_equal(labels[first].column.codes, each.column.codes):
            labels[code] = labels[code]._replace(name=f"{each.name}_code", role="code")
            if each.name == "region":
                labels[seen["region"]] = labels[seen["region"]]._replace(role="place")
    _refuse_namesakes([(each.name, each.column) for each in labels if each.role != "note"])
    return labels


def _legibility(each: Labels) -> tuple[int, int]:
    cells = each.column.distinct
    return sum(is_label(cell, each.role) for cell in cells), sum(len(text(c)) for c in cells)


def _refuse_namesakes(columns: list[tuple[object, Column]]) -> None:
    seen: dict[object, Column] = {}
    for name, column in columns:
        if seen.setdefault(name, column) is not column:
            raise InputError(
                f"The columns {seen[name].heading!r} and {column.heading!r} stand for the same "
                "thing. Rename one or leave it out with columns=, where '#2' is the second "
                "column, or give all the lines of the headings with header=."
            )
