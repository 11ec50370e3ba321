"""From the options of ``leslie plot`` to a picture in a file."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from leslie import plot
from leslie.cli import censuses
from leslie.cli.options import require_free
from leslie.cubes.typed import as_selection
from leslie.errors import InputError, optional, require_choice
from leslie.io.atomic import replacing
from leslie.io.loading import load
from leslie.io.table.options import NAMES as _READING
from leslie.plot import style
from leslie.plot.lettering import as_written
from leslie.plot.lines import MOST_NAMED
from leslie.plot.panels import MOST_PANELS
from leslie.plot.quantity import quantity
from leslie.plot.reprints import FIGURES
from leslie.plot.spread import bands_held

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = {
    "fan": ("variable", "select", "target"),
    "trajectories": ("variable", "select", "target", "by"),
    "extinction": ("select", "by"),
    "regions": ("variable", "select", "by"),
    "pyramid": ("select", "time", "compare"),
    "policy_map": ("variable", "select", "target", "time", "x", "y"),
    "trends": ("select", "to", "method", "saturation", *_READING),
    "paper": ("figure",),
}
OPTIONS = {option for options in KINDS.values() for option in options}

_FORMATS = (".png", ".pdf", ".svg")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz")


def drawn(source: str, kind: str | None, options: dict[str, Any]) -> tuple[str, Figure]:
    """The kind of plot, chosen here if none was asked for, and the picture."""
    optional("matplotlib", "plot")
    if kind is not None:
        require_choice("--kind", kind, KINDS)
    try:
        if kind == "paper" or (kind is None and source in FIGURES and not Path(source).is_file()):
            return "paper", _paper(source, **_taken("paper", options))
        is_table = "to" in options or Path(source).suffix.lower() in _TABLES
        if kind == "trends" or (kind is None and is_table):
            return "trends", _trends(Path(source), **_taken("trends", options))
        if not Path(source).expanduser().exists() and not Path(source).suffix:
            raise InputError(f"There is no file {source}. The papers are {', '.join(FIGURES)}.")
        with load(source, lazy=True) as cube:
            return _of_cube(cube, kind, options)
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error


def require_fit(output: Path, *, force: bool) -> None:
    if output.suffix.lower() not in _FORMATS:
        raise InputError(f"{output} must end in one of {', '.join(_FORMATS)}.")
    require_free(output, force=force)


def write(picture: Figure, output: Path, *, title: str | None, dpi: int) -> None:
    if title:
        as_written(picture.suptitle(title))
    with replacing(output) as draft:
        picture.savefig(draft, format=output.suffix[1:].lower(), dpi=dpi)


def _sheet(panels: int = 1) -> tuple[Figure, list[Any]]:
    """A figure that pyplot does not know of, so that no display is needed."""
    columns = min(panels, 2)
    rows = math.ceil(panels / columns)
    size = np.multiply(style.SIZE, (columns, rows))
    picture = optional("matplotlib.figure", "plot").Figure(size, layout="constrained")
    return picture, [picture.add_subplot(rows, columns, place + 1) for place in range(panels)]


def _taken(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    for option in (option for option in options if option not in KINDS[kind]):
        kinds = " or ".join(name for name, takes in KINDS.items() if option in takes)
        raise InputError(f"--{option} is for --kind {kinds}, and this is --kind {kind}.")
    return options


def _of_cube(cube: xr.Dataset, kind: str | None, options: dict[str, Any]) -> tuple[str, Figure]:
    if "select" in options:
        options = options | {"select": as_selection(cube, options["select"])}
    if kind is None:
        kind = _suited(cube, options)
        if kind in ("trajectories", "policy_map"):
            options = _of_medians(cube, options)
    picture, [ax] = _sheet()
    if kind == "regions":
        ax.remove()
        return kind, plot.regions(cube, **_taken(kind, options), figure=picture)
    getattr(plot, kind)(cube, **_taken(kind, options), ax=ax)
    return kind, picture


def _of_medians(cube: xr.Dataset, options: dict[str, Any]) -> dict[str, Any]:
    """Policies that each have their own quantiles are compared by their medians."""
    if "quantile" not in cube.dims:
        return options
    select = options.get("select", {})
    cases = quantity(cube, options.get("variable"), select, apart=(options.get("by"),)).cases
    if "quantile" not in cases or len(cases) < 2 or 0.5 not in cube["quantile"]:
        return options
    return options | {"select": {"quantile": 0.5} | select}


def _suited(cube: xr.Dataset, options: dict[str, Any]) -> str:
    if "extinction" in cube and options.keys() <= {*KINDS["extinction"]}:
        return "extinction"
    hints = {"x": "policy_map", "y": "policy_map", "by": "trajectories", "compare": "pyramid"}
    for option in (option for option in hints if option in options):
        return hints[option]
    chosen = quantity(cube, options.get("variable"), options.get("select"))
    lines = math.prod(chosen.array.sizes[dim] for dim in chosen.cases)
    if "time" in options or chosen.array.sizes.get("time", 0) < 2:
        return (
            "pyramid"
            if "population" in cube and options.keys() <= {*KINDS["pyramid"]}
            else "policy_map"
        )
    places = chosen.array.sizes.get(cube.attrs.get("moves_between"), 1)
    if 1 < places <= MOST_PANELS and "target" not in options and len(chosen.cases) < 2:
        return "regions"
    many = lines > MOST_NAMED and chosen.cases in (["scenario"], ["draw"], ["run"])
    summary = (
        chosen.cases == ["quantile"] and bands_held(chosen) and 0.5 in chosen.array["quantile"]
    )
    return "fan" if many or summary else "trajectories"


def _trends(file: Path, to: int | None = None, **options: Any) -> Figure:
    if to is None:
        raise InputError("A trend needs the last year to forecast, as in --to 2051.")
    census = censuses.read(file, {name: options.pop(name, None) for name in _READING})
    if "series" in census.indexes:
        census = census.unstack("series")
    picture, [ax] = _sheet()
    selection = as_selection(census, options.pop("select", []))
    plot.trends(census, end=to, select=selection, ax=ax, **options)
    return picture


def _paper(name: str, figure: int | None = None) -> Figure:
    require_choice("The paper", name, FIGURES)
    numbers = sorted(FIGURES[name]) if figure is None else [figure]
    picture, axes = _sheet(len(numbers))
    for number, ax in zip(numbers, axes, strict=True):
        plot.paper(name, figure=number, ax=ax)
    return picture


def _with_flags(message: str) -> str:
    """The message, with the plots' keywords spelt as the command's options."""
    message = re.sub(r"select=\{'(\w+)': (.+?)\}", r"--select \1=\2", message)
    return re.sub(r"^end is", "--to is", message.replace("select=.", "--select."))
