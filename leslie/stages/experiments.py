"""Life table response experiments: which entries make two matrices grow differently."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, scenarios
from leslie.axes.results import described
from leslie.axes.squares import Matrices, checked_matrix, like
from leslie.errors import warn
from leslie.stable.perron import dominant
from leslie.stable.stacks import in_stacks

_RESULTS = {
    "contribution": ("1", "the entry's part of the difference in the eigenvalue"),
    "approximate_difference": ("1", "sum of the contributions"),
    "difference": ("1", "dominant eigenvalue less that of the reference"),
}


def contributions(matrix: Matrices, reference: Matrices) -> xr.Dataset:
    """Share out the difference in growth between two matrices among their entries.

    Each contributes ``(matrix - reference)`` times the sensitivity of the mean of the two.

    Returns
    -------
    xarray.Dataset
        `contribution` by entry, their sum `approximate_difference`, and the true `difference` in
        the dominant eigenvalue.
    """
    square = checked_matrix("matrix", matrix)
    other = like("reference", checked_matrix("reference", reference), square, owner="matrix")
    batch = Batch({"matrix": square.entries, "reference": other.entries}, core=square.dims)
    plain = [batch.plain(name, **square.core) for name in ("matrix", "reference")]
    by_entry, total, difference = in_stacks(_compared, batch, plain, [(square.size,) * 2, (), ()])
    if (undefined := np.isnan(total)).any():
        warn(
            "The dominant eigenvalue of the mean of matrix and reference is repeated or 0"
            f"{scenarios(batch.array(undefined))}, so the contributions are NaN."
        )
    found = (
        batch.variable(by_entry, *square.dims),
        batch.variable(total),
        batch.variable(difference),
    )
    variables = dict(zip(_RESULTS, found, strict=True))
    return described(batch.dataset(variables, **other.labels | square.labels), _RESULTS)


def _compared(matrix: Floats, reference: Floats) -> tuple[Floats, Floats, Floats]:
    midway = dominant((matrix + reference) / 2)
    by_entry = (matrix - reference) * midway.left[:, :, None] * midway.right[:, None, :]
    return by_entry, by_entry.sum(axis=(1, 2)), dominant(matrix).root - dominant(reference).root
