"""The R data frames in which `wpp2024` has its five-year population."""

import functools
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from leslie.axes.sexes import SEXES
from leslie.errors import InputError
from leslie.io.table.ages import lowest_ages
from leslie.io.wpp.countries import Names
from leslie.io.wpp.records import gridded


def population_by_age(path: Path, suffix: str, names: Names) -> xr.DataArray:
    """`suffix` ends the headings of a variant's columns."""
    status = path.stat()
    try:
        frame = _frame(path.absolute(), (status.st_mtime_ns, status.st_size))
        keys = frame[["country_code", "year"]].astype(int).set_axis(["country", "time"], axis=1)
        counts = {s: frame[f"pop{s[0].upper()}{suffix}"].astype(float) for s in SEXES}
        rows, labels = pd.factorize(frame["age"].astype(str))
    except Exception as error:  # Damage surfaces as any error of the parser or its unpackers.
        raise InputError(f"{path} is not the UN's table of that name ({error!r}).") from error
    ages = lowest_ages(dict(enumerate(labels)), lambda row: f"{path} has {labels[row]!r}")
    keys = keys.assign(age=[int(ages[row]) for row in rows], length=1)
    records = [keys.assign(sex=sex, value=1000 * count) for sex, count in counts.items()]
    return gridded(path, pd.concat(records), names)


@functools.lru_cache(maxsize=2)
def _frame(path: Path, version: tuple[int, int]) -> pd.DataFrame:
    """Parsing takes seconds, and every variant is in one file. `version` notices a change to it."""
    import rdata  # Slow to import, and seldom needed.

    with warnings.catch_warnings(action="ignore"):  # That a data.table is read as a plain frame.
        return rdata.read_rda(path)[path.stem]
