"""A table in blocks, each under a row that holds only its sex, its year or its area."""

import numpy as np

from leslie.io.table.cells import Column, text
from leslie.io.table.header import role
from leslie.io.table.labels import is_label


def with_sections(columns: list[Column]) -> list[Column]:
    """With a column for the titles of the blocks, in place of their rows."""
    # In two columns, a word alone may as well be a label that lacks its figure.
    if len(columns) < 3 or sum(bool(text(c.distinct[c.codes[0]])) for c in columns) != 1:
        return columns
    used = np.array([np.array([bool(text(cell)) for cell in c.distinct])[c.codes] for c in columns])
    alone = used.sum(axis=0) == 1
    own = columns[int(used[:, 0].argmax())]
    titles = own.only(alone)
    heading = _heading(titles, {role(column.heading) for column in columns})
    if heading is None or len(titles.distinct) < 2 or (alone[1:] & alone[:-1]).any():
        return columns
    blocks = Column(heading, titles.distinct, titles.codes[alone.cumsum() - 1], own.lines)
    return [column.only(~alone) for column in (*columns, blocks)]


def _heading(titles: Column, taken: set[str | None]) -> str | None:
    """None unless the titles are surely no labels of the column that they stand in."""
    for dim in ("sex", "time"):
        if all(is_label(cell, dim) for cell in titles.distinct):
            return None if dim in taken else dim
    kind = role(titles.heading)
    strays = all(text(cell) and not is_label(cell, kind) for cell in titles.distinct)
    return "region" if strays and kind in ("age", "time") else None
