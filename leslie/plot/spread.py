"""The spread of a quantity over scenarios."""

from collections.abc import Hashable, Sequence

import xarray as xr

from leslie.cubes.summaries import quantiles
from leslie.errors import InputError, held_warnings, warn
from leslie.plot.quantity import Quantity


def cases_of(chosen: Quantity, *, besides: Sequence[Hashable] = ()) -> Hashable | None:
    """The one dimension along which the scenarios lie, or None if there is one scenario."""
    dims = [dim for dim in chosen.cases if dim not in besides]
    kinds: list[Hashable] = [dim for dim in dims if dim in ("age", "sex", "group", "country")]
    if kinds or len(dims) > 1:
        dim = (kinds or [dim for dim in dims if dim != "scenario"])[0]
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


def quantiles_of(chosen: Quantity, shares: Sequence[float], dim: Hashable) -> xr.DataArray:
    """Exact quantiles along `quantile`, of a cube of any size."""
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
