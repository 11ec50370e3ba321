"""The UN's World Population Prospects, from its R packages or its own downloads."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from leslie.axes.marks import mark_quantity
from leslie.axes.results import COUNTS, RATES, kept, named
from leslie.errors import InputError, held_warnings, warn
from leslie.io.atomic import PathLike
from leslie.io.wpp.countries import Countries, Names, listed
from leslie.io.wpp.downloads import downloads_in, read_downloads
from leslie.io.wpp.packages import is_package, read_package

_QUANTITIES = {
    "population": COUNTS["population"],
    "fertility": RATES["fertility"],
    "mortality": RATES["mortality"],
    "migration": COUNTS["migration"],
    "sex_ratio": RATES["sex_ratio"],
    "total": COUNTS["total"],
    "births": COUNTS["births"],
    "deaths": COUNTS["deaths"],
    "tfr": ("1", "total fertility rate, in births per woman"),
    "life_expectancy": ("year", "life expectancy at birth"),
}


def read_wpp(
    folder: PathLike | Iterable[PathLike],
    *,
    variant: str = "medium",
    countries: Countries = None,
    keep: str | Iterable[str] | None = None,
) -> dict[str, xr.DataArray]:
    """Read the UN's estimates and projection, from World Population Prospects 2019 or 2024.

    Parameters
    ----------
    folder
        The tables of the R package `wpp2019` or `wpp2024`, which may be gzipped. Or the UN's own
        CSV and xlsx downloads: a folder of them, one file, or a list of files.
    variant
        ``"medium"``, ``"high"``, ``"low"``, or a bound of the prediction intervals: ``"lower_80"``,
        ``"upper_80"``, ``"lower_95"``, ``"upper_95"``. A download may have others, such as
        ``"zero_migration"``.
    countries
        The UN's codes or names, ISO codes, or common names such as ``"South Korea"``. By default
        every country that has values, and no aggregate.
    keep
        What to read, of `population`, `fertility`, `mortality`, `migration`, `sex_ratio`, `total`,
        `births`, `deaths`, `tfr` and `life_expectancy`. By default a package gives the first five,
        which `leslie.project` takes, and downloads give all that they hold.

    Returns
    -------
    dict of xarray.DataArray
        In persons, and rates per person per year, along `country`: the UN's code, with a `name`
        coordinate. A period's values stand at its first year. An empty cell is NaN, with a warning.
    """
    paths = _paths(folder)
    if len(paths) == 1 and is_package(paths[0]):
        return read_by(partial(read_package, paths[0]), variant, countries, keep)
    files = [file for path in paths for file in downloads_in(path)]
    return read_by(partial(read_downloads, files), variant, countries, keep)


def read_by(
    reader: Callable[..., tuple[dict[str, xr.DataArray], Names]],
    variant: str,
    countries: Countries,
    keep: str | Iterable[str] | None,
) -> dict[str, xr.DataArray]:
    """What a reader finds, with names and units, and its warnings as one."""
    wanted = None if keep is None else kept(keep, _QUANTITIES)
    with held_warnings() as problems:
        found, names = reader(variant, listed(countries), wanted)
    if problems:
        warn(" ".join(dict.fromkeys(problems)))
    labels = "country", names.to_numpy(dtype=str)
    arrays = {
        name: named(found[name], name, *description).assign_coords(name=labels)
        for name, description in _QUANTITIES.items()
        if name in found
    }
    return {name: mark_quantity(_mark_projection(array), name) for name, array in arrays.items()}


def _mark_projection(array: xr.DataArray) -> xr.DataArray:
    """Record the year in which the estimates of a rate or a flow end.

    Both revisions project the period 2020-25. Yearly rates are of the 2024 revision, whose
    estimates run to the end of 2023.
    """
    if array.name in ("population", "total") or "time" not in array.dims:
        return array
    is_yearly = (array["time"].values % 5).any()
    return array.assign_attrs(projected_from=2024 if is_yearly else 2020)


def _paths(given: Any) -> list[Path]:
    paths = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"folder is {given!r}: give a folder, a file, or a list of files.")
    return [Path(path).expanduser() for path in paths]
