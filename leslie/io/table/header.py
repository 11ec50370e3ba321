"""Find the row of headings below any titles, and say which headings name labels."""

import re
from collections.abc import Sequence
from itertools import pairwise

from leslie.io.table.ages import age_group
from leslie.io.table.cells import Cell, slug, text
from leslie.io.table.labels import year
from leslie.io.table.numbers import is_number

SEARCHED = 200  # Rows that are not blank.

_PLACES = (
    "region|country|area|state|province|district|county|town|city|municipality|village|place|"
    "location|territory|geo|geography|name|entity"
)
_ROLES = {
    "age": r"(ages?|alter|âge|edad|idade|età)_?(groups?|grp|band|class|range|interval|gruppe)?"
    r"(_in)?(_years?|_yrs|_x)?",
    "time": r"(census_|calendar_)?(years?|yr)(_s)?|time|(time_)?period|date|census|"
    r"jahr|année|annee|año|ano|anno",
    "sex": r"sex|gender|geschlecht|sexe|sexo|sesso",
    "place": rf"({_PLACES})(_(or_|sub)?({_PLACES}))*",
    "code": r"(.*_)?(code|id)|(loc|var|sex|parent|loctype)id|iso\d?|fips|scenario|variant|draw",
    "note": r"(foot)?notes?|comments?|remarks?|sources?|flags?|index|unnamed_\d+",
    "unit": r"units?|unit_(of_)?measure",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{words})" for role, words in _ROLES.items()))


def role(heading: str) -> str | None:
    """``age``, ``time``, ``sex``, ``place``, ``code``, ``note`` or ``unit``, if the name says."""
    for name in (heading, re.sub(r"\(.*\)|\[.*\]", "", heading)):
        if len(name) < 100 and (found := _ROLE.fullmatch(slug(name))):
            return found.lastgroup
    return None


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def names_labels(cells: Sequence[Cell], named: list[str]) -> bool:
    """Whether a row can be a header with a column of labels that is known by its name."""
    words = [text(cell) for cell in filled(cells)]
    known = {name.casefold() for name in named}
    return (
        len(words) > 1
        and any(role(w) in ("age", "time", "sex", "place") or w.casefold() in known for w in words)
        and all(map(_can_head, words))
    )


def find_header(rows: list[list[Cell]], named: list[str]) -> int | None:
    """The last row that names labels before the figures begin, or else the first row of words."""
    header = None
    for index, cells in enumerate(rows):
        if names_labels(cells, named):
            if header is None or not _continues(rows[header], cells):
                header = index
        elif header is not None and _has_figures(cells):
            break
    if header is not None:
        return header
    for index, (cells, below) in enumerate(pairwise(rows)):
        words = filled(cells)
        if len(words) + (not text(cells[0])) >= len(filled(below)) and _has_figures(below):
            return index if all(map(_can_head, words)) else None
    return None


def _continues(header: list[Cell], cells: list[Cell]) -> bool:
    """Whether a row is one of figures, though its label is a word such as ``City``."""
    figures = sum(map(is_number, cells))
    return (
        figures > 0
        and len(filled(cells)) == len(filled(header))
        and role(text(header[0]))
        in (
            "place",
            None,
        )
        and role(text(cells[0])) == "place"
    )


def _can_head(cell: Cell) -> bool:
    return not is_number(cell) or year(cell) is not None or age_group(cell) is not None


def _has_figures(cells: list[Cell]) -> bool:
    return len(filled(cells)) > 1 and any(map(is_number, cells))
