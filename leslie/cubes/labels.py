"""Find the labels or parameter values that a user's selection means."""

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.errors import InputError, suggest

# Six digits, as a legend or an error prints them, are enough to name a parameter's value.
_SIX_DIGITS = 5e-6


def picks(name: str, labels: NDArray[Any], wanted: Any) -> NDArray[np.bool_]:
    """Which labels are wanted: one, a list of them, or a slice of numbers with both its ends."""
    if isinstance(wanted, slice):
        return _in_range(name, labels, wanted)
    distinct = np.asarray(pd.unique(labels))
    kept = np.zeros(len(distinct), dtype=bool)
    for label in np.ravel(wanted):
        if not (found := _meant(distinct, label)).any():
            raise InputError(f"There is no {name}={show(label)}. {nearest(label, distinct)}")
        kept |= found
    return np.isin(labels, distinct[kept])


def nearest(label: Any, known: NDArray[Any]) -> str:
    """A sentence that offers labels in place of a missing one."""
    if known.dtype.kind in "iuf" and isinstance(label, numbers.Real):
        closest = np.sort(known[np.argsort(np.abs(known - float(label)))[:2]])
        return f"The nearest: {' and '.join(f'{value:.7g}' for value in closest)}."
    return suggest(label, known) if len(known) < 300 else f"There are: {show_all(known)}."


def _meant(known: NDArray[Any], label: Any) -> NDArray[np.bool_]:
    """The nearest label if it is near enough, and any that differ from it by rounding alone."""
    if known.dtype.kind != "f" or not isinstance(label, numbers.Real):
        return known == label
    label, finite = float(label), known[np.isfinite(known)]
    if not math.isfinite(label) or not finite.size:
        return known == label
    closest = finite[np.abs(finite - label).argmin()]
    if label == 0:
        slack = _rounding(np.abs(finite).max())
    else:  # A whole number may be a code, where every digit counts.
        slack = _SIX_DIGITS * abs(label) if closest % 1 else _rounding(label)
    return (np.abs(known - closest) <= _rounding(closest)) & (abs(float(closest) - label) <= slack)


def _rounding(size: Any) -> float:
    return min(1e-14 * abs(float(size)), 1e-3)


def _in_range(name: str, labels: NDArray[Any], span: slice) -> NDArray[np.bool_]:
    low = -np.inf if span.start is None else span.start
    high = np.inf if span.stop is None else span.stop
    if span.step or labels.dtype.kind not in "iuf" or np.array([low, high]).dtype.kind not in "iuf":
        raise InputError(f"select has {span} for {name}, but a slice is a range of numbers.")
    ends = _meant(labels, low) | _meant(labels, high)
    return ((labels >= low) & (labels <= high)) | (ends & (low <= high))
