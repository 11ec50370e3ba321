"""Split text into rows of cells, by whichever delimiter gives it a header and even rows."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from leslie.errors import InputError
from leslie.io.table.cells import Row
from leslie.io.table.header import SEARCHED, filled, find_header, names_labels

# The last two stand for columns lined up with two or more spaces, and for any white space.
_DELIMITERS = ("\t", ";", ",", "|", "  ", " ")
_LINE = re.compile(r"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+")
_SAMPLE, _LONGEST_SAMPLE = 200_000, 20_000_000  # Characters.
# Eurostat's TSV joins its labels with commas, and puts flags after its figures, as in "63 p".
_EUROSTAT = re.compile(r"(?i)[\w,]+\\time(_period)?\t")
_EUROSTAT_MARKS = re.compile(r"\\\w+| [a-z]*(?=[\t\r\n]|$)")


def text_rows(text: str, named: list[str]) -> tuple[str, Iterator[Row]]:
    """The delimiter and the rows. `named` are headings that the user says are there."""
    if _EUROSTAT.match(text):
        text = _EUROSTAT_MARKS.sub("", text).replace(",", "\t")
    # A header of many thousand towns fills the sample alone, and needs rows to be judged by.
    further = islice(_LINE.finditer(text, _SAMPLE, _LONGEST_SAMPLE), 3)
    sample = text[:_SAMPLE] + "".join(map(re.Match.group, further))
    delimiter = max(_DELIMITERS, key=lambda each: _fit(sample, each, named))
    return delimiter, _rows(text, delimiter)


def _fit(sample: str, delimiter: str, named: list[str]) -> tuple[bool, float]:
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(islice((row for row in _rows(sample, delimiter) if filled(row[1])), SEARCHED))
    if (header := find_header([cells for _, cells in rows], named)) is None:
        return False, -1
    headings, *body = (cells for _, cells in rows[header:])
    even = sum(len(cells) == len(headings) for cells in body) / max(len(body), 1)
    # A title's words can pass for headings, so the rows below must split too, and by spaces evenly.
    splits = even > 0.5 if " " in delimiter else any(len(cells) > 1 for cells in body[:3])
    return names_labels(headings, named) and splits, even


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = map(re.Match.group, _LINE.finditer(text))
    if " " in delimiter:
        gap = re.compile(r'("[^"]*")|' + (r"[ \t]{2,}|\t" if delimiter == "  " else r"[ \t]+"))
        lines = (gap.sub(lambda found: found[1] or "\t", line.strip()) for line in lines)
    elif '" ' in text:
        padding = re.compile(rf'" +(?=[{delimiter}\r\n]|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    # Unless it is strict, the reader lets a stray quote swallow the rows that follow.
    reader = csv.reader(
        lines, delimiter=delimiter.strip(" ") or "\t", skipinitialspace=True, strict=True
    )
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {number} has a stray quote or an endless cell ({error})."
        ) from error
