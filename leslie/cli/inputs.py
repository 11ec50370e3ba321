"""The ``[inputs]`` of a study file."""

from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from leslie import datasets
from leslie.cli import values
from leslie.cli.model import Model
from leslie.errors import InputError, require_choice


class Inputs(NamedTuple):
    arrays: dict[str, xr.DataArray]
    provenance: dict[str, str]  # Attributes for the cube.


def read_inputs(given: Any, model: Model, folder: Path) -> Inputs:
    """The arrays that a model needs. `folder` is where the study file lies."""
    chosen = values.section("inputs", given, {"dataset": values.text})
    arrays: dict[str, xr.DataArray] = {}
    if "dataset" in chosen:
        require_choice("inputs.dataset", chosen["dataset"], datasets.__all__)
        dataset = getattr(datasets, chosen["dataset"])()
        arrays = {name: dataset[name] for name in dataset.data_vars}
    for name in model.inputs:
        if name not in arrays:
            raise InputError(
                f'[inputs] gives no {name}. Name its source, as in dataset = "india_1981".'
            )
    return Inputs(arrays, {})
