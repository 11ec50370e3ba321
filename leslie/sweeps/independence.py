"""Whether a scenario's result depends on the others in its block, or on the call."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show, show_all
from leslie.errors import InputError, held_warnings
from leslie.sweeps.assembly import along_scenario, varying
from leslie.sweeps.blocks import Model, called, scenario_range

Results = dict[Hashable, NDArray[Any]]  # Each by cell and scenario.

RANDOM = "it draws its own random numbers"  # These words mark the warning of such a model.

_REPEATS = 4  # Of two calls, before a refusal: a model that tosses a coin can repeat itself.
# Shares of a result's size.
_ROUNDING, _ROUNDING_SINGLE = 1e-7, 1e-4
_TIGHT_SOLVER, _LOOSE_SOLVER = 1e-5, 3e-3
_LEFT_OVER = 1e-4  # No more than this is left when numbers as large as populations cancel.


class PooledResult(InputError):
    """A scenario's result depends on the others in its block."""


class _ModelFailed(Exception):
    """The sweep itself reports that, when it comes to the scenario."""


def independence(model: Model, probe: xr.Dataset) -> list[str] | None:
    """Refuse a model that pools scenarios, and give the warnings on any other.

    The probe's scenarios run together, and then each of its two ends alone. Only a difference
    costs more calls. The answer is None if the model failed, so that nothing is known.
    """
    try:
        together = _results(model, probe)
        ends = [_End.tried(model, probe, together, at) for at in (0, -1)]
        odd = [(end, names) for end in ends if (names := _unlike(end.among, end.apart))]
        random: set[Hashable] = set()
        for end, names in odd:
            for _ in range(_REPEATS):
                if names - random:
                    random |= _unlike(together, _results(model, probe))
                    random |= _unlike(end.apart, _results(model, end.part))
            if slight := _slight_pooling(model, probe, together, end, names - random):
                return [*describe_randomness(random), slight]
    except _ModelFailed:
        return None
    return describe_randomness(random)


class _End(NamedTuple):
    """One end of the probe, with its results among the others and apart from them."""

    places: list[int]
    part: xr.Dataset
    among: Results
    apart: Results

    @classmethod
    def tried(cls, model: Model, probe: xr.Dataset, together: Results, at: int) -> "_End":
        places = [at]
        try:
            apart = _results(model, part := probe.isel(scenario=places))
        except _ModelFailed:  # As one may that squeezes its input, or divides by its spread.
            if probe.sizes["scenario"] < 3:
                raise
            places = [0, 1] if at == 0 else [-2, -1]
            apart = _results(model, part := probe.isel(scenario=places))
        return cls(places, part, _at(together, places), apart)


def _results(model: Model, part: xr.Dataset) -> Results:
    count = part.sizes["scenario"]
    try:
        with held_warnings():
            result = along_scenario(called(model, part), count)
    except Exception as error:
        raise _ModelFailed from error
    return _by_cell(varying(result))


def _by_cell(variables: dict[Hashable, xr.Variable]) -> Results:
    return {
        name: np.moveaxis(v.values, v.get_axis_num("scenario"), -1).reshape(-1, v.sizes["scenario"])
        for name, v in variables.items()
    }


def results_differ(few: xr.Dataset, many: xr.Dataset, places: NDArray[Any]) -> bool:
    """Whether a result differs, by more than its last digits, from another's at these places."""
    if any(many.variables[name].dims != own.dims for name, own in varying(few).items()):
        return True
    found = {name: variable.isel(scenario=places) for name, variable in varying(many).items()}
    return bool(_unlike(_by_cell(varying(few)), _by_cell(found)))


def differing_results(one: xr.Dataset, other: xr.Dataset) -> set[Hashable]:
    """The results that differ by more than their last digits, between two of the same layout."""
    first = varying(one)
    second = {name: other.variables[name].transpose(*v.dims) for name, v in first.items()}
    return _unlike(_by_cell(first), _by_cell(second))


def _at(results: Results, places: list[int]) -> Results:
    return {name: values[:, places] for name, values in results.items()}


def _unlike(one: Results, other: Results) -> set[Hashable]:
    """The results that differ by more than their last digits. The sweep checks their shapes."""
    return {
        name
        for name, values in one.items()
        if name in other
        and values.shape == other[name].shape
        and (gap := _gap(values, other[name])).any()
        and (gap > _rounding(values) * _size(values, other[name])).any()
    }


def _gap(one: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
    """0 for two NaNs, and infinite between values that differ and are not both finite numbers."""
    if one.dtype.kind in "iufc" and other.dtype.kind in "iufc":
        with np.errstate(all="ignore"):
            gap = np.abs(1.0 * one - other).astype(float)
        gap[np.isnan(gap)] = np.inf
    else:
        gap = np.full(one.shape, np.inf)
    try:
        gap[(one == other) | (pd.isna(one) & pd.isna(other))] = 0
    except (TypeError, ValueError):  # Objects that cannot be compared.
        gap[:] = 0
    return gap


def _finite(*arrays: NDArray[Any]) -> NDArray[Any]:
    """Side by side, with 0 for whatever is no finite number."""
    numbers = [a if a.dtype.kind in "iufc" else np.zeros(a.shape) for a in arrays]
    return np.nan_to_num(1.0 * np.hstack(numbers), posinf=0, neginf=0)


def _size(*arrays: NDArray[Any]) -> NDArray[Any]:
    """Of each cell. One near 0 has the errors of its larger neighbours."""
    size = np.abs(_finite(*arrays)).max(axis=1, keepdims=True).astype(float)
    return np.maximum(size, 1e-3 * size.max(initial=0))


def _rounding(values: NDArray[Any]) -> float:
    single = values.dtype.kind in "fc" and np.finfo(values.dtype).bits < 64
    return _ROUNDING_SINGLE if single else _ROUNDING


def _slight_pooling(
    model: Model, probe: xr.Dataset, together: Results, end: _End, names: set[Hashable]
) -> str:
    """Refuse differences that no rounding or solver explains, and word those that one might."""
    if not names:
        return ""
    # In a block of the same shape rounding is the same, so only the others' values can matter.
    places = np.full(probe.sizes["scenario"], end.places[0])
    places[end.places] = end.places
    copies = probe.isel(scenario=places).assign_coords(scenario=probe["scenario"].variable)
    by_others = _unlike(end.among, _at(_results(model, copies), end.places))
    largest = max(_size(values).max(initial=0) for values in together.values())
    slight = ""
    for name in sorted(names, key=str):
        among, apart = end.among[name], end.apart[name]
        gap, size = _gap(among, apart), _size(together[name], apart)
        if name not in by_others and _is_left_over(together[name], gap.max()):
            continue
        # A solver's residual is all error, but a sum over the block is the same for all in it.
        tiny = gap.max() < min(_LEFT_OVER, _TIGHT_SOLVER * largest)
        residual = tiny and (together[name] != together[name][:, :1]).any()
        spread = np.ptp(_finite(together[name], apart).real, axis=1, keepdims=True)
        noticed = gap > _LOOSE_SOLVER * spread + max(_TIGHT_SOLVER, _rounding(among)) * size
        if (large := noticed & (gap > _LOOSE_SOLVER * size)).any() and not residual:
            raise PooledResult(
                f"{_of_pooling(name, end, large)} Name the dimensions to reduce, as in "
                ".sum('age'), compare scenarios after the sweep, and draw random numbers with "
                "leslie.sample. With block=1, each scenario runs alone."
            )
        if noticed.any():
            slight = (
                f"{_of_pooling(name, end, noticed)} If a solver's tolerance is the cause, "
                "tighten it or pass block=1. Otherwise look for a sum or mean over 'scenario'."
            )
    return slight


def _is_left_over(values: NDArray[Any], gap: float) -> bool:
    """Whether a result may be all rounding, as a residual is, so that its own size is no guide."""
    if gap < _LEFT_OVER or values.dtype == bool:
        return True
    # In single precision what is left may be large, but it has few digits.
    digits = np.frexp(np.abs(_finite(values)))[0] * 2**10
    return _rounding(values) == _ROUNDING_SINGLE and not (digits % 1).any()


def _of_pooling(name: Hashable, end: _End, cells: NDArray[np.bool_]) -> str:
    cell, at = np.argwhere(cells)[0]
    among, apart = (show(results[name][cell, at]) for results in (end.among, end.apart))
    return (
        f"model's {name!r} depends on the scenarios of its block: "
        f"{scenario_range(end.part.isel(scenario=[at]))} gives {among} among others, and "
        f"{apart} {'alone' if len(end.places) == 1 else 'in a pair'}."
    )


def describe_randomness(names: set[Hashable]) -> list[str]:
    words = (
        f"model gives another {show_all(sorted(map(repr, names)))} each time it is called, as if "
        f"{RANDOM}. Scenarios of one block may then share a draw, and the "
        "cube cannot be repeated. Draw them with leslie.sample, and take them as parameters."
    )
    return [words] if names else []
