"""What a study file needs to know of a model."""

import functools
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import xarray as xr

from leslie.errors import require_choice
from leslie.studies import models
from leslie.studies.fields import Reader


class Model(NamedTuple):
    run: Callable[..., xr.Dataset]  # Takes the inputs by name, then options and parameters.
    inputs: tuple[str, ...]  # The arrays that it cannot do without.
    options: Mapping[str, Reader]  # Keys of [settings] alone.
    parameters: Mapping[str, Reader]  # Keys of [settings] that may vary by scenario instead.
    required: tuple[str, ...]
    summary: Callable[..., list[str]]  # Takes the cube, the parameters, then the keys of [summary].
    summary_options: Mapping[str, Reader]
    # By parameter, a call that has the library judge one value, so that its range stays there.
    checks: Mapping[str, Callable[[float], object]]
    ordered: Sequence[tuple[str, str]]  # Pairs of parameters: the second is never under the first.
    defaults: Mapping[str, float] = {}  # Of those in pairs.
    # Takes a parameter's key, the inputs and the settings. Without it, all of a path is checked.
    years_read: Callable[..., Any] | None = None
    check_settings: Callable[[Mapping[str, Any]], None] | None = None
    # Takes [inputs] and the study's folder, where they are not tables by age, year and sex.
    read_inputs: Callable[..., Any] | None = None

    @property
    def name(self) -> str:
        return self.run.__module__.rpartition(".")[2]


@functools.cache
def named_model(name: str) -> Model:
    require_choice("model", name, [module.name for module in pkgutil.iter_modules(models.__path__)])
    return import_module(f"{models.__name__}.{name}").MODEL
