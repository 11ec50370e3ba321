"""Select from a cube by labels as they are typed."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import show_all
from leslie.axes.labels import Labelled
from leslie.errors import InputError, require_choice


def selected(cube: Labelled, name: str, wanted: str) -> Labelled:
    """Keep the labels ``a`` or ``a,b`` of a dimension or a coordinate, or the numbers ``a:b``."""
    known = [str(c) for c in (*cube.dims, *cube.coords) if cube[c].ndim <= 1]
    require_choice("What to select by", name, dict.fromkeys(known))
    labels = np.atleast_1d(cube[name].values)
    keep = np.zeros(len(labels), dtype=bool)
    whole = _matching(labels, wanted).any()  # A label may have a comma in it.
    for word in [wanted] if whole else wanted.split(","):
        if not (found := _matching(labels, word.strip())).any():
            raise InputError(
                f"There is no {name}={word.strip()}. "
                f"There are: {show_all(dict.fromkeys(labels.tolist()), 12)}."
            )
        keep |= found
    return cube.isel({cube[name].dims[0]: np.flatnonzero(keep)}) if cube[name].ndim else cube


def _matching(labels: NDArray[Any], word: str) -> NDArray[np.bool_]:
    if labels.dtype.kind not in "iuf":
        exact = labels.astype(str) == word
        return exact if exact.any() else np.char.lower(labels.astype(str)) == word.lower()
    first, colon, last = word.partition(":")
    try:
        low = float(first or ("-inf" if colon else "nan"))
        high = float(last or "inf") if colon else low
    except ValueError:
        return np.zeros(len(labels), dtype=bool)
    slack = 4 * np.spacing(np.abs(labels)) if labels.dtype.kind == "f" else 0
    return (labels + slack >= low) & (labels - slack <= high)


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
    part = cube[variables]
    for selection in selections:
        name, equals, wanted = (word.strip() for word in selection.partition("="))
        if not equals:
            raise InputError(f"--select is {selection!r}, where one like time=2050 is needed.")
        if name in cube.dims and name not in part.dims:
            having = [each for each in results if name in cube[each].dims]
            raise InputError(
                f"{variables[0]} does not vary by {name}. Choose a --variable that does: "
                f"{show_all(having)}."
            )
        part = selected(part, name, wanted)
    return part
