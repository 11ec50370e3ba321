"""The scenarios of a study: its ``[grid]``, crossed with the draws of its ``[sample]``."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import Floats
from leslie.errors import InputError
from leslie.machine.memory import require_memory
from leslie.scenarios.grids import cross, grid
from leslie.studies import fields, limits


def read_factors(
    document: dict[str, Any], parameters: Mapping[str, fields.Reader], later: Collection[str]
) -> tuple[dict[str, Floats], xr.Dataset | None]:
    """The grid's axes, and all but the `later` draws. They are counted before any is made."""
    axes = fields.section("grid", document.get("grid", {}), dict.fromkeys(parameters, fields.axis))
    sizes, draws = {f"grid.{key}": len(axis) for key, axis in axes.items()}, None
    if isinstance(sample := document.get("sample"), dict) and "count" in sample:
        sizes["sample.count"] = fields.whole(1)("sample.count", sample["count"])
    if (count := math.prod(sizes.values())) > limits.SCENARIOS:
        factors = " x ".join(f"{size:,} by {key}" for key, size in sizes.items())
        raise InputError(
            f"It has {count:,} scenarios ({factors}), and the limit is {limits.SCENARIOS:,}."
        )
    require_memory(32 * sum(map(len, axes.values())), "Lower a count in [grid].")
    if sample is not None:
        from leslie.studies.draws import read_sample  # scipy.stats takes a second to import.

        draws = read_sample(sample, parameters, later)
    return {key: np.asarray(axis, dtype=float) for key, axis in axes.items()}, draws


def crossed(axes: dict[str, Floats], draws: xr.Dataset | None) -> xr.Dataset:
    if not axes:
        return xr.Dataset(coords={"scenario": [0]}) if draws is None else draws
    return grid(**axes) if draws is None else cross(grid(**axes), draws)
