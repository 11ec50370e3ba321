"""The ``[sample]`` of a study file."""

import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from leslie.errors import InputError, suggest
from leslie.policy.paths import ramp
from leslie.scenarios.distributions import ar1
from leslie.scenarios.recipes import numbers
from leslie.scenarios.sampling import sample
from leslie.studies import fields

OPTIONS = {"count": fields.whole(1), "seed": fields.whole(0), "method": fields.text}
AR1 = {
    "central": fields.number_or_path,
    "time": fields.path_years,
    "sd": fields.number,
    "autocorrelation": fields.number,
    "log": fields.flag,
}


def read_sample(
    given: Any, parameters: Mapping[str, fields.Reader], later: Collection[str]
) -> xr.Dataset:
    """The draws. `parameters` are the model's, each with the reader of its fixed values."""
    readers = {key: functools.partial(_distribution, read) for key, read in parameters.items()}
    given = {key: given[key] for key in given if key not in later} if later else given
    try:
        with np.errstate(all="ignore"):  # A draw that overflows is refused by its range.
            chosen = fields.section("sample", given, readers | OPTIONS, ["count", "seed"])
            if chosen.keys() - OPTIONS.keys():
                return sample(chosen.pop("count"), **chosen)
            if not later:
                raise InputError("[sample] names no parameter to draw.")
            labels = numbers(chosen["count"], held=False)
            return xr.Dataset(coords={"scenario": labels}, attrs={"seed": chosen["seed"]})
    except InputError:
        raise
    except (ArithmeticError, IndexError, MemoryError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"scipy.stats cannot draw [sample] ({error}). Check each distribution's arguments."
        ) from error


def _distribution(read_fixed: fields.Reader, key: str, value: Any) -> Any:
    if not isinstance(value, dict) or "distribution" not in value:
        raise InputError(
            f'{key} needs a distribution, as in {{ distribution = "norm", loc = 1, scale = 0.1 }}.'
        )
    arguments = dict(value)
    name = fields.text(f"{key}.distribution", arguments.pop("distribution"))
    if name == "ar1":
        return _paths(read_fixed, key, arguments)
    kinds = stats.rv_continuous | stats.rv_discrete
    known = {known: law for known, law in vars(stats).items() if isinstance(law, kinds)}
    if name not in known:
        nearest = suggest(name, [*known, "ar1", "forecast"])
        raise InputError(f"{key}.distribution is {name!r}, which scipy.stats lacks. {nearest}")
    law = known[name]
    shapes = law.shapes.split(", ") if law.shapes else []
    names = [*shapes, "loc", *["scale"] * isinstance(law, stats.rv_continuous)]
    return law(**fields.section(key, arguments, dict.fromkeys(names, fields.number), shapes))


def _paths(read_fixed: fields.Reader, key: str, arguments: dict[str, Any]) -> Any:
    if read_fixed is not fields.number_or_path:
        raise InputError(f"{key} cannot vary in time, so it cannot be drawn as a path.")
    options = fields.section(key, arguments, AR1, required=[k for k in AR1 if k != "log"])
    central, time = options.pop("central"), np.asarray(options.pop("time"), dtype=float)
    try:
        points = central if isinstance(central, dict) else {time[0]: central}
        return ar1(ramp(points, time=time), **options)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
