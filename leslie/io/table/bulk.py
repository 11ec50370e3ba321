"""A shortcut through pandas' parser for a long text in which every line is a plain row."""

import csv
import io
import re
import warnings
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd

from leslie.io.table.body import SUMMARY
from leslie.io.table.cells import Column, Row, text
from leslie.io.table.header import NOTE, role
from leslie.io.table.numbers import MISSING, decimal_places, is_missing, shown_marks
from leslie.io.table.source import require_cells

_SHORTEST = 500_000  # Characters.
_WIDEST = 1000  # Columns. pandas' time grows with their square.
_PIECE = 2**18  # Bytes, which stay in the cache.
_LONGEST_FOOT = 100  # Lines.
_PLAIN = re.compile(r"-?(0|[1-9][0-9]*)([.,][0-9]+)?([eE][+-]?[0-9]+)?")
_MISSING = [case(word) for word, case in product(MISSING, (str.lower, str.upper))] + ["NaN"]


def in_bulk(
    content: str,
    delimiter: str,
    named: list[str],
    decimal: str | None,
    top: list[Row],
    headings: list[str],
) -> tuple[list[Column], str, list[Row]] | None:
    """The columns, their decimal mark and the lines after them, or None if anything is unusual."""
    if len(content) < _SHORTEST or " " in delimiter or {len(c) for _, c in top} != {len(headings)}:
        return None
    if len(headings) > _WIDEST:
        return None
    samples = _figures(top, headings, named)
    marks = {decimal} if decimal else set(shown_marks(list(samples.values()), delimiter)[0])
    start, end = _extent(content, top[0][0], delimiter, len(headings))
    if not samples or len(marks) > 1 or start >= end:
        return None
    frame = _frame(
        content[start:end].encode(), delimiter, next(iter(marks), "."), samples, len(headings)
    )
    # Until some number has shown the mark, 1.234 may be either of two numbers.
    if frame is None or (not marks and any(frame[at].dtype.kind == "f" for at in samples)):
        return None
    lines = np.arange(top[0][0], top[0][0] + len(frame))
    columns = [_column(frame.pop(at), heading, lines) for at, heading in enumerate(headings)]
    if not _are_plain(columns, list(samples)):
        return None
    foot = csv.reader(content[end + 1 :].splitlines(), delimiter=delimiter)
    return columns, next(iter(marks), ""), list(enumerate(foot, int(lines[-1]) + 1))


def _figures(top: list[Row], headings: list[str], named: list[str]) -> dict[int, Column]:
    """By position, the first cells of the columns that are surely figures."""
    found, lines = {}, np.array([line for line, _ in top])
    for at, heading in islice(enumerate(headings), 1, None):
        cells = [row[at] for _, row in top]
        if heading in ("", "x") or role(heading) or heading.casefold() in map(str.casefold, named):
            continue
        given = [cell.strip() for cell in cells if not is_missing(cell)]
        if given and all(map(_PLAIN.fullmatch, given)) and f"#{at + 1}" not in named:
            found[at] = Column(heading, cells, np.arange(len(cells)), lines)
    return found


def _extent(content: str, line: int, delimiter: str, width: int) -> tuple[int, int]:
    """Where that line starts, and where the last full row ends."""
    start, end = 0, len(content)
    for _ in range(line - 1):
        start = content.find("\n", start) + 1
    if "\r" in content[:start].replace("\r\n", ""):  # Then lines cannot be counted so.
        return end, end
    for _ in range(_LONGEST_FOOT):
        last = content[(before := content.rfind("\n", 0, end)) + 1 : end]
        if last.count(delimiter) >= width - 1 and re.search(r'\d["\s]*$', last):
            break
        end = max(before, 0)
    return start, end


def _frame(
    body: bytes, delimiter: str, mark: str, samples: dict[int, Column], width: int
) -> pd.DataFrame | None:
    """None unless each line gives one row, with numbers where the samples have them."""
    count = int(np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n"))) + 1
    require_cells(count * width)
    parse = partial(_parsed, body, delimiter, mark, list(samples), width)
    short = not _has_long_number(body, mark)
    frame = parse("high" if short else "round_trip")
    if frame is None or len(frame) != count:
        return None
    if short and any(decimal_places(frame[at].to_numpy(float)) is None for at in samples):
        return parse("round_trip")
    return frame


def _has_long_number(body: bytes, mark: str) -> bool:
    """pandas' quick parser of numbers is exact only up to 15 digits."""
    for start in range(0, len(body), _PIECE):
        piece = np.frombuffer(body[start : start + _PIECE + 16], np.uint8)
        runs = (piece - ord("0") < 10) | (piece == ord(mark))
        for length in (1, 2, 4, 8):
            runs = runs[:-length] & runs[length:]
        if runs.any():
            return True
    return False


def _parsed(
    content: bytes, delimiter: str, mark: str, figures: list[int], width: int, precision: Any
) -> pd.DataFrame | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of mixed types, which are checked after.
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=delimiter,
                decimal=mark,
                header=None,
                dtype={at: "category" for at in range(width) if at not in figures},
                keep_default_na=False,
                na_values=dict.fromkeys(figures, _MISSING),
                skipinitialspace=True,
                float_precision=precision,
            )
    except ValueError:
        return None
    numeric = frame.shape[1] == width and all(frame[at].dtype.kind in "if" for at in figures)
    return frame if numeric else None


def _column(cells: pd.Series, heading: str, lines: np.ndarray) -> Column:
    if cells.dtype != "category":
        numbers: Any = cells.to_numpy(float)  # An array stands for the list of distinct cells.
        return Column(heading, numbers, np.arange(len(numbers)), lines)
    codes, used = pd.factorize(cells.array.codes)
    words = [*cells.cat.categories, ""]  # The code of a cell that a short row lacks is -1.
    return Column(heading, [words[index] for index in used], codes, lines)


def _are_plain(columns: list[Column], figures: list[int]) -> bool:
    """Whether no row is blank, a note or a repeat of the header, and no figure is infinite."""
    firsts = list(map(text, columns[0].distinct))
    return not (
        {"", columns[0].heading, "footnoteSeqID"} & {*firsts}
        or any(NOTE.match(word) or SUMMARY.match(word) for word in firsts)
        or any(np.isinf(columns[at].distinct).any() for at in figures)
    )
