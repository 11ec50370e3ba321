"""The kinds of value that a study file holds, each checked as it is read."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie.errors import InputError, suggest
from leslie.machine.memory import require_memory

Reader = Callable[[str, Any], Any]  # Takes the key, for errors, and the value.


def section(
    where: str, given: Any, readers: Mapping[str, Reader], required: Iterable[str] = ()
) -> dict[str, Any]:
    """A table whose keys must all be known."""
    if not isinstance(given, dict):
        raise InputError(f"{where} must be a table, as in [{where}].")
    prefix = f"{where}." if where else ""
    for key in given:
        if key not in readers:
            raise InputError(f"Unknown key {prefix}{key}. {suggest(key, readers)}")
    for key in required:
        if key not in given:
            raise InputError(f"{prefix}{key} is missing.")
    return {key: readers[key](prefix + key, value) for key, value in given.items()}


def anything(key: str, value: Any) -> Any:
    return value


def text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} is {value!r}, where text in quotes is needed.")
    return value


def number(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{key} is {value!r}, where a number is needed.")
    return value


def whole(least: int) -> Reader:
    def read(key: str, value: Any) -> int:
        if type(value) is not int or value < least:
            raise InputError(f"{key} is {value!r}: it must be a whole number from {least} up.")
        return value

    return read


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} is {value!r}, where true or false is needed.")
    return value


def list_of(reader: Reader) -> Reader:
    """One value, or a list of them."""

    def read(key: str, value: Any) -> list[Any]:
        if value == []:
            raise InputError(f"{key} is empty.")
        return [reader(key, item) for item in (value if isinstance(value, list) else [value])]

    return read


def number_or_path(key: str, value: Any) -> float | dict[float, float]:
    """A number, or points in time such as ``{ 1981 = 0.1, 2001 = 0.5 }``."""
    if not isinstance(value, dict):
        return number(key, value)
    if not value or not all(year.isdecimal() for year in value):
        raise InputError(
            f"{key} must be a number, or years and numbers: {{ 1981 = 0.1, 2001 = 0.5 }}."
        )
    return {int(year): number(f"{key}.{year}", point) for year, point in value.items()}


def axis(key: str, value: Any) -> NDArray[np.float64]:
    """The values of one parameter of a grid: a list, or ``{ from = 0, to = 1, count = 11 }``."""
    if not isinstance(value, dict):
        return np.array(list_of(number)(key, value), dtype=float)
    keys = "from", "to", "count"
    span = section(key, value, {"from": number, "to": number, "count": whole(2)}, required=keys)
    require_memory(100 * span["count"], f"Lower {key}.count.")
    # To 15 digits, so that a value such as 0.019 can be selected from the cube as typed.
    return np.array([f"{x:.15g}" for x in np.linspace(*(span[k] for k in keys))], dtype=float)
