"""What all scenarios of a run share, worked out once."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import Floats
from leslie.dynamics.arguments import FERTILE_AGES, PATHS
from leslie.dynamics.interpolation import (
    linear_stencil,
    linear_table,
    quadratic_stencil,
    quadratic_table,
)
from leslie.dynamics.scenarios import START
from leslie.kernels.dynamics.layout import SPANS, Plan
from leslie.machine.memory import require_memory
from leslie.machine.threads import thread_count

STAGES = {"rk4": 4, "euler": 1}

_BIRTH_FACTOR_YEAR = 1969.0
_LEVEL_YEARS = 5
_BYTES_PER_MOMENT = 768  # For each thread: the arrays below, and the kernel's chart of paths.


def plan(
    arrays: Mapping[str, xr.DataArray], slots: NDArray[np.int64], method: str, per_year: int
) -> Plan:
    # One step past the end, whose first stage gives the last year's rates.
    moments = 2 * ((len(slots) - 1) * per_year + 1)
    require_memory(
        _BYTES_PER_MOMENT * moments * thread_count(), "Lengthen step or shorten the run."
    )
    dates = START + np.arange(moments) / (2 * per_year)
    mid_step = dates[1::2]

    ratio = _floats(arrays["female_ratio"])
    women = ratio / (1 + ratio)
    since, weights = _points(arrays["fertility_weights"])
    in_force = np.maximum(np.searchsorted(since, mid_step, "right") - 1, 0)
    protection, marriage, health = (_years(arrays[name]) for name in PATHS)
    life_expectancies, mortality = _points(arrays["mortality_table"])
    return Plan(
        stages=STAGES[method],
        steps_per_year=per_year,
        slots=slots,
        mid_step=mid_step,
        birth_factor_year=_BIRTH_FACTOR_YEAR,
        birth_weights=(weights * women / _LEVEL_YEARS)[in_force],
        women=women,
        standard_couples=women * _floats(arrays["couple_weights"]),
        late_marriage=bool(arrays["marriage_age"].values.max() > FERTILE_AGES[0]),
        same_health_care=set(arrays["health_care"].dims) <= {"time"},
        same_policy={*arrays["protection"].dims, *arrays["marriage_age"].dims} <= {"time"},
        protection=linear_stencil(protection, dates),
        marriage_age=linear_stencil(marriage, dates),
        health_care=quadratic_stencil(health, dates),
        health_effect_poor=quadratic_table(*_points(arrays["health_effect_poor"])),
        health_effect_fed=quadratic_table(*_points(arrays["health_effect_fed"])),
        ageing=linear_table(life_expectancies, (1 - mortality) / SPANS),
    )


def _floats(array: xr.DataArray | xr.Variable) -> Floats:
    return np.array(array.values, dtype=float, order="C")


def _points(table: xr.DataArray) -> tuple[Floats, Floats]:
    """A table's knots, and its values with the knots first."""
    along = next(name for name in table.dims if name != "age")
    return _floats(table.coords.variables[along]), _floats(table.variable.transpose(along, ...))


def _years(path: xr.DataArray) -> Floats:
    return _floats(path.coords.variables["time"]) if "time" in path.dims else np.zeros(1)
