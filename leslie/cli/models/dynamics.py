"""``model = "dynamics"``: one of the 1983 paper's runs, with any of its constants changed."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from leslie import dynamics
from leslie.cli import totals, values
from leslie.cli.model import Model
from leslie.dynamics.scenarios import marriage_age_towards, protection_towards
from leslie.errors import InputError, require_choice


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
        **dict.fromkeys(["end", "step"], values.number),
        **dict.fromkeys(["policy", "method"], values.text),
        "calibrated": values.flag,
        "keep": values.list_of(values.text),
        **dict.fromkeys(
            ["times", "income_shares", "later_income_shares"], values.list_of(values.number)
        ),
    },
    parameters={
        **dict.fromkeys(["protection", "marriage_age", "health_care"], values.number_or_path),
        **dict.fromkeys(_TARGETS, values.number),
        **dict.fromkeys(["birth_rate_effect", "fertility_normal", "birth_factor"], values.number),
        **dict.fromkeys(["life_expectancy_normal", "starting_nutrition"], values.number),
        **dict.fromkeys(["famine_threshold", "adequate_threshold"], values.number),
        **dict.fromkeys(["gdp_growth", "redistribution_year"], values.number),
        **dict.fromkeys(["gdp_elasticity", "nutrition_elasticity"], values.number),
    },
    required=(),
    summary=totals.summary,
    summary_options={"ceiling": totals.OPTIONS["ceiling"]},
)
