"""The ``[sample]`` of a study file."""

import functools
from collections.abc import Mapping
from typing import Any

import xarray as xr
from scipy import stats

import leslie
from leslie.errors import InputError, suggest
from leslie.studies import fields

_OPTIONS = {"count": fields.whole(1), "seed": fields.whole(0), "method": fields.text}
_AR1 = {
    "central": fields.number_or_path,
    "time": fields.axis,
    "sd": fields.number,
    "autocorrelation": fields.number,
}


def read_sample(given: Any, parameters: Mapping[str, fields.Reader]) -> xr.Dataset:
    """The draws. `parameters` are the model's, each with the reader of its fixed values."""
    readers = {key: functools.partial(_distribution, read) for key, read in parameters.items()}
    chosen = fields.section("sample", given, {**readers, **_OPTIONS}, required=["count", "seed"])
    if not chosen.keys() - _OPTIONS.keys():
        raise InputError("[sample] names no parameter to draw.")
    return leslie.sample(chosen.pop("count"), **chosen)


def _distribution(read_fixed: fields.Reader, key: str, value: Any) -> Any:
    if not isinstance(value, dict) or "distribution" not in value:
        raise InputError(
            f'{key} needs a distribution, as in {{ distribution = "norm", loc = 1, scale = 0.1 }}.'
        )
    arguments = dict(value)
    name = fields.text(f"{key}.distribution", arguments.pop("distribution"))
    if name == "ar1":
        return _paths(read_fixed, key, arguments)
    known = {
        known: law
        for known, law in vars(stats).items()
        if isinstance(law, stats.rv_continuous | stats.rv_discrete)
    }
    if name not in known:
        nearest = suggest({"normal": "norm", "gaussian": "norm"}.get(name, name), [*known, "ar1"])
        raise InputError(f"{key}.distribution is {name!r}, which scipy.stats lacks. {nearest}")
    law = known[name]
    shapes = law.shapes.split(", ") if law.shapes else []
    names = [*shapes, "loc", *["scale"] * isinstance(law, stats.rv_continuous)]
    return law(**fields.section(key, arguments, dict.fromkeys(names, fields.number), shapes))


def _paths(read_fixed: fields.Reader, key: str, arguments: dict[str, Any]) -> Any:
    try:
        read_fixed(key, {"2000": 1})
    except InputError:
        raise InputError(f"{key} cannot vary in time, so it cannot be drawn as a path.") from None
    options = fields.section(key, arguments, {**_AR1, "log": fields.flag}, required=_AR1)
    central, time = options.pop("central"), options.pop("time")
    try:
        points = central if isinstance(central, dict) else {time[0]: central}
        return leslie.ar1(leslie.policy.ramp(points, time=time), **options)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
