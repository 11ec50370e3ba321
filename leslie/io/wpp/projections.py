"""The UN's own projection of one country, to set beside a forecast."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import xarray as xr

from leslie.errors import InputError, held_warnings
from leslie.io.wpp import read_wpp
from leslie.io.wpp.cache import read_cached
from leslie.io.wpp.packages import BY_VARIANT, is_package, package

_LEVELS = {"lower_80": 0.1, "medium": 0.5, "upper_80": 0.9}
_RESULTS = ("total", "tfr", "life_expectancy")


def published(folder: Path | None, country: int) -> dict[str, xr.DataArray]:
    """Along `quantile`, as many of the levels and results as the folder or the download has."""
    found: dict[str, list[xr.DataArray]] = {}
    for variant, level in _LEVELS.items():
        read = _reader(folder, variant, country)
        for name in _RESULTS:
            with suppress(InputError), held_warnings():
                # The medium variant's population goes back further than its table of totals.
                summed = (name, variant) == ("total", "medium")
                if (array := read("population" if summed else name)) is not None:
                    array = array.sum(["age", "sex"], skipna=False) if summed else array
                    one = array.isel(country=0, drop=True).expand_dims(quantile=[level])
                    found.setdefault(name, []).append(one)
    return {name: xr.concat(levels, "quantile", join="outer") for name, levels in found.items()}


def _reader(
    folder: Path | None, variant: str, country: int
) -> Callable[[str], xr.DataArray | None]:
    if folder is not None and is_package(folder):
        tables = package(folder, variant, [country])
        return lambda name: getattr(tables, name) if variant == "medium" else tables.bound(name)
    if folder is not None:
        return lambda name: read_wpp(folder, variant=variant, countries=country, keep=name)[name]

    def cached(name: str) -> xr.DataArray | None:
        varies = variant == "medium" or name in BY_VARIANT
        return read_cached(variant, [country], [name])[0][name] if varies else None

    return cached
