"""One input of a study, from a table of the user's."""

import re
from pathlib import Path
from typing import Any

import xarray as xr

from leslie.axes.checks import show_all
from leslie.axes.quantities import quantity_named
from leslie.axes.sexes import female
from leslie.cohort.life_tables import as_death_rates
from leslie.cubes.typed import selected
from leslie.errors import InputError, warn
from leslie.io.table import options
from leslie.io.table.cells import slug
from leslie.io.table.header import CORE
from leslie.io.table.reading import opened
from leslie.studies import fields

FROM_FILE = "file"  # The attribute of an input that the study names a table for.

KEYS = ("file", "column", "select", *options.NAMES)
_BY_AGE = ("population", "fertility", "mortality", "net_maternity")

# The quantities that serve for an input, best first, where they are not just its own.
_SERVING = {"mortality": ["mortality", "qx", "lx"], "life_expectancy": ["ex"]}


def table_keys(key: str, value: Any) -> dict[str, Any]:
    """A file's name, or ``{ file = "...", ... }`` with the options for reading it."""
    if isinstance(value, dict) and "file" in value:
        tables = ["select", "columns", *["units"] * isinstance(value.get("units"), dict)]
        readers = {k: _texts if k in tables else fields.text for k in KEYS}
        return fields.section(key, value, readers | _LAYOUT)
    if not isinstance(value, str):
        raise InputError(
            f'{key} must name a file, as in "table.csv" or {{ file = "table.csv" }}. '
            "Numbers go under [settings]."
        )
    return {"file": value}


def _texts(key: str, value: Any) -> dict[str, str]:
    if not isinstance(value, dict) or not all(type(v) in (str, int, float) for v in value.values()):
        raise InputError(f'{key} must be like {{ name = "text" }}.')
    return {name: str(text) for name, text in value.items()}


def _lines(key: str, value: Any) -> Any:
    line = fields.whole(0)
    return [line(key, each) for each in value] if isinstance(value, list) else line(key, value)


def _label(key: str, value: Any) -> str:
    return str(value) if type(value) in (int, float) else fields.text(key, value)


def _by_heading(read: Any, example: str) -> Any:
    def table(key: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{key} must be like {example}.")
        return {heading: read(f"{key}.{heading}", own) for heading, own in value.items()}

    return table


_LAYOUT = {
    "header": _lines,
    "labels": _by_heading(_texts, '{ SEX = { 1 = "male", 2 = "female" } }'),
    "where": _by_heading(fields.list_of(_label), '{ geo = ["DE", "FR"] }'),
}


def reading_options(keys: dict[str, Any]) -> dict[str, Any]:
    columns = {old: new or None for old, new in keys.get("columns", {}).items()}
    return {name: keys[name] for name in options.NAMES if name in keys} | {"columns": columns}


def read_input(name: str, path: Path, keys: dict[str, Any]) -> xr.DataArray:
    try:
        array = _column(name, path, keys.get("column"), **reading_options(keys))
        for label, wanted in keys.get("select", {}).items():
            array = selected(array, slug(label), wanted)
        array = _tidied(name, array)
        if name == "mortality":  # A heading is never stale, and a Dataset is taken at its word.
            said = quantity_named(array.name) in _SERVING[name]
            array = as_death_rates(array.to_dataset() if said else array)
        return array.rename(name).assign_attrs({FROM_FILE: keys["file"]})
    except InputError as error:
        raise InputError(f"inputs.{name}: {error}") from error


def _column(name: str, path: Path, column: str | None, **reading: Any) -> xr.DataArray:
    """The named column, else the one with a usual name for the input, else the only one."""
    with opened(path, name=name, **reading) as stages:
        # The study looks for a place that is the sum of others itself, after any `select`.
        table = stages.dataset(find_sums=False)
    found = [each for each in ([column, slug(column)] if column else [name]) if each in table]
    if not found and not column:
        found = _serving(name, list(map(str, table)))
    if not found and not column and len(table) == 1:
        found = [each for each in map(str, table) if not _is_something_else(name, each)]
    if not found:
        raise InputError(
            f"{path} has no column {column or name!r}. Choose one with column =, "
            f"from: {show_all(table, 20)}."
        )
    return table[found[0]]


def _serving(name: str, headings: list[str]) -> list[str]:
    """The headings of the best quantity. One such as `mx_2020` serves only if it stands alone."""
    for quantity in _SERVING.get(name, [name]):
        found = [each for each in headings if quantity_named(each, plain=True) == quantity]
        if found:
            return sorted(found, key=lambda each: (len(each), each))
    return []


def _is_something_else(name: str, heading: str) -> bool:
    """Whether a heading names another quantity, as `ex` does where death rates are wanted."""
    if "migration" in name and "migration" in heading:
        return bool(re.search("rate", heading))
    return quantity_named(heading) not in (None, *_SERVING.get(name, [name]))


def _tidied(name: str, array: xr.DataArray) -> xr.DataArray:
    _check(name, array)
    single = [d for d in array.dims if array.sizes[d] == 1 and d not in CORE]
    array = array.squeeze(single)
    both = name != "population" and "sex" not in array.dims and array.coords.get("sex") == "both"
    kept = {*array.dims} if both else {*array.dims, "sex"}
    array = array.drop_vars([coord for coord in array.coords if coord not in kept])
    if name in ("fertility", "tfr"):
        array = female(name, array)
    # One table may hold several inputs, each filled in for its own years and ages.
    if "time" in array.dims:
        array = array.dropna("time", how="all")
    if name == "fertility" and len(fertile := array.dropna("age", how="all")["age"]):
        array = array.sel(age=slice(fertile[0], fertile[-1]))
    if not array.notnull().any():
        raise InputError("Every cell of its column is empty.")
    return array


def _check(name: str, array: xr.DataArray) -> None:
    heading = str(array.name)
    if name in _BY_AGE and "age" not in array.dims:
        raise InputError("The table has no ages. Give it a column named age.")
    if name in ("tfr", "life_expectancy", "sex_ratio") and "age" in array.dims:
        raise InputError("It cannot vary by age. Give it a table of its own, by year.")
    if name == "migration" and re.search("year|annu", heading):
        raise InputError(
            f"It counts persons per step, but its column is {heading!r}. "
            "Call the input migration_per_year."
        )
    if name == "population" and "sex" not in array.coords and not re.search("fem|women", heading):
        warn(
            "inputs.population gives no sex, so these people are all taken to be female. If they "
            "are, head the column 'female'. If not, give a column for each sex."
        )
