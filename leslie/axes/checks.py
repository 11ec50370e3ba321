"""Turn an argument into a labelled float64 array, and refuse values that cannot be right."""

import numbers
import sys
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.deferred import unchecked_array
from leslie.axes.formulas import expression_of
from leslie.axes.frames import from_pandas, without_nullables
from leslie.axes.layout import unexpanded
from leslie.axes.lookalikes import renaming
from leslie.errors import InputError
from leslie.expressions.evaluation import is_within
from leslie.machine.bounds import all_within

Value: TypeAlias = float | xr.DataArray
Floats: TypeAlias = NDArray[np.float64]

LARGEST = sys.float_info.max
SMALLEST = sys.float_info.min
SHARE_HINT = "shares are fractions. If this is a percentage, divide by 100."
READER_HINT = "From a CSV file or a spreadsheet, leslie.read_table reads such labels."
PER_YEAR_HINT = "it is a fraction per year. If this is a percentage, divide by 100."


def labelled(name: str, value: object, *, needs: Iterable[str] = ()) -> xr.DataArray:
    """A number, DataArray or pandas object as real numbers, with labels along `needs`."""
    if isinstance(value, pd.Series | pd.DataFrame):
        value = from_pandas(name, value, list(needs))
    if isinstance(value, numbers.Real | np.ndarray) and np.ndim(value) == 0:  # type: ignore[arg-type]
        value = unchecked_array(xr.Variable((), value), {}, {})
    if isinstance(value, xr.Dataset):
        raise InputError(f"{name} is a Dataset. Pass one of its variables: {show_all(value)}.")
    if not isinstance(value, xr.DataArray):
        dim = next(iter(needs), "scenario")
        raise InputError(
            f"{name} is a {type(value).__name__}, which has no labels. Pass "
            f"{'' if needs else 'a number or '}an xarray.DataArray, such as "
            f"xr.DataArray(values, coords={{{dim!r}: labels}})."
        )
    value = without_nullables(value)
    if value.dtype.kind not in "iuf":
        raise InputError(f"{name} holds {value.dtype} values, where numbers are needed.")
    for dim in needs:
        if dim not in value.dims or dim not in value.coords:
            problem = f"{name} needs a dimension {dim!r} with labels; it has {value.dims}."
            raise InputError(problem + renaming(value, dim))
    if 0 in value.shape:
        raise InputError(f"{name} is empty along {value.dims[value.shape.index(0)]!r}.")
    return value


def lies_within(array: xr.DataArray, low: float, high: float) -> bool:
    """Whether ``low <= value <= high`` throughout. An expression stays uncomputed."""
    if node := expression_of(array):
        return is_within(node, array.dims, low, high)
    return all_within(unexpanded(array.values), low, high)


def within(
    name: str, array: xr.DataArray, low: float = -LARGEST, high: float = LARGEST, hint: str = ""
) -> xr.DataArray:
    """Refuse NaN, infinity and values outside ``low..high``. The hint explains one above `high`."""
    if lies_within(array, low, high):
        return array
    values = unexpanded(array.values)
    position = first_true(~((values >= low) & (values <= high)))
    value = values[position]
    if not np.isfinite(value):
        reason = "every value must be a finite number."
    elif value > high:
        reason = hint or f"it cannot be above {high:g}."
    else:
        reasons = {0: "it cannot be negative.", SMALLEST: "it must be above 0."}
        reason = reasons.get(low, f"it cannot be below {low:g}.")
    raise InputError(f"{name} is {value:g}{place(array, position)}: {reason}")


def number(
    name: str, value: object, low: float = -LARGEST, high: float = LARGEST, hint: str = ""
) -> xr.DataArray:
    """A parameter that is one number, or varies along any dimensions, checked against a range."""
    return within(name, labelled(name, value), low, high, hint)


def refuse(name: str, array: xr.DataArray, broken: xr.DataArray, reason: str) -> None:
    """Raise for the first cell where `broken` holds, giving the value of `array` there."""
    if is_anywhere(broken):
        position = first_true(broken.values)
        cell = dict(zip(broken.dims, position, strict=True))
        value = array.isel(cell, missing_dims="ignore").item()
        raise InputError(f"{name} is {value:g}{place(broken, position)}: {reason}")


def is_anywhere(array: xr.DataArray) -> bool:
    """Whether any value is true, or other than 0."""
    return not lies_within(array, 0, 0) if expression_of(array) else bool(array.values.any())


def without(name: str, array: xr.DataArray, *dims: str) -> xr.DataArray:
    """Refuse an argument that varies along a dimension where that has no meaning."""
    for dim in set(dims) & set(array.dims):
        raise InputError(f"{name} cannot vary by {dim}. Select one label, as in .sel({dim}=...).")
    return array


def count(name: str, value: object) -> int | None:
    """An optional whole number from 1 up, such as a thread count."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} is {value!r}: it must be a whole number from 1 up.")
    return int(value)


def first_true(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(np.argmax(mask), np.shape(mask))))


def place(array: xr.DataArray, position: tuple[int, ...]) -> str:
    """Words like `` at age=20, scenario=7``, or nothing for a single number."""
    cells = zip(array.dims, position, strict=True)
    labels = ", ".join(f"{dim}={show(array[dim].values[index])}" for dim, index in cells)
    return f" at {labels}" if labels else ""


def scenarios(mask: xr.DataArray) -> str:
    """Words like `` in 2 of 90 cases, first at scenario=7``, or nothing for a single case."""
    if not mask.dims:
        return ""
    first = place(mask, first_true(mask.values))
    return f" in {int(mask.sum()):,} of {mask.size:,} cases, first{first}"


def show(label: Any) -> str:
    return f"{label:.12g}" if isinstance(label, float | np.floating) else str(label)


def show_all(labels: Iterable[Hashable], most: int = 6) -> str:
    labels = list(labels)
    rest = f", ... ({len(labels)} in all)" if len(labels) > most else ""
    return ", ".join(map(show, labels[:most])) + rest
