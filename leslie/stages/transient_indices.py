"""How far a population that is not stable strays from stable growth."""

import numpy as np
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, refuse, scenarios
from leslie.axes.results import described, summed
from leslie.axes.squares import Matrices, Square, Vectors, checked_matrix
from leslie.errors import warn
from leslie.kernels.stages.transients import MOST_STEPS, Inputs, extremes
from leslie.machine.partition import in_pieces
from leslie.stable.matrices import dominant_of
from leslie.stages.arguments import start
from leslie.stages.engine import compressed

_RESULTS = {
    "reactivity": ("1", "total after one step, against stable growth"),
    "first_step_attenuation": ("1", "least total after one step, against stable growth"),
    "max_amplification": ("1", "greatest total at any time, against stable growth"),
    "amplification_time": ("step", "time of max_amplification"),
    "max_attenuation": ("1", "least total at any time, against stable growth"),
    "attenuation_time": ("step", "time of max_attenuation"),
    "inertia": ("1", "total in the long run, against stable growth"),
    "inertia_upper": ("1", "greatest total in the long run, against stable growth"),
    "inertia_lower": ("1", "least total in the long run, against stable growth"),
}
_NEAR = 1e-9  # An extreme that creeps this near to the limit is the limit.
_USUAL_STEPS = 300


def transients(matrix: Matrices, population: Vectors | None = None) -> xr.Dataset:
    """Find the indices of transient growth: the total, over that of a stable population as large.

    Matrices may be reducible or imprimitive. Where the total cycles, inertia is its mean.

    Parameters
    ----------
    population
        The start. Without one, each index is its bound over all starts.

    Returns
    -------
    xarray.Dataset
        `reactivity` after one step; `max_amplification` and `max_attenuation` over all times from
        0, at `amplification_time` and `attenuation_time`, which are infinite where the extreme is
        only approached; and `inertia` in the long run. The bounds also have
        `first_step_attenuation`, and `inertia_upper` and `inertia_lower` in place of `inertia`.
    """
    square = checked_matrix("matrix", matrix)
    given = {"matrix": square.entries}
    given |= {} if population is None else {"population": _shares(population, square)}
    batch = Batch(given, core=square.dims)
    entries = batch.plain("matrix", **square.core)
    root, _, _, values = dominant_of(entries, batch)
    scaled = entries / np.where(root > 0, root, np.nan)
    first = scaled.cumsum(axis=0)[-1]
    if population is None:
        shares, limits = values[:0], (values.max(axis=0), values.min(axis=0))
        found = {"reactivity": first.max(axis=0), "first_step_attenuation": first.min(axis=0)}
        found |= {"inertia_upper": limits[0], "inertia_lower": limits[1]}
    else:
        shares = batch.plain("population", **{square.dim: square.size})
        reactivity, inertia = ((each * shares).cumsum(axis=0)[-1] for each in (first, values))
        found, limits = {"reactivity": reactivity, "inertia": inertia}, (inertia, inertia)
    found |= _extremes(batch, scaled, shares, values, limits)
    _warn_of_gaps(batch, limits[0], found["max_amplification"])
    variables = {name: batch.variable(found[name]) for name in _RESULTS if name in found}
    return described(batch.dataset(variables), _RESULTS)


def _shares(population: Vectors, square: Square) -> xr.DataArray:
    people = start(population, square)
    total = summed(people.astype(float), square.dim)
    refuse("the sum of population", total, total == 0, "it must be above 0.")
    return people / total


def _extremes(
    batch: Batch, scaled: Floats, shares: Floats, values: Floats, limits: tuple[Floats, Floats]
) -> dict[str, Floats]:
    entries, pattern = compressed(scaled[:, :, None, None], by_column=True)
    shares, values = (np.broadcast_to(each, each.shape) for each in (shares, values))  # Read-only.
    records, cost = (batch.empty(3), batch.empty(3)), _USUAL_STEPS * (len(entries) + len(values))
    in_pieces(batch.shape, extremes, Inputs(entries, shares, values), records, pattern, cost=cost)
    found = {}
    for name, record, limit, outer in zip(
        ("amplification", "attenuation"), records, limits, (np.maximum, np.minimum), strict=True
    ):
        value, step, gain = record
        near = _NEAR * np.maximum(limit, 1)
        creeps = (gain < near) & (np.abs(value - limit) < 1e3 * near)
        found[f"max_{name}"] = outer(value, limit)
        found[f"{name}_time"] = np.where(creeps, np.inf, np.where(np.isnan(limit), np.nan, step))
    return found


def _warn_of_gaps(batch: Batch, limit: Floats, extreme: Floats) -> None:
    problems = []
    if (undefined := np.isnan(limit)).any():
        problems.append(
            f"The dominant eigenvalue is repeated or 0{scenarios(batch.array(undefined))}, so "
            "inertia and the extremes are NaN."
        )
    if (slow := np.isnan(extreme) & ~undefined).any():
        problems.append(
            f"The structure has not settled after {MOST_STEPS:,} steps"
            f"{scenarios(batch.array(slow))}, so the extremes are NaN."
        )
    if problems:
        warn(" ".join(problems))
