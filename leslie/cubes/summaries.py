"""Quantiles, means and chances over scenarios, of cubes of any size."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import SHARE_HINT, Floats, labelled, number, show_all, within
from leslie.axes.labels import Labelled, ascending
from leslie.axes.parts import is_of_a_part, is_sum, part_labels
from leslie.axes.results import named
from leslie.cubes.slabs import accumulated, slabs
from leslie.cubes.unstacking import unstack
from leslie.errors import InputError, suggest, warn

# The attributes that say what a result of `summarise` went over.
OVER, COUNT = "summarised_over", "summarised_count"

NONE_LEFT_OUT = "Whatever depends on those is NaN too: none was left out."


def quantiles(
    cube: Labelled, *, q: float | Sequence[float] = (0.05, 0.5, 0.95), over: str = "scenario"
) -> Labelled:
    """Exact quantiles over scenarios, interpolated linearly as NumPy's are.

    Parameters
    ----------
    cube
        Results in memory or opened lazily. They are read a slab at a time.
    q
        Fractions. They label the result's last dimension, `quantile`.
    over
        A dimension, or a parameter of the grid. With ``"draw"``, each policy gets its own result.
    """
    levels = quantile_levels(q)

    def summary(array: xr.DataArray) -> xr.DataArray:
        found = accumulated(
            array,
            [over],
            lambda values: interpolated(values, levels),
            whole=[over],
            leading={"quantile": levels},
        )
        return found.transpose(..., "quantile").assign_attrs(array.attrs)

    result = _summarised(cube, over, summary)
    return result if np.ndim(q) else result.isel(quantile=0)


def quantile_levels(q: float | Sequence[float]) -> Floats:
    asked = xr.DataArray(np.atleast_1d(q).ravel(), dims="position")
    return within("q", labelled("q", asked), 0, 1, SHARE_HINT).values.astype(float)


def interpolated(values: Floats, levels: Floats) -> Floats:
    """Quantiles of the last axis. NumPy's give NaN beside an infinite value."""
    with np.errstate(invalid="ignore", over="ignore"):
        found: Floats = np.quantile(values, levels, axis=-1)
        if np.isfinite(found).all() or not np.isinf(values).any():
            return found
        low, high = (np.quantile(values, levels, -1, method=end) for end in ("lower", "higher"))
        return np.where(low == high, low, np.where(np.isfinite(found), found, low + high))


def means(cube: Labelled, *, over: str = "scenario") -> Labelled:
    """Means over scenarios, summed in float64. The arguments are those of `quantiles`."""

    def summary(array: xr.DataArray) -> xr.DataArray:
        sums = accumulated(array, [over], lambda values: values.sum(axis=-1))
        return (sums / array.sizes[over]).assign_attrs(array.attrs)

    return _summarised(cube, over, summary)


def chance_under(
    total: xr.DataArray, ceiling: float, *, throughout: bool = False, over: str = "scenario"
) -> xr.DataArray:
    """The share of scenarios that are at or under a ceiling.

    Parameters
    ----------
    total
        One result, in memory or opened lazily.
    throughout
        Count at each time only the scenarios that have stayed under at every stored time so far.
    over
        As in `quantiles`.
    """
    total, limit = labelled("total", total), number("ceiling", ceiling)
    if limit.dims:
        raise InputError(f"ceiling varies along {show_all(limit.dims)}: it must be one number.")
    if throughout and over == "time":
        raise InputError("throughout=True follows each scenario in time, so over cannot be 'time'.")

    def summary(array: xr.DataArray) -> xr.DataArray:
        array = ascending("total", array, "time") if throughout else array
        kept = [dim for dim in array.dims if dim != over]

        def count(values: Floats) -> Floats:
            if throughout:
                values = np.maximum.accumulate(values, axis=kept.index("time"))
            under = (values <= limit.item()).sum(axis=-1)
            return np.where(np.isnan(values).any(axis=-1), np.nan, under)

        return accumulated(array, [over], count, whole=["time"] * throughout) / array.sizes[over]

    meaning = f"chance of {'staying' if throughout else 'being'} at or under {limit.item():,.12g}"
    return named(_summarised(total, over, summary), "chance", "1", meaning)


def along(cube: Labelled, over: str) -> Labelled:
    """The cube with `over` as a dimension, unstacked if it is a parameter of the grid."""
    if not isinstance(cube, xr.Dataset | xr.DataArray):
        raise InputError(f"cube is a {type(cube).__name__}, not a Dataset or DataArray.")
    if over not in cube.dims and over in cube.coords and "scenario" in cube[over].dims:
        cube = unstack(cube)
    if over not in cube.dims:
        raise InputError(f"cube has no dimension {over!r} to go over. {suggest(over, cube.dims)}")
    if cube.sizes[over] == 0:
        raise InputError(f"cube is empty along {over!r}.")
    return cube


def _summarised(cube: Any, over: str, summary: Callable[[xr.DataArray], xr.DataArray]) -> Any:
    cube = along(cube, over)
    given = {cube.name: cube} if isinstance(cube, xr.DataArray) else cube.data_vars
    arrays = {n: a for n, a in given.items() if over in a.dims and a.dtype.kind in "biuf"}
    if not arrays:
        raise InputError(f"cube holds no numbers along {over!r}.")
    results = {name: summary(array) for name, array in arrays.items()}
    with_nan = [array for name, array in arrays.items() if results[name].isnull().any()]
    doubts = mislabelled_totals(list(arrays.values()), cube) + unreached_peaks(cube)
    if words := doubts + gaps(with_nan, over):
        warn(" ".join(words))
    if isinstance(cube, xr.DataArray):
        return results[cube.name]
    return xr.Dataset(results, attrs=cube.attrs)


def mislabelled_totals(arrays: list[xr.DataArray], cube: Labelled) -> list[str]:
    """Name the totals for everyone that are labelled with one part, as after `.sel(sex="male")`."""
    wrong = [a for a in arrays if is_sum(a) and part_labels(a) and is_of_a_part(a, cube)]
    if not wrong:
        return []
    part = ", ".join(f"{dim}={label}" for dim, label in part_labels(wrong[0]).items())
    return [
        f"The label {part} does not apply to {show_all(array.name for array in wrong)}: those "
        "figures are everyone's, whichever part is picked with .sel. Pass cube.population for "
        "the part, or the whole cube for everyone."
    ]


def unreached_peaks(cube: Labelled) -> list[str]:
    """Say so if a summary of `peak_time` includes totals that were still at their largest."""
    if not isinstance(cube, xr.Dataset) or not {"peak_time", "has_peaked"} <= set(cube.data_vars):
        return []
    if not (growing := int((cube["has_peaked"] == 0).sum())):
        return []
    return [
        f"In {growing:,} of {cube['has_peaked'].size:,} cases the total has not peaked, so "
        "peak_time is only the last year stored. Run to a later year, or see has_peaked."
    ]


def enclosing_place(people: xr.DataArray, dim: Hashable) -> int | None:
    """The position of a place that is the sum of the others, as a country is among its states.

    The others may cover it more than once, as its states and their districts do. Only the first
    time and scenario are read, since places that are projected separately drift apart.
    """
    people = people.isel(time=0, scenario=0, missing_dims="ignore").transpose(dim, ...)
    counts = people.values.reshape(people.sizes[dim], -1).astype(float)
    counts = counts[:, np.isfinite(counts).all(axis=0)]
    sizes = counts.sum(axis=1)
    if len(sizes) < 3 or sizes.min() < 0 or np.sort(sizes)[-2] >= (1 - 1e-4) * sizes.max():
        return None
    whole = int(sizes.argmax())
    layers = round(sizes.sum() / sizes[whole])
    if layers < 2 or not np.allclose(layers * counts[whole], counts.sum(axis=0)):
        return None
    # One population that is shared out as 0.5, 0.3 and 0.2 has such a place by chance.
    differ_in_shape = np.linalg.matrix_rank(counts, rtol=1e-4) > 1
    return whole if differ_in_shape or not all(map(_is_round, sizes / sizes.sum())) else None


def _is_round(share: float) -> bool:
    return abs(Fraction(share).limit_denominator(200) - share) <= 3e-7 * share


def gaps(arrays: list[xr.DataArray], over: str) -> list[str]:
    """Name the scenarios that are NaN where others are not. Flows at the last time are no gap."""
    words = []
    for array in arrays:
        failed = np.zeros(array.sizes[over], bool)
        for slab in slabs(array.sizes, [over]):
            values = np.moveaxis(array.variable.isel(slab).values, array.get_axis_num(over), -1)
            missing = np.isnan(values).reshape(-1, len(failed))
            failed |= missing[~missing.all(axis=1)].any(axis=0)
        if failed.any():
            labels = show_all(array[over].values[failed])
            words.append(f"{array.name or 'The result'} is NaN at {over}={labels}.")
    return [*words, NONE_LEFT_OUT] if words else []
