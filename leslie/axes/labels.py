"""Match the labels of one dimension between arguments. Order is free; nothing is dropped unsaid."""

from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from leslie.axes.checks import READER_HINT, show, show_all
from leslie.axes.formulas import part_of
from leslie.axes.lookalikes import renaming
from leslie.errors import InputError

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

# Ages and years this close are the same. It forgives rounding, and is under a second.
TOLERANCE = 1e-8


def numeric_labels(name: str, array: xr.DataArray | xr.Dataset, dim: str) -> NDArray[Any]:
    """The ages or years along a dimension."""
    if dim not in array.dims or dim not in array.coords:
        raise InputError(f"{name} needs a dimension {dim!r} with labels.{renaming(array, dim)}")
    labels = array.coords.variables[dim].values
    if labels.dtype.kind not in "iu" and not (
        labels.dtype.kind == "f" and np.isfinite(labels).all()
    ):
        meaning = "each group's lowest age" if dim == "age" else "calendar years"
        dates = " Dates give theirs as .dt.year." * (labels.dtype.kind == "M")
        raise InputError(
            f"{name} has the {dim} labels {show_all(labels)}: they must be numbers, {meaning}."
            f"{dates} {READER_HINT}"
        )
    return labels.astype(np.float64 if labels.dtype.kind == "f" else np.int64, copy=False)


def positions(name: str, dim: Hashable, labels: ArrayLike, wanted: ArrayLike) -> NDArray[np.intp]:
    """Where each wanted label stands among `labels`, or -1. A repeated label is refused."""
    have, want = np.asarray(labels), np.asarray(wanted)
    if have.dtype.kind not in "iuf" or want.dtype.kind not in "iuf":
        index = pd.Index(have)
        for repeated in index[index.duplicated()]:
            raise InputError(f"{name} has {dim}={show(repeated)} more than once.")
        return index.get_indexer(pd.Index(want))
    if have.dtype == want.dtype == np.int64 and (have[1:] > have[:-1]).all():  # The usual case.
        found = have[:-1].searchsorted(want)
        return np.where(have[found] == want, found, -1)
    order = np.argsort(have)
    ordered = have[order]
    # Other dimensions may be labelled by numbers of any size, so there the tolerance is relative.
    slack = TOLERANCE if dim in ("age", "time") else 1e-12 * np.abs(want) * (want % 1 != 0)
    for repeated in ordered[1:][np.diff(ordered) <= (slack if np.ndim(slack) == 0 else 0)]:
        raise InputError(f"{name} has {dim}={show(repeated)} more than once.")
    above = np.minimum(np.searchsorted(ordered, want), len(ordered) - 1)
    below = np.maximum(above - 1, 0)
    distance = np.abs(ordered[[below, above]] - want.astype(float))
    nearest = np.where(distance[0] < distance[1], below, above)
    return np.where(distance.min(axis=0) <= slack, order[nearest], -1)


def select(
    name: str, array: Labelled, dim: Hashable, wanted: ArrayLike, *, needed: str
) -> Labelled:
    """The wanted labels, in their order. `needed` finishes "which ..." for a missing one."""
    labels, wanted = array.coords.variables[dim].values, np.asarray(wanted)
    found = positions(name, dim, labels, wanted)
    if (found < 0).any():
        raise InputError(f"{name} has no {dim}={show_all(wanted[found < 0])}, which {needed}.")
    if (found[1:] != found[:-1] + 1).any():
        return part_of(array, dim, found)
    return (
        array if len(found) == len(labels) else part_of(array, dim, slice(found[0], found[-1] + 1))
    )


def match(name: str, array: Labelled, dim: Hashable, wanted: ArrayLike, *, owner: str) -> Labelled:
    """Reorder to the labels of another argument, which must be the same set."""
    matched = select(name, array, dim, wanted, needed=f"{owner} has")
    if matched.sizes[dim] < array.sizes[dim]:
        labels = array.coords.variables[dim].values
        extra = labels[positions(owner, dim, wanted, labels) < 0]
        raise InputError(f"{owner} has no {dim}={show_all(extra)}, which {name} has.")
    return matched


def ascending(name: str, array: Labelled, dim: str) -> Labelled:
    """Sorted by age or year, each of which must appear once."""
    labels = numeric_labels(name, array, dim)
    if (labels[1:] - labels[:-1] > TOLERANCE).all():
        return array
    return select(name, array, dim, np.sort(labels), needed="it lists")


def listed(name: str, dim: str, labels: object, what: str) -> NDArray[Any]:
    """Ages or years given as an option, sorted. `what` finishes "must list ..."."""
    try:
        values = np.asarray(labels)
    except ValueError:  # Lists nested unevenly.
        values = np.empty(0)
    numbers = values.ndim == 1 and values.size and values.dtype.kind in "iuf"
    if not numbers or not np.isfinite(values).all():
        raise InputError(f"{name} must list {what}.")
    positions(name, dim, values, values)
    return tidy(np.sort(values))


def indexed(
    dim: str, labels: ArrayLike, attrs: dict[str, str] | None
) -> tuple[xr.Index, xr.Variable]:
    """The index and the coordinate of a dimension."""
    if isinstance(labels, np.ndarray) and labels.dtype in (np.int64, np.float64):  # A quicker way.
        index = xr.indexes.PandasIndex(pd.Index(labels, name=dim), dim, labels.dtype)
        coordinate = index.create_variables()[dim]
        coordinate.attrs = attrs or {}
        return index, coordinate
    coordinate = xr.IndexVariable(dim, labels, attrs)
    return xr.indexes.PandasIndex.from_variables({dim: coordinate}, options={}), coordinate


def tidy(labels: ArrayLike) -> NDArray[Any]:
    """Ages or years as integers, if they are all whole."""
    values = np.asarray(labels)
    if values.dtype == np.int64:
        return values.copy()
    values = values.astype(float)
    whole = np.rint(values)
    return whole.astype(np.int64) if (np.abs(values - whole) <= TOLERANCE).all() else values
