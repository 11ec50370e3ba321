"""The papers' input tables and the UN's estimates, in this package's conventions."""

from collections.abc import Iterable

import xarray as xr

from leslie.axes.quantities import mark_by_names
from leslie.axes.results import COUNTS, NET_MATERNITY, RATES, described
from leslie.bundled import table

__all__ = ["india_1981", "india_censuses", "uttar_pradesh", "wpp2024"]

_GIRLS_PER_BIRTH_IN_UTTAR_PRADESH = 0.467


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
    return mark_by_names(described(india, {**COUNTS, **RATES}))


def india_censuses() -> xr.DataArray:
    """India's population at each census from 1951 to 2011, by `time`, from Kumar (2021)."""
    censuses = table("kumar-2021/censuses").set_index("time").to_xarray().astype(float)
    return described(censuses, COUNTS)["total"]


def uttar_pradesh() -> xr.Dataset:
    """Uttar Pradesh's net maternity in five-year groups from 15 to 49, from Verma and others.

    Warning: the paper applies married women's fertility to all women, which gives a TFR of 5.9
    where it quotes 3.3. It also takes five times the survivors to a group's lowest age as the
    years lived in it. The table serves to reproduce the paper and to compare policies.

    Returns
    -------
    xarray.Dataset
        `fertility`, `survivors` and `net_maternity` by `age`, and `sex_ratio`.
    """
    schedule = table("verma/schedule").set_index("age").to_xarray()
    fertility, survivors = schedule["marital_fertility"], schedule["survivors"]
    girls = _GIRLS_PER_BIRTH_IN_UTTAR_PRADESH
    state = xr.Dataset(
        {
            "fertility": fertility,
            "survivors": survivors,
            "net_maternity": 5 * girls * fertility * survivors,
            "sex_ratio": (1 - girls) / girls,
        },
        attrs={"source": "Verma, Singh, Singh and Srivastava, Table IV"},
    )
    own = {
        "survivors": ("1", "survivors to the start of the group, per birth"),
        "net_maternity": NET_MATERNITY,
    }
    return mark_by_names(described(state, {**RATES, **own}))


def wpp2024(
    countries: int | str | Iterable[int | str] | None = None,
    *,
    variant: str = "medium",
    keep: str | Iterable[str] | None = None,
) -> dict[str, xr.DataArray]:
    """The UN's World Population Prospects 2024, in five-year groups and periods.

    The first call downloads the tables of the R package `wpp2024` (13 MB) and checks their SHA-256.
    They are kept in `LESLIE_CACHE_DIR`, or else in the user's cache. `LESLIE_WPP_MIRROR` names
    another address, or a folder, to take them from. Where they cannot be had, an `OSError` says
    what to fetch and where to put it.

    Parameters
    ----------
    countries, variant, keep
        As in `leslie.read_wpp`.

    Returns
    -------
    dict of xarray.DataArray
        What `leslie.read_wpp` gives for those tables.
    """
    # Not at the top, since the papers' tables need none of the readers.
    from leslie.io.wpp import read_by
    from leslie.io.wpp.cache import read_cached

    return read_by(read_cached, variant, countries, keep)
