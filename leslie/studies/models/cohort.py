"""``model = "cohort"``: a planner's assumptions and the policies, then `project`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie import policy
from leslie.axes.ages import age_width, ages_of
from leslie.axes.checks import SMALLEST, Value, number
from leslie.axes.labels import ascending, numeric_labels, select
from leslie.axes.rates import checked_sex_ratio
from leslie.axes.time import require_within_step, timeline
from leslie.cohort.projection import project
from leslie.cohort.regrouping import regroup
from leslie.cohort.splitting import split
from leslie.cohort.survivorship import survival
from leslie.errors import InputError
from leslie.policy.paths import in_years, mean_in_steps, per_step, warn_of_change_in_steps
from leslie.studies import fields, limits, totals
from leslie.studies.input_tables import FROM_FILE
from leslie.studies.inputs import BY_YEAR
from leslie.studies.model import Model
from leslie.studies.moves import MOVES, moves_in_run, taken_moves
from leslie.studies.places import MIGRATION

_HIGHEST_TFR = 20.0
_RATES_BY_YEAR = (
    "fertility",
    "mortality",
    "tfr",
    "life_expectancy",
    "fertility_scale",
    "sex_ratio",
)


def run(
    inputs: Mapping[str, xr.DataArray],
    *,
    start: float,
    end: float,
    step: int | None = None,
    rule: str = "life_table",
    within_step: str | None = None,
    **keys: Any,
) -> xr.Dataset:
    require_within_step(within_step)
    keys = _merged(inputs, keys)
    if "time" in (people := keys["population"]).dims:
        keys["population"] = select("population", people, "time", [start], needed="is the start")
    flows = taken_moves(keys, step)
    if step is not None:
        grid = np.arange(0, people["age"].max().item() + 1, step)
        aged = [key for key, value in keys.items() if "age" in getattr(value, "dims", ())]
        keys |= {key: _regridded(key, keys[key], grid) for key in aged}
    population = ascending("population", keys.pop("population"), "age")
    ages = ages_of("population", population)
    width = age_width("population", ages)
    _require_same_groups(keys, ages, width)
    years = timeline(start, end, width)
    steps = years[:-1] if len(years) > 1 else years
    if "migration_per_year" in keys:
        keys["migration"] = per_step(
            "migration_per_year", keys.pop("migration_per_year"), steps, width
        )
    # Migrants are counts, so a table of them is never stretched over years that it does not list.
    counted = {k: keys.pop(k) for k in ["migration"] if isinstance(keys.get(k), xr.DataArray)}
    keys = {key: _in_steps(key, value, years, within_step) for key, value in keys.items()} | counted
    if flows:
        keys["moves"] = moves_in_run(flows, keys.pop("move_scale", 1), steps)
    fertility, mortality = _fertility(keys, steps), _mortality(keys, steps)
    if rule == "life_table":  # `project` builds these itself, and stores none.
        keys["mortality"] = mortality
    else:
        keys["survival"] = survival(mortality, age=ages, rule=rule)
    return project(population, fertility=fertility, start=start, end=end, **keys)


def _in_steps(key: str, value: Any, years: NDArray[Any], within_step: str | None) -> Any:
    if len(years) == 1:
        return in_years(key, value, years)
    if within_step == "mean" and key != "migration":  # That is a count for the whole step.
        return mean_in_steps(key, value, years)
    if within_step is None and key in _RATES_BY_YEAR:
        warn_of_change_in_steps(key, value, years)
    return in_years(key, value, years[:-1])


def _require_same_groups(keys: Mapping[str, Any], ages: NDArray[Any], width: float) -> None:
    """Name the setting that puts the inputs on one grid, which `project` knows nothing of."""
    for key in ("fertility", "mortality", *MIGRATION):
        if "age" not in getattr(keys.get(key), "dims", ()):
            continue
        own = np.diff(np.sort(numeric_labels(key, keys[key], "age")))
        usual = np.median(own[: len(ages) - 1]) if len(own) else width
        # Life tables make use of finer groups.
        differs = usual > width or (usual < width and key != "mortality")
        if differs and width % 1 == 0 and usual % 1 == 0:
            raise InputError(
                f"{key} is in {usual:g}-year age groups, but population is in {width:g}-year "
                f"groups. Add step = {width:g} under [settings], which splits or merges the "
                "groups of every input to match."
            )


def _merged(inputs: Mapping[str, xr.DataArray], keys: dict[str, Any]) -> dict[str, Any]:
    """A parameter replaces what a source gives, but never a table that the study names."""
    tables = {name for name, array in inputs.items() if FROM_FILE in array.attrs}
    for name in tables & keys.keys():
        raise InputError(f"{name} is both a table under [inputs] and a parameter. Keep one.")
    moving = [name for name in MIGRATION if name in keys or name in tables]
    if len(moving) > 1:
        raise InputError("Give migration or migration_per_year, and not both.")
    unused = set(MIGRATION) - set(moving) if moving else set()
    names = *MODEL.inputs, *BY_YEAR, *MOVES
    used = (name for name in names if name in inputs and name not in unused)
    return {name: inputs[name] for name in used} | keys


def _regridded(name: str, array: xr.DataArray, ages: NDArray[Any]) -> xr.DataArray:
    own = ages_of(name, array)
    single_years = (np.diff(own) == 1).all()
    try:
        if name == "mortality":  # `survival` merges its groups, and makes use of the finer ones.
            return array if single_years or np.isin(ages, own).all() else split(array)
        return (regroup if single_years else split)(array, age=ages)
    except InputError as error:
        raise InputError(f"{name} cannot take settings.step: {error}") from error


def _fertility(keys: dict[str, Any], steps: NDArray[Any]) -> xr.DataArray:
    fertility = keys.pop("fertility")
    if "tfr" in keys:
        tfr = _checked_tfr(keys.pop("tfr"))
        fertility = policy.pattern(fertility)
        keys["fertility_scale"] = tfr * keys.get("fertility_scale", 1)
    marriage = _take(keys, "marriage_age", baseline="marriage_baseline", pace="marriage_pace")
    if marriage:
        if "baseline" not in marriage[1]:
            raise InputError(
                "marriage_age needs marriage_baseline, such as 15.5 for India in 1981."
            )
        fertility = policy.marriage_age(fertility, marriage[0], **marriage[1])
    if effort := _take(keys, "effort", age_gradient="age_gradient"):
        fertility = policy.family_planning(fertility, effort[0], time=steps, **effort[1])
    if decay := _take(keys, "decay", floor="decay_floor"):
        fertility = policy.decay(fertility, decay[0], time=steps, **decay[1])
    return fertility


def _checked_tfr(tfr: Value) -> xr.DataArray:
    return number("tfr", tfr, 0, _HIGHEST_TFR, "it is in births per woman.")


def _mortality(keys: dict[str, Any], steps: NDArray[Any]) -> xr.DataArray:
    mortality = keys.pop("mortality")
    if "life_expectancy" in keys:
        mortality = policy.life_expectancy(mortality, keys.pop("life_expectancy"))
    if decline := _take(keys, "mortality_decline", floor="mortality_decline_floor"):
        mortality = policy.mortality_decline(mortality, decline[0], time=steps, **decline[1])
    return mortality


def _take(keys: dict[str, Any], lever: str, **options: str) -> tuple[Value, dict[str, Any]] | None:
    """Remove a policy's keys, and return its value with its options. None if it is not in use."""
    given = {option: keys.pop(key) for option, key in options.items() if key in keys}
    if lever in keys:
        return keys.pop(lever), given
    for option in given:
        raise InputError(f"{options[option]} does nothing without {lever}.")
    return None


def _years_read(
    key: str, inputs: Mapping[str, xr.DataArray], settings: Mapping[str, Any]
) -> NDArray[Any]:
    people = inputs["population"]
    width = settings.get("step") or age_width("population", ages_of("population", people))
    years = timeline(settings["start"], settings["end"], width)
    return years[: -2 if key == "effort" else -1]  # Effort tells on the step after its own.


_RATES = xr.DataArray([0.1, 0.1], {"age": [0, 5]})  # Any schedule serves to try a policy on.
_CHECKS: dict[str, Callable[[float], object]] = {
    "decay": lambda x: policy.decay(_RATES, x, time=0),
    "decay_floor": lambda x: policy.decay(_RATES, 0, time=0, floor=x),
    "effort": lambda x: policy.family_planning(_RATES, x, time=0),
    "age_gradient": lambda x: policy.family_planning(_RATES, 0, time=0, age_gradient=x),
    "marriage_age": lambda x: policy.marriage_age(_RATES, x, baseline=x),
    "marriage_baseline": lambda x: policy.marriage_age(_RATES, x, baseline=x),
    "marriage_pace": lambda x: policy.marriage_age(_RATES, 15, baseline=15, pace=x),
    "mortality_decline": lambda x: policy.mortality_decline(_RATES, x, time=0),
    "mortality_decline_floor": lambda x: policy.mortality_decline(_RATES, 0, time=0, floor=x),
    "move_scale": lambda x: number("move_scale", x, 0),
    "tfr": _checked_tfr,
    "sex_ratio": checked_sex_ratio,
    # The functions that take these two would start a kernel.
    "fertility_scale": lambda x: number("fertility_scale", x, 0),
    "life_expectancy": lambda x: number("life_expectancy", x, SMALLEST),
}

MODEL = Model(
    run=run,
    inputs=("population", "fertility", "mortality"),
    options={
        **dict.fromkeys(["start", "end"], fields.year),
        **dict.fromkeys(["rule", "exposure", "migration_timing", "within_step"], fields.text),
        "step": fields.whole(1, limits.STEP),
        "keep": fields.list_of(fields.text),
        "times": fields.list_of(fields.year),
    },
    parameters={
        **dict.fromkeys(["decay", "decay_floor", "age_gradient"], fields.number),
        **dict.fromkeys(["marriage_baseline", "marriage_pace"], fields.number),
        **dict.fromkeys(["mortality_decline", "mortality_decline_floor"], fields.number),
        **dict.fromkeys(["effort", "marriage_age", "fertility_scale"], fields.number_or_path),
        **dict.fromkeys([*BY_YEAR, "move_scale"], fields.number_or_path),
    },
    required=("start", "end"),
    summary=totals.summary,
    summary_options=totals.OPTIONS,
    checks=_CHECKS,
    ordered=[("marriage_baseline", "marriage_age")],
    years_read=_years_read,
)
