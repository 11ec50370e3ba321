"""Study files: TOML that names the inputs, a model and the scenarios. They run no code."""

import functools
import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from leslie.axes.checks import SHARE_HINT, number
from leslie.axes.time import PERIODS
from leslie.bundled import studies
from leslie.errors import InputError, suggest
from leslie.io.atomic import PathLike
from leslie.studies import fields, forecasts, summarising
from leslie.studies.document import parsed, read_text
from leslie.studies.inputs import Inputs, read_inputs
from leslie.studies.model import Model, named_model
from leslie.studies.places import check_migrants
from leslie.studies.ranges import given_values, name_the_key, require_in_range
from leslie.studies.scenarios import crossed, read_factors

SECTIONS = ("inputs", "settings", "grid", "sample", "output", "summary")
OUTPUT: dict[str, fields.Reader] = {
    **dict.fromkeys(["float32", "compress"], fields.flag),
    "quantiles": lambda key, value: [
        float(number(key, level, 0, 1, SHARE_HINT))
        for level in fields.list_of(fields.number)(key, value)
    ],
    "over": fields.text,
}


@dataclass(frozen=True)
class Study:
    title: str
    text: str
    model: Model
    inputs: Inputs
    settings: dict[str, Any]
    parameters: xr.Dataset
    summary_options: dict[str, Any]
    summarised: dict[str, Any] | None = None  # The options of `summarise`, if no cube is kept.
    float32: bool = False
    compress: bool = False

    @property
    def run(self) -> Callable[..., xr.Dataset]:
        """The model with its inputs and settings, which a sweep can inspect and send to workers."""
        run = functools.partial(_run, self.model.name, self.inputs.arrays, self.settings)
        if self.summarised and "ceiling" in self.summary_options:
            return functools.partial(summarising.with_ceiling, run, self.summary_options)
        return run

    def summary(self, cube: xr.Dataset) -> str:
        if self.summarised:
            lines = summarising.report(cube, self.summary_options)
        else:
            lines = self.model.summary(cube, self.parameters, **self.summary_options)
        return "\n".join([self.title, *lines])

    @property
    def provenance(self) -> dict[str, str]:
        """The attributes that say what made a cube."""
        return {"title": self.title, "study": self.text, **self.inputs.provenance}


def _run(
    name: str,
    inputs: dict[str, xr.DataArray],
    settings: dict[str, Any],
    /,
    **block: xr.DataArray,
) -> xr.Dataset:
    """A drawn path reaches the model as one from the file does: as points in time."""
    paths: dict[str, Any] = {
        key: {year: path.sel(time=year, drop=True) for year in path["time"].values.tolist()}
        for key, path in block.items()
        if "time" in path.dims
    }
    for key in (key for key, path in block.items() if forecasts.PERIOD in path.dims):
        path = block[key].rename({forecasts.PERIOD: "time"})
        paths[key] = path.assign_coords(time=("time", path["time"].values, PERIODS))
    try:
        return named_model(name).run(inputs, **settings, **{**block, **paths})
    except InputError:
        name_the_key(named_model(name), block)
        raise


def read_study(study: PathLike) -> Study:
    """Read and check a study file, or the bundled study of that name."""
    name = os.path.expanduser(str(study))  # noqa: PTH111 (it never raises)
    path = Path(name) if os.path.isfile(name) else studies().get(name)  # noqa: PTH113 (nor this)
    if path is None:
        raise InputError(f"There is no file or bundled study {name!r}. {suggest(name, studies())}")
    try:
        return _study(read_text(path), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from error
    except (InputError, OSError) as error:
        raise InputError(f"{name}: {error}") from error


def _study(text: str, path: Path) -> Study:
    readers: dict[str, fields.Reader] = dict.fromkeys(["title", "model"], fields.text)
    readers |= dict.fromkeys(SECTIONS, lambda _, table: table)
    document = fields.section("", parsed(text), readers, required=["model"])
    model = named_model(document["model"])
    given = {section: document.get(section, {}) for section in SECTIONS}
    settings = fields.section("settings", given["settings"], {**model.options, **model.parameters})
    _require_each_once(model, given)
    if model.check_settings:
        model.check_settings(settings)
    summary = fields.section("summary", given["summary"], model.summary_options)
    output = fields.section("output", given["output"], OUTPUT)
    asked = forecasts.asked_for(given["sample"], model)

    # All that takes time comes after all that the text alone can show.
    axes, draws = read_factors(document, model.parameters, asked)
    inputs = read_inputs(given["inputs"], model, path.parent)
    if asked and draws is not None:
        from leslie.studies.forecast_paths import with_forecasts  # Other studies start without it.

        draws, inputs = with_forecasts(draws, asked, inputs, settings)
    values = given_values(model, inputs.arrays, settings, axes, draws)
    require_in_range(model, values, inputs.arrays, settings)
    check_migrants(inputs.arrays, inputs.country, values, settings.get("start"))
    title = document.get("title", path.stem)
    summarised = summarising.asked_in(output, axes, draws is not None)
    parameters = crossed(axes, draws)
    return Study(title, text, model, inputs, settings, parameters, summary, summarised, **output)


def _require_each_once(model: Model, given: dict[str, Any]) -> None:
    places: dict[str, str] = {}
    for section in ("settings", "grid", "sample"):
        keys = given[section] if isinstance(given[section], dict) else {}
        for key in (key for key in keys if (section, key) != ("sample", "seed")):
            if key in model.options and section != "settings":
                raise InputError(
                    f"{section}.{key} cannot vary by scenario. Put it under [settings]."
                )
            if places.setdefault(key, section) != section:
                raise InputError(f"{key} is under both [{places[key]}] and [{section}]. Keep one.")
    for key in model.required:
        if key not in places:
            raise InputError(f"settings.{key} is missing.")
