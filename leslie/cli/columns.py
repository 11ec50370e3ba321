"""Plain tables for the terminal, which never wrap or cut a figure."""

from collections.abc import Sequence


def in_columns(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """A line for each row. `alignment` has a ``<`` or ``>`` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{side}{width}" for side, width in zip(alignment, widths, strict=True)]
    return ["  ".join(map(format, row, formats)).rstrip() for row in rows]
