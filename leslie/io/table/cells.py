"""What a table is made of, whichever kind of file it came from."""

import datetime
import re
import unicodedata
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Cell: TypeAlias = str | float  # Only a workbook has floats.
Row: TypeAlias = tuple[int, list[Any]]  # A line's number, and its cells.

_UNSEEN = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xAD])
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
# Not all of NFKC, which would make a digit of a footnote's superscript.
_TO_ASCII = _DASHES | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_QUOTES = {0x2018: "'", 0x2019: "'", 0x201C: '"', 0x201D: '"'}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CONVERTED = re.compile(
    r"(?i)[\t\n]|[\s\0\ufeff]*(?:[=+\-@#\uff1d\uff0b\uff0d\uff20]|[(.$£€]*\d|(?:true|false)\s*$|"
    rf"(?:{'|'.join(MONTHS)})[a-z]*[-/. ]*\d)"
)


@dataclass(frozen=True)
class Column:
    """Each distinct cell is held once, so that it is also parsed once."""

    heading: str
    distinct: list[Cell]  # Or an array, of figures that were parsed in bulk.
    codes: NDArray[np.intp]  # For each row, an index into `distinct`.
    lines: NDArray[np.intp]
    tiers: tuple[str, ...] = ()  # The heading, by the rows of the header that it came from.

    def only(self, rows: NDArray[np.bool_]) -> "Column":
        if isinstance(self.distinct, np.ndarray):
            return replace(self, codes=self.codes[rows], lines=self.lines[rows])
        codes, used = pd.factorize(self.codes[rows])
        distinct = [self.distinct[index] for index in used]
        return replace(self, distinct=distinct, codes=codes, lines=self.lines[rows])

    def place(self, index: int) -> str:
        """Words like ``Line 7, column 'age', has '5-Sep'``, for one of the distinct cells."""
        line = self.lines[np.argmax(self.codes == index)]
        column = f", column {self.heading!r}," if self.heading else ""
        return f"Line {line}{column} has {text(self.distinct[index])[:60]!r}"


def as_cell(value: object) -> Cell:
    """What a workbook or a DataFrame holds, as a number or as text."""
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def text(cell: Cell) -> str:
    """As it would be shown, without stray spaces."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_UNSEEN))
    return " ".join(cell.split())


def plain(cell: Cell) -> str:
    """In lower case, with plain dashes and digits, and without the mark of a footnote."""
    word = text(cell)
    return (
        (word if word.isascii() else word.translate(_TO_ASCII)).lower().rstrip("*†‡ ").lstrip("'")
    )


def spelling(cell: Cell) -> str:
    """The same for labels that differ only in case, or in the shapes of dashes and letters."""
    word = text(cell)
    return (word if word.isascii() else word.translate(_TO_ASCII | _QUOTES)).casefold()


def slug(heading: str) -> str:
    """As the name of a variable: ``Death rate`` is ``death_rate``."""
    if heading.isascii():
        return "_".join(re.findall("[a-z0-9]+", heading.lower()))
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in heading.lower())
    return re.sub(" +", "_", "".join(kept).strip())


def guarded(label: str) -> str:
    """With an apostrophe, if a spreadsheet would make a formula, a number or a date of it."""
    label = re.sub(r"\r\n?", "\n", label)  # Some writers leave a lone return unquoted.
    # A label's own apostrophes are looked past, so that `unguarded` takes off only ours.
    return f"'{label}" if _CONVERTED.match(label.lstrip("'")) else label


def unguarded(label: str) -> str:
    return label[1:] if label.startswith("'") and _CONVERTED.match(label.lstrip("'")) else label
