"""World values: what many countries' pasts say of any one. They travel as a Dataset of numbers."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import xarray as xr

from leslie import bundled
from leslie.axes.checks import LARGEST, number
from leslie.errors import InputError

Part = TypeVar("Part", bound=NamedTuple)


def read(kind: type[Part], world: xr.Dataset | None, prefix: str) -> Part:
    """A named tuple, from the values called ``prefix_field``. By default, the shipped ones."""
    names = [f"{prefix}_{field}" for field in kind._fields]
    return kind._make(_shipped()[name] if world is None else _given(world, name) for name in names)


def written(
    part: NamedTuple, prefix: str, meaning: str, units: str | Sequence[str] = "1"
) -> dict[str, xr.Variable]:
    """A named tuple as the variables that `read` takes."""
    each = [units] * len(part) if isinstance(units, str) else units
    return {
        f"{prefix}_{field}": xr.Variable(
            (), float(value), {"units": unit, "long_name": f"{meaning}: {field.replace('_', ' ')}"}
        )
        for field, value, unit in zip(part._fields, part, each, strict=True)
    }


@functools.cache
def _shipped() -> dict[str, float]:
    table = bundled.table("forecast/world")
    return dict(zip(table["name"], table["value"], strict=True))


def _given(world: object, name: str) -> float:
    if not isinstance(world, Mapping) or name not in world:
        raise InputError(
            f"world has no {name!r}. Pass the Dataset that this forecast's fit returns: fit_tfr, "
            "fit_life_expectancy or fit_migration. xarray.merge joins those of several."
        )
    spread = "sd" in name.split("_")
    value = number(f"world's {name}", world[name], 0 if spread else -LARGEST)
    if value.size > 1:
        raise InputError(f"world's {name} varies along {value.dims[0]!r}: it must be one number.")
    return float(value.item())
