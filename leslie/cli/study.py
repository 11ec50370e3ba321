"""Study files: TOML that names the inputs, a model and the scenarios. They run no code."""

import codecs
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

import leslie
from leslie.cli import values
from leslie.cli.inputs import Inputs, read_inputs
from leslie.cli.model import Model, named_model
from leslie.errors import InputError, suggest
from leslie.tables import studies

_SECTIONS = ("inputs", "settings", "grid", "summary")


@dataclass(frozen=True)
class Study:
    title: str
    text: str
    model: Model
    inputs: Inputs
    settings: dict[str, Any]
    parameters: xr.Dataset
    summary_options: dict[str, Any]

    def run(self, **block: xr.DataArray) -> xr.Dataset:
        return self.model.run(self.inputs.arrays, **self.settings, **block)

    def summary(self, cube: xr.Dataset) -> str:
        lines = self.model.summary(cube, self.parameters, **self.summary_options)
        return "\n".join([self.title, *lines])

    @property
    def provenance(self) -> dict[str, str]:
        """The attributes that say what made a cube."""
        return {"title": self.title, "study": self.text, **self.inputs.provenance}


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
    readers = {"title": values.text, "model": values.text} | dict.fromkeys(
        _SECTIONS, values.anything
    )
    document = values.section("", tomllib.loads(text), readers, required=["model"])
    model = named_model(document["model"])
    inputs, settings, axes, summary = (document.get(name, {}) for name in _SECTIONS)

    settings = values.section("settings", settings, {**model.options, **model.parameters})
    for key in model.options.keys() & (axes if isinstance(axes, dict) else ()):
        raise InputError(f"grid.{key} cannot vary by scenario. Put it under [settings].")
    axes = values.section("grid", axes, dict.fromkeys(model.parameters, values.axis))
    for key in settings.keys() & axes.keys():
        raise InputError(f"{key} is under both [settings] and [grid]. Keep one.")
    for key in model.required:
        if key not in settings | axes:
            raise InputError(f"settings.{key} is missing.")
    return Study(
        title=document.get("title", path.stem),
        text=text,
        model=model,
        inputs=read_inputs(inputs, model, path.parent),
        settings=settings,
        parameters=leslie.grid(**axes) if axes else xr.Dataset(coords={"scenario": [0]}),
        summary_options=values.section("summary", summary, model.summary_options),
    )
