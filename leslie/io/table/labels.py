"""Years, sexes, and the labels of rows that are no group: totals, and people not classified."""

import re

from leslie.io.table import words
from leslie.io.table.ages import age_group
from leslie.io.table.cells import MONTHS, Cell, plain

# No cell can spell these, since text with a NUL in it is refused.
TOTAL, UNSTATED = "\0total", "\0not stated"

_TOTAL = re.compile(words.TOTAL)
_UNSTATED = re.compile(rf"((age|sex|alter|âge|edad) )?({words.UNSTATED})( age| sex)?")
_SEX = re.compile(
    rf"(?P<female>{words.FEMALE})|(?P<male>{words.MALE})|(?P<both>{words.BOTH}|{words.TOTAL})"
)
_YEAR = r"(?:1\d|2[0-5])\d\d"
_UNTIL = rf" ?(?:-|/|to|_) ?(?:{_YEAR}|\d\d)"
_PERIOD = rf"({_YEAR})(?:{_UNTIL})?"
_MONTH = "|".join(f"({starts})" for starts in words.MONTHS)
NAMED_DATE = re.compile(
    rf"(?:(?P<day>\d\d?)(?:\.|er|st|°|º)?(?: de |[ -]))?(?:{_MONTH})[^\W\d]*\.?(?: de |[ -])"
    rf"(?:(?P<day_after>\d\d?), )?(?P<year>{_YEAR})"
)
_MARK = r" ?[$@#^]+| \++"  # Of a footnote.
PERIOD_IN_HEADING = re.compile(rf"(?<!\d){_PERIOD}(?!\d)")
_YEARS = [
    re.compile(rf"(?:x|y|yr)?{_PERIOD}(?: ?\(\D+\)| ?\[\w+\]| ?[ep¹²³⁴-⁹]| \(?\d\)|{_MARK})?"),
    re.compile(rf"({_YEAR}[.,]\d+)"),
    re.compile(rf"({_YEAR})m(?:0[1-9]|1[0-2])"),
    re.compile(rf"({_YEAR})[-/.]\d\d?[-/.]\d\d?(?:[ t]00:00(?::00)?z?)?"),
    re.compile(rf"\d\d?[-/.]\d\d?[-/.]({_YEAR})"),
]


def aside(cell: Cell) -> str | None:
    """`TOTAL` or `UNSTATED`, if the label is one of them."""
    word = plain(cell)
    return TOTAL if _TOTAL.fullmatch(word) else UNSTATED if _UNSTATED.fullmatch(word) else None


def sex(cell: Cell) -> str | None:
    """``female``, ``male`` or `TOTAL`."""
    found = _SEX.fullmatch(word := plain(cell).replace("_", " ").rstrip(".+"))
    if not found or word.endswith(("ages", "âges", "edades", "population")):
        return None
    return TOTAL if found.lastgroup == "both" else found.lastgroup


def year(cell: Cell) -> float | None:
    """A year, the first of a period such as ``2020-2025``, or that of a date."""
    word = plain(cell)
    if not re.search(r"\d{4}", word):
        return None
    # With no day, only an English month, lest a place such as "Genova 2020" pass for a date.
    if (named := NAMED_DATE.fullmatch(word)) and (named["day"] or word[:3] in (*MONTHS, "mid")):
        return float(named["year"])
    found = next(filter(None, (pattern.fullmatch(word) for pattern in _YEARS)), None)
    return float(found[1].replace(",", ".")) if found else None


def is_period(cell: Cell) -> bool:
    return bool(re.fullmatch(rf"{_YEAR}{_UNTIL}", plain(cell)))


def is_label(cell: Cell, dim: str | None) -> bool:
    """Whether this is an age, a year or a sex, as `dim` asks."""
    if dim == "age":
        return bool(age_group(cell) or aside(cell))
    return bool(year(cell) if dim == "time" else dim == "sex" and sex(cell))
