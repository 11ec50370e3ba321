"""Plain tables for the terminal, which never wrap or cut a figure."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len

from leslie.axes.escapes import escaped


def in_columns(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """A line for each row. `alignment` has a ``<`` or ``>`` for each column."""
    columns = [_padded(*each) for each in zip(zip(*rows, strict=True), alignment, strict=True)]
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def section(title: str, rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """A blank line, a title and its rows set in, or nothing if there are no rows."""
    if rows := list(rows):
        yield f"\n{title}"
        yield from (f"  {line}" for line in in_columns(rows, "<" * len(rows[0])))


def _padded(column: Sequence[str], side: str) -> list[str]:
    pad = str.ljust if side == "<" else str.rjust
    if (whole := "".join(column)).isascii() and whole.isprintable():
        width = max(map(len, column))
        return [pad(cell, width) for cell in column]
    cells = [escaped(cell, one_line=True) for cell in column]
    width = max(map(cell_len, cells))  # A Japanese letter takes two places, and an accent none.
    return [pad(cell, width + len(cell) - cell_len(cell)) for cell in cells]
