"""What `sample` draws from: each distribution turns uniform numbers into a parameter's values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from leslie.axes.checks import LARGEST, SMALLEST, Floats, labelled, number, show, show_all, within
from leslie.axes.labels import TOLERANCE, ascending
from leslie.errors import InputError

# Quantile functions at loc=0 and scale=1. The checks in scipy's own take longer than a projection.
_STANDARD = {type(stats.uniform): np.positive, type(stats.norm): special.ndtri}


@dataclass(frozen=True)
class Distribution:
    """`values` takes `width` uniform numbers for each draw, as an array by draw and number."""

    description: str
    width: int
    values: Callable[[Floats], xr.DataArray]


def ar1(
    central: xr.DataArray, *, sd: float, autocorrelation: float, log: bool = False
) -> Distribution:
    """Random paths around a central course, for `sample` to draw.

    A path is ``central + d``, where at each time ``d = autocorrelation * previous d + shock``.
    Shocks are independent and normal, and d is 0 before the first time.

    Parameters
    ----------
    central
        Values at evenly spaced `time`s, such as `policy.ramp` makes.
    sd
        The standard deviation of one step's shock.
    autocorrelation
        From one step to the next. With 1 the path is a random walk.
    log
        Make the path ``central * exp(d)`` instead, which stays positive. `sd` is then relative.
    """
    course = ascending("central", labelled("central", central, needs=["time"]), "time")
    if course.ndim > 1:
        raise InputError(f"central varies along {show_all(course.dims)}: it must be one path.")
    if np.ptp(np.diff(course["time"]) if course.size > 1 else 0) > TOLERANCE:
        raise InputError(f"central's times are not evenly spaced: {show_all(course.time.values)}.")
    within("central", course, SMALLEST if log else -LARGEST)
    spread, memory = (
        _scalar("sd", sd, 0, LARGEST),
        _scalar("autocorrelation", autocorrelation, -1, 1),
    )
    values = partial(_paths, course.copy(), spread, memory, log)
    options = f"sd={spread:g}, autocorrelation={memory:g}, log={bool(log)}"
    return Distribution(
        f"ar1([{show_all(course.values, course.size)}], {options})", course.size, values
    )


def _paths(
    course: xr.DataArray, spread: float, memory: float, log: bool, uniform: Floats
) -> xr.DataArray:
    paths = special.ndtri(uniform.T, order="C")
    paths *= spread
    for step in range(1, len(paths)):
        paths[step] += memory * paths[step - 1]
    centre = course.values[:, None]
    paths = centre * np.exp(paths, out=paths) if log else np.add(centre, paths, out=paths)
    times = {"time": course["time"].values}
    return xr.DataArray(paths, times, ("time", "scenario"), attrs=course.attrs)


def distribution(name: str, given: Any) -> Distribution:
    """A distribution of scipy.stats, in its classic form or its newer one, or a result of `ar1`."""
    if isinstance(given, Distribution):
        return given
    quantile = getattr(given, "ppf", None) or getattr(given, "icdf", None)
    if quantile is None:
        raise InputError(
            f"{name} is a {type(given).__name__}, where a distribution is needed, such as "
            "scipy.stats.uniform(0, 0.03) or leslie.ar1(...). Fixed values go in a grid."
        )
    try:
        with np.errstate(all="ignore"):
            median = quantile(0.5)
    except TypeError as error:
        raise InputError(f"{name}'s distribution lacks an argument: {error}") from error
    if np.ndim(median) or not np.isfinite(median):
        raise InputError(
            f"{name} is {_described(given)}, whose median is {show(median)}. "
            "Its arguments must be single numbers within their ranges."
        )
    if standard := _STANDARD.get(type(getattr(given, "dist", None))):
        quantile = partial(_shifted, standard, *_place(*given.args, **given.kwds))
    elif type(given) is stats.Normal:  # Pickling it would lose its arguments.
        quantile = partial(_shifted, special.ndtri, given.mu, given.sigma)
    return Distribution(_described(given), 1, partial(_numbers, quantile))


def _numbers(quantile: Callable[[Floats], Floats], uniform: Floats) -> xr.DataArray:
    return xr.DataArray(quantile(uniform[:, 0]), dims="scenario")


def _place(loc: Any = 0, scale: Any = 1) -> tuple[Any, Any]:
    return loc, scale


def _shifted(standard: np.ufunc, loc: Any, scale: Any, uniform: Floats) -> Floats:
    values = standard(uniform)
    values *= scale
    values += loc
    return values


def _described(given: Any) -> str:
    if not hasattr(given, "dist"):
        return type(given).__name__ if hasattr(given, "ppf") else str(given)
    arguments = [*map(show, given.args), *(f"{k}={show(v)}" for k, v in given.kwds.items())]
    return f"{given.dist.name}({', '.join(arguments)})"


def _scalar(name: str, value: object, low: float, high: float) -> float:
    if (checked := number(name, value, low, high)).dims:
        raise InputError(f"{name} must be one number.")
    return float(checked)
