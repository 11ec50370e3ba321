"""Split text into rows of cells, by whichever delimiter gives it a header and even rows."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from leslie.errors import InputError
from leslie.io.table.cells import Row
from leslie.io.table.header import SEARCHED, filled, main_row, names_labels
from leslie.io.table.labels import year
from leslie.io.table.numbers import is_number

# The last two stand for columns lined up with two or more spaces, and for any white space.
_DELIMITERS = ("\t", ";", ",", "|", "  ", " ")
_LINE = re.compile(r"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+")
_SAMPLE, _LONGEST_SAMPLE = 200_000, 20_000_000  # Characters.
_MOST_STRAYS = 100  # Lines.
_UNSPLIT = re.compile(r"[;\t|]\d|\d[;\t|]")
# Eurostat's TSV joins its labels with commas, and puts flags after its figures, as in "63 p".
_EUROSTAT = re.compile(r"(?i)[\w,]+\\time(_period)?\t")
_EUROSTAT_MARKS = re.compile(r"\\\w+| [a-z]*(?=[\t\r\n]|$)")


def text_rows(
    text: str, named: list[str], fit: Callable[[list[list[str]], str], Any] | None = None
) -> tuple[str, Iterator[Row]]:
    """The delimiter and the rows. `named` are headings that the user says are there.

    `fit` scores a delimiter by the first rows that it gives, for files that need have no header.
    """
    if _EUROSTAT.match(text):
        text = _EUROSTAT_MARKS.sub("", text).replace(",", "\t")
    # A header of many thousand towns fills the sample alone, and needs rows to be judged by.
    further = islice(_LINE.finditer(text, _SAMPLE, _LONGEST_SAMPLE), 3)
    sample = text[:_SAMPLE] + "".join(map(re.Match.group, further))
    present = [each for each in _DELIMITERS if each in sample or each == "\t"]
    score = fit or partial(_fit, named)
    delimiter = max(present, key=lambda each: score(_first_rows(sample, each), each))
    return delimiter, _rows(text, delimiter)


def _first_rows(sample: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(InputError):
        rows.extend(islice(filter(filled, (row[1] for row in _rows(sample, delimiter))), SEARCHED))
    return rows


def _fit(named: list[str], rows: list[list[str]], delimiter: str) -> tuple[bool, bool, float]:
    if (header := main_row(list(map(list, rows)), named)) is None:
        # The user may yet say where the headings are, so count the figures that come apart.
        return False, False, -1 / (1 + sum(map(_are_figures, rows)))
    headings, *body = rows[header:]
    even = sum(len(cells) == len(headings) for cells in body) / max(len(body), 1)
    # A title's words can pass for headings, so the rows below must split too, and by spaces evenly.
    splits = even > 0.5 if " " in delimiter else any(len(cells) > 1 for cells in body[:3])
    unsplit = sum(bool(_UNSPLIT.search("\n".join(cells[:20]))) for cells in body)
    return splits and unsplit <= len(body) / 2, names_labels(headings, named) and splits, even


def _are_figures(cells: list[str]) -> bool:
    return len(cells) > 1 and is_number(cells[-1])


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    mark, number = delimiter.strip(" ") or "\t", 1
    for _ in range(_MOST_STRAYS):
        skipped = number - 1
        # Unless it is strict, the reader lets a stray quote swallow the rows that follow.
        lines = _lines(text, delimiter, skipped)
        reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield number, cells
                number = skipped + reader.line_num + 1
            return
        except csv.Error as error:
            fault = error
        if not (cells := _as_prose(next(_lines(text, delimiter, number - 1)), mark)):
            break
        yield number, cells
        number += 1
    raise InputError(f"Line {number} has a stray quote or an endless cell ({fault}).") from fault


def _lines(text: str, delimiter: str, skipped: int) -> Iterator[str]:
    lines = map(re.Match.group, islice(_LINE.finditer(text), skipped, None))
    if " " in delimiter:
        gap = re.compile(r'("[^"]*")|' + (r"[ \t]{2,}|\t" if delimiter == "  " else r"[ \t]+"))
        return (gap.sub(lambda found: found[1] or "\t", line.strip()) for line in lines)
    if '"' in text and '" ' in text:  # One character is found far faster.
        padding = re.compile(rf'" +(?=[{delimiter}\r\n]|$)')
        return (padding.sub('"', line) if '" ' in line else line for line in lines)
    return lines


def _as_prose(line: str, delimiter: str) -> list[str]:
    """The cells of a title or a footnote, where quotes may stray. A row of figures gives none."""
    if len(line) > csv.field_size_limit() or len(re.findall(r"[^\W\d]{2,}", line)) < 2:
        return []
    first, *rest = line.rstrip().replace('"', "").split(delimiter)
    if rest and is_number(rest[-1]) and year(rest[-1]) is None:
        return []
    return [first, delimiter.join(rest)] if is_number(first) else [delimiter.join([first, *rest])]
