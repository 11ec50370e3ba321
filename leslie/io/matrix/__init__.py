"""Projection matrices, as people type them into a spreadsheet or write them from R."""

import xarray as xr

from leslie.io.atomic import PathLike
from leslie.io.matrix.cells import read_rows
from leslie.io.matrix.layouts import entries_of
from leslie.io.matrix.stacking import stacked
from leslie.io.table.source import reading


def read_matrix(
    path: PathLike, *, encoding: str | None = None, sheet: str | None = None
) -> xr.Dataset:
    """Read projection matrices from a file, for `leslie.stages` or `stable.eigen`.

    Rows are the stage entered and columns the stage left, unless the corner says ``from``. The
    stages' names may head the columns, and start the rows. Several matrices go one under another,
    told apart by further columns on the left, such as ``environment``. One of those may hold
    ``survival`` and ``reproduction``, or ``U`` and ``F``. A file may instead list an entry on each
    line, under ``to`` and ``from``. An empty cell, or an entry that is not listed, is 0.

    Parameters
    ----------
    path
        A CSV, TSV, text, xlsx, xls or ods file, which may be gzipped.
    encoding, sheet
        As in `read_table`.

    Returns
    -------
    xarray.Dataset
        `matrix`, by `stage_to`, `stage` and any other labels, and `survival` and `reproduction` if
        the file has them.
    """
    with reading(path) as file:
        return stacked(entries_of(read_rows(file, encoding, sheet)))
