"""Which columns hold labels and which hold figures, and what the headings of the latter say."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from leslie.axes.quantities import LIFE_TABLE_COLUMN
from leslie.errors import InputError, suggest
from leslie.io.table.ages import age_group, before_dating
from leslie.io.table.cells import Column, slug, text
from leslie.io.table.header import CORE, PLACES, role
from leslie.io.table.labels import PERIOD_IN_HEADING, TOTAL, aside, sex, year
from leslie.io.table.layout import Table
from leslie.io.table.numbers import is_missing, is_number
from leslie.io.table.units import Values, stated

_SAMPLE = 1000  # Cells.
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_NUMBERED_PLACE = re.compile(
    rf"(.*_)?(sub)?({PLACES}|ward|zone|tract|block|sector|precinct|parish|borough|commune|"
    r"settlement|locality|site)(_no)?_\d+"
)


class Labels(NamedTuple):
    column: Column
    name: str
    role: str  # One of `CORE`, "place", "code" or "other".


def classified(
    table: Table, renamed: Mapping[str, str | None], name: str
) -> tuple[list[Labels], list[Values]]:
    given = headed(table.columns, renamed)
    taken = {role(heading) for heading, _ in given}
    life_table = any(LIFE_TABLE_COLUMN.fullmatch(slug(heading)) for heading, _ in given)
    labels, figures = [], []
    for heading, column in given:
        kind = role(heading) or _role_by_content(heading, column, taken, life_table=life_table)
        taken.add(kind)
        if kind is None:
            figures.append((heading, column))
        elif kind != "note":
            labels.append(Labels(column, kind if kind in CORE else _dim(heading), kind))
    _refuse_namesakes([(each.name, each.column) for each in labels])
    if not figures:
        raise InputError(f"No column holds figures. The headings are {[h for h, _ in given][:8]}.")
    values = _values(figures, [dim for dim in CORE if dim not in taken], name)
    if not labels and not any(each.labels for each in values):
        first = given[0][1]
        likely = "time" if all(map(year, first.distinct)) else "age"
        raise InputError(
            "No column is known to hold ages, years, sexes or regions. Name one, as in "
            f"columns={{{first.heading!r}: {likely!r}}}."
        )
    return labels, values


def headed(columns: list[Column], renamed: Mapping[str, str | None]) -> list[tuple[str, Column]]:
    """The columns in use, each with the heading that it goes by."""
    headings = [column.heading for column in columns]
    for old in renamed:
        if old.casefold() not in map(str.casefold, headings):
            raise InputError(
                f"columns names {old!r}, which is no heading. {suggest(old, headings)}"
            )
    # The letter case counts only where it must, as between a life table's lx and Lx.
    loose = {old.casefold(): new for old, new in renamed.items() if old not in headings}
    names = (renamed.get(each, loose.get(each.casefold(), each)) for each in headings)
    return [
        (name, column)
        for name, column in zip(names, columns, strict=True)
        if name or (name is not None and any(map(text, column.distinct)))
    ]


def _dim(heading: str) -> str:
    return "region" if not slug(heading) or "subregion" in slug(heading) else slug(heading)


def _role_by_content(
    heading: str, column: Column, taken: set[str | None], *, life_table: bool
) -> str | None:
    """The role of a column whose heading does not tell it. None is for figures."""
    if year(heading) or age_group(heading) or sex(heading):
        return None
    if heading == "x" and "age" not in taken and life_table:
        return "age"
    if heading and sum(map(is_number, sample := column.distinct[:_SAMPLE])) > len(sample) / 2:
        return None
    cells = [cell for cell in column.distinct if not is_missing(cell) and not aside(cell)]
    if not cells:
        return None if heading else "note"
    # A few slips among figures can look like ages, so most of the labels must be ranges.
    ranges = sum(not is_number(cell) for cell in cells)
    if "age" not in taken and ranges > (len(cells) / 2 if heading else 0):
        groups = [age_group(cell) for cell in cells]
        if any(groups) and all(g or before_dating(c) for g, c in zip(groups, cells, strict=True)):
            return "age"
    if "sex" not in taken and all(map(sex, cells)):
        return "sex"
    if not any(is_number(cell) or re.match(r"\W*\d[^a-z]*$", text(cell)) for cell in cells):
        return "other"
    if heading:
        return None
    if "time" not in taken and all(map(year, cells)):
        return "time"
    counted = [text(cell) for cell in column.distinct]
    if taken & {*CORE, "place"} and any(
        counted == [str(row + first) for row in range(len(column.codes))] for first in (0, 1)
    ):
        return "note"  # The row numbers that pandas and R write.
    raise InputError(
        f"{column.place(column.distinct.index(cells[0]))}, under no heading. Name the column, as "
        "in columns={'': 'age'}, or put quotes round a cell that holds the delimiter."
    )


def _values(figures: list[tuple[str, Column]], free: list[str], name: str) -> list[Values]:
    """Labels are taken out of headings along the `free` dimensions, which no column holds."""
    values = []
    for heading, column in figures:
        rest, power = stated(heading)
        values.append(Values(column, rest, {}, power))
    for dim in ("time", "sex", "age"):
        if dim in free:
            values = _spread(values, dim)
    # Only the letter case tells a life table's Lx from its lx.
    cased = {"Lx", "Tx"} if any(each.variable == "lx" for each in values) else set()
    values = [
        v if v.variable in cased else v._replace(variable=slug(v.variable) or name) for v in values
    ]
    spread = {dim: {each.variable for each in values if dim in each.labels} for dim in free}
    for each in values:  # "Population" beside "Male population" is the total.
        each.labels.update(
            {d: "total" for d in free if each.variable in spread[d] and d not in each.labels}
        )
    _refuse_namesakes([((v.variable, *sorted(v.labels.items())), v.column) for v in values])
    return values


def _spread(values: list[Values], dim: str) -> list[Values]:
    """Take a label out of each heading that has siblings, as ``Pop male`` has ``Pop female``."""
    parts = [_split(each.variable, dim) for each in values]
    groups = {(slug(rest), label) for rest, label in parts if label and not _is_aside(label, dim)}
    siblings = Counter(rest for rest, _ in groups)
    lone = siblings[""] == 1 and (dim != "sex" or all(not rest for rest, _ in parts))
    return [
        each._replace(variable=rest, labels=each.labels | {dim: label})
        if label and (siblings[slug(rest)] > 1 or (lone and not rest))
        else each
        for each, (rest, label) in zip(values, parts, strict=True)
    ]


def _is_aside(label: str, dim: str) -> bool:
    return bool(aside(label)) or (dim == "sex" and sex(label) == TOTAL)


def _split(heading: str, dim: str) -> tuple[str, str | None]:
    """The rest of a heading, and the label in it."""
    if aside(heading):
        return "", heading
    if dim == "time":
        if year(heading):
            return "", heading
        found = PERIOD_IN_HEADING.search(heading.replace("\u2013", "-"))
        return (
            (heading[: found.start()] + heading[found.end() :], found[0])
            if found
            else (heading, None)
        )
    if dim == "sex":
        words = _WORD_BREAK.split(heading := re.sub(r"(?i)both sexes", "both", heading))
        # In "Total males" and "Total persons", the total is of something else.
        for word in sorted(
            filter(sex, words), key=lambda w: (sex(w) == TOTAL, w.lower() == "total")
        ):
            alone = rf"(?:(?<![^\W_])|(?<=[a-z])(?=[A-Z])){word}(?![a-z])"
            return re.sub(alone, "", heading, count=1).strip(" ,()"), word
        return heading, None
    if age_group(heading) or before_dating(heading):
        return "", heading
    found = re.search(r"(?i)(?<![^\W_])(aged? ?|under |<|(?=\d)).*", heading)
    if not found or _NUMBERED_PLACE.fullmatch(slug(heading)) or not age_group(found[0]):
        return heading, None
    return heading[: found.start()], found[0]


def _refuse_namesakes(columns: list[tuple[object, Column]]) -> None:
    seen: dict[object, Column] = {}
    for name, column in columns:
        if seen.setdefault(name, column) is not column:
            raise InputError(
                f"The columns {seen[name].heading!r} and {column.heading!r} stand for the same "
                "thing. Rename one or leave it out, in the file or with columns=."
            )
