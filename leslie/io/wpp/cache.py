"""The downloaded revision, with a parsed copy of each quantity that opens at once."""

import io
import os
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs
import xarray as xr

from leslie.errors import InputError, held_warnings, warn
from leslie.io.atomic import write_shared
from leslie.io.wpp.countries import Names, chosen
from leslie.io.wpp.packages import BY_VARIANT, package, quantities, warn_of_median
from leslie.io.wpp.records import warn_of_empty_cells
from leslie.version import __version__

_DAMAGE = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)


def cache_folder() -> Path:
    root = os.environ.get("LESLIE_CACHE_DIR") or platformdirs.user_cache_dir("leslie", False)
    return Path(root).expanduser() / "wpp2024"


def read_cached(
    variant: str, countries: list[object] | None, keep: list[str] | None
) -> tuple[dict[str, xr.DataArray], Names]:
    """What `packages.read_package` gives for the downloaded tables."""
    found = {}
    for name in quantities(variant, keep):
        copy = _parsed(name, variant if name in BY_VARIANT else "medium")
        names = chosen(pd.Series(copy["names"], copy["country"]), countries)
        whole = xr.DataArray(copy["values"], {dim: copy[dim] for dim in copy["dims"].tolist()})
        found[name] = whole.sel(country=names.index.to_numpy())
        warn_of_empty_cells(f"The UN's {name}", found[name], names)
        for note in copy["notes"]:
            warn(note)
        if name == "life_expectancy" and variant.startswith(("lower", "upper")):
            warn_of_median("The download")
    return found, names


def _parsed(name: str, variant: str) -> dict[str, Any]:
    # Another version may read the tables differently.
    file = cache_folder() / f"parsed-{__version__}" / f"{name}-{variant}.npz"
    with suppress(*_DAMAGE), file.open("rb") as source, np.load(source) as stored:
        return dict(stored)
    copy = _from_tables(name, variant)
    with suppress(OSError, InputError):  # A cache that cannot be written still serves, slowly.
        np.savez(content := io.BytesIO(), **copy)
        write_shared(file, content.getvalue())
    return copy


def _from_tables(name: str, variant: str) -> dict[str, Any]:
    """For every place, with the aggregates."""
    from leslie.io.wpp.fetching import fetch_tables  # requests is slow to import.

    fetch_tables(cache_folder())
    tables = package(cache_folder(), variant, None)
    tables.names = tables.places
    with held_warnings() as notes:
        array = getattr(tables, name)
    return {
        "values": array.values,
        "dims": np.array(array.dims),
        **{dim: np.array(array[dim].values.tolist()) for dim in array.dims},
        "names": tables.names.to_numpy(dtype=str),
        # Empty cells are warned of later, if they are among those asked for.
        "notes": np.array([] if array.isnull().any() else notes, str),
    }
