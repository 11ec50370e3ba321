"""Histories of five-year periods, and the paths that continue them, one place at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.batch import Batch
from leslie.axes.checks import Floats, count, labelled, scenarios, show, show_all, without
from leslie.axes.labels import TOLERANCE, ascending, tidy
from leslie.axes.time import PERIODS, timeline, year
from leslie.errors import InputError, warn
from leslie.forecast.variates import uniforms
from leslie.forecast.weighting import FEWEST_CURVES
from leslie.machine.memory import require_memory

STEP = 5
FEWEST_PERIODS = 3  # It takes three to tell a recovery of fertility from its decline.
PROJECTED_FROM = "projected_from"  # An attribute that `read_wpp` gives its rates.
# The UN gives a few countries a neighbour's life expectancy, or no migrants, in early periods.
FEW_TWINS = 0.1
_FEWEST_PLACES = 20
_WORKING_COPIES = 6  # Of one place's paths, while they are drawn.


def five_yearly(name: str, history: object, *, combine: str = "mean") -> xr.DataArray:
    """A history in order of time, with no period missing. Its values are not checked yet."""
    series = ascending(name, labelled(name, history, needs=["time"]), "time")
    require_no_scenarios(name, series)
    years = series["time"].values
    for index in np.flatnonzero(abs(np.diff(years) - STEP) > TOLERANCE):
        before, after = years[index : index + 2]
        remedy = (
            "Fill the gap, or select the periods after it."
            if after - before > STEP
            else "Make periods of a yearly series with .coarsen(time=5, boundary='trim', "
            f"side='right', coord_func='min').{combine}()."
        )
        raise InputError(
            f"{name} goes from time={show(before)} to {show(after)}, but the model is for "
            f"periods of five years, one after another. {remedy}"
        )
    if len(years) < FEWEST_PERIODS:
        raise InputError(
            f"{name} is too short: it has time={show_all(years)}, and needs at least "
            f"{FEWEST_PERIODS} five-year periods."
        )
    return series


def warn_if_projected(history: xr.DataArray) -> bool:
    """Warn, and return True, if a history runs past the end of the UN's estimates."""
    first, end = history.attrs.get(PROJECTED_FROM), history["time"].values.max() + STEP
    if projected := first is not None and end > first + TOLERANCE:
        warn(
            f"The forecast takes the UN's projection up to {show(end)} for what was observed, but "
            f"its estimates end in {show(first)}. That can shift the forecast, and narrows its "
            f"intervals. Start by {show(first)}, or if this is meant, pass each input with "
            f".assign_attrs({PROJECTED_FROM}={show(end)})."
        )
    return bool(projected)


def require_no_scenarios(name: str, array: object) -> None:
    if "scenario" in getattr(array, "dims", ()):
        raise InputError(f"{name} varies along 'scenario', which numbers the paths. Rename it.")


class Request(NamedTuple):
    """The paths that are wanted."""

    years: NDArray[Any]  # In which their steps start.
    draws: int
    seed: int

    def uniforms(self, purpose: str, history: Any, rows: int | None = None) -> Floats:
        """By default, a row for each step."""
        return uniforms(self.seed, purpose, history, rows or len(self.years), self.draws)


def requested(last: float, step: float, end: float, draws: int, seed: int) -> Request:
    """The paths after a history whose last step starts in the year `last`."""
    start = last + step
    if year("end", end) <= start + TOLERANCE:
        raise InputError(
            f"end is {show(end)}, but history runs to {show(start)}, so no step is left to "
            "forecast. Pass only the past, as in .sel(time=slice(None, 2015))."
        )
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}: it must be a whole number from 0 up.")
    if draws is None:
        raise InputError("draws is None: it must be a whole number from 1 up.")
    return Request(timeline(start, end, step)[:-1], count("draws", draws) or 0, int(seed))


class Histories:
    """Checked histories as plain arrays. Each of `places` is one place's, by time and then sex."""

    def __init__(self, history: xr.DataArray) -> None:
        self._history = history
        self.years = tidy(history["time"].values)
        self._sexes = history.coords.get("sex")
        self._core = {dim: history.sizes[dim] for dim in ("time", "sex") if dim in history.dims}
        self._batch = Batch({"history": without("history", history, "age")}, core=("time", "sex"))
        by_place = self._batch.plain("history", **self._core).reshape(*self._core.values(), -1)
        self.places = np.ascontiguousarray(np.moveaxis(by_place, -1, 0))

    def require_many(self) -> None:
        if len(self.places) < _FEWEST_PLACES:
            raise InputError(
                f"World values need the histories of at least {_FEWEST_PLACES} countries, and "
                f"history has {len(self.places)}. For fewer, forecast with the shipped values."
            )

    def request(self, end: float, draws: int, seed: int) -> Request:
        request = requested(self.years[-1], STEP, end, draws, seed)
        cells = len(request.years) * request.draws * (self.places[:, 0].size + _WORKING_COPIES)
        require_memory(8 * cells, "Ask for fewer draws or places.")
        warn_if_projected(self._history)
        return request

    def paths(self, request: Request, draw: Callable[[int], Floats]) -> xr.DataArray:
        """Label what `draw` gives for each place's index: an array by time, any sex, and draw."""
        core = self._core | {"time": len(request.years)}
        values = np.empty((*core.values(), len(self.places), request.draws))
        for index in range(len(self.places)):
            values[..., index, :] = draw(index)
        values = values.reshape(*core.values(), *self._batch.shape, request.draws)
        labels = {"time": request.years, "scenario": np.arange(request.draws)}
        if self._sexes is not None:
            labels["sex"] = self._sexes.values
        paths = self._batch.array(np.moveaxis(values, -1, len(core)), *core, "scenario", **labels)
        paths["time"].attrs = dict(PERIODS)
        return paths.transpose(..., "scenario")

    def warn_of_equal_histories(self, quantity: str, *, tolerated: float = 0) -> None:
        """A history picks its own random numbers, so equal histories get equal paths.

        `tolerated` is the share of places that may have a twin without a warning.
        """
        figures = self.places.reshape(len(self.places), -1).astype(np.float32)
        kinds = np.unique(figures, axis=0, return_inverse=True)[1].reshape(self._batch.shape)
        labelled_kinds = self._batch.array(kinds)
        variants = [dim for dim in labelled_kinds.dims if str(dim).endswith("_scenario")]
        places = labelled_kinds.isel(dict.fromkeys(variants, 0))
        twins = places.copy(data=np.bincount(places.values.ravel())[places.values] > 1)
        if twins.mean() > tolerated:
            warn(
                f"Places have the same history of {quantity}{scenarios(twins)}, so they get the "
                "same paths, and the interval of their sum is as wide as if they were one place. "
                "To draw them apart, forecast each with its own seed. If they are variants of "
                "one place, end the name of their dimension in '_scenario'."
            )

    def warn_of_collapse(self, quantity: str, curves: Floats) -> None:
        """`curves` holds each place's effective number."""
        if (few := curves < FEWEST_CURVES).any():
            collapsed = self._batch.array(few.reshape(self._batch.shape))
            names, which = collapsed.coords.get("name"), ""
            if names is not None and names.dims == collapsed.dims:
                which = f" ({show_all(names.values[collapsed.values])})"
            warn(
                f"The weights collapse for {quantity}{scenarios(collapsed)}{which}: the history "
                "is so unlike the world's that few curves fit it. Their effective number is as low "
                f"as {curves.min():.0f}, so the intervals may be too narrow."
            )
