"""The scenarios of a study: its ``[grid]``, crossed with the draws of its ``[sample]``."""

import math
from collections.abc import Mapping, Sized
from typing import NamedTuple

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats
from leslie.errors import InputError
from leslie.machine.memory import require_memory
from leslie.scenarios.grids import cross, grid
from leslie.studies import limits
from leslie.studies.draws import Sample


class Scenarios(NamedTuple):
    """They are checked and counted apart, and crossed only for a run."""

    axes: dict[str, Floats]
    draws: xr.Dataset | None

    @classmethod
    def of(cls, axes: Mapping[str, Sized], sample: Sample | None) -> "Scenarios":
        arrays = {key: np.asarray(axis, dtype=float) for key, axis in axes.items()}
        return cls(arrays, sample.drawn() if sample else None)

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
        policies = grid(**self.axes)
        return policies if self.draws is None else cross(policies, self.draws)


def require_few_enough(axes: Mapping[str, Sized], sample: Sample | None) -> None:
    sizes = {f"grid.{key}": len(axis) for key, axis in axes.items()}
    sizes |= {"sample.count": sample.size} if sample else {}
    count = math.prod(sizes.values())
    factors = " x ".join(f"{size:,} by {key}" for key, size in sizes.items())
    if count > limits.SCENARIOS:
        raise InputError(
            f"It has {count:,} scenarios ({factors}), and the limit is {limits.SCENARIOS:,}. "
            "Lower a count."
        )
    # Each scenario has its values, and its place in each factor.
    numbers = len(axes) + (sample.width if sample else 0) + len(sizes)
    require_memory(8 * numbers * count, f"It has {count:,} scenarios ({factors}). Lower a count.")
