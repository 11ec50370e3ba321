"""The papers' input tables, in this package's conventions."""

import xarray as xr

from leslie.axes.results import COUNTS, RATES, described
from leslie.tables import table

__all__ = ["india_1981", "india_censuses"]


def india_1981() -> xr.Dataset:
    """India's females at the 1981 census, in five-year groups up to 60+, from Kumar (1984).

    Warning: these death rates imply a life expectancy of 81 years, far too high for India in 1981.
    They serve to reproduce the thesis and to compare policies, and not to forecast. The thesis
    also suspects that the census missed many children under 5.

    Returns
    -------
    xarray.Dataset
        `population`, `fertility` and `mortality` by `age`.
    """
    census = table("kumar-1984/census").set_index("age").to_xarray()
    india = xr.Dataset(
        {
            "population": census["females"] * 1000.0,
            "fertility": census["births"] / 1000,
            "mortality": census["death_rate"],
        },
        attrs={"source": "Kumar (1984), Tables 2, 3 and 5"},
    )
    return described(india, {**COUNTS, **RATES})


def india_censuses() -> xr.DataArray:
    """India's population at each census from 1951 to 2011, by `time`, from Kumar (2021)."""
    censuses = table("kumar-2021/censuses").set_index("time").to_xarray().astype(float)
    return described(censuses, COUNTS)["total"]
