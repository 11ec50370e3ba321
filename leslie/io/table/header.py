"""Find the row of headings below any titles, and say which headings name labels."""

import re
from collections.abc import Sequence
from itertools import pairwise

from leslie.io.table.ages import age_group
from leslie.io.table.cells import Cell, slug, text
from leslie.io.table.labels import year
from leslie.io.table.numbers import is_number

SEARCHED = 200  # Rows that are not blank.
LONGEST = 500  # Characters in a heading.
CORE = ("age", "time", "sex")
NOTE = re.compile(r"(?i)(data )?(sources?|(foot)?notes?|quelle|fuente)\b ?[:.]|[*†‡©]|#(?!\d|n/a)")

PLACES = (
    "region|country|area|state|province|district|county|town|city|municipality|village|place|"
    "location|territory|geo|geography|name|entity"
)
_ROLES = {
    "age": r"((five|single|5)_year_|mother_?s_|maternal_|exact_|groupe_d_|grupos?_de_)?"
    r"(ages?|alters?|âges?|edad|idade|età)_?(groups?|grp|band|class|range|interval|gruppen?)?"
    r"(_of_(mother|wom[ae]n))?(_in)?(_years?|_yrs|_x)?",
    "time": r"(census_|calendar_|mid_?|ref_|reference_)?(years?|yr|date)(_s|_end(ing|ed)_[a-z]+)?|"
    r"time|(time_)?period|census|jahr|stichtag|année|annee|año|ano|anno|periodo",
    "sex": r"sex|gender|geschlecht|sexe|sexo|sesso",
    "place": rf"({PLACES})(_(or_|sub)?({PLACES}))*",
    "code": r"(.*_)?(code|id)|(loc|var|sex|parent|loctype)id|iso\d?|fips|scenario|variant|draw",
    "note": r"(value_)?(foot)?notes?|comments?|remarks?|sources?(_year)?|(obs_)?flags?|"
    r"index|unnamed_\d+|s[lr]?_no|last_updated?|obs_status|conf_status|vector|coordinate",
    "unit": r"units?|uom|scalar_factor|(unit_(of_)?)?measure|(indicator|series|variable)(_name)?",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{words})" for role, words in _ROLES.items()))


def role(heading: str) -> str | None:
    """``age``, ``time``, ``sex``, ``place``, ``code``, ``note`` or ``unit``, if the name says."""
    if len(heading) > LONGEST:
        return None
    found = _ROLE.fullmatch(slug(heading)) or _ROLE.fullmatch(slug(re.split(r"[(\[]", heading)[0]))
    return found.lastgroup if found else None


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def names_labels(cells: Sequence[Cell], named: list[str]) -> bool:
    """Whether a row can be a header with a column of labels that is known by its name."""
    words = [text(cell) for cell in filled(cells)]
    known = {name.casefold() for name in named}
    return (
        len(words) > 1
        and any(role(word) in (*CORE, "place") or word.casefold() in known for word in words)
        and all(map(_can_head, words))
        and not _is_comment(words)
    )


def find_header(rows: list[list[Cell]], named: list[str]) -> int | None:
    """The last row that names labels before the figures begin, or else the first row of words."""
    last = max((i for i, cells in enumerate(rows) if _has_figures(cells)), default=len(rows))
    header = None
    for index, cells in enumerate(rows[: last + 1]):
        above = rows[index - 1] if index else []
        if names_labels(cells, named) and not (
            _continues(above, cells) or is_subheader(above, cells)
        ):
            header = index
        elif header is not None and _has_figures(cells):
            break
    return _first_words(rows) if header is None else header


def is_subheader(header: list[Cell], cells: list[Cell]) -> bool:
    """Whether a row completes the headings above it, with units or with further labels."""
    under_labels = [text(cell) for top, cell in zip(header, cells, strict=False) if role(text(top))]
    return (
        bool(under_labels)
        and all(word.strip("()").lower() in ("", "years") for word in under_labels)
        and not any(is_number(cell) and year(cell) is None for cell in cells)
    )


def _first_words(rows: list[list[Cell]]) -> int | None:
    for index, (cells, below) in enumerate(pairwise(rows)):
        words = [text(cell) for cell in filled(cells)]
        wide_enough = len(words) + (not text(cells[0])) >= len(filled(below))
        if wide_enough and _has_figures(below) and not _is_comment(words):
            labelled = age_group(cells[0]) or year(cells[0])
            return index if all(map(_can_head, words)) and not labelled else None
    return None


def _is_comment(words: list[str]) -> bool:
    """A header may be commented out, as NumPy does it, but then it starts with a heading."""
    return bool(NOTE.match(words[0])) and not role(words[0])


def _continues(above: list[Cell], cells: list[Cell]) -> bool:
    """Whether a row holds figures, though one of its labels is a word such as ``City``."""
    return (
        _has_figures(cells)
        and len(filled(cells)) <= len(filled(above))
        and not any(role(text(cell)) in CORE for cell in cells)
        and (_has_figures(above) or names_labels(above, []))
    )


def _can_head(cell: Cell) -> bool:
    return not is_number(cell) or year(cell) is not None or age_group(cell) is not None


def _has_figures(cells: list[Cell]) -> bool:
    return len(filled(cells)) > 1 and any(map(is_number, cells))
