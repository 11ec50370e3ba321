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

from leslie.errors import InputError, optional, require_choice, warn
from leslie.io.table.cells import Cell, Row, as_cell, text
from leslie.io.table.header import filled, is_numbering
from leslie.io.table.source import ZIP, require_unpackable

XLS = b"\xd0\xcf\x11\xe0"

_LAST_ROW = 1_048_576
_UNSAVED = "\0formula"  # Stands for a formula that has no saved value.
_FORMULA_ALONE = re.compile(rb"(?:</f>|<f\b[^<>]*/>)\s*(?:<v\s*/>|<v></v>|</c>)")


class _Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterator[list[Cell]]]


def is_workbook(content: bytes) -> bool:
    """Whether this is packed as xlsx and ods are."""
    return content.startswith(ZIP)


def has_sheets(content: bytes) -> bool:
    return is_workbook(content) or content.startswith(XLS)


def refuse_sheet(sheet: str | None, kind: str) -> None:
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but this is {kind}, which has no sheets.")


def lacks_formats(content: bytes) -> bool:
    """Whether this is xls, or a zip file whose index, at its end, lists the cells of an ods."""
    return content.startswith(XLS) or b"content.xml" in content[-100_000:]


def sheet_rows(
    content: bytes, sheet: str | None, report: Callable[[str], None] = warn
) -> Generator[Row, None, None]:
    """Each row with its number. A formula gives its saved value; `report` is told of a lack."""
    reported = False
    try:
        for number, row in enumerate(_chosen(_sheets(content), sheet).rows(), 1):
            if number > _LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            if _UNSAVED in row and not reported:
                reported = True
                report(
                    f"Line {number}, column {row.index(_UNSAVED) + 1}, has a formula with no saved "
                    "value, so it is empty. Open the workbook in a spreadsheet, and save it again."
                )
            yield number, ["" if cell == _UNSAVED else cell for cell in row] if reported else row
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
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        unsaved = any(b"</f>" in part and _FORMULA_ALONE.search(part) for part in parts)
    load = partial(openpyxl.load_workbook, read_only=True)
    with warnings.catch_warnings(action="ignore"):  # Of styles that it would not write back.
        book = load(io.BytesIO(content), data_only=True)
        formulas = load(io.BytesIO(content)) if unsaved else None
    return {
        each.title: _Sheet(each.sheet_state == "visible", partial(_formatted, each, formulas))
        for each in book.worksheets
    }


def _values(book: Any, name: str) -> Iterator[list[Cell]]:
    for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False):
        yield list(map(as_cell, row))


def _formatted(sheet: Any, formulas: Any) -> Iterator[list[Cell]]:
    """`formulas` is the same workbook with formulas in place of values, if any value is lacking."""
    sheet.reset_dimensions()  # Some programs state too small a size, which would lose rows.
    if formulas is None:
        return (list(map(_cell, row)) for row in sheet.iter_rows())
    formulas[sheet.title].reset_dimensions()
    return (
        [
            # A formula whose result is empty text has the type "str".
            _UNSAVED if (c.value, c.data_type, f.data_type) == (None, "n", "f") else _cell(c)
            for c, f in zip(*rows, strict=True)
        ]
        for rows in zip(sheet.iter_rows(), formulas[sheet.title].iter_rows(), strict=True)
    )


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
    figures = any(re.fullmatch(rf"-?\d[\d\s.,e+%-]*|{_UNSAVED}", word) for word in given)
    return len(given) > 1 and figures and not is_numbering(row)


def _cell(cell: Any) -> Cell:
    if not isinstance(value := as_cell(cell.value), float):
        return value
    if "%" not in (style := cell.number_format or "") or re.search(r'\\%|"[^"]*%[^"]*"', style):
        return value
    # With its sign, lest a heading's "%" divide it again, and with no decimal mark to mistake.
    whole, _, fraction = f"{Decimal(repr(cell.value)).scaleb(2):f}".partition(".")
    return f"{whole}{fraction}e-{len(fraction)}%"
