"""Check totals and drop them, and report the people whose age or sex is not stated."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import first_true, show
from leslie.axes.quantities import adds_up
from leslie.errors import InputError, warn
from leslie.io.table.dimensions import Dimension
from leslie.io.table.labels import TOTAL, UNSTATED


def without_totals(
    cells: NDArray[np.float64], dims: list[Dimension], variable: str, power: int
) -> xr.Variable:
    """The groups alone. The total of one sex and another that is not given stays, as a sex."""
    counts = adds_up(variable, power)
    summed = [dim for dim in dims if TOTAL in dim.labels[-1:] and dim.groups > (dim.name == "sex")]
    if summed and counts is not False:
        rounding = _rounding(cells, power)
        may_be_mean = counts is None and rounding[0] < 1  # Whole numbers are taken for counts.
        for dim in summed:
            _check(cells, dims, dim, variable, rounding, may_be_mean=may_be_mean)
    for axis, dim in enumerate(dims):
        if dim in summed:
            cells = cells[(slice(None),) * axis + (slice(-1),)]
    array = xr.Variable([dim.name for dim in dims], cells)
    for dim in dims:
        if UNSTATED in dim.labels[-2:]:
            array = _without_unstated(array, dim, variable, counts is not False)
        if not dim.groups:
            array = array.isel({dim.name: 0})
    return array


def _rounding(cells: NDArray[np.float64], power: int) -> tuple[float, float]:
    """The last digit that the file shows, and the last that is not 0 in every figure."""
    given = cells[np.isfinite(cells)]
    for digit in 10.0 ** np.arange(power + 3, power - 10, -1):
        if np.allclose(given / digit, np.rint(given / digit), rtol=1e-13, atol=0):
            break
    return min(digit, 10.0**power), digit


def _check(
    cells: NDArray[np.float64],
    dims: list[Dimension],
    dim: Dimension,
    variable: str,
    rounding: tuple[float, float],
    *,
    may_be_mean: bool,
) -> None:
    """A total that is not given is filled in, so that a grand total can be checked against it."""
    moved = np.moveaxis(cells, dims.index(dim), 0)
    parts, total = moved[: dim.groups], moved[-1, ...]
    expected = parts.sum(0) + np.nansum(moved[dim.groups : -1], 0)
    np.copyto(total, expected, where=np.isnan(total))
    shown, coarse = (len(moved) * digit / 2 for digit in rounding)
    # Figures that all end in zeros may have been rounded further, but not by over 1% in all.
    slack = np.clip(0.01 * np.abs(total), shown, coarse) + 1e-12 * np.abs(total)
    wrong = np.abs(total - expected) > slack
    between = (total >= parts.min(0)) & (total <= parts.max(0))
    if wrong.any() and not (may_be_mean and between[wrong].mean() > 0.5):
        at = first_true(wrong)
        others = zip((other for other in dims if other is not dim), at, strict=True)
        where = "".join(f", {d.name}={show(d.labels[i]).lstrip(chr(0))}" for d, i in others)
        raise InputError(
            f"The total of {variable} over {dim.name}{where} is {total[at]:,.12g}, but its parts "
            f"add up to {expected[at]:,.12g}. Correct the table, or remove the total."
        )


def _without_unstated(
    array: xr.Variable, dim: Dimension, variable: str, counts: bool
) -> xr.Variable:
    if not dim.groups:
        raise InputError(f"No row states its {dim.name}.")
    left_out = float(np.nansum(array.isel({dim.name: dim.groups})))
    array = array.isel({dim.name: np.delete(np.arange(array.sizes[dim.name]), dim.groups)})
    if left_out and counts:
        warn(f"{variable} leaves out {left_out:,.12g} in all whose {dim.name} is not stated.")
        array.attrs[f"{dim.name}_not_stated"] = left_out
    return array
