"""Numbers, with either decimal mark and with digits grouped in the Western or Indian way."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from leslie.errors import InputError, warn
from leslie.io.table.cells import Cell, Column, plain, text

MISSING = {"", ".", "..", "...", "…", "-", "--", "---", ":", "nan", "null"}
MISSING |= {"na", "n/a", "n.a.", "n.a", "#n/a"}
_SPACERS = " '\u2019"


def _pattern(decimal: str, grouper: str) -> re.Pattern[str]:
    western = rf"(?!0)\d{{1,3}}(?P<w>[{grouper}{_SPACERS}])\d{{3}}(?:(?P=w)\d{{3}})*"
    indian = rf"(?!0)\d{{1,2}}(?P<i>[{grouper} ])(?:\d\d(?P=i))+\d{{3}}"
    digits = rf"(?:\d+|{western}|{indian})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"(?:[+-] ?)?(?:{digits})(?:e[+-]?\d{{1,3}})?(?: ?%)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_FOR_FLOAT = {
    ".": str.maketrans("", "", f",%{_SPACERS}"),
    ",": str.maketrans(",", ".", f".%{_SPACERS}"),
}
_MISGROUPED = re.compile(r"(?m)^[ +-]*\d{4,},\d{3} *$")
# Most cells, which need no tidying.
_BARE = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?").fullmatch for mark in _NUMBER}


def is_missing(cell: Cell) -> bool:
    return plain(cell) in MISSING


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_BARE["."](cell) or _marks(plain(cell)))


def _marks(written: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(written)]


def regrouped(column: Column) -> Column:
    """Among numbers such as 1,234,567, one that has lost a comma is no fraction."""
    cells = column.distinct if isinstance(column.distinct, list) else []
    whole = "\n".join(cell for cell in cells if isinstance(cell, str))
    if not re.search(r",\d{2,3},\d{3}", whole) or not _MISGROUPED.search(whole):
        return column
    slips = [at for at, cell in enumerate(cells) if _MISGROUPED.fullmatch(str(cell))]
    mended = list(cells)
    for at in slips:
        mended[at] = str(cells[at]).replace(",", "")
    for at in slips[:1]:
        warn(f"{column.place(at)}, which is read as {text(mended[at])}.")
    return replace(column, distinct=mended)


def shown_marks(columns: list[Column], delimiter: str | None) -> tuple[dict[str, str], str | None]:
    """Where each mark is shown, and where a number could have either.

    A file delimited by commas does not group with points.
    """
    shown: dict[str, str] = {}
    doubt = None
    for column in (each for each in columns if isinstance(each.distinct, list)):
        for index, cell in enumerate(column.distinct):
            if not isinstance(cell, str) or not (
                ("." in cell and "." not in shown) or ("," in cell and "," not in shown)
            ):
                continue
            marks = _marks(plain(cell))
            if len(marks) == 2 and delimiter == "," and "." in cell:
                marks = ["."]
            if len(marks) == 2:
                doubt = doubt or column.place(index)
            elif marks and marks[0] not in shown:
                shown[marks[0]] = column.place(index)
    return shown, doubt


def decimal_mark(columns: list[Column], delimiter: str | None) -> str:
    shown, doubt = shown_marks(columns, delimiter)
    settle = 'Say which is the decimal mark, with decimal="." or decimal=",".'
    if len(shown) == 2:
        raise InputError(f"{shown['.']}. {shown[',']}. These disagree. {settle}")
    if doubt and not shown:
        raise InputError(f"{doubt}, which may be a fraction or a number in thousands. {settle}")
    return next(iter(shown), ".")


def figures(column: Column, decimal: str, power: int) -> NDArray[np.float64]:
    """The number in each row, times ten to a power. One with its own ``%`` is a percentage."""
    if isinstance(column.distinct, np.ndarray):
        return _shifted(column.distinct, power)[column.codes]
    # Shifting the exponent rounds once, so 1.1 thousands is exactly 1100.
    is_bare, exponent = _BARE[decimal], f"e{power}"
    written = (
        cell.replace(",", ".") + exponent
        if isinstance(cell, str) and is_bare(cell)
        else _tidied(column, index, decimal, power)
        for index, cell in enumerate(column.distinct)
    )
    numbers = np.fromiter(map(float, written), float, len(column.distinct))
    for index in np.flatnonzero(np.isinf(numbers)).tolist():
        raise InputError(f"{column.place(index)}, which is too large.")
    return numbers[column.codes]


def decimal_places(numbers: NDArray[np.float64]) -> int | None:
    """The fewest that write them all, if that takes no more than 15 digits."""
    largest = np.fmax.reduce(np.abs(numbers), initial=1)
    for places in (places for places in range(15) if largest < 10.0 ** (15 - places)):
        if not any((np.abs(x.round(places) - x) > 0).any() for x in (numbers[:99], numbers)):
            return places
    return None


def _shifted(numbers: NDArray[np.float64], power: int) -> NDArray[np.float64]:
    """As if their exponents were rewritten: whole numbers are scaled with one rounding."""
    if not power:
        return numbers
    if (places := decimal_places(numbers)) is not None:
        whole, shift = np.rint(numbers * 10.0**places), power - places
        return whole * 10.0**shift if shift > 0 else whole / 10.0**-shift
    return np.array([float(Decimal(repr(number)).scaleb(power)) for number in numbers.tolist()])


def _tidied(column: Column, index: int, decimal: str, power: int) -> str:
    """One of the distinct cells, as `float` reads it."""
    if not isinstance(cell := column.distinct[index], str):
        written = repr(cell)
    elif (written := plain(cell)) in MISSING:
        return "nan"
    elif "%" in written and power not in (0, -2):
        raise InputError(f"{column.place(index)}, but the column's units are not per cent.")
    elif _NUMBER[decimal].fullmatch(written):
        power = -2 if "%" in written else power
        written = written.translate(_FOR_FLOAT[decimal])
    else:
        without = {column.heading: None}
        ways = f", leave the row out with where=, or the column with columns={without}"
        raise InputError(
            f"{column.place(index)}, which is not a number with decimal={decimal!r}. Correct "
            f"it{ways if column.heading else ''}."
        )
    digits, _, own = written.partition("e")
    return f"{digits}e{int(own or 0) + power}"
