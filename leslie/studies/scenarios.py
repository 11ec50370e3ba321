"""The scenarios of a study: its ``[grid]``, crossed with the draws of its ``[sample]``."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats
from leslie.errors import InputError
from leslie.machine.memory import require_memory
from leslie.scenarios.grids import cross, grid
from leslie.studies import fields, limits


class Scenarios(NamedTuple):
    """They are checked and counted apart, and crossed only for a run."""

    axes: dict[str, Floats]
    draws: xr.Dataset | None

    @property
    def size(self) -> int:
        draws = 1 if self.draws is None else self.draws.sizes["scenario"]
        return draws * math.prod(map(len, self.axes.values()))

    def first(self) -> xr.Dataset:
        draw = None if self.draws is None else self.draws.isel(scenario=[0])
        return Scenarios({key: axis[:1] for key, axis in self.axes.items()}, draw).crossed()

    def crossed(self) -> xr.Dataset:
        if not self.axes:
            return xr.Dataset(coords={"scenario": [0]}) if self.draws is None else self.draws
        return grid(**self.axes) if self.draws is None else cross(grid(**self.axes), self.draws)


def read_scenarios(document: dict[str, Any], parameters: Mapping[str, fields.Reader]) -> Scenarios:
    axes = fields.section("grid", document.get("grid", {}), dict.fromkeys(parameters, fields.axis))
    sizes, draws = {f"grid.{key}": len(axis) for key, axis in axes.items()}, None
    if isinstance(sample := document.get("sample"), dict) and "count" in sample:
        sizes["sample.count"] = fields.whole(1)("sample.count", sample["count"])
    count = math.prod(sizes.values())
    factors = " x ".join(f"{size:,} by {key}" for key, size in sizes.items())
    advice = f"It has {count:,} scenarios ({factors}). Lower a count"
    if count > limits.SCENARIOS:
        raise InputError(f"{advice}: the limit is {limits.SCENARIOS:,}.")
    require_memory(16 * len(sizes) * count, f"{advice}.")  # A value and a place in each factor.
    if sample is not None:
        from leslie.studies.draws import read_sample  # scipy.stats takes a second to import.

        draws = read_sample(sample, parameters)
    return Scenarios({key: np.asarray(axis, dtype=float) for key, axis in axes.items()}, draws)
