"""Which parameters a result's variance comes from."""

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats, labelled
from leslie.axes.labels import match
from leslie.axes.results import described
from leslie.errors import InputError, optional
from leslie.sweeps.sampling import DESIGN, DESIGN_SIZE
from leslie.sweeps.slabs import accumulated
from leslie.sweeps.summaries import along, warn_of_gaps

_INDICES = {
    "first_order": ("1", "share of variance due to the parameter alone"),
    "total_order": ("1", "share of variance due to the parameter and its interactions"),
    "first_order_margin": ("1", "half-width of the 95% interval of first_order"),
    "total_order_margin": ("1", "half-width of the 95% interval of total_order"),
}
_IN_SALIB = ("S1", "ST", "S1_conf", "ST_conf")


def sobol_indices(result: xr.DataArray, *, over: str = "scenario") -> xr.Dataset:
    """Sobol indices for each year, or any other cell, of a result. SALib estimates them.

    Parameters
    ----------
    result
        One result of a sweep over ``sample(..., method="saltelli")``, with all its scenarios.
    over
        ``"draw"`` if that design was crossed with policies.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` along `parameter`, each with a bootstrapped `_margin`.
        They are NaN where the result does not vary, as in a projection's first year.
    """
    sobol = optional("SALib.analyze.sobol", "sensitivity")
    result = along(labelled("result", result), over)
    if DESIGN not in (design := result[over].attrs):
        raise InputError(f"result's {over} is not that of sample(..., method='saltelli').")
    names = design[DESIGN].split(", ")
    rows = np.arange(design[DESIGN_SIZE] * (len(names) + 2))
    result = match("result", result, over, rows, owner="its design")
    problem = {"num_vars": len(names), "names": names}

    def indices(values: Floats) -> Floats:
        found = np.full((len(_INDICES), len(names), *values.shape[:-1]), np.nan)
        for cell in np.ndindex(values.shape[:-1]):
            if np.isfinite(values[cell]).all() and np.ptp(values[cell]) > 0:
                estimates = sobol.analyze(problem, values[cell], calc_second_order=False, seed=1)
                found[(slice(None), slice(None), *cell)] = [estimates[key] for key in _IN_SALIB]
        return found

    leading = {"index": list(_INDICES), "parameter": names}
    found = accumulated(result, [over], indices, whole=[over], leading=leading)
    warn_of_gaps([result], over)
    return described(found.transpose(..., "parameter").to_dataset("index"), _INDICES)
