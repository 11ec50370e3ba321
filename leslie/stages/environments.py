"""The chances by which each step's matrix is drawn."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import refuse, scenarios, show_all, without
from leslie.axes.labels import match
from leslie.axes.results import summed
from leslie.axes.squares import Matrices, Square, Vectors, square, vector_for
from leslie.errors import InputError, warn
from leslie.stable.matrices import dominant_of

ENVIRONMENT, NEXT = "environment", "environment_to"
THRESHOLD = "environment_threshold"
_ROUNDING = 1e-6


class Chances(NamedTuple):
    """Each adds up to 1, and has the environments in the order of the matrices."""

    weights: xr.DataArray  # With a Markov chain, its stationary vector.
    markov: xr.DataArray | None = None

    @property
    def size(self) -> int:
        return self.weights.sizes[ENVIRONMENT]

    def thresholds(self) -> xr.DataArray:
        """The lists that the kernels' `drawn_environment` takes, end to end along `THRESHOLD`."""
        lists = [self.weights.rename({ENVIRONMENT: NEXT}).expand_dims(ENVIRONMENT)]
        lists += [] if self.markov is None else [self.markov]
        chances = xr.Variable.concat(
            [each.variable.transpose(ENVIRONMENT, NEXT, ...) for each in lists], ENVIRONMENT
        )
        sums = chances.values.cumsum(axis=1)
        earlier = np.concatenate([0 * sums[:, :1], sums[:, :-1]], axis=1) / sums[:, -1:]
        return xr.DataArray(
            earlier.reshape(-1, *earlier.shape[2:]),
            self.weights.isel({ENVIRONMENT: 0}, drop=True).coords,
            dims=(THRESHOLD, *chances.dims[2:]),
        )


def checked_chances(
    matrix: xr.DataArray, weights: Vectors | None, markov: Matrices | None
) -> Chances:
    """Equal weights, unless others or a Markov chain are given."""
    if weights is not None and markov is not None:
        raise InputError("Give weights or markov, not both. A Markov chain has weights of its own.")
    if weights is None and markov is None:
        count = matrix.sizes.get(ENVIRONMENT, 1)
        return Chances(xr.DataArray(np.full(count, 1 / count), dims=ENVIRONMENT))
    if ENVIRONMENT not in matrix.dims:
        raise InputError(
            f"matrix has the dimensions ({show_all(matrix.dims)}), and no {ENVIRONMENT!r} for "
            f"{'weights' if markov is None else 'markov'} to draw along."
        )
    if markov is not None:
        chain = _chain(markov, matrix)
        return Chances(_stationary(chain), chain)
    given = vector_for("weights", weights, matrix, ENVIRONMENT, "matrix")
    return Chances(_normalised("weights", given, ENVIRONMENT, "they must add up to 1."))


def warn_if_misnamed(matrices: Square) -> None:
    """With nothing to draw along, matrices along another dimension were most likely meant."""
    others = [str(dim) for dim in matrices.entries.dims if dim not in (*matrices.dims, "time")]
    if ENVIRONMENT not in others and (named := [dim for dim in others if "scenario" not in dim]):
        warn(
            f"matrix has no dimension {ENVIRONMENT!r}, so nothing is drawn. To draw along "
            f"{named[0]!r}, rename it, as in .rename({{{named[0]!r}: {ENVIRONMENT!r}}})."
        )


def _chain(markov: Matrices, matrix: xr.DataArray) -> xr.DataArray:
    given, count = square("markov", markov, dim=ENVIRONMENT), matrix.sizes[ENVIRONMENT]
    if given.dim != ENVIRONMENT or given.size != count:
        raise InputError(
            f"markov has {given.size} columns along {given.dim}, "
            f"but matrix has {count} along {ENVIRONMENT}."
        )
    chain = given.entries
    if ENVIRONMENT in chain.coords and ENVIRONMENT in matrix.coords:
        for dim in given.dims:
            chain = match("markov", chain, dim, matrix[ENVIRONMENT].values, owner="matrix")
    rule = "each column holds the chances of what follows it, and must add up to 1."
    if (abs(summed(chain, ENVIRONMENT) - 1) <= _ROUNDING).all():
        rule += " Its rows do, so transpose it."
    return _normalised("markov", chain, NEXT, rule)


def _normalised(name: str, chances: xr.DataArray, dim: str, rule: str) -> xr.DataArray:
    sums = summed(without(name, chances, "time").astype(float), dim)
    refuse(f"the sum of {name}", sums, abs(sums - 1) > _ROUNDING, rule)
    return chances / sums


def _stationary(chain: xr.DataArray) -> xr.DataArray:
    batch, count = Batch({"markov": chain}, core=(NEXT, ENVIRONMENT)), chain.sizes[NEXT]
    found = dominant_of(batch.plain("markov", **{NEXT: count, ENVIRONMENT: count}), batch)
    if (split := np.isnan(found.right[0])).any():
        raise InputError(
            f"markov has environments that never lead to one another"
            f"{scenarios(batch.array(split))}, so it has no one long-run mix. Run each set apart."
        )
    return batch.array(found.right, ENVIRONMENT)
