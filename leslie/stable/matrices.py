"""What a projection matrix leads to in the long run."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import SMALLEST, Floats, number, scenarios
from leslie.axes.results import described
from leslie.axes.squares import Matrices, checked_matrix
from leslie.errors import warn
from leslie.stable.perron import Dominant, dominant
from leslie.stable.stacks import in_stacks

_RESULTS = {
    "eigenvalue": ("1", "dominant eigenvalue: the factor of growth in one step"),
    "damping_ratio": ("1", "dominant eigenvalue over the modulus of the next"),
    "stable_structure": ("1", "share of the stable population in the group"),
    "reproductive_value": ("1", "reproductive value, against a mean of 1 in the stable population"),
    "sensitivity": ("1", "change in the eigenvalue per change in the entry"),
    "elasticity": ("1", "relative change in the eigenvalue per relative change in the entry"),
    "matrix_growth_rate": ("1/year", "ln(eigenvalue) / step"),
}


def eigen(matrix: Matrices) -> xr.Dataset:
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
        such as `stage_to` and `stage` will do, as will a square NumPy array, or what
        `leslie.stages.build` gives.

    Returns
    -------
    xarray.Dataset
        `eigenvalue`, `damping_ratio`, `stable_structure` (w), `reproductive_value` (v),
        `sensitivity` and `elasticity`. If `matrix` has the attribute `step`, its length in years,
        there is also `matrix_growth_rate`.
    """
    square = checked_matrix("matrix", matrix)
    (row, column), attrs = square.dims, square.entries.attrs
    batch = Batch({"matrix": square.entries}, core=square.dims)
    batch.require_memory(3 * square.size**2)
    entries = batch.plain("matrix", **square.core)
    root, damping_ratio, right, left = dominant_of(entries, batch)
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
    if "step" in attrs:
        step = number("matrix's step", attrs["step"], SMALLEST).item()
        with np.errstate(divide="ignore"):
            variables["matrix_growth_rate"] = batch.variable(np.log(root) / step)
    return described(batch.dataset(variables, **square.labels), _RESULTS)


def dominant_of(entries: Floats, batch: Batch) -> Dominant:
    """The dominant root and vectors of a batch's plain matrices."""
    size = len(entries)
    return Dominant(*in_stacks(dominant, batch, [entries], [(), (), (size,), (size,)]))
