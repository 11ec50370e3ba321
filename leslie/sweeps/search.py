"""Find the policy that meets a target, for a whole batch at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import elementwise

from leslie.axes.batch import aligned
from leslie.axes.checks import SMALLEST, Floats, Value, labelled, number, refuse, scenarios
from leslie.axes.results import named
from leslie.errors import InputError, held_warnings, require_choice, warn

MEETS = ("equal", "at_most", "at_least")

_TOLERANCES = {"xrtol": 1e-13, "xatol": 1e-20, "fatol": 0}
_CLOSED = 1e-5  # As a share of the function's change over the bracket. float32 results pass it.
_STEADY = 3e-3  # Likewise. A solver inside the function passes it.
_UNSTEADY = (
    "function gives another result for the same argument, so the answer may be wrong. Either it "
    "pools the problems of the batch: name the dimensions to reduce, as in .sum('age'). Or it "
    "draws its own random numbers: draw them beforehand, with leslie.sample."
)


def solve(
    function: Callable[[xr.DataArray], xr.DataArray],
    *,
    target: Value,
    bracket: tuple[Value, Value],
    meets: str = "equal",
) -> xr.DataArray:
    """The argument at which ``function(argument)`` meets a target, by Chandrupatla's method.

    Parameters
    ----------
    function
        Takes a DataArray and returns one value for each of its cells, such as the total in the
        last year. It should rise or fall steadily over the bracket.
    target
        A number or DataArray. Its dimensions, the bracket's and the function's own all broadcast.
    bracket
        The lowest and the highest argument to try.
    meets
        ``"at_most"`` finds the least argument that keeps the function at or under the target,
        which is the bracket's low end if that is enough. ``"at_least"`` is its mirror.

    Returns
    -------
    xarray.DataArray
        NaN, with one warning, where the target cannot be reached within the bracket.
    """
    require_choice("meets", meets, MEETS)
    low, high = _ends(bracket)
    with held_warnings() as held:
        goal, start, stop = _problems(function, number("target", target), low, high)
        trial = start.values.flatten()

        def gap(argument: Floats, cells: NDArray[Any]) -> Floats:
            # scipy leaves out what it has solved, but the function needs its whole batch.
            trial[cells.astype(int)] = argument
            held.clear()
            tried = start.copy(data=trial.reshape(start.shape).copy())
            return _gap(function(tried), goal, meets)[cells.astype(int)]

        lows, highs, cells = start.values.ravel(), stop.values.ravel(), np.arange(start.size)
        ends = gap(lows, cells), gap(highs, cells)
        found = _search(gap, lows, highs, ends, meets)
        answer = np.where(np.isnan(found), lows, found)
        # On a chessboard, so that every problem has a neighbour that moves along each dimension.
        moved = np.indices(start.shape).sum(axis=0).ravel() % 2 == 1
        mixed = gap(np.where(moved, lows, answer), cells)
        # Only what the function has to say of the answer is passed on, and not of each trial.
        if _unsteady(mixed, np.where(moved, ends[0], gap(answer, cells)), ends, goal):
            held.insert(0, _UNSTEADY)
    result = start.copy(data=found.reshape(start.shape))
    if result.isnull().any():
        hint = " If it is a limit, pass meets='at_most' or 'at_least'." * (meets == "equal")
        held.insert(
            0, f"The target is not reached in the bracket{scenarios(result.isnull())}.{hint}"
        )
    if held:
        warn(" ".join(held))
    return named(result, "argument", low.attrs.get("units", "1"), "argument that meets the target")


def _ends(bracket: Any) -> tuple[xr.DataArray, xr.DataArray]:
    try:
        low, high = bracket
    except (TypeError, ValueError):
        raise InputError(f"bracket is {bracket!r}: it must be a pair, such as (0, 0.05).") from None
    low, high = aligned(low=number("bracket[0]", low), high=number("bracket[1]", high))
    refuse("bracket[0]", low, low >= high, "it must be below bracket[1].")
    return low, high


def _problems(
    function: Callable[[xr.DataArray], xr.DataArray],
    target: xr.DataArray,
    low: xr.DataArray,
    high: xr.DataArray,
) -> list[xr.DataArray]:
    """The target and the bracket's ends, each with a cell for every problem in the batch."""
    value = labelled("function's result", function(low.astype(float)))
    arrays = xr.broadcast(*aligned(result=value, target=target, low=low, high=high))
    # A model would read an argument along these as one path or schedule, not as separate problems.
    for dim in {"time", "age"} & set(arrays[0].dims):
        raise InputError(
            f"function's result, target or bracket varies by {dim}, but each problem must be one "
            f"number. Select one label, as in .sel({dim}=...), or take the .max({dim!r})."
        )
    coords = xr.merge([a.coords.to_dataset() for a in arrays], compat="minimal", join="exact")
    coords = coords.drop_vars([name for name, coord in coords.coords.items() if not coord.dims])
    return [xr.DataArray(a.values.astype(float), coords.coords, a.dims) for a in arrays[1:]]


def _gap(value: object, goal: xr.DataArray, meets: str) -> Floats:
    """How far each problem is from its target. For a limit it is negative where that is met."""
    value = labelled("function's result", value)
    if set(value.dims) != set(goal.dims):
        raise InputError(
            f"function's result has the dimensions {value.dims} for an argument with "
            f"{goal.dims}. It must give one value for each cell of its argument."
        )
    value = aligned(argument=goal, result=value)[1].transpose(*goal.dims)
    gap = (
        goal.values - value.values if meets == "at_least" else value.values - goal.values
    ).ravel()
    # Exactly at a limit, the search must go on towards the least argument that is.
    return gap if meets == "equal" else np.where(gap == 0, -SMALLEST, gap)


def _unsteady(one: Floats, other: Floats, ends: tuple[Floats, Floats], goal: xr.DataArray) -> bool:
    """Whether two gaps at the same arguments differ by more than rounding or a solver explains."""
    with np.errstate(invalid="ignore"):
        size = np.abs(ends[0]) + np.abs(ends[1])
        return bool(
            (np.abs(one - other) > _STEADY * size + _CLOSED * abs(goal.values.ravel())).any()
        )


def _search(
    gap: Callable[..., Floats], low: Floats, high: Floats, ends: tuple[Floats, Floats], meets: str
) -> Floats:
    cells = np.arange(low.size)
    found = elementwise.find_root(gap, (low, high), args=(cells,), tolerances=_TOLERANCES)
    sound = found.success & ((found.f_x == 0) | ~np.isnan(found.f_bracket).any(axis=0))
    at_low, at_high = ends
    if meets == "equal":
        # The search also closes in on a jump across the target, where the gap stays wide.
        closed = np.abs(found.f_x) <= _CLOSED * np.abs(at_low - at_high)
        return np.where(sound & (closed | (found.f_x == 0)), found.x, np.nan)
    meeting = np.where(found.f_bracket[0] < 0, *found.bracket)
    return np.where(at_low < 0, low, np.where(sound, meeting, np.nan))
