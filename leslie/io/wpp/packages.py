"""The five-year tables of the R packages `wpp2019` and `wpp2024`."""

import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from leslie.axes.ages import group_sums
from leslie.axes.checks import show_all
from leslie.errors import InputError, require_choice, warn
from leslie.io.published import mark_of, numbers_of
from leslie.io.table.source import reading
from leslie.io.wpp.countries import Names, chosen
from leslie.io.wpp.rda import population_by_age
from leslie.io.wpp.records import codes_of, gridded, names_of, period, require_all_ages, row_labels
from leslie.io.wpp.sheets import Sheet, sheets

_VARIANTS = {
    "medium": "Med",
    "high": "High",
    "low": "Low",
    "lower_80": "80l",
    "upper_80": "80u",
    "lower_95": "95l",
    "upper_95": "95u",
}
_INPUTS = ["population", "fertility", "mortality", "migration", "sex_ratio"]
_OTHERS = ["total", "tfr", "life_expectancy"]
# In the download, the rest is the medium variant's.
BY_VARIANT = ("population", "fertility", "total", "tfr")
_SEXES = {"female": "F", "male": "M"}
_STEP = 5
_THOUSANDS = 3


def is_package(folder: Path) -> bool:
    return any(_find(folder, stem) for stem in ("UNlocations", "mxF", "mxF5"))


def read_package(
    folder: Path, variant: str, countries: list[object] | None, keep: list[str] | None
) -> tuple[dict[str, xr.DataArray], Names]:
    wanted, tables = quantities(variant, keep), package(folder, variant, countries)
    return {name: getattr(tables, name) for name in wanted}, tables.names


def quantities(variant: str, keep: list[str] | None) -> list[str]:
    """What to read, refused unless a package has it."""
    require_choice("variant", variant, _VARIANTS)
    for name in set(keep or ()) - {*_INPUTS, *_OTHERS}:
        raise InputError(f"keep has {name!r}, which is only in the UN's downloads of indicators.")
    return keep or _INPUTS


def warn_of_median(source: str) -> None:
    warn(
        f"{source} has no bounds of life expectancy, so `life_expectancy` is the UN's median. "
        "To silence this, read it with variant='medium'."
    )


def package(folder: Path, variant: str, countries: list[object] | None) -> "_Wpp2019":
    revision = _Wpp2024 if _find(folder, "mxF5") else _Wpp2019
    return revision(folder, _VARIANTS[variant], countries)


def _find(folder: Path, stem: str, endings: Iterable[str] = (".txt", ".txt.gz")) -> Path | None:
    """In the folder, or in the two among which a package's source shares its tables out."""
    root = folder.parent if folder.name in ("data", "data-raw") else folder
    places = (folder, root / "data-raw", root / "data")
    paths = (place / f"{stem}{ending}" for place in places for ending in endings)
    return next((path for path in paths if path.is_file()), None)


class _Wpp2019:
    """A package's tables for some countries. Each quantity is read when it is first asked for."""

    five = ""  # What the names of five-year tables end in.

    def __init__(self, folder: Path, variant: str, countries: list[object] | None) -> None:
        self.folder, self.variant = folder, variant
        self._sheets: dict[str, Sheet] = {}
        places = names_of(self._sheet("UNlocations"))
        with_rates = places.index.isin(codes_of(self._sheet(f"mxF{self.five}")))
        self.places = places[with_rates]
        self.names = chosen(self.places, countries)

    @functools.cached_property
    def population(self) -> xr.DataArray:
        stems = ["pop{}", *self._projected(f"pop{{}}proj{self.variant}")]
        return require_all_ages(self.folder, self._by_sex(*stems, power=_THOUSANDS, length=1))

    @functools.cached_property
    def tfr(self) -> xr.DataArray:
        return self._read(f"tfr{self.five}", f"tfrproj{self.variant}{self.five}")

    @property
    def fertility(self) -> xr.DataArray:
        percent = self._read(stem := f"percentASFR{2 * self.five}")
        _require_same("time", {stem: percent, "the TFR": self.tfr})
        if (off := abs(percent.sum("age", skipna=False) - 100)).max() > 1:
            worst = off.isel(off.argmax(...))
            raise InputError(
                f"{self._path(stem)} does not add up to 100 for "
                f"{self.names[worst['country'].item()]}, time={worst['time'].item()}."
            )
        return self.tfr * percent / (100 * _STEP)

    @property
    def mortality(self) -> xr.DataArray:
        return require_all_ages(self.folder, self._by_sex(f"mx{{}}{self.five}"))

    @property
    def migration(self) -> xr.DataArray:
        return self._read("migration", power=_THOUSANDS)

    @property
    def sex_ratio(self) -> xr.DataArray:
        return self._read(f"sexRatio{self.five}")

    @property
    def total(self) -> xr.DataArray:
        return self.population.sum(["age", "sex"], skipna=False)

    @property
    def life_expectancy(self) -> xr.DataArray:
        return self._life_expectancy("e0{}proj")

    def _life_expectancy(self, median: str) -> xr.DataArray:
        """The high and low variants have the medium one's mortality. A bound has its own table."""
        estimates, bound = f"e0{{}}{self.five}", f"e0{{}}proj{self.variant}{self.five}"
        if self.variant[0].isdigit():
            if all(_find(self.folder, bound.format(letter)) for letter in _SEXES.values()):
                return self._by_sex(estimates, bound)
            warn_of_median(str(self.folder))
        return self._by_sex(estimates, median)

    def bound(self, name: str) -> xr.DataArray:
        """`total`, `tfr` or `life_expectancy`, from the table of this bound of its interval."""
        if name == "life_expectancy":
            return self._by_sex(f"e0{{}}proj{self.variant}{self.five}")
        if name == "total" and not self.five:
            return self._read(f"popproj{self.variant}", power=_THOUSANDS, length=1)
        return getattr(self, name)

    def _projected(self, stem: str) -> list[str]:
        if _find(self.folder, stem.format("F")) or _find(self.folder, stem.format("M")):
            return [stem]
        self._warn_of_estimates(f"{stem.format('F')}.txt")
        return []

    def _warn_of_estimates(self, lacking: str) -> None:
        warn(f"{self.folder} has no {lacking}, so `population` holds only the estimates.")

    def _by_sex(self, *stems: str, **options: int) -> xr.DataArray:
        halves = {
            stems[0].format(letter): self._read(*(stem.format(letter) for stem in stems), **options)
            for letter in _SEXES.values()
        }
        for dim in ("age", "time"):
            _require_same(dim, halves)
        return xr.concat(halves.values(), "sex", join="exact").assign_coords(sex=list(_SEXES))

    def _read(
        self, *stems: str, power: int = 0, length: int = _STEP, step: int = _STEP
    ) -> xr.DataArray:
        """Tables that follow each other in time, with a column of `length` years every `step`."""
        parts = {stem: self._array(stem, power, length) for stem in stems}
        _require_same("age", parts)
        whole = xr.concat(parts.values(), "time", join="exact")
        years = whole["time"].values
        for index in np.flatnonzero(np.diff(years) != step):
            raise InputError(
                f"In {self.folder}, the years of {' and '.join(stems)} go from {years[index]} to "
                f"{years[index + 1]}, where they should be {step} apart."
            )
        return whole

    def _array(self, stem: str, power: int, length: int) -> xr.DataArray:
        sheet, path = self._sheet(stem), self._path(stem)
        with reading(path):
            if not sheet.figures:
                raise InputError("No column is headed by a year or a period.")
            periods = np.array([period(column.heading) for column in sheet.figures])
            for index in np.flatnonzero(periods[:, 1] != length):
                expected = "a year" if length == 1 else f"a period of {length} years"
                raise InputError(f"The heading {sheet.figures[index].heading!r} is not {expected}.")
            mark = mark_of(sheet.figures, sheet.delimiter)
            sheet = sheet.only(np.isin(codes_of(sheet), self.names.index))
            labels = row_labels(sheet)
            values = np.concatenate([numbers_of(each, mark, power) for each in sheet.figures])
        records = pd.concat([labels] * len(periods)).assign(
            time=periods[:, 0].repeat(len(labels)), length=length, value=values
        )
        return gridded(path, records, self.names)

    def _sheet(self, stem: str) -> Sheet:
        if stem not in self._sheets:
            with reading(path := self._path(stem)):
                (self._sheets[stem],) = sheets(path, lambda heading: heading[:4].isdecimal())
                for column in self._sheets[stem].figures:
                    if not period(column.heading):
                        raise InputError(f"The heading {column.heading!r} is no year or period.")
        return self._sheets[stem]

    def _path(self, stem: str) -> Path:
        if (path := _find(self.folder, stem)) is None:
            raise InputError(
                f"{self.folder} has no {stem}.txt, so it is not a folder of WPP tables, or not a "
                "whole one. keep= reads only some of them."
            )
        return path


class _Wpp2024(_Wpp2019):
    """Here a table without the 5 is yearly, and a yearly population is that of 31 December."""

    five = "5"

    @functools.cached_property
    def population(self) -> xr.DataArray:
        if estimates := _find(self.folder, "popAge5dt", [".rda"]):
            return require_all_ages(self.folder, self._from_frames(estimates))
        if not _find(self.folder, "popF"):
            raise InputError(f"{self.folder} has neither popAge5dt.rda nor popF.txt.")
        stems = ["pop{}", *self._projected(f"pop{{}}proj{self.variant}")]
        yearly = self._by_sex(*stems, power=_THOUSANDS, length=1, step=1)
        yearly = _at_midyear(require_all_ages(self.folder, yearly))
        fifths = yearly.isel(time=yearly["time"] % _STEP == 0)
        return group_sums("population", fifths, np.unique(fifths["age"] // _STEP * _STEP))

    @property
    def migration(self) -> xr.DataArray:
        return require_all_ages(self.folder, self._by_sex("migration{}5", power=_THOUSANDS))

    @property
    def total(self) -> xr.DataArray:
        return _at_midyear(self._read(f"popproj{self.variant}", power=_THOUSANDS, length=1, step=1))

    @property
    def life_expectancy(self) -> xr.DataArray:
        return self._life_expectancy("e0{}projMedium5")

    def _from_frames(self, estimates: Path) -> xr.DataArray:
        parts = {estimates.name: population_by_age(estimates, "", self.names)}
        suffix = {"Med": "", "High": "_high", "Low": "_low"}.get(self.variant)
        if suffix is None:
            self._warn_of_estimates("projection by age for this variant")
        elif projection := _find(self.folder, "popprojAge5dt", [".rda"]):
            parts[projection.name] = population_by_age(projection, suffix, self.names)
        else:
            self._warn_of_estimates("popprojAge5dt.rda")
        _require_same("age", parts)
        return xr.concat(parts.values(), "time", join="exact")


def _at_midyear(at_year_end: xr.DataArray) -> xr.DataArray:
    """The UN's population of 1 July is the mean of those of the year's start and end."""
    return (at_year_end + at_year_end.shift(time=1)).isel(time=slice(1, None)) / 2


def _require_same(dim: str, tables: dict[str, xr.DataArray]) -> None:
    labels = {name: set(t[dim].values) if dim in t.dims else set() for name, t in tables.items()}
    for name, own in labels.items():
        for other, theirs in labels.items():
            if lacking := sorted(theirs - own):
                raise InputError(f"{name} has no {dim}={show_all(lacking)}, which {other} has.")
