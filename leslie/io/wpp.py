"""The UN's World Population Prospects, as the tables of the `wpp2019` R package."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr

from leslie.axes.checks import show_all
from leslie.axes.results import COUNTS, RATES, named
from leslie.errors import InputError, require_choice, suggest, warn
from leslie.io.atomic import PathLike

_VARIANTS = {"medium": "Med", "high": "High", "low": "Low"}
_SEXES = {"female": "F", "male": "M"}
_COUNTRY = 4  # The `location_type` that is no aggregate.


def read_wpp(
    folder: PathLike,
    *,
    variant: str = "medium",
    countries: int | str | Iterable[int | str] | None = None,
) -> dict[str, xr.DataArray]:
    """Read the UN's estimates and projection from a folder of World Population Prospects tables.

    Parameters
    ----------
    folder
        Holds the tab-separated tables of the 2019 revision (`popF.txt`, `mxF.txt`, ...), which
        may be gzipped.
    variant
        ``"medium"``, ``"high"`` or ``"low"``.
    countries
        UN codes or names. By default every country that has rates, and no aggregate.

    Returns
    -------
    dict of xarray.DataArray
        `population`, `fertility`, `mortality`, `migration` and `sex_ratio`, along `country`: the
        UN's code, with a `name` coordinate. A period's rates stand at its first year.
    """
    require_choice("variant", variant, _VARIANTS)
    tables = _Tables(Path(folder).expanduser(), countries)
    suffix = _VARIANTS[variant]
    projected = [f"pop{{}}proj{suffix}"] if tables.path(f"popFproj{suffix}") else []
    if not projected:
        warn(f"{folder} has no popFproj{suffix}.txt, so `population` holds only the estimates.")
    tfr = tables.read("tfr", f"tfrproj{suffix}")
    found = {
        "population": 1000 * tables.by_sex("pop{}", *projected),
        "fertility": tfr * tables.read("percentASFR") / 500,
        "mortality": tables.by_sex("mx{}"),
        "migration": 1000 * tables.read("migration"),
        "sex_ratio": tables.read("sexRatio"),
    }
    descriptions = {**COUNTS, **RATES}
    names = "country", tables.names.to_numpy(dtype=str)
    return {
        name: named(array, name, *descriptions[name]).assign_coords(name=names)
        for name, array in found.items()
    }


class _Tables:
    """The wide tables in a folder, cut to some countries."""

    def __init__(self, folder: Path, countries: int | str | Iterable[int | str] | None) -> None:
        self.folder = folder
        places = (
            self._frame("UNlocations").drop_duplicates("country_code").set_index("country_code")
        )
        places = places[places.index.isin(self._frame("mxF")["country_code"])]
        if countries is None:
            self.names = places["name"][places["location_type"] == _COUNTRY]
        else:
            several = isinstance(countries, Iterable) and not isinstance(countries, str)
            wanted = countries if several else [countries]
            codes = dict.fromkeys(_code(country, places["name"]) for country in wanted)  # type: ignore[union-attr]
            self.names = places["name"].loc[list(codes)]
        if self.names.empty:
            raise InputError("countries is empty. Leave it out to read them all.")

    def path(self, stem: str) -> Path | None:
        paths = (self.folder / f"{stem}{ending}" for ending in (".txt", ".txt.gz"))
        return next((path for path in paths if path.is_file()), None)

    def by_sex(self, *stems: str) -> xr.DataArray:
        halves = [self.read(*(stem.format(letter) for stem in stems)) for letter in _SEXES.values()]
        return xr.concat(halves, "sex", join="exact").assign_coords(sex=list(_SEXES))

    def read(self, *stems: str) -> xr.DataArray:
        """Tables that follow each other in time."""
        return xr.concat([self._array(stem) for stem in stems], "time", join="exact")

    def _array(self, stem: str) -> xr.DataArray:
        frame = self._frame(stem).rename(columns={"country_code": "country"})
        frame = frame[frame["country"].isin(self.names.index)]
        if len(absent := self.names[~self.names.index.isin(frame["country"])]):
            raise InputError(f"{self.path(stem)} has no rows for {show_all(absent)}.")
        if "age" in frame:
            frame["age"] = frame["age"].astype(str).str.extract(r"(\d+)")[0].astype(int)
        frame = frame.set_index([key for key in ("country", "age") if key in frame])
        if frame.index.has_duplicates:
            repeated = frame.index[frame.index.duplicated()][0]
            raise InputError(f"{self.path(stem)} has two rows for {show_all(repeated)}.")
        years = frame.filter(regex=r"^\d{4}").rename(columns=lambda period: int(period[:4]))
        array = xr.DataArray.from_series(years.rename_axis(columns="time").stack().astype(float))
        return array.sel(country=self.names.index.to_numpy()).sortby(
            list(set(array.dims) - {"country"})
        )

    def _frame(self, stem: str) -> pd.DataFrame:
        if (path := self.path(stem)) is None:
            raise InputError(
                f"{self.folder} has no {stem}.txt, so it is not a folder of WPP tables."
            )
        return pd.read_csv(path, sep="\t")


def _code(country: object, names: "pd.Series[str]") -> int:
    matches = names.index[
        (names.str.casefold() == str(country).casefold()) | (names.index == country)
    ]
    if matches.empty:
        hint = suggest(country, names) if isinstance(country, str) else "Codes are the UN's M49."
        raise InputError(f"The tables have no rates for the country {country!r}. {hint}")
    return int(matches[0])
