"""Parameters from a table, or from a dictionary of its columns."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray


def as_dataset(parameters: Any) -> xr.Dataset:
    """A row is a scenario. Raises TypeError or ValueError with what is wrong."""
    if isinstance(parameters, pd.DataFrame) and parameters.columns.has_duplicates:
        raise ValueError(
            f"{parameters.columns[parameters.columns.duplicated()][0]} is given twice."
        )
    given = dict(parameters)
    for name in (name for name in given if not isinstance(name, str)):
        raise ValueError(f"a column is named {name!r}, where the name of a parameter is needed.")
    columns = {name: _column(name, value) for name, value in given.items()}
    lengths = {n: c.sizes["scenario"] for n, c in columns.items() if "scenario" in _dims(c)}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise ValueError(f"{listed}. For every combination, use grid.")
    return xr.merge([columns], join="exact", compat="equals")


def _dims(column: Any) -> tuple[Any, ...]:
    return getattr(column, "dims", ())


def _column(name: str, value: Any) -> Any:
    if isinstance(value, pd.Series):
        return xr.DataArray(_plain(name, value), _labels(value.index), "scenario")
    as_xarray_takes = isinstance(value, tuple) and len(value) > 1 and np.ndim(value[1]) > 0
    if as_xarray_takes or isinstance(value, xr.DataArray | xr.Variable) or not np.ndim(value):
        return value
    if np.ndim(value) > 1:
        raise ValueError(f"{name} has several dimensions. Name them, in a DataArray.")
    return xr.Variable("scenario", _plain(name, pd.Series(value)))


def _labels(index: pd.Index) -> dict[str, Any]:
    """Rows keep their labels. Repeated ones, as `concat` leaves, give way to a count from 0."""
    if isinstance(index, pd.MultiIndex):
        names = [name or f"level_{at}" for at, name in enumerate(index.names)]
        levels = map(index.get_level_values, range(index.nlevels))
        return {n: ("scenario", _plain(n, level)) for n, level in zip(names, levels, strict=True)}
    return {"scenario": _plain("the index", index)} if index.is_unique else {}


def _plain(name: str, column: pd.Series | pd.Index) -> NDArray[Any]:
    """NumPy's own numbers or text, whichever of its types pandas holds them in."""
    if isinstance(column.dtype, np.dtype) and not column.dtype.hasobject:
        return column.to_numpy()
    values = column.to_numpy(object, na_value=np.nan).tolist()
    if len({isinstance(value, str) for value in values}) > 1:
        raise ValueError(f"{name} mixes labels with numbers or blanks.")
    return np.array(values)
