"""The checks that the functions of `stages` share."""

import numbers
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.checks import SMALLEST, labelled, number, refuse, show, show_all
from leslie.axes.labels import TOLERANCE, ascending, listed, positions, select
from leslie.axes.results import summed
from leslie.axes.squares import Square, Vectors, vector_for
from leslie.errors import InputError, suggest, warn
from leslie.machine.memory import require_memory
from leslie.machine.streams import seeded

ROUNDING = 1e-9  # By how much chances may add up to more than 1.
_PRINTED_ROUNDING = 0.01  # By how much a published column of survival may be over 1.
_MOST_STEPS = 100_000_000


def whole(name: str, value: Any, least: int) -> int:
    """One whole number, such as a count of steps."""
    if isinstance(value, xr.DataArray | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 or value < least:  # type: ignore[operator]
        raise InputError(f"{name} is {value!r}: it must be one whole number from {least} up.")
    return int(value)  # type: ignore[call-overload]


def slots(steps: int, times: object) -> NDArray[np.int64]:
    """For each time from 0 to the last that is stored, its place among those, or -1."""
    if steps > _MOST_STEPS:
        raise InputError(f"steps is {steps:,}: it cannot be above {_MOST_STEPS:,}.")
    if times is None:
        return np.arange(steps + 1)
    one = isinstance(times, numbers.Real) or getattr(times, "ndim", None) == 0
    wanted = listed("times", "time", np.ravel(times) if one else times, "steps, such as [0, 50]")  # type: ignore[call-overload]
    if (outside := (wanted < 0) | (wanted > steps) | (wanted % 1 != 0)).any():
        raise InputError(
            f"times has {show_all(wanted[outside])}, but time counts whole steps from 0 to {steps}."
        )
    found = np.full(wanted[-1] + 1, -1)
    found[wanted] = np.arange(len(wanted))
    return found


def in_sequence(name: str, array: xr.DataArray, steps: int, step: object = None) -> xr.DataArray:
    """One value for each step, from the earliest on, if the array varies in time.

    Labels that are years lie `step` apart, where that is known, and any between are not read.
    """
    if "time" not in array.dims:
        return array
    if array["time"].dtype.kind == "M":
        array = array.sortby("time")
    elif "time" in array.coords and array["time"].dtype.kind in "iuf":
        array = ascending(name, array, "time")
        labels = array["time"].values
        if len(labels) >= steps > 1:
            years = step is not None and labels[0] not in (0, 1)
            apart = number("step", step, SMALLEST).item() if years else np.diff(labels).min()
            starts = labels[0] + apart * np.arange(steps)
            return select(name, array, "time", starts, needed="starts a step")
    if array.sizes["time"] < steps:
        raise InputError(
            f"{name} has {array.sizes['time']} values along time, but there are {steps} steps and "
            "each needs one. To draw among matrices at random, use stages.simulate."
        )
    return array.isel(time=slice(max(steps, 1)))


def require_same_times(matrix: xr.DataArray, scale: xr.DataArray) -> None:
    if all("time" in array.xindexes for array in (matrix, scale)):
        ours, theirs = scale["time"].values, matrix["time"].values
        if (differ := positions("scale", "time", ours, theirs) < 0).any():
            raise InputError(f"scale has no time={show(theirs[differ][0])}, which matrix has.")


def start(population: Vectors, square: Square) -> xr.DataArray:
    """The population by stage. A matrix of one sex takes that sex from a population of both."""
    matrix = square.entries
    people = vector_for("population", population, matrix, square.dim, "matrix")
    if "sex" in people.dims and "sex" in matrix.coords and "sex" not in matrix.dims:
        sex = [matrix["sex"].item()]
        return select("population", people, "sex", sex, needed="matrix is for").squeeze("sex")
    return people


def stage_weights(counted: Vectors | None, population: xr.DataArray, dim: str) -> xr.DataArray:
    """What each stage counts for: 1, or as given in numbers, or 1 for those named and else 0."""
    if counted is None:
        return xr.DataArray(np.ones(population.sizes[dim]), dims=dim)
    names: Any = [counted] if isinstance(counted, str) else counted
    if isinstance(names, list | tuple) and names and all(isinstance(each, str) for each in names):
        labels = population[dim].values.astype(str)
        for name in set(names) - set(labels):
            raise InputError(f"counted names {name!r}, which is no {dim}. {suggest(name, labels)}")
        counted = np.isin(labels, names)
    weights = vector_for("counted", counted, population, dim, "population")
    sums = summed(weights, dim)
    refuse("the sum of counted", sums, sums == 0, "at least one stage must count.")
    return weights


def parts(square: Square, use: str) -> tuple[xr.DataArray, ...]:
    """Survival and reproduction. They are never guessed, but `leslie.matrix` leaves no doubt."""
    if square.parts:
        return square.parts
    if _is_by_age(square):
        matrix, row = square.entries, square.dims[0]
        newborn = xr.DataArray(np.arange(square.size) == 0, dims=row)
        return matrix * ~newborn, matrix * newborn
    raise InputError(
        f"{use} survival and reproduction apart, and a matrix does not say which is which. "
        "Pass {'survival': U, 'reproduction': F}, or what stages.build gives."
    )


def _is_by_age(square: Square) -> bool:
    """Whether the stages are ages from 0, a step wide, so that only newborns enter the first."""
    ages, step = square.labels.get("age"), square.entries.attrs.get("step")
    if ages is None or len(ages) < 2 or not isinstance(step, numbers.Real):
        return False
    return bool(np.abs(ages - step * np.arange(len(ages))).max() <= TOLERANCE)


def column_chances(name: str, matrix: xr.DataArray, square: Square, reason: str) -> xr.DataArray:
    """The sums of the columns, which must be at most 1."""
    sums = summed(matrix, square.dims[0])
    excess = sums > 1 + ROUNDING
    refuse(
        f"the sum of {name}", sums, excess, f"it is over 1 by {sums.max().item() - 1:.2g}, {reason}"
    )
    return sums


def survival_chances(survival: xr.DataArray, square: Square) -> xr.DataArray:
    reason = "but a column's survivors cannot outnumber its members. Offspring go in reproduction."
    return column_chances("survival", survival, square, reason)


def without_rounding_excess(survival: xr.DataArray, square: Square) -> xr.DataArray:
    """Scale down the columns that are just over 1, as rounded entries leave them."""
    row = square.dims[0]
    sums = summed(survival, row)
    if not 1 + ROUNDING < (most := sums.max().item()) <= 1 + _PRINTED_ROUNDING + ROUNDING:
        return survival
    over = sums > 1 + ROUNDING
    stages = survival[square.dim].values[over.any([d for d in over.dims if d != square.dim]).values]
    warn(
        f"survival adds up to as much as {most:.10g} in {square.dim}={show_all(stages)}. That is "
        "taken for rounding, and such a column is scaled down to 1. To silence this, pass "
        f"survival / survival.sum({row!r}).clip(min=1)."
    )
    return (survival / sums.where(over, 1)).assign_attrs(survival.attrs)


def streams(seed: object) -> xr.DataArray:
    """The random streams of one seed, or of several along any dimensions."""
    rule = "it must be a whole number from 0 to 2**64 - 1."
    one = (
        isinstance(seed, int | float | np.number)
        and not isinstance(seed, bool)
        and -1 < seed < 2**64
    )
    if not one and not isinstance(seed, xr.DataArray | pd.Series):
        raise InputError(f"seed is {seed!r}: {rule}")
    seeds = labelled("seed", seed).compute()
    refuse("seed", seeds, ~((seeds >= 0) & (seeds <= 2.0**64) & (seeds % 1 == 0)), rule)
    return seeds.copy(data=seeded(seeds.values))


def numbered(runs: int, least: int) -> xr.DataArray:
    runs = whole("runs", runs, least)
    require_memory(24 * runs, "Ask for fewer runs.")
    return xr.DataArray(np.arange(float(runs)), {"run": np.arange(runs)})
