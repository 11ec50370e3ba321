"""Estimates of ``ln m = a + b k`` for one plain table by age and time."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from leslie.axes.checks import Floats

_SETTLED = 1e-10  # A change in ln m.
_MOST_CYCLES = 2000


class Terms(NamedTuple):
    """b sums to 1, and k to 0. All are NaN where there is no estimate."""

    a: Floats
    b: Floats
    k: Floats

    @property
    def logs(self) -> Floats:
        return self.a[:, None] + np.outer(self.b, self.k)


def by_svd(rates: Floats) -> Terms:
    """Least squares in logarithms (Lee and Carter 1992)."""
    logs = np.log(np.ascontiguousarray(rates))
    a = logs.mean(axis=1)
    by_age, sizes, by_time = np.linalg.svd(logs - a[:, None], full_matrices=False)
    found = Terms(a, by_age[:, 0], sizes[0] * by_time[0])
    return _normalised(found) if abs(sizes[0] * found.b.sum()) > _SETTLED else _undefined(found)


def by_likelihood(deaths: Floats, exposure: Floats) -> Terms:
    """For Poisson deaths, by Newton's method on a, k and b in turn (Brouhns and others 2002)."""
    deaths, exposure = np.ascontiguousarray(deaths), np.ascontiguousarray(exposure)
    usual = deaths.sum(axis=1, keepdims=True) / exposure.sum(axis=1, keepdims=True)
    # Half a death gives an empty cell a logarithm, and leaves it near the usual rate of its age.
    terms = by_svd((deaths + 0.5) / (exposure + 0.5 / usual))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_CYCLES):
            before, terms = terms.logs, _cycled(terms, deaths, exposure)
            if not np.abs(terms.logs - before).max() > _SETTLED:
                return terms
    return _undefined(terms)


def deviance(deaths: Floats, expected: Floats) -> Floats:
    """Each cell's part."""
    return 2 * (xlogy(deaths, deaths) - xlogy(deaths, expected) - deaths + expected)


def _cycled(terms: Terms, deaths: Floats, exposure: Floats) -> Terms:
    a, b, k = terms

    def expected() -> Floats:
        return exposure * np.exp(Terms(a, b, k).logs)

    a = a + np.log(deaths.sum(axis=1) / expected().sum(axis=1))
    k = k + _newton_step(b, deaths, expected())
    b = b + _newton_step(k, deaths.T, expected().T)
    return _normalised(Terms(a, b, k))


def _newton_step(weights: Floats, deaths: Floats, expected: Floats) -> Floats:
    """No rate moves by more than a factor of e, since a full step can overshoot far."""
    longest = 1 / np.abs(weights).max()
    return np.clip(weights @ (deaths - expected) / (weights**2 @ expected), -longest, longest)


def _normalised(terms: Terms) -> Terms:
    a, b, k = terms
    return Terms(a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum())


def _undefined(terms: Terms) -> Terms:
    return Terms(*(np.full_like(term, np.nan) for term in terms))
