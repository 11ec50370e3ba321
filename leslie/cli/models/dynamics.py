"""``model = "dynamics"``: one of the 1983 paper's runs, with any of its constants changed."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from leslie import dynamics
from leslie.axes.checks import SHARE_HINT, Value, number
from leslie.cli import totals, values
from leslie.cli.model import Model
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


def _protection(target: Value, path: xr.DataArray) -> xr.DataArray:
    """The policy's path, with its rise after 1975 stretched to end at the target."""
    target = number("protection_target", target, 0, 1, SHARE_HINT)
    before, after = path.sel(time=1975, drop=True), path.isel(time=-1, drop=True)
    if after == before:
        raise InputError("protection_target needs a policy whose protection rises, such as RUN1.")
    risen = (path - before) / (after - before)
    return path.where(path["time"] <= 1975, (1 - risen) * before + risen * target)


def _marriage_age(target: Value, path: xr.DataArray) -> xr.DataArray:
    return path.where(path["time"] <= 1975, number("marriage_target", target, 0, 100))


_TARGETS = {
    "protection_target": ("protection", _protection),
    "marriage_target": ("marriage_age", _marriage_age),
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
