"""Long-run growth in random environments: simulated, and by Tuljapurkar's approximation."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, scenarios, without
from leslie.axes.results import described, summed
from leslie.axes.squares import Matrices, Square, Vectors, checked_matrix
from leslie.errors import warn
from leslie.kernels.stages.projection import RESCALED
from leslie.stable.perron import applied, dominant
from leslie.stable.stacks import in_stacks
from leslie.stages import arguments
from leslie.stages.engine import Job, run
from leslie.stages.environments import (
    ENVIRONMENT,
    NEXT,
    Chances,
    checked_chances,
    warn_if_misnamed,
)

_RESULTS = {
    "growth_rate": ("1/step", "stochastic growth rate: the long-run mean of ln(growth in a step)"),
    "standard_error": ("1/step", "standard error of growth_rate"),
    "approximate_growth_rate": ("1/step", "Tuljapurkar's approximation to growth_rate"),
    "mean_matrix_growth_rate": ("1/step", "ln(eigenvalue) of the mean matrix"),
}
_DOUBLINGS = 24  # The sum over lags has 2 ** 24 terms.


def stochastic_growth(
    matrix: Matrices,
    *,
    seed: int | xr.DataArray,
    weights: Vectors | None = None,
    markov: Matrices | None = None,
    steps: int = 10_000,
    runs: int = 64,
    burn_in: int = 1_000,
) -> xr.Dataset:
    """Find the rate at which nearly every run grows in the end: the mean of ``ln(total' / total)``.

    The other arguments are those of `simulate`.

    Parameters
    ----------
    steps, runs
        The rate is the mean of this many steps in each run. The standard error comes from the
        spread between runs, since the steps of one are correlated.
    burn_in
        Steps to discard first. Runs start from the stable structure of the mean matrix.

    Returns
    -------
    xarray.Dataset
        `growth_rate`, `standard_error`, `approximate_growth_rate` and `mean_matrix_growth_rate`.
        The approximation is ``ln(lambda) - tau2 / (2 lambda^2) + theta / lambda^2``, where tau2 is
        the variance of ``v A w`` and theta the sum of its covariances over a Markov chain's lags.
    """
    square = checked_matrix("matrix", matrix, stacked=ENVIRONMENT)
    without("matrix", square.entries, "time")
    chances = checked_chances(square.entries, weights, markov)
    steps, burn_in = arguments.whole("steps", steps, 1), arguments.whole("burn_in", burn_in, 0)
    draws = {"weights": chances.thresholds(), "seed": arguments.streams(seed)}
    draws["runs"] = arguments.numbered(runs, 2)
    warn_if_misnamed(square)
    of_mean, approximate, start = _analysed(square, chances)
    end, counted = burn_in + steps, arguments.stage_weights(None, start, square.dim)
    slots = arguments.slots(end, [burn_in, end])
    job = Job(square, {"matrix": square.entries}, start, counted, end, slots, RESCALED, draws=draws)
    rate, error = _mean_and_error(run(job, ["total"])["total"], steps, burn_in)
    results = xr.broadcast(rate, error, approximate, of_mean)
    found = described(xr.Dataset(dict(zip(_RESULTS, results, strict=True))), _RESULTS)
    _warn_of_gaps(found)
    return found


def _mean_and_error(logs: xr.DataArray, steps: int, burn_in: int) -> tuple[xr.DataArray, ...]:
    first, last = logs.isel(time=0, drop=True), logs.isel(time=1, drop=True)
    rates = (last - first.where(np.isfinite(first) & (burn_in > 0), 0)) / steps
    runs = rates.sizes["run"]
    mean = summed(rates, "run") / runs
    return mean, (summed((rates - mean) ** 2, "run") / (runs * (runs - 1))) ** 0.5


def _warn_of_gaps(found: xr.Dataset) -> None:
    problems = []
    if (gone := found["growth_rate"] == -np.inf).any():
        problems.append(f"Some runs die out altogether{scenarios(gone)}, so growth_rate is -inf.")
    if (undefined := found["approximate_growth_rate"].isnull()).any():
        problems.append(
            f"approximate_growth_rate is NaN{scenarios(undefined)}: the mean matrix's dominant "
            "eigenvalue is repeated or 0, or it cycles together with the environments."
        )
    if problems:
        warn(" ".join(problems))


def _analysed(square: Square, chances: Chances) -> list[xr.DataArray]:
    """What `_from_mean_matrix` gives, with labels."""
    given = {"matrix": square.entries, "weights": chances.weights}
    given |= {} if chances.markov is None else {"markov": chances.markov}
    batch, count = Batch(given, core=(*square.dims, ENVIRONMENT, NEXT)), chances.size
    cores = (
        {ENVIRONMENT: count} | square.core,
        {ENVIRONMENT: count},
        {NEXT: count, ENVIRONMENT: count},
    )
    plain = [batch.plain(name, **core) for name, core in zip(given, cores, strict=False)]
    *rates, start = in_stacks(_from_mean_matrix, batch, plain, [(), (), (square.size,)])
    return [*map(batch.array, rates), batch.array(start, square.dim)]


def _from_mean_matrix(
    matrices: Floats, weights: Floats, markov: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Its growth rate, the approximation, and a start of 1 with some in every stage."""
    mean = (weights[:, :, None, None] * matrices).sum(axis=1)
    root, _, right, left = dominant(mean)
    deviations = (matrices - mean[:, None]) / root[:, None, None, None]
    pushes = (deviations * right[:, None, None, :]).sum(axis=3)  # D(k) w, by environment and stage
    rate = np.log(root) - (weights * applied(pushes, left) ** 2).sum(axis=1) / 2
    if markov is not None:
        pulls = (left[:, None, :, None] * deviations).sum(axis=2)  # v D(k)
        limit = right[:, :, None] * left[:, None, :]
        unsettled = weights[:, :, None] * (pushes - pushes @ limit.mT)
        memory, fading = markov - weights[:, :, None], mean / root[:, None, None] - limit
        rate += (pulls * (memory @ _over_lags(memory, unsettled, fading.mT))).sum(axis=(1, 2))
    start = np.where(right > 0, right, 1 / right.shape[1])
    return np.log(root), rate, start / start.sum(axis=1, keepdims=True)


def _over_lags(left: Floats, middle: Floats, right: Floats) -> Floats:
    """The sum of ``left^j middle right^j`` by Smith's doubling, or NaN if its terms do not fade."""
    total = middle
    for _ in range(_DOUBLINGS):
        total = total + left @ total @ right
        left, right = left @ left, right @ right
    fades = np.abs(left @ middle @ right).max(axis=(1, 2), keepdims=True) < 1e-12
    return np.where(fades, total, np.nan)
