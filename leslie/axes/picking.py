"""Find the labels or parameter values that a user's selection means."""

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
    return np.isin(labels, [_meant(name, distinct, label) for label in np.ravel(wanted).tolist()])


def nearest(label: Any, known: NDArray[Any]) -> str:
    """A sentence that offers labels in place of a missing one."""
    if known.dtype.kind in "iuf" and isinstance(label, numbers.Real):
        closest = np.sort(known[np.argsort(np.abs(known - float(label)))[:2]])
        return f"The nearest: {' and '.join(f'{value:.7g}' for value in closest)}."
    return suggest(label, known) if len(known) < 300 else f"There are: {show_all(known)}."


def _meant(name: str, known: NDArray[Any], label: Any) -> Any:
    found = known == label
    if known.dtype.kind == "f" and isinstance(label, numbers.Real) and not found.any():
        distance = np.abs(known - float(label))
        close = distance <= min(_SIX_DIGITS * abs(float(label)) + 1e-15, np.nanmin(distance))
        found = close & (known % 1 != 0)  # A whole number may be a code, where every digit counts.
    if not found.any():
        raise InputError(f"There is no {name}={show(label)}. {nearest(label, known)}")
    return known[found][0]


def _in_range(name: str, labels: NDArray[Any], span: slice) -> NDArray[np.bool_]:
    low = -np.inf if span.start is None else span.start
    high = np.inf if span.stop is None else span.stop
    if span.step or labels.dtype.kind not in "iuf" or np.array([low, high]).dtype.kind not in "iuf":
        raise InputError(f"select has {span} for {name}, but a slice is a range of numbers.")
    slack = np.maximum(1e-12 * np.abs(labels), 4 * np.spacing(np.abs(labels * 1.0)))
    return (labels + slack >= low) & (labels - slack <= high)
