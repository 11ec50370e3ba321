"""One input of a study, from a table of the user's."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr

import leslie
from leslie.axes.checks import show_all
from leslie.axes.sexes import female
from leslie.cubes.typed import selected
from leslie.errors import InputError, warn
from leslie.io.table.cells import slug
from leslie.io.table.header import CORE
from leslie.io.table.quantities import LIFE_TABLE_COLUMN
from leslie.studies import fields

FROM_FILE = "file"  # The attribute of an input that the study names a table for.

_OPTIONS = ("units", "decimal", "encoding", "sheet")
_BY_AGE = ("population", "fertility", "mortality", "net_maternity")

_SYNONYMS = {
    "population": ["pop"],
    "fertility": ["asfr", "fertility_rate"],
    "mortality": ["mx", "nmx", "m_x", "death_rate", "mortality_rate"],
    "life_expectancy": ["e0"],
    "migration": ["net_migration"],
    "migration_per_year": ["net_migration_per_year"],
    "sex_ratio": ["srb"],
}


def table_keys(key: str, value: Any) -> dict[str, Any]:
    """A file's name, or ``{ file = "...", ... }`` with the options for reading it."""
    if isinstance(value, dict) and "file" in value:
        readers: dict[str, fields.Reader] = {"columns": _texts, "select": _texts}
        readers |= dict.fromkeys(["file", "column", *_OPTIONS], fields.text)
        if isinstance(value.get("units"), dict):
            readers["units"] = _texts
        return fields.section(key, value, readers)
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


def read_input(name: str, path: Path, keys: dict[str, Any]) -> xr.DataArray:
    options = {option: keys[option] for option in _OPTIONS if option in keys}
    columns = {old: new or None for old, new in keys.get("columns", {}).items()}
    try:
        array = _column(name, path, keys.get("column"), columns=columns, **options)
        for label, wanted in keys.get("select", {}).items():
            array = selected(array, slug(label), wanted)
        return _tidied(name, array).rename(name).assign_attrs({FROM_FILE: keys["file"]})
    except InputError as error:
        raise InputError(f"inputs.{name}: {error}") from error


def _column(name: str, path: Path, column: str | None, **options: Any) -> xr.DataArray:
    """The named column, else the one that has the input's name, else the only one."""
    table = leslie.read_table(path, name=name, **options)
    wanted = [slug(column)] if column else [name, *_SYNONYMS.get(name, [])]
    found = [each for each in wanted if each in table]
    if not found and not column and len(table) == 1:
        found = [each for each in map(str, table) if not _is_something_else(name, each)]
    if not found:
        raise InputError(
            f"{path} has no column {column or name!r}. Choose one with column =, "
            f"from: {show_all(table, 20)}."
        )
    return table[found[0]]


def _is_something_else(name: str, heading: str) -> bool:
    """Whether a heading names another quantity, as `qx` does where death rates are wanted."""
    if "migration" in name and "migration" in heading:
        return bool(re.search("rate", heading))
    if LIFE_TABLE_COLUMN.fullmatch(heading):
        return (name, heading) != ("life_expectancy", "ex")
    return heading in {*_SYNONYMS, *chain(*_SYNONYMS.values()), "tfr", "births", "deaths"}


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
