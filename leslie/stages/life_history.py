"""What a matrix's survival and reproduction mean for one individual's life."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, scenarios
from leslie.axes.results import described
from leslie.axes.squares import MATRIX_PARTS, Matrices, checked_matrix
from leslie.errors import warn
from leslie.stable.perron import applied, closure, dominant, power_series
from leslie.stable.stacks import in_stacks
from leslie.stages.arguments import parts, survival_chances, without_rounding_excess

_RESULTS = {
    "nrr": ("1", "net reproduction rate: the factor of growth in a generation"),
    "generation_time": ("step", "time to grow by the net reproduction rate"),
    "stable_generation_time": ("step", "mean age of parents in the stable population"),
    "life_expectancy": ("step", "mean steps still to live, counting that of death in full"),
    "life_variance": ("step^2", "variance of the steps still to live"),
}
_DEATH = 1e-13  # A column that falls short of 1 by less than this does so by rounding.
_STATIONARY = 1e-8  # Under this ln(eigenvalue), the generation time is nearer its limit.


def traits(matrix: Matrices) -> xr.Dataset:
    """Find the net reproduction rate, two generation times, and the length of life by stage.

    With U survival, F reproduction and ``N = (I - U)^-1``, `nrr` is the dominant eigenvalue of
    ``F N``, and `life_expectancy` the column sums of N. `generation_time` is
    ``ln(nrr) / ln(lambda)``. Its limit at lambda = 1 is `stable_generation_time`, the mean age of
    parents, ``lambda / (v F w)``. Times are in steps.

    Parameters
    ----------
    matrix
        A Dataset or dictionary of `survival` and `reproduction`, or what `leslie.matrix` gives.
        A part called `clonal` is added to reproduction.

    Returns
    -------
    xarray.Dataset
        Those four and `life_variance`. What is undefined for a matrix is NaN, with a warning.
    """
    square = checked_matrix("matrix", matrix)
    given = dict(zip(MATRIX_PARTS, parts(square, "traits needs"), strict=True))
    given["survival"] = without_rounding_excess(given["survival"], square)
    survival_chances(given["survival"], square)
    batch, by_stage = Batch(given, core=square.dims), (square.size,)
    plain = [batch.plain(name, **square.core) for name in given]
    found = in_stacks(_traits, batch, plain, [(), (), (), by_stage, by_stage])
    _warn_of_gaps(batch, *found[:3])
    dims = [()] * 3 + [(square.dim,)] * 2
    variables = {
        name: batch.variable(values, *core)
        for name, values, core in zip(_RESULTS, found, dims, strict=True)
    }
    return described(batch.dataset(variables, **square.labels), _RESULTS)


def _traits(survival: Floats, reproduction: Floats) -> tuple[Floats, ...]:
    deadly = 1 - survival.sum(axis=1) > _DEATH
    mortal = (closure(survival > 0) & deadly[:, :, None]).any(axis=1).all(axis=1)
    visits = power_series(survival * mortal[:, None, None])
    nrr = np.where(mortal, dominant(reproduction @ visits).root, np.nan)
    expectancy = np.where(mortal[:, None], visits.sum(axis=1), np.nan)
    variance = 2 * (expectancy[:, :, None] * visits).sum(axis=1) - expectancy - expectancy**2

    root, _, right, left = dominant(survival + reproduction)
    renewal = (left * applied(reproduction, right)).sum(axis=1)
    parents = np.where(renewal > 0, root / renewal, np.nan)
    generation = np.where(np.abs(np.log(root)) < _STATIONARY, parents, np.log(nrr) / np.log(root))
    return nrr, np.where(nrr > 0, generation, np.nan), parents, expectancy, variance.clip(min=0)


def _warn_of_gaps(batch: Batch, nrr: Floats, generation: Floats, parents: Floats) -> None:
    problems = []
    if (immortal := np.isnan(nrr)).any():
        problems.append(
            f"Some individuals never die{scenarios(batch.array(immortal))}, so nrr, "
            "generation_time and the length of life are NaN."
        )
    if (barren := ~immortal & np.isnan(generation + parents)).any():
        problems.append(
            f"A generation time is NaN{scenarios(batch.array(barren))}: none breeds in the long "
            "run, or the dominant eigenvalue is repeated."
        )
    if problems:
        warn(" ".join(problems))
