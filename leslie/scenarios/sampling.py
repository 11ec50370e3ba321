"""Scenarios drawn from distributions."""

import itertools
import pickle
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats, count
from leslie.errors import InputError, require_choice
from leslie.machine.memory import require_memory
from leslie.scenarios.distributions import Distribution, distribution
from leslie.scenarios.recipes import MOST_HELD, Places, Recipe, numbers
from leslie.scenarios.uniforms import METHODS, Uniforms

Laws = dict[str, Distribution]

_RUN_NUMBERS = 2**22  # The most uniform numbers that are made at once.
_NEAR_NUMBERS = 2**15  # Making this many takes as long as a jump.

# Attributes of `scenario` in a design for Sobol indices: its parameters, and its `n`.
DESIGN, DESIGN_SIZE = "saltelli_parameters", "saltelli_n"


def sample(n: int, *, seed: int, method: str = "sobol", **distributions: Any) -> xr.Dataset:
    """Draw scenarios from independent distributions.

    Parameters
    ----------
    n
        How many. Sobol points are spread most evenly when it is a power of 2.
    seed
        A whole number from 0 up. The same arguments in the same order give the same draws.
    method
        ``"sobol"`` for a scrambled Sobol sequence, ``"latin"`` for a Latin hypercube, ``"random"``
        for plain random draws, or ``"saltelli"`` for the ``n * (len(distributions) + 2)``
        scenarios that `sobol_indices` needs.
    **distributions
        For each parameter, one of scipy.stats such as ``norm(2.1, 0.2)``, or paths from `ar1`.

    Returns
    -------
    xarray.Dataset
        A variable for each parameter along `scenario`, which counts from 0. The attributes
        `seed`, `sampling` and `distributions` say what was drawn, and pass on to a sweep's cube.
        Over 64 MB, draws are made only when they are read, except those of a Latin hypercube.
    """
    require_choice("method", method, METHODS)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}: it must be a whole number from 0 up.")
    if not count("n", n) or not distributions:
        raise InputError("sample needs n and a distribution: sample(8, seed=1, x=stats.norm()).")
    if reserved := {"scenario", "time"} & distributions.keys():
        raise InputError(f"A parameter cannot be called {reserved.pop()!r}: that is a dimension.")
    laws = {name: distribution(name, given) for name, given in distributions.items()}
    uniforms = Uniforms(int(n), [law.width for law in laws.values()], method, int(seed))
    design = {DESIGN: ", ".join(laws), DESIGN_SIZE: int(n)} if method == "saltelli" else {}
    described = "; ".join(f"{name} ~ {law.description}" for name, law in laws.items())
    attrs = {"seed": int(seed), "sampling": method, "distributions": described}
    size = 8 * uniforms.count * uniforms.columns
    if size > MOST_HELD and method != "latin" and (copies := _portable(laws)):
        drawn, labels = _described(copies, uniforms), numbers(uniforms.count, held=False)
    else:
        require_memory(3 * size, f"It has {uniforms.count:,} scenarios: draw fewer.")
        drawn, labels = _drawn(laws, uniforms.rows(0, uniforms.count)), np.arange(uniforms.count)
    return xr.Dataset(drawn, {"scenario": ("scenario", labels, design)}, attrs)


def _portable(laws: Laws) -> Laws | None:
    """Copies that no later change reaches, unless the distributions cannot be sent to a worker."""
    try:
        copies: Laws = pickle.loads(pickle.dumps(laws))
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    # A scipy.stats.Normal inside another distribution comes back as the standard one.
    trial = np.outer([0.1, 0.4, 0.8], np.ones(sum(law.width for law in laws.values())))
    drawn, again = _drawn(laws, trial), _drawn(copies, trial)
    return copies if all(drawn[name].equals(again[name]) for name in laws) else None


def _columns(laws: Laws) -> dict[str, slice]:
    ends = zip(laws.items(), itertools.accumulate(law.width for law in laws.values()), strict=True)
    return {name: slice(end - law.width, end) for (name, law), end in ends}


def _drawn(laws: Laws, rows: Floats) -> dict[Any, Any]:
    drawn = [laws[name].values(rows[:, columns]) for name, columns in _columns(laws).items()]
    try:
        return dict(zip(laws, xr.align(*drawn, join="exact", copy=False), strict=True))
    except ValueError as error:
        raise InputError("The paths' central courses must have the same times.") from error


def _described(laws: Laws, uniforms: Uniforms) -> dict[Any, Any]:
    first = _drawn(laws, uniforms.rows(0, 1))
    described = {}
    for name, columns in _columns(laws).items():
        recipe = _Draws(first[name].variable, laws[name], uniforms, columns)
        described[name] = xr.DataArray(recipe.variable(), first[name].coords)
    return described


class _Draws(Recipe):
    def __init__(
        self, first: xr.Variable, law: Distribution, uniforms: Uniforms, columns: slice
    ) -> None:
        super().__init__(first, uniforms.count)
        self._law, self._uniforms, self._columns = law, uniforms, columns
        self._longest = max(_RUN_NUMBERS // uniforms.columns, 1)

    def at(self, places: Places) -> NDArray[Any]:
        if len(places) > self._longest:
            values = np.empty((*self.shape[:-1], len(places)), self.dtype)
            for start in range(0, len(places), self._longest):
                run = slice(start, start + self._longest)
                values[..., run] = self.at(places[run])
            return values
        if isinstance(places, range):
            rows = self._uniforms.shared(places.start, places.stop)[:, self._columns]
        else:
            rows = self._picked(places)
        return self._law.values(rows).values

    def _picked(self, places: NDArray[np.intp]) -> Floats:
        """Neighbours are made together, with the rows between them."""
        rows, order = np.empty((len(places), self._law.width)), places.argsort()
        stretch = places[order] // max(_NEAR_NUMBERS // self._uniforms.columns, 1)
        for near in np.split(order, np.flatnonzero(np.diff(stretch)) + 1):
            start, last = places[near[[0, -1]]].tolist()
            rows[near] = self._uniforms.rows(start, last + 1)[places[near] - start, self._columns]
        return rows

    def identity(self) -> object:
        # The first values, since a histogram's description does not give its heights.
        first = self.at(range(min(self._uniforms.count, 256)))
        return [self._uniforms.arguments, self._columns, self._law.description, first]
