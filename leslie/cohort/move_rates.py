"""The chances of moving in a step, from rates per person-year.

With the rates in Q, and minus each column's sum on its diagonal, half a step has the chances
``H = exp(step * Q / 2)``. A cohort spends half in its own age group and half in the next.
"""

import math
from typing import Any

import numpy as np

from leslie.axes.checks import Floats
from leslie.machine.threads import in_threads

# Of a matrix that moves at most this share, the series is exact to rounding after so many terms.
_SMALL, _TERMS = 1 / 16, 8
_CELLS_AT_ONCE = 2**15
_FEW_REGIONS = 5  # Up to here a call of BLAS for each matrix costs more than its sums.


def fill_chances(rates: Floats, step: float, chances: Floats, newborn: Floats) -> None:
    """Arrays are by destination, origin, age and any other axes. Diagonals are 0."""
    regions, _, ages, *others = rates.shape
    count, at_once = math.prod(others), max(_CELLS_AT_ONCE // regions**2, 1)

    def fill(first: int) -> None:
        cases = np.unravel_index(np.arange(first, min(first + at_once, count)), others)
        at: list[Any] = [(slice(None), slice(None), age, *cases) for age in range(ages)]
        own = _exponential(rates[at[0]], step / 2)
        newborn[at[0]] = _off_diagonal(own)
        for age in range(ages):
            older = _exponential(rates[at[age + 1]], step / 2) if age + 1 < ages else own
            chances[at[age]] = _off_diagonal(_product(older, own))
            own = older

    in_threads(fill, range(0, count, at_once))


def _exponential(rates: Floats, years: float) -> Floats:
    """By scaling and squaring, from terms that are never negative. Cases lie along the last axis.

    ``exp(X) = exp(-c) exp(X + c I)``, and the factor is whatever makes each column add up to 1.
    """
    diagonal, leaving = np.diag_indices(len(rates)), sum_over_destinations(rates)
    most = leaving.max(axis=0)
    squarings = np.maximum(np.frexp(most)[1] + np.frexp(years / _SMALL)[1], 0) * (most > 0)
    shifted = _laid_out(rates)
    shifted[diagonal] = most - leaving
    shifted *= np.ldexp(years, -squarings)
    series = shifted / _TERMS
    for term in range(_TERMS - 1, 0, -1):
        series[diagonal] += 1
        series = _product(shifted, series)
        series /= term
    series[diagonal] += 1
    for done in range(squarings.max()):
        more = done < squarings
        series[..., more] = _squared(series[..., more])
    series /= sum_over_destinations(series)
    return series


def _squared(chances: Floats) -> Floats:
    whole = _laid_out(chances / sum_over_destinations(chances))
    return _product(whole, whole)


def _laid_out(matrices: Floats) -> Floats:
    """A copy, in the order in memory that `_product` is quickest on."""
    if len(matrices) <= _FEW_REGIONS:
        return matrices.copy()
    return matrices.transpose(2, 0, 1).copy().transpose(1, 2, 0)


def _product(later: Floats, earlier: Floats) -> Floats:
    if len(later) > _FEW_REGIONS:
        return (later.transpose(2, 0, 1) @ earlier.transpose(2, 0, 1)).transpose(1, 2, 0)
    product = later[:, 0, None] * earlier[0]
    for between in range(1, len(later)):
        product += later[:, between, None] * earlier[between]
    return product


def _off_diagonal(matrices: Floats) -> Floats:
    moving = matrices.copy(order="K")
    moving[np.diag_indices(len(moving))] = 0
    return moving


def sum_over_destinations(flows: Floats) -> Floats:
    """NumPy's sum adds in an order that depends on the layout, and so on the other cases."""
    total = np.zeros(flows.shape[1:])
    for row in flows:
        total += row
    return total
