"""The text and figures of a published table. Its layout is known, so there are no options."""

import numpy as np
from numpy.typing import NDArray

from leslie.errors import InputError, held_warnings
from leslie.io.table.cells import Column
from leslie.io.table.numbers import decimal_mark, figures, is_missing, is_number
from leslie.io.table.source import decoded


def text_of(content: bytes) -> str:
    with held_warnings():  # A wrong guess of code page could only misspell a name.
        return decoded(content)


def mark_of(columns: list[Column], delimiter: str | None) -> str:
    """Decimal points, as published, unless a spreadsheet has since written commas."""
    if not any("," in "".join(map(str, column.distinct)) for column in columns):
        return "."
    try:
        return decimal_mark(columns, delimiter)
    except InputError as error:
        evidence = str(error).partition(" Say ")[0]
        raise InputError(f"{evidence} Save it with decimal points, and no grouping.") from error


def numbers_of(column: Column, mark: str, power: int = 0) -> NDArray[np.float64]:
    """The figures times ten to a power, with NaN for an empty cell."""
    try:
        return figures(column, mark, power)
    except InputError as error:
        for index, cell in enumerate(column.distinct):
            if not (is_number(cell) or is_missing(cell)):
                raise InputError(f"{column.place(index)}, which is not a number.") from error
        raise
