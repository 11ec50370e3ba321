"""The rows of a workbook.

calamine reads xls and ods. It does not tell a cell's format, and only that shows whether 0.5 under
the heading "%" is a half, so openpyxl reads xlsx.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from leslie.errors import InputError, optional, require_choice
from leslie.io.table.cells import Cell, Row, as_cell, text
from leslie.io.table.header import filled, is_numbering
from leslie.io.table.source import require_unpackable

XLS = b"\xd0\xcf\x11\xe0"

_LAST_ROW = 1_048_576


class _Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterator[list[Cell]]]


def is_workbook(content: bytes) -> bool:
    """Whether this is packed as xlsx and ods are."""
    return content.startswith(b"PK\x03\x04")


def has_sheets(content: bytes) -> bool:
    return is_workbook(content) or content.startswith(XLS)


def refuse_sheet(sheet: str | None, kind: str) -> None:
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but this is {kind}, which has no sheets.")


def lacks_formats(content: bytes) -> bool:
    """Whether this is xls, or a zip file whose index, at its end, lists the cells of an ods."""
    return content.startswith(XLS) or b"content.xml" in content[-100_000:]


def sheet_rows(content: bytes, sheet: str | None) -> Generator[Row, None, None]:
    """Each row with its number. A formula gives the value that was saved with it."""
    try:
        for number, row in enumerate(_chosen(_sheets(content), sheet).rows(), 1):
            if number > _LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            yield number, row
    except (InputError, MemoryError, ImportError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # Damage surfaces as any error of zip or XML, or as a panic.
        kind = (
            "a zip file, but not a sound xlsx or ods workbook"
            if is_workbook(content)
            else "an old .xls workbook that is damaged, or a workbook with a password"
        )
        raise InputError(f"This is {kind} ({error}). Save the table as CSV or xlsx.") from error


def _sheets(content: bytes) -> dict[str, _Sheet]:
    if is_workbook(content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpackable(len(content), sum(part.file_size for part in archive.infolist()))
    if lacks_formats(content):
        calamine = optional("python_calamine", "files")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            each.name: _Sheet(
                each.visible == calamine.SheetVisibleEnum.Visible, partial(_values, book, each.name)
            )
            for each in book.sheets_metadata
        }
    openpyxl = optional("openpyxl", "files")
    with warnings.catch_warnings(action="ignore"):  # Of styles that it would not write back.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {
        each.title: _Sheet(each.sheet_state == "visible", partial(_formatted, each))
        for each in book.worksheets
    }


def _values(book: Any, name: str) -> Iterator[list[Cell]]:
    for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False):
        yield list(map(as_cell, row))


def _formatted(sheet: Any) -> Iterator[list[Cell]]:
    sheet.reset_dimensions()  # Some programs state too small a size, which would lose rows.
    return (list(map(_cell, row)) for row in sheet.iter_rows())


def _chosen(sheets: dict[str, _Sheet], name: str | None) -> _Sheet:
    if name is not None:
        require_choice("sheet", name, sheets)
        return sheets[name]
    shown = [title for title, sheet in sheets.items() if sheet.visible]
    used = [title for title in shown if any(map(_has_figures, sheets[title].rows()))] or shown[:1]
    if len(used) > 1:
        raise InputError(f"Several sheets hold figures. Choose one with sheet=: {used}.")
    return sheets[used[0]]


def _has_figures(row: list[Cell]) -> bool:
    """Whether a row has a figure beside something else, as none on a page of notes has."""
    given = list(map(text, filled(row)))
    figures = any(re.fullmatch(r"-?\d[\d\s.,e+%-]*", word) for word in given)
    return len(given) > 1 and figures and not is_numbering(row)


def _cell(cell: Any) -> Cell:
    if not isinstance(value := as_cell(cell.value), float):
        return value
    if "%" not in (style := cell.number_format or "") or re.search(r'\\%|"[^"]*%[^"]*"', style):
        return value
    # With its sign, lest a heading's "%" divide it again, and with no decimal mark to mistake.
    whole, _, fraction = f"{Decimal(repr(cell.value)).scaleb(2):f}".partition(".")
    return f"{whole}{fraction}e-{len(fraction)}%"
