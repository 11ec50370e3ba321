"""A cube in the terms that a file or a store can hold, and back again."""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from leslie.errors import InputError
from leslie.io.aliases import (
    attrs_with_aliases,
    attrs_without_aliases,
    with_aliases,
    without_aliases,
)
from leslie.io.atomic import PathLike
from leslie.version import __version__

FORMAT = 1
UNFINISHED = "leslie_unfinished"  # An attribute of a file that is not a whole cube.

# Attributes that name what NetCDF cannot hold as it is, so that `load` can restore it.
_JSON_ATTRS = "leslie_json_attrs"
_LEVELS = "leslie_levels"
_COORDS = "leslie_coords"

# Attributes by which a reader would change the numbers.
_PACKING = ("scale_factor", "add_offset", "missing_value")


def require_known_format(stored: xr.Dataset, path: PathLike) -> None:
    written = stored.attrs.get("leslie_format", FORMAT)
    if not isinstance(written, int | np.integer) or written > FORMAT:
        stored.close()
        raise InputError(
            f"{path} has leslie_format {written}, and this version reads up to format {FORMAT}. "
            "Upgrade leslie-toolkit."
        )


def is_listable(name: Hashable) -> bool:
    """Whether a name can stand in the attribute `coordinates`, which is split at any space."""
    return str(name).split() == [name]


def storable(cube: xr.Dataset, names: Mapping[Hashable, str] | None = None) -> xr.Dataset:
    for name, variable in cube.variables.items():
        require_loadable(name, variable)
    cube = with_aliases(cube, names)
    indexes = {dim: cube.indexes[dim] for dim in cube.dims if dim in cube.indexes}
    levels = {dim: list(i.names) for dim, i in indexes.items() if isinstance(i, pd.MultiIndex)}
    # An encoding left from an earlier file would cut longer labels to the old width.
    stored = cube.reset_index(list(levels)).drop_encoding().copy()
    spaced = [name for name in stored.coords if name not in stored.dims and not is_listable(name)]
    stored = stored.reset_coords(spaced)
    notes = {key: names for key, names in {_LEVELS: levels, _COORDS: spaced}.items() if names}
    stamps = {"leslie_format": FORMAT, "leslie_version": __version__}
    stored.attrs = storable_attrs(cube.attrs | stamps | notes)
    for variable in stored.variables.values():
        variable.attrs = storable_attrs(variable.attrs)
    return stored


def is_text(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O":
        return any(isinstance(value, str) for value in variable.values.flat)
    return variable.dtype.kind == "U"


def require_loadable(name: Hashable, variable: xr.Variable) -> None:
    """Refuse what would come back from a file as something else, or not at all."""
    if variable.dtype.kind == "m":
        raise InputError(
            f"{name} holds timedeltas, which a cube cannot store. Give plain numbers of years."
        )
    if "since" in (units := str(variable.attrs.get("units"))):
        raise InputError(
            f"{name} has the units {units!r}, which xarray would not open again as numbers. "
            "Use plain calendar years, or units without the word 'since'."
        )
    for key in (key for key in _PACKING if key in variable.attrs):
        raise InputError(
            f"{name} has the attribute {key}, which would change its numbers when they are "
            "loaded. Remove it, or apply it with xarray.decode_cf."
        )


def restored(stored: xr.Dataset) -> xr.Dataset:
    texts = {n: v for n, v in stored.variables.items() if "_Encoding" in v.encoding}
    cube = stored.assign(
        {name: (v.dims, v.values.astype(str), v.attrs) for name, v in texts.items()}
    ).drop_encoding()
    cube.attrs = _restored_attrs(cube.attrs)
    for variable in cube.variables.values():
        variable.attrs = _restored_attrs(variable.attrs)
    levels, spaced = cube.attrs.pop(_LEVELS, {}), cube.attrs.pop(_COORDS, [])
    cube = cube.set_coords([name for name in spaced if name in cube.variables])
    return without_aliases(cube.set_index(levels) if levels else cube)


def storable_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    for name in (name for name in attrs if not isinstance(name, str)):
        raise InputError(f"An attribute is called {name!r}, but a file needs names that are text.")
    if "" in attrs:
        raise InputError("An attribute with an empty name cannot be stored. Give it a name.")
    awkward = [str(name) for name, value in attrs.items() if not _is_plain(value)]
    texts: dict[Hashable, str] = {
        name: json.dumps(attrs[name], default=as_json) for name in awkward
    }
    listed = {_JSON_ATTRS: json.dumps(awkward)} if awkward else {}
    return attrs_with_aliases({**attrs, **texts, **listed})


def _restored_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    awkward = json.loads(attrs.get(_JSON_ATTRS, "[]"))
    return {
        name: json.loads(value) if name in awkward else value
        for name, value in attrs_without_aliases(attrs).items()
        if name != _JSON_ATTRS
    }


def _is_plain(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "iuf" and value.ndim <= 1
    if isinstance(value, str):
        return not re.search(r"[\0\ud800-\udfff]", value)
    return isinstance(value, float) or (type(value) is int and abs(value) < 2**63)


def as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
