"""``model = "dynamics"``: one of the 1983 paper's runs, with any of its constants changed."""

import functools
import inspect
from collections.abc import Mapping
from typing import Any

import xarray as xr

from leslie import dynamics
from leslie.axes.checks import number
from leslie.dynamics.arguments import _RANGES, steps_per_year
from leslie.dynamics.scenarios import START, marriage_age_towards, protection_towards
from leslie.errors import InputError, require_choice
from leslie.studies import fields, limits, totals
from leslie.studies.model import Model


def run(
    inputs: Mapping[str, xr.DataArray],
    *,
    policy: str = "RUN1",
    calibrated: bool = False,
    **keys: Any,
) -> xr.Dataset:
    runs = dynamics.policies()
    require_choice("policy", policy, runs["scenario"].values.tolist())
    chosen: dict[Any, Any] = dict(runs.sel(scenario=policy, drop=True))
    if policy != "RUN1(2)":  # The others never redistribute, unless the study itself says how.
        del chosen["later_income_shares"], chosen["redistribution_year"]
    if "redistribution_year" in keys and "later_income_shares" not in chosen | keys:
        raise InputError("redistribution_year does nothing without later_income_shares.")
    for target, (path, towards) in _TARGETS.items():
        if target in keys:
            if path in keys:
                raise InputError(f"{target} and {path} both set the same path. Keep one.")
            keys[path] = towards(keys.pop(target), chosen[path])
    chosen |= dynamics.calibrated() if calibrated else {}
    return dynamics.simulate(**chosen | keys)


_TARGETS = {
    "protection_target": ("protection", protection_towards),
    "marriage_target": ("marriage_age", marriage_age_towards),
}

_THRESHOLDS = ("famine_threshold", "adequate_threshold")
_DEFAULTS = {key: p.default for key, p in inspect.signature(dynamics.simulate).parameters.items()}


def _check(key: str, value: float) -> object:
    return number(key, value, *_RANGES[_TARGETS[key][0] if key in _TARGETS else key])


def _require_few_steps(settings: Mapping[str, Any]) -> None:
    end, step = (settings.get(key, _DEFAULTS[key]) for key in ("end", "step"))
    if (steps := (end - START) * steps_per_year(step)) > limits.INTEGRATION_STEPS:
        raise InputError(
            f"settings.end and settings.step make {steps:,.0f} steps, and the limit is "
            f"{limits.INTEGRATION_STEPS:,}. Lengthen step or shorten the run."
        )


MODEL = Model(
    run=run,
    inputs=(),
    options={
        "end": fields.year,
        "step": fields.number,
        "times": fields.list_of(fields.year),
        **dict.fromkeys(["policy", "method"], fields.text),
        "calibrated": fields.flag,
        "keep": fields.list_of(fields.text),
        **dict.fromkeys(["income_shares", "later_income_shares"], fields.list_of(fields.number)),
    },
    parameters={
        **dict.fromkeys(["protection", "marriage_age", "health_care"], fields.number_or_path),
        **dict.fromkeys(_TARGETS, fields.number),
        **dict.fromkeys(["birth_rate_effect", "fertility_normal", "birth_factor"], fields.number),
        **dict.fromkeys(["life_expectancy_normal", "starting_nutrition"], fields.number),
        **dict.fromkeys(["famine_threshold", "adequate_threshold"], fields.number),
        **dict.fromkeys(["gdp_growth", "redistribution_year"], fields.number),
        **dict.fromkeys(["gdp_elasticity", "nutrition_elasticity"], fields.number),
    },
    required=(),
    summary=totals.summary,
    summary_options={"ceiling": totals.OPTIONS["ceiling"]},
    checks={key: functools.partial(_check, key) for key in [*_RANGES, *_TARGETS]},
    ordered=[_THRESHOLDS],
    defaults={key: _DEFAULTS[key] for key in _THRESHOLDS},
    check_settings=_require_few_steps,
)
