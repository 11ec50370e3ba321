"""The dominant root and vectors of a stack of non-negative matrices, by Perron and Frobenius.

A class is a set of stages that all lead to one another. A matrix's roots are those of its classes,
and the largest root of each is real and simple. Taking the classes apart therefore finds a
repeated root to full precision, and shows which entries of a vector are exactly 0.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie.axes.checks import Floats

Flags: TypeAlias = Any  # An array of booleans.

_SAME_ROOT = 1e-9  # Roots this close, relative to their size, count as one repeated.
_SHIFT = 1e-12  # Each inverse iteration gains at least the three digits between these two.
_ITERATIONS = 5


class Dominant(NamedTuple):
    root: Floats
    damping_ratio: Floats
    right: Floats  # Sums to 1. NaN unless it is unique.
    left: Floats  # Its product with `right` is 1. NaN unless the root is simple.


def dominant(matrices: Floats) -> Dominant:
    """Analyse matrices by scenario, stage entered and stage left."""
    leads = _closure(matrices > 0)
    same_class = leads & leads.mT
    classes = matrices * same_class
    roots = np.linalg.eigvals(classes)
    root = roots.real.max(axis=1)
    scale = np.where(root > 0, root, 1)[:, None, None]
    copies = (np.abs(roots / scale[:, 0] - 1) <= _SAME_ROOT).sum(axis=1)

    basic = _basic(classes / scale, same_class, copies > 1)
    final = basic & ~(basic[:, :, None] & leads & ~same_class).any(axis=1)
    unique = (_count(final, same_class) == 1) & (_count(basic, same_class) == copies)
    right = _vector(matrices / scale, (leads & final[:, None, :]).any(axis=2), unique)
    left = _vector(matrices.mT / scale, (leads & basic[:, :, None]).any(axis=1), copies == 1)
    left /= (left * right).sum(axis=1, keepdims=True)
    return Dominant(root, _damping_ratio(roots, root), right, left)


def _closure(links: Flags) -> Flags:
    """Whether the stage of each column leads to that of each row, in any number of steps."""
    leads = links | np.eye(links.shape[-1], dtype=bool)
    for _ in range((links.shape[-1] - 1).bit_length()):
        paths = leads.astype(np.float32)
        leads = paths @ paths > 0
    return leads


def _basic(classes: Floats, same_class: Flags, repeated: Flags) -> Flags:
    """The stages of the classes that have the root 1, which are those where the resolvent peaks."""
    diagonal = np.abs(np.linalg.diagonal(_resolvent(classes)))
    traces = (same_class * diagonal[:, None, :]).sum(axis=2)
    least = np.where(repeated, _SHIFT / _SAME_ROOT / 2, 0.5) * traces.max(axis=1)
    return traces >= least[:, None]


def _count(stages: Flags, same_class: Flags) -> Floats:
    """How many classes these stages make up."""
    return np.rint((stages / same_class.sum(axis=2)).sum(axis=1))


def _vector(matrices: Floats, support: Flags, exists: Flags) -> Floats:
    """The right vector of the root 1, by inverse iteration on the stages where it is above 0."""
    support = support & exists[:, None]
    resolvent = _resolvent(matrices * (support[:, :, None] & support[:, None, :]))
    vector = np.where(exists[:, None], support, np.nan)
    for _ in range(_ITERATIONS):
        vector = np.abs((resolvent * vector[:, None, :]).sum(axis=2))
        vector /= vector.sum(axis=1, keepdims=True)
    return vector


def _resolvent(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv((1 + _SHIFT) * np.eye(matrices.shape[-1]) - matrices), float)


def _damping_ratio(roots: NDArray[np.inexact], root: Floats) -> Floats:
    sizes = np.sort(np.abs(roots), axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = root / sizes[:, :-1].max(axis=1, initial=0)
    return np.where(ratio <= 1 + _SAME_ROOT, 1, ratio)
