"""``model = "stages"``: a Leslie or stage matrix, projected or simulated, and its risk."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from leslie import stages
from leslie.axes.checks import SMALLEST, number, show
from leslie.axes.results import kept
from leslie.axes.squares import MATRIX_PARTS, checked_matrix, vector
from leslie.axes.text_tables import in_columns
from leslie.errors import InputError, require_choice
from leslie.io.matrix import read_matrix
from leslie.stages.arguments import parts, survival_chances, without_rounding_excess
from leslie.stages.building import CENSUSES
from leslie.studies import fields
from leslie.studies.inputs import Inputs, located, recorded
from leslie.studies.model import Model

_MATRICES = ("matrix", *MATRIX_PARTS)
_BY_CHANCE = ("runs", "seed", "weights", "markov", "births")
_SHOWN = 12  # Scenarios that the summary lists.


def read_inputs(given: Any, folder: Path) -> Inputs:
    """One file of matrices, or one each of survival and reproduction."""
    chosen = fields.section("inputs", given, dict.fromkeys(_MATRICES, _file_keys))
    if set(chosen) not in ({"matrix"}, set(MATRIX_PARTS)):
        raise InputError('[inputs] needs matrix = "matrix.csv", or survival and reproduction.')
    names = {name: keys.pop("file") for name, keys in chosen.items()}
    paths = {file: located(file, folder) for file in names.values()}
    files = {name: read_matrix(paths[file], **chosen[name]) for name, file in names.items()}
    if "matrix" in files:
        arrays = {str(name): array for name, array in files["matrix"].items()}
    else:
        arrays = {name: file.get(name, file["matrix"]) for name, file in files.items()}
    return Inputs(arrays, recorded(paths), None)


def _file_keys(key: str, value: Any) -> dict[str, Any]:
    keys = dict.fromkeys(["file", "encoding", "sheet", "decimal"], fields.text)
    return fields.section(
        key, value if isinstance(value, dict) else {"file": value}, keys, ["file"]
    )


def _by_label(key: str, value: Any) -> list[Any] | dict[Any, float]:
    """A list, or a table such as ``{ young = 3, adult = 2 }``."""
    if not isinstance(value, dict):
        return fields.list_of(fields.number)(key, value)
    ages = all(label.isdecimal() for label in value)
    return {int(k) if ages else k: fields.number(f"{key}.{k}", v) for k, v in value.items()}


def _counted(key: str, value: Any) -> Any:
    names = isinstance(value, str) or (isinstance(value, list) and str in map(type, value))
    return fields.list_of(fields.text)(key, value) if names else _by_label(key, value)


def run(
    inputs: Mapping[str, xr.DataArray],
    *,
    population: Any,
    population_scale: Any = None,
    threshold: Any = None,
    keep: list[str] | None = None,
    **keys: Any,
) -> xr.Dataset:
    matrix = _scaled(inputs, keys)
    if population_scale is not None:
        population = vector("population", population, "stage") * population_scale
        population = population.round() if "births" in keys else population
    if "runs" not in keys:
        if threshold is not None or "environment" in matrix.dims:
            cause = "settings.threshold" if threshold is not None else "A set of environments"
            raise InputError(f"{cause} needs settings.runs and settings.seed.")
        return stages.project(matrix, population, keep=keep, **keys)
    if "births" not in keys and "environment" not in matrix.dims:
        raise InputError(
            "Every run would be the same. Give settings.births, or several matrices told apart by "
            "a column headed 'environment'."
        )
    if threshold is None:
        return stages.simulate(matrix, population, keep=keep or "total", **keys)
    wanted = kept(keep or ["total", "extinction"], ["population", "total", "lowest", "extinction"])
    cube = stages.simulate(matrix, population, keep={*wanted, "lowest"} - {"extinction"}, **keys)
    return cube.assign(extinction=stages.extinction(cube, threshold))[wanted]


def _scaled(inputs: Mapping[str, xr.DataArray], keys: dict[str, Any]) -> xr.Dataset:
    """The matrices under the keys that act on them, which are taken out."""
    square = checked_matrix("inputs", inputs)
    factors = {part: keys.pop(f"{part}_scale", None) for part in MATRIX_PARTS}
    require_choice("settings.census", census := keys.pop("census", "pre"), CENSUSES)
    if not square.parts and all(factor is None for factor in factors.values()):
        return square.entries.to_dataset(name="matrix")
    survival, reproduction = parts(square, "survival_scale and reproduction_scale need")
    if factors["survival"] is not None:  # Once scaled, rounding would look like a real excess.
        survival = without_rounding_excess(survival, square)
    given = zip(factors.items(), (survival, reproduction), strict=True)
    scaled = {name: part if factor is None else part * factor for (name, factor), part in given}
    if factors["survival"] is not None:
        survival_chances(scaled["survival"], square)
        if census == "post":  # Only survivors breed.
            scaled["reproduction"] = scaled["reproduction"] * factors["survival"]
    return xr.Dataset(scaled, attrs={"census": census})


def _require_runs(settings: Mapping[str, Any]) -> None:
    for key in (key for key in _BY_CHANCE if key in settings):
        for needed in (needed for needed in ("runs", "seed") if needed not in settings):
            raise InputError(f"settings.{key} needs settings.{needed}.")


def summary(cube: xr.Dataset, parameters: xr.Dataset) -> list[str]:
    """The last total and the risk, for each of the first few scenarios."""
    count, last = cube.sizes["scenario"], cube.isel(time=-1, scenario=slice(_SHOWN))
    runs = f" of {cube.sizes['run']:,} runs" if "run" in cube.dims else ""
    lines = [f"{count:,} scenario{'s' * (count > 1)}{runs}, at step {show(last['time'].item())}"]
    columns = {str(name): [f"{value:.6g}" for value in last[name].values] for name in parameters}
    results = [last[name] for name in ("total", "extinction") if name in last]
    if others := {dim for result in results for dim in result.dims} - {"scenario", "run"}:
        return [*lines, f"Results by {others.pop()} are not summarised."]
    for result in results:
        columns |= _columns(result.broadcast_like(last["scenario"]))
    if not results:
        return lines
    table = [list(columns), *zip(*columns.values(), strict=True)]
    lines += ["", *in_columns(table, ">" * len(columns))]
    return lines + [f"and {count - _SHOWN:,} more."] * (count > _SHOWN)


def _columns(result: xr.DataArray) -> dict[str, list[str]]:
    if result.name == "extinction":
        return {"extinction": [f"{share:.1%}" for share in result.values]}
    totals = {"total": result.values}
    if "run" in result.dims:
        spread = np.percentile(result.transpose("run", ...).values, [5, 50, 95], axis=0)
        totals = dict(zip(["total 5%", "median", "95%"], spread, strict=True))
    return {name: [f"{total:,.6g}" for total in values] for name, values in totals.items()}


_LEAST = {"scale": SMALLEST, "threshold": SMALLEST}
_LEAST |= dict.fromkeys(["survival_scale", "reproduction_scale", "population_scale"], 0)

MODEL = Model(
    run=run,
    inputs=_MATRICES,
    options={
        "population": _by_label,
        "steps": fields.whole(0),
        "runs": fields.whole(1),
        "seed": fields.whole(0),
        "weights": _by_label,
        "markov": fields.list_of(fields.list_of(fields.number)),
        **dict.fromkeys(["births", "census", "density"], fields.text),
        "counted": _counted,
        "keep": fields.list_of(fields.text),
        "times": fields.list_of(fields.whole(0)),
    },
    parameters=dict.fromkeys(_LEAST, fields.number),
    required=("population", "steps"),
    summary=summary,
    summary_options={},
    checks={key: functools.partial(number, key, low=least) for key, least in _LEAST.items()},
    ordered=[],
    check_settings=_require_runs,
    read_inputs=read_inputs,
)
