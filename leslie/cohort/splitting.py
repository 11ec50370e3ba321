"""Split age groups into single years."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from leslie.axes.ages import age_grid, age_width, ages_of
from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, show, show_all, within
from leslie.axes.marks import mark_new_ages
from leslie.cohort.life_tables import age_groups, require_per_person
from leslie.cohort.regrouping import regroup, with_kind
from leslie.errors import InputError
from leslie.kernels.cohort import splitting as kernels
from leslie.kernels.cohort.life_table import Groups
from leslie.machine.partition import in_pieces

_OLDEST = 1000
_MOST = 1e200  # Leaves the kernel room to work without overflow.
# Counts and fertility are drawn in logarithms under this share of their peak; death rates always.
_KNEE, _NO_KNEE = 0.1, 1e12
# Death rates fall steeply after birth and turn in childhood, so their curve bends freely under
# about this age. It was chosen by splitting life tables of the Human Mortality Database.
_CHILDHOOD = 5.0


def split(
    values: xr.DataArray | xr.Dataset, *, age: ArrayLike | None = None, kind: str | None = None
) -> xr.DataArray:
    """Split the age groups of counts or rates into single years, so that `regroup` undoes it.

    The result follows a curve with the least squared second differences that keeps each group's
    total or mean. Death rates, and the thin tails of the other kinds, are drawn in logarithms.
    So nothing turns negative, and an empty group stays empty.

    Parameters
    ----------
    values
        By `age`, in groups of whole years, and any other dimensions.
    age
        The lowest age of each new group, if they are not to be single years.
    kind
        ``"counts"`` keep their sum in each group; where that is negative, as net migration can be,
        so are its years. ``"fertility"`` keeps its mean over each group's years, and so the TFR.
        ``"mortality"`` keeps its mean over the person-years of the new life table.
        The default is as in `regroup`.

    Returns
    -------
    xarray.DataArray
        On the new groups. The last group of counts and of mortality is open, and stays as it is.
    """
    grouped, kind = with_kind(values, kind)
    signed = kind == "counts" and grouped.name != "population"
    within("values", grouped, -_MOST if signed else 0, _MOST)
    ages = ages_of("values", grouped)
    if ages.dtype.kind != "i" or len(ages) < 2 or ages[-1] > _OLDEST:
        raise InputError(
            f"values is on the ages {show_all(ages)}, but splitting needs two or more groups of "
            f"whole years, up to age {_OLDEST}."
        )
    if kind == "mortality":
        require_per_person(grouped)
    singles = _single_years(grouped, ages, kind).rename(grouped.name).assign_attrs(grouped.attrs)
    if age is None:
        return mark_new_ages(singles)
    if kind != "fertility" and (oldest := age_grid("age", age)[-1]) > ages[-1]:
        raise InputError(
            f"age goes up to {show(oldest)}, but the group from {show(ages[-1])} is open, and "
            "cannot be split. leslie.regroup closes the other inputs at that age too."
        )
    return regroup(mark_new_ages(singles), age=age, kind=kind)


def _single_years(values: xr.DataArray, ages: NDArray[Any], kind: str) -> xr.DataArray:
    batch = Batch({"values": values}, core=("age", "sex"))
    groups = batch.plain("values", age=len(ages), sex=values.sizes.get("sex", 1))
    if kind == "fertility":
        singles = _fertility(batch, groups, ages)
    elif kind == "counts":
        singles = np.concatenate([_counts(batch, groups[:-1], ages), groups[-1:]])
    else:
        curve = _curve(tuple(ages), _NO_KNEE, _CHILDHOOD)
        rules = age_groups(values, np.arange(ages[0], ages[-1] + 1))
        closed = _run(batch, groups[:-1], curve, rules)
        singles = np.concatenate([closed, groups[-1:]])
    result = batch.array(singles, "age", "sex", age=ages[0] + np.arange(len(singles)))
    result = result if "sex" in values.dims else result.isel(sex=0)
    return result.assign_coords(sex=values["sex"].variable) if "sex" in values.coords else result


def _counts(batch: Batch, counts: Floats, edges: NDArray[Any]) -> Floats:
    """Gains and losses are split apart, so each year has the sign of its group."""
    means, curve = (counts.T / np.diff(edges)).T, _curve(tuple(edges))
    singles = _run(batch, np.maximum(means, 0), curve)
    if means.min() < 0:
        singles -= _run(batch, np.maximum(-means, 0), curve)
    return singles


def _fertility(batch: Batch, rates: Floats, ages: NDArray[Any]) -> Floats:
    """An empty group on either side makes the rates taper off, as they do."""
    width = round(age_width("values", ages))
    before = int(ages[0] > 0)
    padded = np.pad(rates, [(before, 1)] + [(0, 0)] * (rates.ndim - 1))
    singles = _run(batch, padded, _curve(tuple(width * np.arange(len(padded) + 1))))
    return singles[before * width : -width]


def _run(
    batch: Batch, means: Floats, curve: kernels.Curve, life_table: Groups | None = None
) -> Floats:
    singles = batch.empty(len(curve.spline), means.shape[1])
    means = np.broadcast_to(means, means.shape)  # Always read-only, to compile once.
    cost = 8 * curve.spline.size * means.shape[1]
    in_pieces(batch.shape, kernels.split, (means,), (singles,), curve, life_table, cost=cost)
    return singles


@functools.lru_cache(maxsize=16)
def _curve(edges: tuple[int, ...], knee: float = _KNEE, supple_until: float = 0.0) -> kernels.Curve:
    """The weights that minimise squared second differences, given each group's mean."""
    starts, widths = np.subtract(edges, edges[0]), np.diff(edges)
    years, groups = starts[-1], len(widths)
    if groups == 1:
        return kernels.Curve(starts, np.ones((years, 1)), knee)
    means = np.repeat(np.diag(1 / widths), widths, axis=1)
    inner = np.arange(edges[0] + 1, edges[-1] - 1)[:, None]
    bends = np.diff(np.eye(years), 2, axis=0) * (inner / (inner + supple_until)) ** 2
    # Lagrange's conditions: one row for each year, then one for each group.
    system = np.block([[bends.T @ bends, means.T], [means, np.zeros((groups, groups))]])
    spline = np.linalg.solve(system, np.eye(years + groups)[:, years:])[:years]
    return kernels.Curve(starts, spline, knee)
