"""What a projection matrix leads to in the long run."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import SMALLEST, Floats, labelled, number, scenarios, show_all, within
from leslie.axes.labels import ascending, match
from leslie.axes.results import described
from leslie.errors import InputError, warn
from leslie.machine.threads import in_threads
from leslie.stable.perron import Dominant, dominant

_RESULTS = {
    "eigenvalue": ("1", "dominant eigenvalue: the factor of growth in one step"),
    "damping_ratio": ("1", "dominant eigenvalue over the modulus of the next"),
    "stable_structure": ("1", "share of the stable population in the group"),
    "reproductive_value": ("1", "reproductive value, against a mean of 1 in the stable population"),
    "sensitivity": ("1", "change in the eigenvalue per change in the entry"),
    "elasticity": ("1", "relative change in the eigenvalue per relative change in the entry"),
    "matrix_growth_rate": ("1/year", "ln(eigenvalue) / step"),
}
_CELLS_PER_TASK = 1 << 17


def eigen(matrix: xr.DataArray) -> xr.Dataset:
    """Find the long-run growth and structure of non-negative matrices, and what moves that growth.

    With w and v the right and left vectors of the dominant eigenvalue, scaled so that w and
    ``v * w`` each sum to 1, the sensitivity to the entry in row i and column j is ``v[i] * w[j]``.
    Matrices may be reducible or imprimitive. If the eigenvalue is repeated or 0, then v, the
    sensitivities and the elasticities are NaN with a warning, and so is w if it dies out or depends
    on the start.

    Parameters
    ----------
    matrix
        Rows along `age_to` and columns along `age`, as `leslie.matrix` gives them. Any other pair
        such as `stage_to` and `stage` will do.

    Returns
    -------
    xarray.Dataset
        `eigenvalue`, `damping_ratio`, `stable_structure` (w), `reproductive_value` (v),
        `sensitivity` and `elasticity`. If `matrix` has the attribute `step`, its length in years,
        there is also `matrix_growth_rate`.
    """
    if isinstance(matrix, np.ndarray | list):
        raise InputError(
            "matrix has no labels. Pass xr.DataArray(values, dims=('stage_to', 'stage'))."
        )
    square, row, column = _square(labelled("matrix", matrix))
    size = square.sizes[column]
    batch = Batch({"matrix": within("matrix", square, 0)}, core=(row, column))
    batch.require_memory(3 * size * size)
    entries = batch.plain("matrix", **{row: size, column: size})
    root, damping_ratio, right, left = _dominant(entries, batch)
    if (undefined := np.isnan(left[0])).any():
        warn(
            f"The dominant eigenvalue is repeated or 0{scenarios(batch.array(undefined))}, so "
            "reproductive value, sensitivity and elasticity are NaN, as is a structure that "
            "dies out or depends on the start."
        )
    sensitivity = left[:, None] * right
    variables = {
        "eigenvalue": batch.variable(root),
        "damping_ratio": batch.variable(damping_ratio),
        "stable_structure": batch.variable(right, column),
        "reproductive_value": batch.variable(left, column),
        "sensitivity": batch.variable(sensitivity, row, column),
        "elasticity": batch.variable(sensitivity * entries / root, row, column),
    }
    if "step" in matrix.attrs:
        step = number("matrix's step", matrix.attrs["step"], SMALLEST).item()
        with np.errstate(divide="ignore"):
            variables["matrix_growth_rate"] = batch.variable(np.log(root) / step)
    labels = {dim: square[dim].values for dim in (row, column) if dim in square.coords}
    return described(batch.dataset(variables, **labels), _RESULTS)


def _square(matrix: xr.DataArray) -> tuple[xr.DataArray, str, str]:
    """The matrix with its rows in the order of its columns, and the dimensions of each."""
    columns = [str(dim) for dim in matrix.dims if f"{dim}_to" in matrix.dims]
    if len(columns) != 1:
        raise InputError(
            f"matrix has the dimensions ({show_all(matrix.dims)}). It needs one pair for its rows "
            "and columns, named as age_to and age, or stage_to and stage."
        )
    row, column = f"{columns[0]}_to", columns[0]
    if row in matrix.coords and column in matrix.coords:
        if column == "age":
            matrix = ascending("matrix", matrix, "age")
        matrix = match("matrix", matrix, row, matrix[column].values, owner=f"its {column}")
    if matrix.sizes[row] != matrix.sizes[column]:
        raise InputError(
            f"matrix has {matrix.sizes[row]} rows along {row} and {matrix.sizes[column]} columns "
            f"along {column}, but it must be square."
        )
    return matrix, row, column


def _dominant(entries: Floats, batch: Batch) -> Dominant:
    """LAPACK wants each matrix in one piece, so a few scenarios at a time are turned that way."""
    size = len(entries)
    flat = entries.reshape(size, size, -1)
    found = Dominant(batch.empty(), batch.empty(), batch.empty(size), batch.empty(size))
    length = max(_CELLS_PER_TASK // size**2, 1)

    def solve(first: int) -> None:
        part = slice(first, first + length)
        stack = np.ascontiguousarray(flat[..., part].transpose(2, 0, 1))
        for whole, piece in zip(found, dominant(stack), strict=True):
            whole.reshape(-1, batch.size)[:, part] = piece.T

    in_threads(solve, range(0, batch.size, length))
    return found
