"""Projection matrices, as people type them into a spreadsheet or write them from R."""

import xarray as xr

from leslie.io.atomic import PathLike
from leslie.io.matrix.cells import read_rows
from leslie.io.matrix.layouts import entries_of
from leslie.io.matrix.stacking import stacked
from leslie.io.table.options import checked
from leslie.io.table.source import reading


def read_matrix(
    path: PathLike,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> xr.Dataset:
    """Read projection matrices from a file, for `leslie.stages` or `stable.eigen`.

    Rows are the stage entered and columns the stage left, unless the corner says ``from``. The
    stages' names may head the columns, and start the rows. Several matrices go one under another,
    told apart by further columns on the left, such as ``environment``. One of those may hold
    ``survival`` and ``reproduction``, or ``U`` and ``F``. A file may instead list an entry on each
    line, under ``to`` and ``from``. An empty cell, or an entry that is not listed, is 0. Titles,
    notes and totals are left out, and numbers are read as in `read_table`.

    Parameters
    ----------
    path
        A CSV, TSV, text, xlsx, xls or ods file, which may be gzipped or zipped.
    encoding, sheet, decimal
        As in `read_table`.

    Returns
    -------
    xarray.Dataset
        `matrix`, by `stage_to`, `stage` and any other labels, and `survival` and `reproduction` if
        the file has them.
    """
    checked(encoding=encoding, sheet=sheet, decimal=decimal)
    with reading(path) as file:
        rows, delimiter = read_rows(file, encoding, sheet)
        return stacked(entries_of(rows), delimiter, decimal)
