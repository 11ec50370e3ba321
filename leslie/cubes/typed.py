"""Labels as they are typed: ``a``, a list ``a,b``, or a range of numbers ``a:b``."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.labels import Labelled
from leslie.cubes.selection import at_any, labels_for
from leslie.errors import InputError


def selected(cube: Labelled, name: str, text: str) -> Labelled:
    labels = _labels(cube, name, text)
    return at_any(cube, labels, _parsed(text, np.ravel(labels)))


def as_selection(cube: Labelled, texts: list[str]) -> dict[str, Any]:
    """Each ``name=labels`` as the plots' `select` takes it."""
    selection: dict[str, Any] = {}
    left: dict[str, xr.Dataset] = {}  # A name given twice narrows twice.
    for name, text in map(named_labels, texts):
        left[name] = selected(left.get(name, cube.coords.to_dataset()), name, text)
        found = pd.unique(np.ravel(_labels(left[name], name, text)))
        is_range = found.dtype.kind in "iuf" and ":" in text and "," not in text
        whole = is_range and not isinstance(selection.get(name), list)
        selection[name] = slice(found.min(), found.max()) if whole else found.tolist()
    return selection


def named_labels(selection: str) -> tuple[str, str]:
    """The two sides of ``name=labels``."""
    name, equals, wanted = (word.strip() for word in selection.partition("="))
    if not equals:
        raise InputError(f"--select is {selection!r}, where one like time=2050 is needed.")
    return name, wanted


def _labels(cube: Labelled, name: str, text: str) -> xr.DataArray:
    return labels_for(cube, name, by_text=not re.match(r"[\d:]", text))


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
