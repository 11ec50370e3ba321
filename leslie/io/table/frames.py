"""The rows of a pandas DataFrame, as a file would hold them."""

import re
from collections.abc import Iterator

import pandas as pd

from leslie.io.table.cells import Cell, Row, as_cell, text
from leslie.io.table.header import role
from leslie.io.table.labels import year


def frame_rows(frame: pd.DataFrame) -> tuple[Iterator[Row], tuple[int, int] | None]:
    """The rows, with the headings first, and the lines of those if pandas has surely found them."""
    levels = range(frame.columns.nlevels)
    tiers = [list(map(_heading, frame.columns.get_level_values(level))) for level in levels]
    if tiers == [list(range(frame.shape[1]))] and not any(frame.index.names):
        tiers = []  # It was read with header=None.
    sure = bool(tiers) and (len(tiers) > 1 or all(map(text, tiers[0][1:])))
    index = frame.index.to_frame() if _has_labels(frame) else frame.iloc[:, :0]
    names = [_heading(name) for name in frame.index.names][: index.shape[1]]
    header = [[*(names if tier is tiers[-1] else [""] * len(names)), *tier] for tier in tiers]
    columns = [part.iloc[:, at].tolist() for part in (index, frame) for at in range(part.shape[1])]

    def rows() -> Iterator[list[Cell]]:
        yield from header
        yield from (list(map(as_cell, cells)) for cells in zip(*columns, strict=True))

    return enumerate(rows(), 1), (1, len(tiers)) if sure else None


def _heading(name: object) -> Cell:
    return "" if re.match(r"Unnamed: \d", str(name)) else as_cell(name)


def _has_labels(frame: pd.DataFrame) -> bool:
    """Whether the index holds more than the numbers that pandas gave the rows."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        return True
    dated = any(role(str(name)) == "time" for name in frame.columns)
    return not dated and all(year(str(label)) for label in frame.index)
