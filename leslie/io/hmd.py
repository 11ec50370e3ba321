"""The text files of the Human Mortality Database."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import scenarios
from leslie.axes.labels import tidy
from leslie.axes.quantities import mark_by_names
from leslie.axes.results import COUNTS, LIFE_TABLE, RATES, described, in_order
from leslie.axes.sexes import SEXES
from leslie.errors import InputError, warn
from leslie.io.atomic import PathLike
from leslie.io.published import mark_of, numbers_of, text_of
from leslie.io.table.ages import age_group, lowest_ages
from leslie.io.table.cells import Column, plain
from leslie.io.table.dialect import text_rows
from leslie.io.table.layout import Table, laid_out
from leslie.io.table.source import reading, require_cells, unpacked

_DESCRIPTIONS = {
    "mortality": RATES["mortality"],
    "filled": ("1", "whether the death rate is from the fitted curve, not from the file"),
    "population": ("persons", "population by age on 1 January"),
    "exposure": ("person-years", "years lived at each age"),
    "deaths": COUNTS["deaths"],
    "births": COUNTS["births"],
    "life_expectancy": ("year", "life expectancy at birth"),
    **LIFE_TABLE,
}
# By quantity: the words of its title, and the start of its file's name.
_KINDS = {
    "mortality": ("death rates", "c?mx"),
    "exposure": ("exposure", "c?exposures"),
    "population": ("population size", "population"),
    "deaths": ("deaths", "deaths"),
    "births": ("births", "births"),
    "life_expectancy": ("life expectancy", "e0"),
}
_AT_RADIX = {"lx", "dx", "Lx", "Tx"}
_RADIX_POWER = -5  # The tables start with 100,000 births.
_FITTED_AGES = (80, 100)
_OPEN_AGE = 110


def read_hmd(path: PathLike) -> xr.Dataset:
    """Read a file of the Human Mortality Database: rates, counts, or a life table.

    Where nobody was alive at an old age, the file has no death rate. From age 80, each such
    cell, and each 0 with no positive rate above it, takes the value of Kannisto's curve,
    ``logit(m) = a + b age``, fitted to ages 80 to 99 of that year and sex.

    Parameters
    ----------
    path
        Such as `Mx_1x1.txt`, `Population.txt` or `fltper_5x1.txt`, which may be gzipped. Its title
        says what it holds, or else its name.

    Returns
    -------
    xarray.Dataset
        By `age`, `time` and `sex`: `mortality` with the mask `filled`, `population`, `exposure`,
        `deaths`, `births` or `life_expectancy`. A life table has the columns of
        `leslie.life_table`, at radix 1. A cohort file has `cohort` in place of `time`.
    """
    with reading(path) as file:
        delimiter, rows = text_rows(text_of(unpacked(file)), [])
        table = laid_out(rows, [], delimiter)
        title, name = " ".join(table.titles).lower(), file.name.lower()
        data, remarks = _dataset(table, title, name)
    if "cohort" in title or (not title and re.search(r"(?<![a-z])c(mx|expos)|(lt|e0)coh", name)):
        data = data.rename(time="cohort")
    elif "mortality" in data:
        data = _with_old_ages_filled(data["mortality"])
    if (empty := data.to_dataarray().isnull().any("variable")).any():
        remarks.append(f"It has no figure{scenarios(empty)}. Those cells are NaN.")
    if remarks:
        warn(f"{path}: {' '.join(remarks)}")
    data = mark_by_names(described(in_order(data), _DESCRIPTIONS))
    return data.assign_attrs(title=" ".join(table.titles))


def _dataset(table: Table, title: str, name: str) -> tuple[xr.Dataset, list[str]]:
    # Only the letter case tells lx from Lx.
    columns = {c.heading if c.heading in LIFE_TABLE else plain(c.heading): c for c in table.columns}
    wanted = LIFE_TABLE if "mx" in columns else SEXES
    if not {"year", *wanted} <= set(columns) or "cohort" in columns:
        raise InputError(
            f"The headings are {', '.join(columns)}, where the HMD's are Year, Age, and then "
            "Female and Male, or mx to ex. leslie.read_table reads other tables."
        )
    mark = mark_of([columns[heading] for heading in wanted], table.delimiter)
    figures = {h: _figures(columns[h], mark, _RADIX_POWER * (h in _AT_RADIX)) for h in wanted}
    years, before_change = _years(columns["year"])
    labels = ({"age": _ages(columns["age"])} if "age" in columns else {}) | {"time": years}
    frame = pd.DataFrame(labels | figures | {"line": columns["year"].lines})[~before_change]
    data = _gridded(frame, list(labels))
    if "mx" in columns:
        data = data.assign_coords(_sex(title, name))
    else:
        by_sex = data.to_dataarray("sex")
        data = in_order(by_sex).to_dataset(name=_kind(title, name))
    if "age" not in data.dims and not {"births", "life_expectancy"} & set(data):
        raise InputError("There is no column Age.")
    changes = ", ".join(map(str, np.unique(years[before_change])))
    return data, [f"The territory changed in {changes}; the new one is read."] if changes else []


def _figures(column: Column, mark: str, power: int) -> NDArray[np.float64]:
    values = numbers_of(column, mark, power)
    if (values < 0).any():
        raise InputError(f"{column.place(column.codes[np.argmax(values < 0)])}, which is negative.")
    return values


def _years(column: Column) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """First years, and the rows like ``1959-``, which count a territory just before it changed."""
    found = [re.fullmatch(r"(\d{4})(?:([+-])|-\d{4})?", plain(cell)) for cell in column.distinct]
    if None in found:
        raise InputError(f"{column.place(found.index(None))}, which is not a year.")
    years, before = zip(*((int(each[1]), each[2] == "-") for each in found if each), strict=True)
    return np.array(years)[column.codes], np.array(before)[column.codes]


def _ages(column: Column) -> NDArray[Any]:
    lowest = lowest_ages(dict(enumerate(column.distinct)), column.place)
    oldest = max(lowest, key=lowest.__getitem__)
    group = age_group(column.distinct[oldest])
    if group and group.last != np.inf and group.first < _OPEN_AGE:
        raise InputError(f"{column.place(oldest)}. That is the oldest age, and no open group.")
    return tidy([lowest[index] for index in range(len(lowest))])[column.codes]


def _gridded(frame: pd.DataFrame, dims: list[str]) -> xr.Dataset:
    for line in frame["line"][frame.duplicated(dims)]:
        raise InputError(f"Line {line} repeats the year and age of an earlier one.")
    if frame.empty:
        raise InputError("Every row is of a territory before it changed.")
    require_cells(int(frame[dims].nunique().prod()) * frame.shape[1])
    data = frame.set_index(dims).to_xarray().sortby(dims)
    if (lacking := data["line"].isnull()).any():
        raise InputError(f"A row is missing{scenarios(lacking)}. Is the file cut short?")
    return data.drop_vars("line")


def _kind(title: str, name: str) -> str:
    by_title = (kind for kind, (words, _) in _KINDS.items() if words in title)
    by_name = (kind for kind, (_, start) in _KINDS.items() if re.search(f"(?<![a-z]){start}", name))
    if kind := next(by_title, None) or next(by_name, None):
        return kind
    raise InputError(
        "Neither a title nor the file's name says what this holds. Give it the HMD's name, such "
        "as Mx_1x1.txt or Population.txt."
    )


def _sex(title: str, name: str) -> dict[str, str]:
    """The scalar coordinate of a life table, if its title or name tells it."""
    # "France, Total Population" is a place, as against its civilians.
    said = re.search(r"\b(female|male|total(?! population))s?\b", title)
    named = re.search(r"(?<![a-z])([fmb])lt(per|coh)", name)
    sexes = {"f": "female", "m": "male", "t": "both", "b": "both"}
    return {"sex": sexes[found[1][0]]} if (found := said or named) else {}


def _with_old_ages_filled(rates: xr.DataArray) -> xr.Dataset:
    rates, first = rates.transpose("age", ...), _FITTED_AGES[0]
    age = rates["age"]
    middle = age + age.diff("age", label="lower").reindex_like(age, fill_value=1) / 2
    usable = (rates > 0) & (rates < 1) & (age >= first) & (age < _FITTED_AGES[1])
    logit = xr.ufuncs.log(rates.where(usable) / (1 - rates.where(usable)))
    count = usable.sum("age").where(lambda count: count > 1)
    centred = middle - middle.where(usable).sum("age") / count
    slope = (centred * logit).sum("age") / (centred**2).where(usable).sum("age", min_count=1)
    # With few deaths the fit can fall with age, as no old-age mortality does.
    curve = 1 / (1 + np.exp(-logit.sum("age") / count - slope.clip(min=0) * centred))
    none_above = (rates > 0)[::-1].cumsum("age")[::-1] == 0
    filled = (rates.isnull() | none_above) & (age >= first) & curve.notnull()
    return xr.Dataset({"mortality": rates.where(~filled, curve), "filled": filled})
