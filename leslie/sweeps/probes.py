"""Choose the few scenarios on which a model is tried before a long run."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.scenarios.recipes import is_described

_EVENLY, _MOST, _MADE = 5, 16, 64


def probe(parameters: xr.Dataset, block: int | None) -> xr.Dataset:
    """Scenarios from all over the sweep, no more than a block holds. The two ends differ most."""
    if any(map(is_described, parameters.variables.values())):
        parameters, block = _thinned(parameters, block), block and min(block, _MOST)
    columns = [_column(v) for v in parameters.data_vars.variables.values() if "scenario" in v.dims]
    places = np.arange(parameters.sizes["scenario"])
    if block:
        places = places[_may_meet_the_last(columns, len(places), block)]
        columns = [column[places] for column in columns]
    evenly = np.linspace(0, len(places) - 1, _EVENLY).astype(int)
    picks = np.unique([*evenly, *(at for column in columns for at in _extremes(column))])[::-1]
    unlike = sum((column[picks] != column[0] for column in columns), np.zeros(len(picks)))
    far = picks[unlike.argmax()]
    between = [at for at in picks[::-1] if at not in (0, far)][: min(block or _MOST, _MOST) - 2]
    chosen = [far] if block == 1 or far == 0 else [0, *between, far]
    return parameters.isel(scenario=places[chosen])


def _thinned(parameters: xr.Dataset, block: int | None) -> xr.Dataset:
    """A few scenarios of a set that is too large to read. With `block`, they are of one block."""
    span = min(block or parameters.sizes["scenario"], parameters.sizes["scenario"])
    places = np.unique(np.linspace(0, span - 1, _MOST if block else _MADE).astype(int))
    return parameters.isel(scenario=places).compute()


def _column(parameter: xr.Variable) -> NDArray[Any]:
    """One value for each scenario. A path is known by its last, since paths start alike."""
    return parameter[{dim: -1 for dim in parameter.dims if dim != "scenario"}].values


def _extremes(column: NDArray[Any]) -> list[np.intp]:
    if column.dtype.kind in "biuf":
        return [column.argmin(), column.argmax()]
    return [(column != column[0]).argmax()]


def _may_meet_the_last(columns: list[NDArray[Any]], count: int, block: int) -> NDArray[np.bool_]:
    """A model may rely on a parameter that the user's `block` keeps constant in every call."""
    alike = np.ones(count, bool)
    for column in columns:
        changes = np.flatnonzero(column[1:] != column[:-1]) + 1
        if not (changes % block).any():
            alike &= column == column[-1]
    alike[-1] = True  # Even if it holds NaN.
    return alike
