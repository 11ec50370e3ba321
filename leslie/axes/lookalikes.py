"""Notice a dimension that was surely meant for `time`, `age` or `sex`."""

import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.errors import warn

_NAMES = re.compile(
    r"(?P<time>(calendar|census|mid|ref)?(years?|yrs?)|times?|t|(time)?periods?|dates?"
    r"|jahre?|ann[ée]es?|a[ñn]os?|anno|p[ée]riod[eo])"
    r"|(?P<age>(ages?|âge|alters?|edad|idade|età)(groups?|grp|bands?|class|gruppen?|start|years)?)"
    r"|(?P<sex>sex(es?|o)?|genders?|geschlecht|sesso)"
)
_NAMELESS = re.compile(r"none|index|columns|(dim|level)\d+")
_SEX_LABELS = {"female", "male", "females", "males", "f", "m", "women", "men"}
_HARM = {
    "time": "each of its labels is a run of its own, at rates that never change",
    "age": "each of its labels is a case of its own, with one value for all ages",
    "sex": "each of its labels is a case of its own, and men are taken for women",
}


def meant_for(dim: Hashable, labels: NDArray[Any]) -> str | None:
    """``time``, ``age`` or ``sex``, if the name says so, or the labels leave no doubt."""
    name = re.sub(r"[\W_]", "", str(dim).casefold())
    if found := _NAMES.fullmatch(name):
        return found.lastgroup
    if "scenario" in name or len(labels) < 2:
        return None
    if labels.dtype.kind in "OUT" and {str(each).casefold() for each in labels[:3]} <= _SEX_LABELS:
        return "sex" if len(labels) == 2 else None
    years = labels.dtype.kind in "iuf" and labels.min() >= 1500 and labels.max() <= 2600
    return "time" if _NAMELESS.fullmatch(name) and (years or labels.dtype.kind == "M") else None


def lookalike(array: xr.DataArray | xr.Dataset, wanted: Collection[str]) -> tuple[str, str] | None:
    """A dimension that stands for a wanted one, and that one.

    The array lacks the wanted one, or has it with the same labels, as after a policy has added it.
    """
    for dim in array.dims:
        if dim not in (*_HARM, "scenario"):
            coordinate = array.coords.variables.get(dim)
            meant = meant_for(dim, np.empty(0) if coordinate is None else coordinate.values)
            if (
                meant
                and meant in wanted
                and (meant not in array.dims or _overlap(array, dim, meant))
            ):
                return str(dim), meant
    return None


def _overlap(array: xr.DataArray | xr.Dataset, one: Hashable, other: str) -> bool:
    return len({*array[one].values.tolist()} & {*array[other].values.tolist()}) > 1


def renaming(array: xr.DataArray | xr.Dataset, dim: str) -> str:
    """A sentence that offers a lookalike for a missing dimension, or nothing."""
    found = lookalike(array, [dim])
    return f" Rename it, as in .rename({{{found[0]!r}: {dim!r}}})." if found else ""


def warn_of_lookalikes(arguments: Mapping[str, xr.DataArray], wanted: Collection[str]) -> None:
    """One warning for all. A model broadcasts over such a dimension, which might be meant."""
    found = {lookalike(array, wanted): name for name, array in [*arguments.items()][::-1]}
    problems = [
        f"{name} varies along {pair[0]!r}, not {pair[1]!r}, so {_HARM[pair[1]]}. Rename it, as in "
        f".rename({{{pair[0]!r}: {pair[1]!r}}}). If that is meant, call it '{pair[0]}_scenario'."
        for pair, name in found.items()
        if pair
    ]
    if problems:
        warn(" ".join(problems))
