"""``model = "cohort"``: the three policies and a mortality decline, then `project`."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

import leslie
from leslie import policy
from leslie.axes.ages import age_width, ages_of
from leslie.axes.checks import Value
from leslie.axes.labels import ascending
from leslie.axes.time import timeline
from leslie.cli import totals, values
from leslie.cli.model import Model


def run(
    inputs: Mapping[str, xr.DataArray],
    *,
    start: float,
    end: float,
    rule: str = "life_table",
    **keys: Any,
) -> xr.Dataset:
    population, fertility, mortality = (inputs[name] for name in MODEL.inputs)
    ages = ages_of("population", ascending("population", population, "age"))
    years = timeline(start, end, age_width("population", ages))
    steps = years[:-1] if len(years) > 1 else years
    keys = {
        key: policy.ramp(value, time=steps) if isinstance(value, dict) else value
        for key, value in keys.items()
    }
    marriage = _take(keys, "marriage_age", baseline="marriage_baseline", pace="marriage_pace")
    if marriage:
        if "baseline" not in marriage[1]:
            raise leslie.InputError(
                "marriage_age needs marriage_baseline, such as 15.5 for India in 1981."
            )
        fertility = policy.marriage_age(fertility, marriage[0], **marriage[1])
    if effort := _take(keys, "effort", age_gradient="age_gradient"):
        fertility = policy.family_planning(fertility, effort[0], time=steps, **effort[1])
    if decay := _take(keys, "decay", floor="decay_floor"):
        fertility = policy.decay(fertility, decay[0], time=steps, **decay[1])
    if decline := _take(keys, "mortality_decline", floor="mortality_floor"):
        mortality = policy.mortality_decline(mortality, decline[0], time=steps, **decline[1])
    survival = leslie.survival(mortality, age=ages, rule=rule)
    return leslie.project(
        population, fertility=fertility, survival=survival, start=start, end=end, **keys
    )


def _take(keys: dict[str, Any], lever: str, **options: str) -> tuple[Value, dict[str, Any]] | None:
    """Remove a policy's keys, and return its value with its options. None if it is not in use."""
    given = {option: keys.pop(key) for option, key in options.items() if key in keys}
    if lever in keys:
        return keys.pop(lever), given
    for option in given:
        raise leslie.InputError(f"{options[option]} does nothing without {lever}.")
    return None


MODEL = Model(
    run=run,
    inputs=("population", "fertility", "mortality"),
    options={
        **dict.fromkeys(["start", "end"], values.number),
        **dict.fromkeys(["rule", "exposure", "migration_timing"], values.text),
        "keep": values.list_of(values.text),
        "times": values.list_of(values.number),
    },
    parameters={
        **dict.fromkeys(["decay", "decay_floor", "age_gradient"], values.number),
        **dict.fromkeys(["marriage_baseline", "marriage_pace"], values.number),
        **dict.fromkeys(["mortality_decline", "mortality_floor"], values.number),
        **dict.fromkeys(["effort", "marriage_age", "fertility_scale"], values.number_or_path),
        **dict.fromkeys(["migration", "sex_ratio"], values.number_or_path),
    },
    required=("start", "end"),
    summary=totals.summary,
    summary_options=totals.OPTIONS,
)
