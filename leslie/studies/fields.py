"""The kinds of value that a study file holds, each checked as it is read."""

import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from leslie.errors import InputError, suggest
from leslie.studies import limits
from leslie.studies.spans import Span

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


def text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} is {reprlib.repr(value)}, where text in quotes is needed.")
    return value


def number(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{key} is {reprlib.repr(value)}, where a number is needed.")
    return value if abs(value) < 2**63 else float(value)  # NumPy has no longer integers.


def year(key: str, value: Any) -> float:
    if abs(number(key, value)) > limits.YEAR:
        raise InputError(
            f"{key} is {reprlib.repr(value)}: the limit for a year is {limits.YEAR:,}, "
            "either side of 0."
        )
    return value


def whole(least: int, most: float = math.inf) -> Reader:
    def read(key: str, value: Any) -> int:
        if type(value) is not int or value < least:
            raise InputError(
                f"{key} is {reprlib.repr(value)}: it must be a whole number from {least} up."
            )
        if value > most:
            raise InputError(f"{key} is {reprlib.repr(value)}, and the limit is {most:,}.")
        return value

    return read


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} is {reprlib.repr(value)}, where true or false is needed.")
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
    if not value or not all(at.isdecimal() for at in value):
        raise InputError(
            f"{key} must be a number, or years and numbers: {{ 1981 = 0.1, 2001 = 0.5 }}."
        )
    _require_short_path(key, len(value))
    years = [int(year(f"A year of {key}", min(float(at), 1e300))) for at in value]
    if len(set(years)) < len(years):
        raise InputError(f"{key} has the same year twice. Keep one.")
    points = (number(f"{key}.{at}", point) for at, point in value.items())
    return dict(zip(years, points, strict=True))


def axis(key: str, value: Any, reader: Reader = number) -> list[float] | Span:
    """The values of one parameter of a grid: a list, or ``{ from = 0, to = 1, count = 11 }``."""
    if not isinstance(value, dict):
        return list_of(reader)(key, value)
    readers = {"from": reader, "to": reader, "count": whole(2, limits.SCENARIOS)}
    span = section(key, value, readers, required=readers)
    return Span(span["from"], span["to"], span["count"])


def path_years(key: str, value: Any) -> list[float] | Span:
    years = axis(key, value, year)
    _require_short_path(key, len(years))
    return years


def _require_short_path(key: str, count: int) -> None:
    if count > limits.PATH_YEARS:
        raise InputError(
            f"{key} has {count:,} years, and the limit for a path is {limits.PATH_YEARS:,}. "
            "Give fewer: straight lines join them."
        )
