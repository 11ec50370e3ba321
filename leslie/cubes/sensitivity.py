"""Which parameters a result's variance comes from."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats, labelled, scenarios
from leslie.axes.labels import match
from leslie.axes.results import described
from leslie.cubes.slabs import accumulated
from leslie.cubes.summaries import along, gaps, mislabelled_totals
from leslie.errors import InputError, optional, warn
from leslie.scenarios.sampling import DESIGN, DESIGN_SIZE

_INDICES = {
    "first_order": ("1", "share of variance due to the parameter alone"),
    "total_order": ("1", "share of variance due to the parameter and its interactions"),
    "first_order_margin": ("1", "half-width of the 95% interval of first_order"),
    "total_order_margin": ("1", "half-width of the 95% interval of total_order"),
}
_IN_SALIB = ("S1", "ST", "S1_conf", "ST_conf")
_ROUNDING = 1e-14  # A result that varies by a smaller share than this is constant.
_FEWEST_STEPS = 20  # With a standard deviation of fewer steps of rounding, the indices are biased.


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
        They are NaN, with one warning, where the result does not vary, as in a first year.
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
            if _varies(values[cell]):
                estimates = sobol.analyze(problem, values[cell], calc_second_order=False, seed=1)
                found[(slice(None), slice(None), *cell)] = [estimates[key] for key in _IN_SALIB]
        return found

    leading = {"index": list(_INDICES), "parameter": names}
    found = accumulated(result, [over], indices, whole=[over], leading=leading)
    words = _undefined(result, over) + _coarsely_rounded(result, over) + gaps([result], over)
    if words := words + mislabelled_totals([result], result):
        warn(" ".join(words))
    return described(found.transpose(..., "parameter").to_dataset("index"), _INDICES)


def _varies(values: Floats) -> NDArray[np.bool_]:
    """Along the last axis. False where a value is not finite."""
    with np.errstate(invalid="ignore"):
        return np.ptp(values, axis=-1) > _ROUNDING * np.abs(values).max(axis=-1)


def _undefined(result: xr.DataArray, over: str) -> list[str]:
    """Words on the cells that have no indices although none of their values is NaN."""
    flat = accumulated(
        result, [over], lambda v: ~_varies(v) & ~np.isnan(v).any(axis=-1), whole=[over]
    ).astype(bool)
    if not flat.any():
        return []
    return [f"The result is constant or infinite{scenarios(flat)}. Its indices are NaN there."]


def _coarsely_rounded(result: xr.DataArray, over: str) -> list[str]:
    """Name the cells whose rounding is large beside their spread. It passes for an interaction."""
    if result.dtype.kind != "f":
        return []

    def is_coarse(values: Floats) -> NDArray[np.bool_]:
        with np.errstate(invalid="ignore", over="ignore"):
            step = np.spacing(np.abs(values).max(axis=-1).astype(result.dtype))
            return _varies(values) & ((values / step[..., None]).std(axis=-1) < _FEWEST_STEPS)

    coarse = accumulated(result, [over], is_coarse, whole=[over]).astype(bool)
    if not coarse.any():
        return []
    return [
        f"The result varies little more than the rounding of {result.dtype}{scenarios(coarse)}, "
        "so its indices are unreliable there. Sweep without float32, or have the model return "
        "the difference from a baseline."
    ]
