"""Years, sexes, and the labels of rows that are no group: totals, and people not classified."""

import re

from leslie.io.table.cells import MONTHS, Cell, plain

# No cell can spell these, since text with a NUL in it is refused.
TOTAL, UNSTATED = "\0total", "\0not stated"

_TOTAL = re.compile(
    r"(grand )?totals?( population)?|all( ages| persons)?|total,? all ages|insgesamt|ensemble"
)
_UNSTATED = re.compile(
    r"((age|sex) )?(not (stated|known|reported|specified)|un(known|stated|specified)|unk|n\.?s\.?)"
    r"( age| sex)?"
)
_SEXES = {
    **dict.fromkeys(["f", "w", "female", "females", "woman", "women", "girls"], "female"),
    **dict.fromkeys(["femmes", "frauen", "weiblich", "mujeres"], "female"),
    **dict.fromkeys(["m", "male", "males", "man", "men", "boys"], "male"),
    **dict.fromkeys(["hommes", "männer", "männlich", "hombres"], "male"),
    **dict.fromkeys(["t", "total", "all", "both", "both sexes", "persons"], TOTAL),
    **dict.fromkeys(["total - gender", "total - sex", "ambos sexos"], TOTAL),
}
_YEAR = r"(?:1\d|2[0-5])\d\d"
_UNTIL = rf" ?(?:-|/|to|_) ?(?:{_YEAR}|\d\d)"
_PERIOD = rf"({_YEAR})(?:{_UNTIL})?"
_MONTH = rf"(?:{'|'.join(MONTHS)}|mid)[a-z]*"
PERIOD_IN_HEADING = re.compile(rf"(?<!\d){_PERIOD}(?!\d)")
_YEARS = [
    re.compile(rf"(?:x|y|yr)?{_PERIOD}(?: ?\(\D+\)| ?\[\w+\]| ?[ep¹²³⁴-⁹]| \(?\d\))?"),
    re.compile(rf"({_YEAR}[.,]\d+)"),
    re.compile(rf"({_YEAR})[-/.]\d\d?[-/.]\d\d?(?:[ t]00:00(?::00)?z?)?"),
    re.compile(rf"(?:\d\d?[-/.]\d\d?[-/.]|(?:\d\d?[ -])?{_MONTH}[ -](?:\d\d?, )?)({_YEAR})"),
]


def aside(cell: Cell) -> str | None:
    """`TOTAL` or `UNSTATED`, if the label is one of them."""
    word = plain(cell)
    return TOTAL if _TOTAL.fullmatch(word) else UNSTATED if _UNSTATED.fullmatch(word) else None


def sex(cell: Cell) -> str | None:
    """``female``, ``male`` or `TOTAL`."""
    return _SEXES.get(plain(cell).replace("_", " ").rstrip(".+"))


def year(cell: Cell) -> float | None:
    """A year, the first of a period such as ``2020-2025``, or that of a date."""
    word = plain(cell)
    found = next(filter(None, (pattern.fullmatch(word) for pattern in _YEARS)), None)
    return float(found[1].replace(",", ".")) if found else None


def is_period(cell: Cell) -> bool:
    return bool(re.fullmatch(rf"{_YEAR}{_UNTIL}", plain(cell)))
