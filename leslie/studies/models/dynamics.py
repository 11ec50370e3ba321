"""``model = "dynamics"``: one of the 1983 paper's runs, with any of its constants changed."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from leslie import dynamics
from leslie.dynamics.scenarios import marriage_age_towards, protection_towards
from leslie.errors import InputError, require_choice
from leslie.studies import fields, totals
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

MODEL = Model(
    run=run,
    inputs=(),
    options={
        **dict.fromkeys(["end", "step"], fields.number),
        **dict.fromkeys(["policy", "method"], fields.text),
        "calibrated": fields.flag,
        "keep": fields.list_of(fields.text),
        **dict.fromkeys(
            ["times", "income_shares", "later_income_shares"], fields.list_of(fields.number)
        ),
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
)
