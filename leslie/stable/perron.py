"""The dominant root and vectors of a stack of non-negative matrices, by Perron and Frobenius.

A class is a set of stages that all lead to one another. A matrix's roots are those of its classes,
and the largest root of each is real and simple. Taking the classes apart therefore finds a
repeated root to full precision. The vectors come from sums of positive terms, so that small
entries are as accurate as large ones, and those that should be 0 are exactly 0.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie.axes.checks import Floats

Flags: TypeAlias = Any  # An array of booleans.

_SAME_ROOT = 1e-9  # Roots this close, relative to their size, count as one repeated.
_SHIFT = 1e-12  # Each inverse iteration gains at least the three digits between these two.
_ITERATIONS = 6
_RESIDUAL = 1e-13


class Dominant(NamedTuple):
    root: Floats
    damping_ratio: Floats
    right: Floats  # Sums to 1. NaN unless it is unique and the root above 0.
    left: Floats  # Its product with `right` is 1. NaN unless the root is also simple.


def dominant(matrices: Floats, retries: int = 4) -> Dominant:
    """Analyse matrices by scenario, stage entered and stage left.

    LAPACK loses digits on a long cycle whose stages differ hugely in number. Such a matrix is
    tried again with each stage counted in units of its stable share, which evens them out.
    """
    with np.errstate(all="ignore"):  # What does not exist comes out as NaN.
        found = _estimate(matrices)
    expected = found.root[:, None] * found.right
    misses = np.abs(applied(matrices, found.right) - expected) > _RESIDUAL * expected
    if retries and (rough := misses.any(axis=1)).any():
        units = np.where(found.right > 0, found.right.clip(min=1e-100), 1)[rough]
        again = dominant(matrices[rough] * units[:, None, :] / units[:, :, None], retries - 1)
        total = (again.right * units).sum(axis=1, keepdims=True)
        found.root[rough], found.damping_ratio[rough] = again.root, again.damping_ratio
        found.right[rough] = again.right * units / total
        found.left[rough] = again.left / units * total
    return found


def _estimate(matrices: Floats) -> Dominant:
    leads = closure(matrices > 0)
    same_class = leads & leads.mT
    roots = np.linalg.eigvals(matrices * same_class).astype(complex)
    root = np.abs(roots).max(axis=1)
    copies = np.maximum((np.abs(roots / root[:, None] - 1) <= _SAME_ROOT).sum(axis=1), 1)

    resolvent = power_series(matrices / ((1 + _SHIFT) * root[:, None, None]))
    returns = np.linalg.diagonal(resolvent)
    basic = _basic(returns, same_class, repeated=copies > 1)
    # Where one class with the dominant root feeds another, the second comes to outnumber it.
    final = basic & ~(basic[:, :, None] & leads & ~same_class).any(axis=1)
    unique = (_count(final, same_class) == 1) & (_count(basic, same_class) == copies)

    seed = np.eye(matrices.shape[1])[np.argmax(final * returns, axis=1)]
    right = _iterated(resolvent, np.where(unique[:, None], seed, np.nan))
    left = _iterated(resolvent.mT.copy(), np.where(copies[:, None] == 1, seed, np.nan))
    left /= (left * right).sum(axis=1, keepdims=True)
    return Dominant(root, _damping_ratio(roots, root), right, left)


def closure(links: Flags) -> Flags:
    """Whether the stage of each column leads to that of each row, in any number of steps."""
    leads = links | np.eye(links.shape[-1], dtype=bool)
    for _ in range((links.shape[-1] - 1).bit_length()):
        paths = leads.astype(np.float32)
        leads = paths @ paths > 0
    return leads


def power_series(matrices: Floats) -> Floats:
    """``I + A + A^2 + ...`` by Kleene's algorithm. Unlike LAPACK's inverse, it ignores scaling."""
    paths = matrices.copy()
    for stage in range(paths.shape[1]):
        leaving = np.maximum(np.abs(1 - paths[:, stage, stage, None]), np.finfo(float).eps)
        paths += paths[:, :, stage, None] * (paths[:, stage] / leaving)[:, None, :]
    return paths + np.eye(paths.shape[1])


def _basic(returns: Floats, same_class: Flags, repeated: Flags) -> Flags:
    """The stages of the classes that have the dominant root, where the resolvent's trace peaks."""
    traces = (same_class * returns[:, None, :]).sum(axis=2)
    least = np.where(repeated, _SHIFT / _SAME_ROOT / 2, 0.5) * traces.max(axis=1)
    return traces >= least[:, None]


def _count(stages: Flags, same_class: Flags) -> Floats:
    """How many classes these stages make up."""
    return np.rint((stages / same_class.sum(axis=2)).sum(axis=1))


def _iterated(resolvent: Floats, vectors: Floats) -> Floats:
    for _ in range(_ITERATIONS):
        vectors = applied(resolvent, vectors)
        vectors /= vectors.sum(axis=1, keepdims=True)
    return vectors


def applied(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices * vectors[:, None, :]).sum(axis=2)


def _damping_ratio(roots: NDArray[np.complex128], root: Floats) -> Floats:
    ratio = root / np.sort(np.abs(roots), axis=1)[:, :-1].max(axis=1, initial=0)
    return np.where(ratio <= 1 + _SAME_ROOT, 1, ratio)
