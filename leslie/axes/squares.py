"""Square matrices, by a pair of dimensions such as `stage_to` and `stage`, and their vectors."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from leslie.axes.batch import aligned
from leslie.axes.checks import labelled, show_all, within
from leslie.axes.labels import ascending, match
from leslie.errors import InputError, warn

Matrices: TypeAlias = ArrayLike | xr.DataArray | xr.Dataset | Mapping[str, Any]
Vectors: TypeAlias = ArrayLike | xr.DataArray | Mapping[Any, float]

MATRIX_PARTS = ("survival", "reproduction")


class Square(NamedTuple):
    """Non-negative matrices with their rows in the order of their columns."""

    entries: xr.DataArray
    dim: str  # Of the columns.
    parts: tuple[xr.DataArray, ...] = ()  # Survival and reproduction, if they were given.

    @property
    def dims(self) -> tuple[str, str]:
        return f"{self.dim}_to", self.dim

    @property
    def size(self) -> int:
        return self.entries.sizes[self.dim]

    @property
    def core(self) -> dict[str, int]:
        return dict.fromkeys(self.dims, self.size)

    @property
    def labels(self) -> dict[str, Any]:
        return {dim: self.entries[dim].values for dim in self.dims if dim in self.entries.coords}


def checked_matrix(name: str, value: object, *, stacked: str = "scenario") -> Square:
    """A projection matrix, whole or as its parts. A list of them lies along `stacked`."""
    if _lists(value, Mapping):
        each = [checked_matrix(f"{name}[{at}]", one) for at, one in enumerate(value)]
        joined = _stacked(name, each, stacked)
        if not all(one.parts for one in each):
            return joined
        if len({one.entries.attrs.get("census", "pre") for one in each}) > 1:
            raise InputError(f"{name} has matrices of censuses both before and after breeding.")
        sides = ([Square(one.parts[side], one.dim) for one in each] for side in (0, 1))
        return joined._replace(parts=tuple(_stacked(name, s, stacked).entries for s in sides))
    if not isinstance(value, Mapping):
        return square(name, value, stacked=stacked)
    given = {str(key): value[key] for key in value}
    if not given.keys() & {*MATRIX_PARTS, "clonal"} and "matrix" in given:
        return square(name, given["matrix"], stacked=stacked)
    if not given.keys() >= set(MATRIX_PARTS):
        raise InputError(
            f"{name} holds {show_all(given) or 'nothing'}, but it needs survival and reproduction."
        )
    first, second = (square(part, given[part], stacked=stacked) for part in MATRIX_PARTS)
    second = like("reproduction", second, first, owner="survival")
    _reject_unknown_parts(name, given)
    if "clonal" in given:
        clones = like(
            "clonal", square("clonal", given["clonal"], stacked=stacked), first, owner="survival"
        )
        sexual, clonal = aligned(reproduction=second.entries, clonal=clones.entries)
        second = Square((sexual + clonal).assign_attrs(sexual.attrs), second.dim)
    parts = aligned(survival=first.entries, reproduction=second.entries)
    whole = (parts[0] + parts[1]).rename("matrix")
    inherited = parts[0].attrs | parts[1].attrs
    whole.attrs = {key: inherited[key] for key in inherited.keys() & {"census"}}
    whole.attrs |= getattr(value, "attrs", {})
    if isinstance(stated := given.get("matrix"), xr.DataArray):
        _warn_if_stale(name, stated, whole)
    return Square(whole, first.dim, tuple(parts))


def _reject_unknown_parts(name: str, given: Mapping[str, Any]) -> None:
    """A further matrix would be ignored. Anything else, such as a species' name, may be."""
    for key in (key for key in given if key not in (*MATRIX_PARTS, "clonal", "matrix")):
        if isinstance(part := given[key], xr.DataArray):
            is_matrix = any(f"{dim}_to" in part.dims for dim in part.dims)
        elif isinstance(part, list | tuple):
            is_matrix = (
                len(part) > 0 and isinstance(part[0], Sized) and not isinstance(part[0], str)
            )
        else:
            is_matrix = len(getattr(part, "shape", ())) > 1
        if is_matrix:
            raise InputError(
                f"{name} has the part {key!r}, but only survival, reproduction and clonal are "
                "known. Add it to one of those, or leave it out."
            )


def _lists(value: object, kinds: Any) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, list | tuple) and any(isinstance(each, kinds) for each in value)


def _stacked(name: str, matrices: Sequence[Square], dim: str) -> Square:
    """With their stages matched by label."""
    first = next((each for each in matrices if each.labels), matrices[0])
    alike = [
        like(f"{name}[{at}]", each, first, owner="another") for at, each in enumerate(matrices)
    ]
    entries = _joined(name, [each.entries for each in alike], dim)
    return Square(entries.assign_attrs(first.entries.attrs), first.dim)


def _joined(name: str, items: Sequence[Any], dim: str) -> xr.DataArray:
    """Numbers or labelled arrays, one after another along a new dimension."""
    arrays = {f"{name}[{at}]": labelled(f"{name}[{at}]", each) for at, each in enumerate(items)}
    for key in (key for key, array in arrays.items() if dim in array.dims):
        raise InputError(f"{key} varies along {dim}, as the list itself does.")
    bare = xr.broadcast(*aligned(**{k: a.reset_coords(drop=True) for k, a in arrays.items()}))
    return xr.concat(bare, dim, join="exact")


def _warn_if_stale(name: str, stated: xr.DataArray, whole: xr.DataArray) -> None:
    if (abs(stated - whole) > 1e-6 * whole).any():
        warn(
            f"{name}'s survival and reproduction were used, but they do not add up to its variable "
            "'matrix'. Drop that with .drop_vars('matrix'), or pass it alone."
        )


def square(name: str, value: object, *, dim: str = "stage", stacked: str = "scenario") -> Square:
    """Rows are where to, and columns where from. `dim` names the columns of a plain matrix."""
    if _lists(value, pd.DataFrame | xr.DataArray) and all(np.ndim(each) > 1 for each in value):
        each = [square(f"{name}[{at}]", one, dim=dim) for at, one in enumerate(value)]
        return _stacked(name, each, stacked)
    if isinstance(value, pd.DataFrame):
        value = _from_frame(name, value, dim)
    elif isinstance(value, list | tuple) and any(_lists(row, xr.DataArray) for row in value):
        if len({len(row) if isinstance(row, Sized) else 0 for row in value}) > 1:
            raise InputError(f"{name} has rows of different lengths.")
        rows = [_joined(f"{name}[{at}]", row, dim) for at, row in enumerate(value)]
        value = _joined(name, rows, f"{dim}_to")
    elif not isinstance(value, xr.DataArray | xr.Dataset):
        values = _numbers(name, value)
        if values.ndim not in (2, 3):
            raise InputError(
                f"{name} has the shape {values.shape}: it must be a square of rows, or a list of "
                f"such squares. For more dimensions, pass a DataArray by {dim}_to and {dim}."
            )
        value = xr.DataArray(values, dims=(stacked, f"{dim}_to", dim)[-values.ndim :])
    matrix = labelled(name, value).compute()
    row, column = _pair(name, matrix)
    if matrix.sizes[row] != matrix.sizes[column]:
        raise InputError(
            f"{name} has {matrix.sizes[row]} rows along {row} and {matrix.sizes[column]} columns "
            f"along {column}, but it must be square."
        )
    if labelled_sides := [side for side in (column, row) if side in matrix.coords]:
        labels = matrix[labelled_sides[0]].values
        matrix = matrix.assign_coords(
            {side: labels for side in (row, column) if side not in labelled_sides}
        )
        if column == "age":
            matrix = ascending(name, matrix, "age")
        matrix = match(name, matrix, row, matrix[column].values, owner=f"its {column}")
    return Square(within(name, matrix, 0).astype(float, copy=False), column)


def _pair(name: str, matrix: xr.DataArray) -> tuple[str, str]:
    columns = [str(dim) for dim in matrix.dims if f"{dim}_to" in matrix.dims]
    if len(columns) != 1:
        raise InputError(
            f"{name} has the dimensions ({show_all(matrix.dims)}). It needs one pair for its rows "
            "and columns, named as age_to and age, or stage_to and stage."
        )
    return f"{columns[0]}_to", columns[0]


def _from_frame(name: str, frame: pd.DataFrame, dim: str) -> xr.DataArray:
    """Headings are text in a CSV file, so they are matched to the rows' labels as text."""
    rows, columns = np.asarray(frame.index), np.asarray(frame.columns)
    by_text = {str(label): label for label in rows}
    if all(str(label) in by_text for label in columns):
        columns = np.array([by_text[str(label)] for label in columns], rows.dtype)
    elif isinstance(frame.index, pd.RangeIndex) and len(rows) == len(columns):
        rows = columns
    elif isinstance(frame.columns, pd.RangeIndex) and len(rows) == len(columns):
        columns = rows
    values = _numbers(name, frame.to_numpy().tolist())
    if frame.index.name == dim and frame.columns.name == f"{dim}_to":
        return xr.DataArray(values, {dim: rows, f"{dim}_to": columns})
    return xr.DataArray(values, {f"{dim}_to": rows, dim: columns})


def like(name: str, matrix: Square, other: Square, *, owner: str) -> Square:
    """A matrix with the stages of another, in their order."""
    if matrix.dim != other.dim or matrix.size != other.size:
        raise InputError(
            f"{name} has {matrix.size} columns along {matrix.dim}, "
            f"but {owner} has {other.size} along {other.dim}."
        )
    entries = matrix.entries
    if matrix.dim in matrix.labels and other.dim in other.labels:
        for dim in matrix.dims:
            entries = match(name, entries, dim, other.labels[other.dim], owner=owner)
    return Square(entries, matrix.dim)


def vector(name: str, value: object, dim: str) -> xr.DataArray:
    """Non-negative numbers along `dim`: a plain list, a dictionary by label, or labelled ones."""
    if isinstance(value, pd.Series) and value.index.nlevels == 1:
        numbered = value.index.equals(pd.RangeIndex(len(value))) and value.index.name is None
        value = value.tolist() if numbered else value.rename_axis(index=dim)
    if isinstance(value, Mapping) and not isinstance(value, xr.Dataset):
        value = vector(name, list(value.values()), dim).assign_coords({dim: list(value)})
    elif _lists(value, xr.DataArray):
        value = _joined(name, value, dim)
    elif not isinstance(value, xr.DataArray | xr.Dataset | pd.Series | pd.DataFrame):
        values = _numbers(name, value)
        if values.ndim > 2 or (values.ndim == 2 and 1 not in values.shape):
            raise InputError(
                f"{name} has the shape {values.shape}: it must be a flat list. For more "
                f"dimensions, pass a DataArray with one called {dim!r}."
            )
        value = xr.DataArray(values.ravel(), dims=dim)
    if isinstance(value, xr.DataArray) and value.dtype == bool:
        value = value.astype(float)
    array = labelled(name, value).compute()
    if dim not in array.dims:
        raise InputError(f"{name} needs a dimension {dim!r}; it has ({show_all(array.dims)}).")
    return within(name, array, 0)


def vector_for(name: str, value: object, other: xr.DataArray, dim: str, owner: str) -> xr.DataArray:
    """A vector with a value for each of another argument's labels along `dim`, in their order."""
    array = vector(name, value, dim)
    if dim in array.coords and dim in other.coords:
        return match(name, array, dim, other[dim].values, owner=owner)
    if array.sizes[dim] != other.sizes[dim]:
        labels = f": {show_all(other[dim].values)}" if dim in other.coords else ""
        raise InputError(
            f"{name} has {array.sizes[dim]} values along {dim}, "
            f"but {owner} has {other.sizes[dim]}{labels}."
        )
    return array.assign_coords({dim: other[dim].variable}) if dim in other.coords else array


def _numbers(name: str, value: object) -> NDArray[Any]:
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked values: every value must be a finite number.")
    if _lists(value, pd.Series | pd.DataFrame | xr.DataArray | Mapping):
        raise InputError(
            f"{name} is a list of labelled rows, whose labels would be lost. Join them in one "
            "DataArray or DataFrame."
        )
    try:
        values = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold only numbers, but it is {str(value)[:60]!r}.")
    return values.astype(float, copy=False)
