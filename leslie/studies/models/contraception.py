"""``model = "contraception"``: the users that a target needs, or the growth that uptake leaves."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from leslie import contraception
from leslie.contraception.usage import checked_ages, checked_share
from leslie.errors import InputError
from leslie.studies import fields
from leslie.studies.model import Model

_CHANGES = ("stop", "resume", "second")
_TARGET = ("start_age", "growth_rate")
_PAIRS = tuple(f"{change}_{part}" for change in _CHANGES for part in ("age", "share"))
_STAGES = ("ages", "shares")
_MAP_ROWS, _MAP_COLUMNS = 8, 8


def run(inputs: Mapping[str, xr.DataArray], **keys: Any) -> xr.Dataset:
    staged = [key for key in keys if key in (*_STAGES, "marriage_age")]
    for key in (key for key in keys if staged and key not in staged):
        raise InputError(f"{key} is for policies I to IV, and {staged[0]} for V and VI. Keep one.")
    _require(keys, *(_STAGES if staged else _TARGET))
    if staged:
        return contraception.staged_uptake(inputs["net_maternity"], **keys)
    if "first_share" in keys and keys.setdefault("second_share", None) is not None:
        raise InputError("Give first_share or second_share, and the other is solved for.")
    for change in _CHANGES:
        age, share = f"{change}_age", f"{change}_share"
        if age in keys or share in keys:
            _require(keys, age, share)
            keys[change] = keys.pop(age), keys.pop(share)
    return contraception.required_users(inputs["net_maternity"], **keys)


def _require(keys: Mapping[str, Any], *needed: str) -> None:
    for key in needed:
        if key not in keys:
            raise InputError(f"settings.{key} is missing.")


def summary(cube: xr.Dataset, parameters: xr.Dataset) -> list[str]:
    """The range of the results, and a coarse map if the grid crosses age with target."""
    count = cube.sizes["scenario"]
    lines = [f"{count:,} scenario{'s' * (count > 1)}", ""]
    if "share" not in cube:
        spans = (f"{name!s:<18}{_span(cube[name].values, '.4f')}" for name in cube.data_vars)
        return [*lines, *spans]
    feasible = cube["feasible"].values.astype(bool)
    shares = cube["share"].where(feasible)
    needs = f", with {_span(shares.values, '.1%')} of women starting" if feasible.any() else ""
    lines.append(f"Feasible in {feasible.sum():,} of {feasible.size:,} cases{needs}.")
    if set(parameters.data_vars) == set(_TARGET) and shares.ndim == 1:
        lines += _map(parameters[list(_TARGET)].to_pandas().assign(share=shares.values))
    return lines


def _span(results: np.ndarray, style: str) -> str:
    defined = results[~np.isnan(results)]
    ends = sorted({defined.min(), defined.max()} if defined.size else set())
    return " to ".join(format(end, style) for end in ends) or "undefined"


def _map(scenarios: pd.DataFrame) -> list[str]:
    ages, targets = (np.unique(scenarios[key]) for key in _TARGET)
    if not len(ages) * len(targets) == len(scenarios) == len(scenarios.drop_duplicates(_TARGET)):
        return []
    shares = scenarios.pivot(index="growth_rate", columns="start_age", values="share")
    shown = shares.loc[_thinned(targets, _MAP_ROWS), _thinned(ages, _MAP_COLUMNS)]
    lines = ["", "Share of women who must start (- where that is not feasible):"]
    lines.append(f"{'start_age':<20}" + "".join(f"{age:>7.4g}" for age in shown.columns))
    for target, row in shown.iterrows():
        cells = ("-" if np.isnan(share) else f"{share:.0%}" for share in row)
        lines.append(f"growth_rate {target:<8.4g}" + "".join(f"{cell:>7}" for cell in cells))
    return lines


def _thinned(labels: np.ndarray, most: int) -> np.ndarray:
    """At most this many, evenly spaced, and with both ends if a fair spacing allows that."""
    gaps = len(labels) - 1
    strides = range(gaps // most + 1, 2 * (gaps // most + 1))
    return labels[:: next((stride for stride in strides if gaps % stride == 0), strides[0])]


def _check(key: str, value: float) -> object:
    if key == "growth_rate":
        schedule = xr.DataArray([1.0, 1.0], {"age": [15, 20]})
        return contraception.required_users(schedule, growth_rate=value, start_age=15)
    return checked_ages({key: value}) if key.endswith("age") else checked_share(key, value)


_PARAMETERS = (*_TARGET, *_PAIRS, "first_share", "marriage_age")

MODEL = Model(
    run=run,
    inputs=("net_maternity",),
    options=dict.fromkeys(_STAGES, fields.list_of(fields.number)),
    parameters=dict.fromkeys(_PARAMETERS, fields.number),
    required=(),
    summary=summary,
    summary_options={},
    checks={key: functools.partial(_check, key) for key in _PARAMETERS},
    ordered=[("start_age", "stop_age"), ("stop_age", "resume_age"), ("start_age", "second_age")],
)
