"""Find the rows of headings, below any titles and above the figures."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise, takewhile, zip_longest

from leslie.io.table import words
from leslie.io.table.ages import age_group
from leslie.io.table.cells import Cell, slug, text
from leslie.io.table.labels import aside, is_label, sex, year
from leslie.io.table.numbers import is_number

SEARCHED = 200  # Rows that are not blank.
LONGEST = 500  # Characters in a heading.
CORE = ("age", "time", "sex")
NOTE = re.compile(
    r"(?i)(data )?(sources?|(foot)?notes?|quelle|fuente|fonte|bron)\b ?[:.]|[*†‡©]|#(?!\d|n/a)"
)

_ROLES = {
    "age": r"((five|single|5)_year_|mother_?s_|maternal_|exact_|groupes?_d_|grupos?_de_)?"
    rf"({words.AGE})_?(groups?|grp|band|class|range|interval|gruppen?|klassen?)?"
    r"(_of_(mother|wom[ae]n))?(_in)?(_years?|_yrs|_x|_jahren|_révolu|_simple)?",
    "time": r"(census_|calendar_|mid_?|ref_|reference_)?(years?|yr|date)(_s|_end(ing|ed)_[a-z]+)?|"
    rf"time|(time_|reference_)?period|census|{words.YEAR}",
    "sex": words.SEX,
    "place": rf"({words.PLACE})(_(or_|sub)?({words.PLACE}))*",
    "code": r"(.*_)?(code|id)|(loc|var|sex|parent|loctype)id|iso\d?|fips|scenario|variant|draw|"
    rf"age_?(grp_?)?(start|end|span)|mid_?period|sumlev|division|dguid|{words.BORN}",
    "note": r"(value_)?(foot)?notes?|comments?|remarks?|sources?(_?year)?|"
    r"(.*_)?flags?(_codes|_v2_structure)?|"
    r"index|unnamed_\d+|s[lr]?_no|last_updated?|obs_status|conf_status|vector|coordinate",
    "unit": r"units?|uom|scalar_factor|(unit_(of_)?)?measure|(indicator|series|variable)(_name)?",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items()))
_CODE = re.compile(r"[a-z](Id|ID|Code)$")
# Statistics Canada numbers its footnotes so: "Age group 3 6".
_FOOTNOTED = re.compile(r"(?i)(age group|gender|sex|geography|reference period)( \d\d?)+")


def role(heading: str) -> str | None:
    """``age``, ``time``, ``sex``, ``place``, ``code``, ``note`` or ``unit``, if the name says."""
    if len(heading) > LONGEST:
        return None
    found = _ROLE.fullmatch(slug(heading))
    found = found or _ROLE.fullmatch(slug(re.split(r"[(\[]", heading)[0]))
    return found.lastgroup if found else "code" if _CODE.search(heading) else None


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def as_headings(cells: Sequence[Cell]) -> list[str]:
    first, *rest = map(text, cells or [""])
    return [found[1] if (found := _FOOTNOTED.fullmatch(first)) else first, *rest]


def names_labels(cells: Sequence[Cell], named: list[str]) -> bool:
    """Whether a row can be a header with a column of labels that is known by its name."""
    given = as_headings(filled(cells))
    known = {name.casefold() for name in named}
    return (
        len(given) > 1
        and any(role(word) in (*CORE, "place") or word.casefold() in known for word in given)
        and all(map(_can_head, given))
        and not _is_comment(given)
    )


def main_row(rows: list[list[Cell]], named: list[str]) -> int | None:
    """The last row that names labels before the figures begin, or else the first row of words."""
    last = max((i for i, cells in enumerate(rows) if has_figures(cells)), default=len(rows))
    header = None
    for index, cells in enumerate(rows[: last + 1]):
        above = rows[index - 1] if index else []
        if names_labels(cells, named) and not (
            _continues(above, cells) or _is_below(as_headings(above), cells)
        ):
            header = index
        elif header is not None and has_figures(cells):
            break
    return _first_words(rows) if header is None else header


def header_rows(rows: list[list[Cell]], named: list[str]) -> tuple[int, int] | None:
    """The first and the last: the main row, and those next to it that complete its headings."""
    if (main := main_row(rows, named)) is None:
        return None
    first = last = main
    tiers = [as_headings(rows[main])]
    while last + 1 < len(rows) and _is_below(tiers[0], rows[last + 1]):
        tiers.append(as_headings(rows[last := last + 1]))
    body = next((cells for cells in rows[last + 1 :] if not is_numbering(cells)), [])
    while first and _is_above(above := as_headings(rows[first - 1]), tiers, body):
        first, tiers = first - 1, [above, *tiers]
    return first, last


def is_numbering(cells: list[Cell]) -> bool:
    """Whether a row runs 1, 2, 3, ..., as censuses number their columns."""
    numbers = [text(cell).strip("()-") for cell in filled(cells)]
    return len(numbers) > 2 and all(word == str(n) for n, word in enumerate(numbers, 1))


def has_figures(cells: list[Cell]) -> bool:
    return len(filled(cells)) > 1 and any(map(is_number, cells))


def spanned(left: tuple[str, ...], stack: tuple[str, ...]) -> tuple[str, ...]:
    """A column's cells in the header, with those that reach it from the left, as merged ones do."""
    changes = (at for at, word in enumerate(stack) if word and word != left[at])
    first = next(changes, len(stack) - 1)
    return left[:first] + stack[first:]


def _is_below(main: list[str], cells: list[Cell]) -> bool:
    """Whether a row completes the headings above it, with units or with further labels."""
    numbers = [cell for cell in cells if is_number(cell) and year(cell) is None]
    if numbers and (text(cells[0]) or is_numbering(cells) or not _are_ages(main, cells)):
        return False
    if len(filled(cells)) == 1 and role(text(cells[0])) and _is_keyed(main):
        return True  # Labels run across after their name, and this names the first column.
    under = [
        word.strip("()").lower() in ("", "years", "x")
        or (_spans(main, at) and not text(cells[0]) and any(is_label(word, dim) for dim in CORE))
        for at, (top, word) in enumerate(zip(main, map(text, cells), strict=False))
        if role(top)
    ]
    return bool(under) and all(under)


def _spans(row: list[str], at: int) -> bool:
    return at > 0 and (row[at + 1 : at + 2] in ([], [""], [row[at]]) or row[at - 1] == row[at])


def _are_ages(main: list[str], cells: list[Cell]) -> bool:
    """Whether these numbers are the ages that headings such as ``Males`` above them span."""
    tops = [top for top, cell in zip_longest(main, cells, fillvalue="") if is_number(cell)]
    return len(set(filled(tops))) < len(tops) and all(
        age_group(cell) or aside(cell) for cell in filled(cells)
    )


def _is_keyed(row: list[str]) -> bool:
    """Whether a row is a dimension's name and then its labels, as in ``Sex, Men, Women``."""
    kind, rest = role(row[0]), filled(row[1:])
    return bool(rest) and all(is_label(cell, kind) for cell in rest)


def _is_above(row: list[str], tiers: list[list[str]], body: list[Cell]) -> bool:
    """Whether a row tells equal headings apart, or gives them a name, a sex or a year."""
    upper, stacks = filled(row[1:]), list(zip_longest(*tiers, fillvalue=""))
    kinds = {role(word) for word in tiers[-1] + tiers[0]}
    if not upper:
        return role(row[0]) in {*CORE} - kinds and not any(stacks[0])
    if _are_alike(tiers) or any(
        top and not any(stack) and is_number(cell) and year(cell) is None
        for top, stack, cell in zip(row[1:], stacks[1:], body[1:], strict=False)
    ):
        return True
    if row[0]:  # A title such as "Year, 2024" may be the day of the download.
        keyed = _is_keyed(row) and (len(upper) > 1 or bool(sex(row[1]) and not aside(row[1])))
        return keyed and role(row[0]) not in kinds and not _repeats_labels(upper, tiers)
    if all(map(sex, upper)) or all(map(year, upper)):
        kind = "sex" if sex(upper[0]) else "time"
        return len(upper) > 1 or not (kind in kinds or _repeats_labels(upper, tiers))
    return len(tiers) > 2 and len(upper) > 1


def _repeats_labels(upper: list[Cell], tiers: list[list[str]]) -> bool:
    meaning = sex if sex(upper[0]) else year
    return any(meaning(part) for tier in tiers for word in tier for part in word.split())


def _are_alike(tiers: list[list[str]]) -> bool:
    """Whether two columns have the same heading."""
    stacks = filter(any, zip_longest(*tiers, fillvalue=""))
    headings = list(accumulate(stacks, spanned))
    return len(set(headings)) < len(headings)


def _first_words(rows: list[list[Cell]]) -> int | None:
    for index, (cells, below) in enumerate(pairwise(rows)):
        given = [text(cell) for cell in filled(cells)]
        stub = list(takewhile(lambda pair: not text(pair[0]), zip(cells, below, strict=False)))
        # Columns of labels may lack headings, but a title that is set in has figures under it.
        unheaded = len(stub) if stub and (not is_number(stub[-1][1]) or year(stub[-1][1])) else 0
        wide_enough = len(given) + max(unheaded, bool(stub)) >= len(filled(below))
        if wide_enough and has_figures(below) and not _is_comment(given):
            if not text(below[0]) and stub and all(map(_can_head, filled(below))):
                continue  # That is a row of years or ages.
            labelled = age_group(cells[0]) or year(cells[0])
            return index if all(map(_can_head, given)) and not labelled else None
    return None


def _is_comment(given: list[str]) -> bool:
    """A header may be commented out, as NumPy does it, but then it starts with a heading."""
    return bool(NOTE.match(given[0])) and not role(given[0])


def _continues(above: list[Cell], cells: list[Cell]) -> bool:
    """Whether a row holds figures, though one of its labels is a word such as ``City``."""
    return (
        has_figures(cells)
        and len(filled(cells)) <= len(filled(above))
        and not any(role(word) in CORE for word in as_headings(cells))
        and (has_figures(above) or names_labels(above, []))
    )


def _can_head(cell: Cell) -> bool:
    return not is_number(cell) or year(cell) is not None or age_group(cell) is not None
