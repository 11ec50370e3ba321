"""The rows of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Generator
from decimal import Decimal
from typing import Any

from leslie.errors import InputError, optional, require_choice
from leslie.io.table.cells import Cell, Row
from leslie.io.table.source import require_unpackable

_LAST_ROW = 1_048_576


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def sheet_rows(content: bytes, sheet: str | None) -> Generator[Row, None, None]:
    """Each row with its number. A formula gives the value that was saved with it."""
    openpyxl = optional("openpyxl", "files")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpackable(len(content), sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # Of styles that it would not write back.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for number, row in enumerate(_rows(_chosen(book, sheet)), 1):
            if number > _LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            yield number, [_cell(cell) for cell in row]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as any error of zipfile, zlib, XML or openpyxl.
        raise InputError(
            f"This is a zip file, but not a sound xlsx workbook ({error}). "
            "Unpack it, or save the table as CSV or xlsx."
        ) from error


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some programs state too small a size, which would lose rows.
    return sheet.iter_rows()


def _chosen(book: Any, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        require_choice("sheet", name, sheets)
        return sheets[name]
    shown = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    used = [title for title in shown if _has_figures(sheets[title])] or shown[:1]
    if len(used) > 1:
        raise InputError(f"Several sheets hold figures. Choose one with sheet=: {used}.")
    return sheets[used[0]]


def _has_figures(sheet: Any) -> bool:
    """Whether some row has a figure beside something else, as no page of notes has."""
    for row in _rows(sheet):
        filled = [str(cell.value) for cell in row if cell.value is not None]
        if len(filled) > 1 and any(re.fullmatch(r"-?\d[\d\s.,e+-]*", text) for text in filled):
            return True
    return False


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" not in (style := cell.number_format or "") or re.search(r'\\%|"[^"]*%[^"]*"', style):
        return float(value)
    # With its sign, lest a heading's "%" divide it again, and with no decimal mark to mistake.
    whole, _, fraction = f"{Decimal(repr(value)).scaleb(2):f}".partition(".")
    return f"{whole}{fraction}e-{len(fraction)}%"
