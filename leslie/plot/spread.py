"""The spread of a quantity over scenarios."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from leslie.errors import InputError
from leslie.plot.selection import Quantity


def cases_of(chosen: Quantity, *, besides: Sequence[Hashable] = ()) -> Hashable | None:
    """The one dimension along which the scenarios lie, or None if there is one scenario."""
    dims = [dim for dim in chosen.cases if dim not in besides]
    kinds = [dim for dim in dims if dim in ("age", "sex", "group", "country")]
    if kinds or len(dims) > 1:
        dim = (kinds or [dim for dim in dims if dim != "scenario"])[0]
        label = chosen.array[dim].values.tolist()[0]
        raise InputError(
            f"{chosen.array.name or 'cube'} varies by {', '.join(map(str, dims))}, and this plot "
            f"takes one set of scenarios. Choose one {dim}, as in where={{{dim!r}: {label!r}}}."
        )
    return dims[0] if dims else None


def counted(size: int, dim: Hashable) -> str:
    """Words like ``1,000 scenarios``."""
    plural = {"scenario": "scenarios", "draw": "draws", "country": "countries"}
    return f"{size:,} {plural.get(str(dim), f'values of {dim}')}"


def quantiles_of(chosen: Quantity, shares: Sequence[float], dim: Hashable) -> xr.DataArray:
    """Exact quantiles, along a first dimension `quantile`."""
    return chosen.read().quantile(np.array(shares), dim, skipna=False)
