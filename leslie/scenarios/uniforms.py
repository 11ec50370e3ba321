"""The uniform numbers behind a sample, any stretch of which can be made without those before it."""

import copy
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import qmc

from leslie.axes.checks import Floats
from leslie.errors import InputError
from leslie.scenarios.recipes import MOST_SCENARIOS

METHODS = ("sobol", "latin", "random", "saltelli")


class Uniforms:
    """Numbers strictly between 0 and 1, by scenario and column. A parameter has `width` columns."""

    def __init__(self, n: int, widths: Sequence[int], method: str, seed: int) -> None:
        self.arguments = n, widths, method, seed
        self.method, self.columns = method, sum(widths)
        self.count = n * (len(widths) + 2) if method == "saltelli" else n
        self._widths, self._seed, self._last = widths, seed, threading.local()
        most = MOST_SCENARIOS
        if method in ("sobol", "saltelli"):
            self._sequence = _sequence(self.columns * (1 + (method == "saltelli")), seed)
            most = 2**self._sequence.bits
        if n > most:
            raise InputError(
                f"n is {n:,}, and method={method!r} gives at most {most:,}: draw fewer"
                + (", or use method='random'." if most < MOST_SCENARIOS else ".")
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Uniforms, self.arguments

    def shared(self, start: int, stop: int) -> Floats:
        """As `rows`, but made only once for all the parameters of a thread's block."""
        if getattr(self._last, "edges", None) != (start, stop):
            self._last.rows, self._last.edges = self.rows(start, stop), (start, stop)
        return self._last.rows

    def rows(self, start: int, stop: int) -> Floats:
        """A Latin hypercube can only be made whole."""
        if self.method == "sobol":
            return _sobol(self._sequence, start, stop)
        if self.method == "saltelli":
            return self._saltelli(start, stop)
        generator: Any = np.random.default_rng(self._seed)
        if self.method == "latin":
            points = qmc.LatinHypercube(self.columns, rng=generator).random(self.count)[start:stop]
        else:
            generator.bit_generator.advance(start * self.columns)
            points = generator.random((stop - start, self.columns))
        return points.clip(2**-53, 1 - 2**-53, out=points)

    def _saltelli(self, start: int, stop: int) -> Floats:
        """For each pair of draws: one, that with each parameter in turn from the other, and the
        other. That is the order which SALib reads. A path counts as one parameter."""
        each, owners = len(self._widths) + 2, np.arange(len(self._widths)).repeat(self._widths)
        pairs = _sobol(self._sequence, start // each, -(-stop // each))
        one, other = np.split(pairs, 2, axis=1)
        swapped = np.arange(each)[:, None] == owners + 1
        swapped[-1] = True
        rows = np.where(swapped, other[:, None], one[:, None]).reshape(-1, self.columns)
        return rows[start % each :][: stop - start]


def _sequence(columns: int, seed: int) -> qmc.Sobol:
    if columns > qmc.Sobol.MAXDIM:
        raise InputError(f"A Sobol sequence has too few dimensions for {columns:,} numbers a draw.")
    return qmc.Sobol(columns, rng=np.random.default_rng(seed))


def _sobol(fresh: qmc.Sobol, start: int, stop: int) -> Floats:
    sequence = copy.copy(fresh).reset()
    if start:
        _skip(sequence, start)
        points = sequence.random(stop - start)
    else:  # In two calls, since scipy warns of a first call for a number that is no power of 2.
        points = np.concatenate([sequence.random(1), sequence.random(stop - 1)])
    points += 0.5 ** (sequence.bits + 1)  # The middle of each cell, so that no point is 0.
    return points


def _skip(sequence: Any, count: int) -> None:
    """As `fast_forward`, which goes through every point that it skips.

    A point is the first one, XOR a direction number for each bit in its position's Gray code
    (Antonov and Saleev, 1979). scipy has no public name for those numbers.
    """
    gray = (count - 1) ^ ((count - 1) >> 1)
    bits = [bit for bit in range(sequence.bits) if gray >> bit & 1]
    sequence._quasi = sequence._quasi ^ np.bitwise_xor.reduce(sequence._sv[:, bits], axis=1)
    sequence.num_generated = count
