"""Study files: TOML that names the inputs, a model and the scenarios. They run no code."""

import codecs
import functools
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

import leslie
from leslie.bundled import studies
from leslie.errors import InputError, suggest
from leslie.studies import fields
from leslie.studies.inputs import Inputs, read_inputs
from leslie.studies.model import Model, named_model

_SECTIONS = ("inputs", "settings", "grid", "sample", "output", "summary")
_OUTPUT = {"float32": fields.flag, "compress": fields.flag}


@dataclass(frozen=True)
class Study:
    title: str
    text: str
    model: Model
    inputs: Inputs
    settings: dict[str, Any]
    parameters: xr.Dataset
    summary_options: dict[str, Any]
    float32: bool = False
    compress: bool = False

    @property
    def run(self) -> Callable[..., xr.Dataset]:
        """The model with its inputs and settings, which a sweep can inspect and send to workers."""
        return functools.partial(_run, self.model.run, self.inputs.arrays, self.settings)

    def summary(self, cube: xr.Dataset) -> str:
        lines = self.model.summary(cube, self.parameters, **self.summary_options)
        return "\n".join([self.title, *lines])

    @property
    def provenance(self) -> dict[str, str]:
        """The attributes that say what made a cube."""
        return {"title": self.title, "study": self.text, **self.inputs.provenance}


def _run(
    model: Callable[..., xr.Dataset],
    inputs: dict[str, xr.DataArray],
    settings: dict[str, Any],
    /,
    **block: xr.DataArray,
) -> xr.Dataset:
    """A drawn path reaches the model as one from the file does: as points in time."""
    paths = {
        key: {year: path.sel(time=year, drop=True) for year in path["time"].values.tolist()}
        for key, path in block.items()
        if "time" in path.dims
    }
    return model(inputs, **settings, **{**block, **paths})


def read_study(name: str) -> Study:
    """Read and check a study file, or the bundled study of that name."""
    path = Path(name) if Path(name).is_file() else studies().get(name)
    if path is None:
        raise InputError(f"There is no file or bundled study {name!r}. {suggest(name, studies())}")
    try:
        return _study(_text(path), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from error
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _text(path: Path) -> str:
    content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from error


def _study(text: str, path: Path) -> Study:
    readers = {"title": fields.text, "model": fields.text} | dict.fromkeys(
        _SECTIONS, fields.anything
    )
    document = fields.section("", tomllib.loads(text), readers, required=["model"])
    model = named_model(document["model"])
    given = {section: document.get(section, {}) for section in _SECTIONS}
    settings = fields.section("settings", given["settings"], {**model.options, **model.parameters})
    _require_each_once(model, given)
    return Study(
        title=document.get("title", path.stem),
        text=text,
        model=model,
        inputs=read_inputs(given["inputs"], model, path.parent),
        settings=settings,
        parameters=_parameters(document, model),
        summary_options=fields.section("summary", given["summary"], model.summary_options),
        **fields.section("output", given["output"], _OUTPUT),
    )


def _require_each_once(model: Model, given: dict[str, Any]) -> None:
    places: dict[str, str] = {}
    for section in ("settings", "grid", "sample"):
        for key in given[section] if isinstance(given[section], dict) else ():
            if key in model.options and section != "settings":
                raise InputError(
                    f"{section}.{key} cannot vary by scenario. Put it under [settings]."
                )
            if places.setdefault(key, section) != section:
                raise InputError(f"{key} is under both [{places[key]}] and [{section}]. Keep one.")
    for key in model.required:
        if key not in places:
            raise InputError(f"settings.{key} is missing.")


def _parameters(document: dict[str, Any], model: Model) -> xr.Dataset:
    """The grid, the sample, or every policy of the grid with every draw of the sample."""
    readers = dict.fromkeys(model.parameters, fields.axis)
    axes = fields.section("grid", document.get("grid", {}), readers)
    if "sample" not in document:
        return leslie.grid(**axes) if axes else xr.Dataset(coords={"scenario": [0]})
    from leslie.studies.draws import read_sample  # scipy.stats takes a second to import.

    draws = read_sample(document["sample"], model.parameters)
    return leslie.cross(leslie.grid(**axes), draws) if axes else draws
