"""The rows of one of the UN's tables, from text or from a workbook, as columns."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from leslie.errors import InputError
from leslie.io.published import text_of
from leslie.io.table.body import columns_of
from leslie.io.table.cells import Column, Row, text
from leslie.io.table.dialect import text_rows
from leslie.io.table.header import SEARCHED, filled
from leslie.io.table.sheets import is_workbook, sheet_rows
from leslie.io.table.source import require_unpackable, unpacked
from leslie.io.wpp.layouts import role

_CODE = re.compile(r"[0-9]{1,9}(\.0)?")  # As pandas writes whole numbers in a column with a gap.


class Sheet(NamedTuple):
    labels: dict[str, Column]  # By role.
    figures: list[Column]
    caption: str  # What stands over the first column of figures.
    delimiter: str | None

    def only(self, rows: NDArray[np.bool_]) -> "Sheet":
        labels = {name: _only(column, rows) for name, column in self.labels.items()}
        return self._replace(labels=labels, figures=[_only(each, rows) for each in self.figures])


def sheets(
    path: Path,
    holds_figures: Callable[[str], object],
    choose: Callable[[list[str]], list[str]] = lambda titles: titles[:1],
) -> Iterator[Sheet]:
    """A text file, or the chosen sheets of a workbook. Columns of no use are passed over."""
    content = unpacked(path)
    if is_workbook(content):
        for title in choose(_titles(content)):
            with closing(sheet_rows(content, title)) as cells:
                yield _sheet(cells, holds_figures, None)
    else:
        delimiter, rows = text_rows(text_of(content), ["LocID", "country_code"])
        yield _sheet(rows, holds_figures, delimiter)


def _titles(content: bytes) -> list[str]:
    """Read from the workbook's index, which spares loading all its words once more."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpackable(len(content), archive.getinfo("xl/workbook.xml").file_size)
            index = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as any error of zipfile, zlib or XML.
        raise InputError("This is a zip file, but no sound xlsx workbook. Unpack it.") from error
    return [sheet.attrib["name"] for sheet in index.iterfind(".//{*}sheet")]


def _sheet(
    rows: Iterator[Row], holds_figures: Callable[[str], object], delimiter: str | None
) -> Sheet:
    above, headings = _header(rows)
    roles = {index: name for index, each in enumerate(headings) if (name := role(each))}
    figures = [index for index, each in enumerate(headings) if holds_figures(each)]
    code = next(index for index, name in roles.items() if name == "code")
    body = _body(rows, headings, code, ragged=delimiter is None)
    used = [*roles, *figures]
    body = ((line, [cells[index] for index in used]) for line, cells in body)
    columns = dict(zip(used, columns_of(body, [headings[index] for index in used]), strict=True))
    labels = {name: columns[index] for index, name in reversed(roles.items())}
    caption = " ".join(above[figures[0] :]).strip() if figures else ""
    return Sheet(labels, [columns[index] for index in figures], caption, delimiter)


def _header(rows: Iterator[Row]) -> tuple[list[str], list[str]]:
    """The row above the headings, and the headings."""
    above: list[str] = []
    for _, cells in islice(rows, SEARCHED):
        headings = [text(cell) for cell in cells]
        if "code" in map(role, headings):
            return above, headings
        above = headings if filled(cells) else above
    raise InputError(
        "No column is headed LocID, Location code or Country code, so this is not one of the "
        "UN's tables. leslie.read_table reads other tables."
    )


def _body(rows: Iterator[Row], headings: list[str], code: int, *, ragged: bool) -> Iterator[Row]:
    """Rows that have a code, without blank rows, footnotes or a repeat of the header."""
    width = len(headings)
    for line, cells in rows:
        if len(cells) <= code or not _CODE.fullmatch(text(cells[code])):
            if len(filled(cells)) <= 2 < width - 1 or not filled(cells[1:]):
                continue
            if [text(cell) for cell in cells] == headings:
                continue
            raise InputError(f"Line {line} has no number under {headings[code]!r}.")
        if len(cells) != width and not ragged:
            raise InputError(
                f"Line {line} has {len(cells)} cells, and the header has {width}. The file is cut "
                "short, or a name that holds the delimiter has lost its quotes."
            )
        yield line, cells + [""] * (width - len(cells))


def _only(column: Column, rows: NDArray[np.bool_]) -> Column:
    used, codes = np.unique(column.codes[rows], return_inverse=True)
    return Column(column.heading, [column.distinct[i] for i in used], codes, column.lines[rows])
