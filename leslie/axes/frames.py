"""pandas objects, and pandas' nullable numbers, as plain labelled arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.lookalikes import meant_for
from leslie.errors import InputError

_OLDEST = 150


def from_pandas(name: str, table: pd.Series | pd.DataFrame, needs: Sequence[str]) -> xr.DataArray:
    """Each level of the index, and of the columns if there are several, is a dimension."""
    if isinstance(table, pd.DataFrame) and table.columns.size == 1 and table.columns.name is None:
        table = table.iloc[:, 0]
    if isinstance(table, pd.DataFrame):
        table = table.rename_axis(columns=_dims(name, table.columns, "columns", ()))
        needs = [dim for dim in needs if dim not in table.columns.names]
    table = table.rename_axis(index=_dims(name, table.index, "index", needs))
    for axis in table.axes:
        for repeated in axis[axis.duplicated()]:
            raise InputError(f"{name} has {'/'.join(axis.names)}={repeated} more than once.")
    dims = [dim for axis in table.axes for dim in axis.names]
    if len(set(dims)) < len(dims):
        raise InputError(f"{name} is by {', '.join(dims)}: each dimension needs its own name.")
    if isinstance(table, pd.DataFrame):
        table = table.stack(list(range(table.columns.nlevels)), future_stack=True)
    series = pd.Series(_plain(table), table.index, name=table.name)
    return without_nullables(series.to_xarray().assign_attrs(table.attrs))


def without_nullables(array: xr.DataArray) -> xr.DataArray:
    """With NumPy's own types for its values, ages and years. What is missing becomes NaN."""
    if not isinstance(array.dtype, np.dtype):
        array = array.copy(data=_plain(array.to_series()).reshape(array.shape))
    for dim in ("age", "time"):
        labels = array.coords.variables.get(dim) if dim in array.dims else None
        if labels is not None and not isinstance(labels.dtype, np.dtype):
            array = array.assign_coords({dim: (dim, _plain(array.indexes[dim]), labels.attrs)})
    return array


def _plain(values: pd.Series | pd.Index) -> NDArray[Any]:
    if isinstance(values.dtype, np.dtype) or values.dtype.kind not in "iuf":
        return np.asarray(values)
    if values.hasnans:
        return values.to_numpy(float, na_value=np.nan)
    return values.to_numpy(values.dtype.type)


def _dims(name: str, axis: pd.Index, kind: str, needs: Sequence[str]) -> list[str]:
    dims = []
    for level, given in enumerate(axis.names):
        labels = _plain(axis.unique(level))
        dim = meant_for(given, labels) or given
        # The numbers that pandas gives rows by default would pass for single years of age.
        numbered = isinstance(axis, pd.RangeIndex) and (axis.start, axis.step) == (0, 1)
        if dim is None and not numbered and axis.nlevels == 1:
            ages = labels.dtype.kind in "iuf" and labels.size > 1 and labels.max() <= _OLDEST
            dim = next(iter(needs), "age" if ages else None)
        if dim is None:
            raise InputError(
                f"{name} is a pandas object with no name for its {kind}. Say what those labels "
                f"are, as in .rename_axis({kind}='age'), or use .set_index('age') first."
            )
        dims.append(str(dim))
    return dims
