"""The ``[sample]`` of a study file."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import leslie
from leslie.errors import InputError, suggest
from leslie.studies import fields, limits

_OPTIONS = {
    "count": fields.whole(1, limits.SCENARIOS),
    "seed": fields.whole(0),
    "method": fields.text,
}
_AR1 = {
    "central": fields.number_or_path,
    "time": fields.path_years,
    "sd": fields.number,
    "autocorrelation": fields.number,
}


class _Law(NamedTuple):
    width: int  # The numbers in one draw.
    made: Callable[[], Any]  # Put off, since scipy takes a second to import.


class Sample(NamedTuple):
    options: dict[str, Any]
    laws: dict[str, _Law]

    @property
    def size(self) -> int:
        design = len(self.laws) + 2 if self.options.get("method") == "saltelli" else 1
        return self.options["count"] * design

    @property
    def width(self) -> int:
        return sum(law.width for law in self.laws.values())

    def drawn(self) -> xr.Dataset:
        options = self.options | {key: law.made() for key, law in self.laws.items()}
        try:
            with np.errstate(all="ignore"):  # A draw that overflows is refused by its range.
                return leslie.sample(options.pop("count"), **options)
        except InputError:
            raise
        except (ArithmeticError, MemoryError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(
                f"scipy.stats cannot draw [sample] ({error}). Check each distribution's arguments."
            ) from error


def read_sample(given: Any, parameters: Mapping[str, fields.Reader]) -> Sample:
    """What to draw. `parameters` are the model's, each with the reader of its fixed values."""
    readers = {key: functools.partial(_distribution, read) for key, read in parameters.items()}
    chosen = fields.section("sample", given, {**readers, **_OPTIONS}, required=["count", "seed"])
    options = {key: chosen.pop(key) for key in _OPTIONS if key in chosen}
    if not chosen:
        raise InputError("[sample] names no parameter to draw.")
    return Sample(options, chosen)


def _distribution(read_fixed: fields.Reader, key: str, value: Any) -> _Law:
    if not isinstance(value, dict) or "distribution" not in value:
        raise InputError(
            f'{key} needs a distribution, as in {{ distribution = "norm", loc = 1, scale = 0.1 }}.'
        )
    arguments = dict(value)
    name = fields.text(f"{key}.distribution", arguments.pop("distribution"))
    if name == "ar1":
        return _paths(read_fixed, key, arguments)
    return _Law(1, functools.partial(_from_scipy, key, name, arguments))


def _from_scipy(key: str, name: str, arguments: dict[str, Any]) -> Any:
    from scipy import stats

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
    arguments = fields.section(key, arguments, dict.fromkeys(names, fields.number), shapes)
    try:
        with np.errstate(all="ignore"):
            return law(**arguments)
    except (ArithmeticError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{key}: scipy.stats.{name} cannot take these arguments.") from error


def _paths(read_fixed: fields.Reader, key: str, arguments: dict[str, Any]) -> _Law:
    try:
        read_fixed(key, {"2000": 1})
    except InputError:
        raise InputError(f"{key} cannot vary in time, so it cannot be drawn as a path.") from None
    options = fields.section(key, arguments, {**_AR1, "log": fields.flag}, required=_AR1)
    return _Law(len(options["time"]), functools.partial(_ar1, key, **options))


def _ar1(key: str, central: Any, time: Any, **options: Any) -> Any:
    time = np.asarray(time, dtype=float)
    try:
        points = central if isinstance(central, dict) else {time[0]: central}
        return leslie.ar1(leslie.policy.ramp(points, time=time), **options)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
