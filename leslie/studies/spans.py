"""Evenly spaced values, as ``{ from = 0, to = 1, count = 11 }`` gives them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from leslie.axes.checks import Floats

_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_PIECE = 2**14


@dataclass(frozen=True)
class Span:
    """Its length is known before any memory is spent on it."""

    first: float
    last: float
    count: int

    def __len__(self) -> int:
        return self.count

    def __array__(self, *_: Any, **__: Any) -> Floats:
        with np.errstate(all="ignore"):
            values = np.linspace(self.first, self.last, self.count)
            for start in range(0, self.count, _PIECE):
                _round(values[start : start + _PIECE])
        return values


def _round(values: Floats) -> None:
    """To 15 digits, so that a value such as 0.019 can be selected from the cube as typed."""
    places = 14 - np.floor(np.log10(np.abs(values)))
    scale = _EXACT_POWERS.take(places.astype(int), mode="clip")
    scaled = values * scale
    digits = np.rint(scaled)
    # Division by an exact power rounds as parsing does. Ties and far exponents go through text.
    sure = (np.abs(scaled - digits) < 0.5) & (np.abs(scaled) > 1e14) & (np.abs(scaled) < 1e15)
    values[~sure] = [float(f"{value:.15g}") for value in values[~sure].tolist()]
    np.divide(digits, scale, out=values, where=sure)
