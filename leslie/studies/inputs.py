"""The ``[inputs]`` of a study file: a bundled dataset or the UN's tables, and the user's own."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from leslie import datasets
from leslie.axes.time import PERIODS
from leslie.errors import InputError, require_choice
from leslie.io.wpp import read_wpp
from leslie.studies import fields
from leslie.studies.input_tables import read_input, table_keys
from leslie.studies.model import Model
from leslie.studies.moves import MOVES, move_keys, read_moves
from leslie.studies.places import doubt_nested_places, require_same_places

# What a model that projects a population may be given besides.
BY_YEAR = ("tfr", "life_expectancy", "migration", "migration_per_year", "sex_ratio")
SOURCES: dict[str, fields.Reader] = {
    **dict.fromkeys(["dataset", "wpp", "variant"], fields.text),
    "country": lambda key, value: value if type(value) is int else fields.text(key, value),
}


class Inputs(NamedTuple):
    arrays: dict[str, xr.DataArray]
    provenance: dict[str, str]  # Attributes for the cube.
    country: xr.DataArray | None  # The source's own population, which a table may replace.


def read_inputs(given: Any, model: Model, folder: Path) -> Inputs:
    """The arrays that a model needs. `folder` is where the study file lies."""
    if model.read_inputs:
        return model.read_inputs(given, folder)
    names = [*model.inputs, *(BY_YEAR if "population" in model.inputs else ())]
    readers = dict.fromkeys(names, table_keys)
    readers |= dict.fromkeys(MOVES if "population" in model.inputs else (), move_keys)
    chosen = fields.section("inputs", given, SOURCES | readers)
    if chosen and not names:
        raise InputError("This model takes no [inputs]. Remove them.")
    arrays = _from_source(chosen, folder)
    country = arrays.get("population")
    files = _wpp_files(chosen["wpp"], folder) if "wpp" in chosen else {}
    for file in (chosen[name]["file"] for name in readers if name in chosen):
        files[file] = located(file, folder)
    for name in (name for name in names if name in chosen):
        arrays[name] = read_input(name, files[chosen[name]["file"]], chosen[name])
    for name in model.inputs:
        if name not in arrays:
            raise InputError(
                f'[inputs] gives no {name}. Name its table, as in {name} = "{name}.csv", or a '
                'source, as in dataset = "india_1981".'
            )
    require_same_places(arrays)
    if "population" in chosen:
        doubt_nested_places(arrays["population"])
    for name in (name for name in MOVES if name in chosen):
        path = files[chosen[name]["file"]]
        arrays[name] = read_moves(name, path, chosen[name], arrays["population"])
    return Inputs(arrays, recorded(files), country)


def recorded(files: dict[str, Path]) -> dict[str, str]:
    """The attributes that record the files that were read, by the names that a study gives them."""
    hashes = {name: _sha256(path) for name, path in files.items()}
    return {"input_sha256": json.dumps(hashes)} if hashes else {}


def located(name: str, folder: Path) -> Path:
    if "\0" in name:
        raise InputError(f"{name!r} is no file's name. Take out the null character.")
    # A study written on Windows may have backslashes.
    return folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (it never raises)


def _from_source(chosen: dict[str, Any], folder: Path) -> dict[str, xr.DataArray]:
    if "wpp" in chosen and "dataset" in chosen:
        raise InputError("[inputs] has both dataset and wpp. Keep one.")
    if "wpp" in chosen or chosen.get("dataset") == "wpp2024":
        if "country" not in chosen:
            source = "wpp" if "wpp" in chosen else "dataset"
            raise InputError(f'inputs.{source} needs a country, as in country = "India".')
        asked = {"countries": chosen["country"], "variant": chosen.get("variant", "medium")}
        if "wpp" in chosen:
            return _of_country(read_wpp(located(chosen["wpp"], folder), **asked))
        return _of_country(datasets.wpp2024(**asked))
    for key in chosen.keys() & {"country", "variant"}:
        raise InputError(
            f"inputs.{key} does nothing without wpp, the folder of the UN's tables, or "
            'dataset = "wpp2024".'
        )
    if "dataset" not in chosen:
        return {}
    require_choice("inputs.dataset", chosen["dataset"], datasets.__all__)
    dataset = getattr(datasets, chosen["dataset"])()
    return {str(name): dataset[name] for name in getattr(dataset, "data_vars", ())}


def _of_country(found: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    arrays = {name: array.isel(country=0, drop=True) for name, array in found.items()}
    taken = {name: arrays[name] for name in arrays.keys() & {"population"}}
    for name in ("fertility", "mortality", "sex_ratio", "migration"):
        if name in arrays:
            time = arrays[name]["time"].assign_attrs(PERIODS)
            taken[name] = arrays[name].assign_coords(time=time)
    if "migration" in taken and taken["migration"].sizes["time"] > 1:
        # By the year, it serves for steps of any length, whatever the length of the UN's periods.
        period = taken["migration"]["time"].diff("time").min().item()
        taken["migration_per_year"] = taken["migration"].copy(data=taken.pop("migration") / period)
    return taken


def _wpp_files(name: str, folder: Path) -> dict[str, Path]:
    root = located(name, folder)
    endings = {".txt", ".csv", ".gz", ".xlsx", ".rda"}
    inside = (
        path
        for part in ("", "data", "data-raw")
        for path in sorted((root / part).glob("[!.]*"))
        if path.suffix.lower() in endings and path.is_file()
    )
    paths = [root] if root.is_file() else inside
    return {(name / path.relative_to(root)).as_posix(): path for path in paths}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
