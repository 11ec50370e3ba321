"""The spread of a quantity over scenarios."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from leslie.axes.checks import show_all
from leslie.cubes.summaries import COUNT, OVER, quantiles
from leslie.errors import InputError, held_warnings, warn
from leslie.plot.quantity import Cube, Quantity, require_additive


def cases_of(chosen: Quantity, *, besides: Sequence[Hashable] = ()) -> Hashable | None:
    """The one dimension along which the scenarios lie, or None if there is one scenario."""
    dims = [dim for dim in chosen.cases if dim not in besides]
    kinds: list[Hashable] = [dim for dim in dims if dim in ("age", "sex", "group", "country")]
    if kinds or len(dims) > 1:
        dim = (kinds or [dim for dim in dims if dim not in ("scenario", "quantile")])[0]
        label = chosen.array[dim].values.tolist()[0]
        raise InputError(
            f"{chosen.array.name or 'cube'} varies by {', '.join(map(str, dims))}, and this plot "
            f"takes one set of scenarios. Choose one {dim}, as in select={{{dim!r}: {label!r}}}."
        )
    return dims[0] if dims else None


def counted(size: int, dim: Hashable) -> str:
    """Words like ``1,000 scenarios``."""
    plural = {"scenario": "scenarios", "draw": "draws", "run": "runs", "country": "countries"}
    return f"{size:,} {plural.get(str(dim), f'values of {dim}')}"


def spread_over(chosen: Quantity, dim: Hashable, cube: Cube) -> str:
    """Those words for the cases of a cube, or for what a summary went over."""
    if dim != "quantile":
        return counted(chosen.array.sizes[dim], dim)
    return counted(cube.attrs[COUNT], cube.attrs[OVER]) if OVER in cube.attrs else "the scenarios"


def bands_held(chosen: Quantity) -> list[float]:
    """The central shares whose two ends are among a summary's quantiles."""
    levels = chosen.array["quantile"].values
    return [
        round(1 - 2 * low, 12) for low in levels if low < 0.5 and np.isclose(levels, 1 - low).any()
    ]


def _held(chosen: Quantity, shares: Sequence[float]) -> xr.DataArray:
    levels = chosen.array["quantile"].values
    found = np.isclose(levels, np.reshape(shares, (-1, 1)), rtol=0, atol=1e-9)
    if not found.any(axis=1).all():
        raise InputError(
            f"This plot needs the quantiles {show_all(np.round(shares, 9), 9)}, and the summary "
            f"has {show_all(levels, 9)}. Draw its trajectories, or summarise with those."
        )
    require_additive(chosen.array, chosen.summed)
    picked = chosen.isel({"quantile": found.argmax(axis=1)})
    return picked.read().assign_coords(quantile=list(shares))


def quantiles_of(chosen: Quantity, shares: Sequence[float], dim: Hashable) -> xr.DataArray:
    """Exact quantiles along `quantile`, of a cube of any size, or those that a summary holds."""
    if dim == "quantile":
        return _held(chosen, shares)
    if not chosen.summed or "time" not in chosen.array.dims:
        return quantiles(chosen.read() if chosen.summed else chosen.array, q=shares, over=str(dim))
    # A year at a time, since even the sums of all years may not fit in memory.
    with held_warnings() as gaps:
        years = [
            quantiles(chosen.isel({"time": [index]}).read(), q=shares, over=str(dim))
            for index in range(chosen.array.sizes["time"])
        ]
    if gaps:
        warn(gaps[-1])
    return xr.concat(years, "time", coords="minimal", compat="override")
