"""What the name of a variable tells of it."""

import re

LIFE_TABLE_COLUMN = re.compile(r"n?[mqpldtesa]_?x")

_PER_YEAR = re.compile(
    r"fertility|mortality|asfr|asdr|n?mx|(fertility|mortality|birth|death)_rates?"
)
_YEARS = re.compile(r"life_expectancy|e0|ex|ax")
_PERSONS = re.compile(r"(.*_)?(pop|population|births|deaths|migration|migrants|persons|total)")
_RATE = re.compile(r"(.*_)?(rates?|ratio|share|mean|median|density|tfr|srb|[lpqs]x)(_.*)?")


def units_of(variable: str, power: int) -> str:
    """The units after scaling by ten to a power, and ``1`` if the name does not tell."""
    if _PER_YEAR.fullmatch(variable):
        return "1/year"
    if _YEARS.fullmatch(variable):
        return "year"
    return "persons" if power >= 0 and _PERSONS.fullmatch(variable) else "1"


def adds_up(variable: str, power: int) -> bool | None:
    """Whether a total is the sum of its parts, or None if the name does not tell."""
    units = units_of(variable, power)
    if power < 0 or units in ("1/year", "year") or _RATE.fullmatch(variable):
        return False
    return True if power > 0 or units == "persons" else None
