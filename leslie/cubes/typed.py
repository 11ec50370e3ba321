"""Select from a cube by labels as they are typed."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.labels import Labelled
from leslie.axes.parts import is_of_a_part, is_sum, part_labels
from leslie.cubes.labels import picks
from leslie.errors import InputError, require_choice


def named_labels(selection: str) -> tuple[str, str]:
    """The two sides of ``name=labels``."""
    name, equals, wanted = (word.strip() for word in selection.partition("="))
    if not equals:
        raise InputError(f"--select is {selection!r}, where one like time=2050 is needed.")
    return name, wanted


def coordinate_for(cube: Labelled, name: str, wanted: str) -> str:
    """The coordinate that holds such labels. A country may be given by its name."""
    by_name = name == "country" and "name" in cube.coords and not re.match(r"[\d:]", wanted)
    return "name" if by_name else name


def selected(cube: Labelled, name: str, wanted: str) -> Labelled:
    """Keep the labels ``a`` or ``a,b`` of a dimension or a coordinate, or the numbers ``a:b``."""
    name = coordinate_for(cube, name, wanted)
    known = [str(c) for c in (*cube.dims, *cube.coords) if cube[c].ndim <= 1]
    require_choice("What to select by", name, dict.fromkeys(known))
    labels = np.atleast_1d(cube[name].values)
    keep = np.zeros(len(labels), dtype=bool)
    for each in _parsed(wanted, labels):
        if not (found := picks(name, labels, each)).any():
            raise InputError(
                f"There is no {name}={wanted}. There are: {show_all(np.unique(labels))}."
            )
        keep |= found
    return cube.isel({cube[name].dims[0]: np.flatnonzero(keep)}) if cube[name].ndim else cube


def _parsed(text: str, labels: NDArray[Any]) -> list[Any]:
    words = [word.strip() for word in text.split(",")]
    if labels.dtype.kind in "iuf":
        return [_numbers(word) for word in words]
    known = {str(label): label for label in labels}
    if whole := _spelt(text, known):  # A label may have a comma in it.
        return [whole]
    return [_spelt(word, known) or word for word in words]


def _spelt(word: str, known: dict[str, Any]) -> list[Any]:
    """The label that is spelt so, or else those that are in another letter case."""
    if word in known:
        return [known[word]]
    return [label for text, label in known.items() if text.lower() == word.lower()]


def _numbers(word: str) -> float | slice | str:
    """A number or a range. Any other word is left to be reported as missing."""
    first, colon, last = word.partition(":")
    try:
        if colon:
            return slice(float(first or "-inf"), float(last or "inf"))
        return int(word) if word.isdecimal() else float(word)
    except ValueError:
        return word


def chosen(cube: xr.Dataset, variables: list[str], selections: list[str]) -> xr.Dataset:
    """Results that have the same dimensions, cut down by each ``name=labels``."""
    results = list(map(str, cube.data_vars))
    if not variables and "total" not in results and len(results) != 1:
        raise InputError(f"Choose a result with --variable, from: {', '.join(results)}.")
    variables = list(dict.fromkeys(variables)) or (["total"] if "total" in results else results)
    for name in variables:
        require_choice("--variable", name, results)
        if set(cube[name].dims) != set(cube[variables[0]].dims):
            raise InputError(
                f"{variables[0]} is by {show_all(cube[variables[0]].dims)}, and {name} by "
                f"{show_all(cube[name].dims)}. Export them one at a time."
            )
        _require_rightly_labelled(cube[name], cube)
    part = cube[variables]
    for selection in selections:
        name, wanted = named_labels(selection)
        if name in cube.dims and name not in part.dims:
            having = [each for each in results if name in cube[each].dims]
            raise InputError(
                f"{variables[0]} does not vary by {name}. Choose a --variable that does: "
                f"{show_all(having)}."
            )
        part = selected(part, name, wanted)
    return part


def _require_rightly_labelled(result: xr.DataArray, cube: xr.Dataset) -> None:
    if is_sum(result) and (labels := part_labels(result)) and is_of_a_part(result, cube):
        part = ", ".join(f"{dim}={label}" for dim, label in labels.items())
        raise InputError(
            f"{result.name} is everyone's, but would be labelled {part}, which was selected before "
            "the cube was saved. Export --variable population, or the whole cube."
        )
