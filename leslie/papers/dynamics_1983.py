"""The 1983 system-dynamics model of India: its nine runs, under both parameter sets."""

import xarray as xr

from leslie import dynamics
from leslie.papers.comparison import Figures, row_of

_Found = dict[tuple[str, str, str], float]
_AGE_STRUCTURES = {"RUN1": (1975, 2001, 2026), "RUN1(1)": (2001, 2026), "RUN2": (2001, 2026)}


def figures() -> Figures:
    """Tables 5 and 6, and the figures in the text."""
    found: _Found = {}
    for name, fitted in {"literal": {}, "calibrated": dynamics.calibrated()}.items():
        cube = dynamics.simulate(**{**dynamics.policies(), **fitted})  # type: ignore[misc]
        found |= _age_structures(f"Table 5 {name}", cube)
        found |= _sensitivity(f"Table 6 {name}", cube)
        found |= _text(f"Text {name}", cube)
    return found


def _age_structures(title: str, cube: xr.Dataset) -> Figures:
    shares = 100 * cube.population.sum("group") / cube.total
    found: _Found = {}
    for run, years in _AGE_STRUCTURES.items():
        for year in years:
            found |= row_of(title, f"{run} {year}", shares.sel(scenario=run, time=year).to_series())
    return found


def _sensitivity(title: str, cube: xr.Dataset) -> Figures:
    columns = {
        "P": cube.total / 1e6,
        "BR": cube.births_per_year / 1e6,
        "TF": cube.tfr,
        "DR": cube.deaths_per_year / 1e6,
    }
    found: _Found = {}
    for symbol, column in columns.items():
        runs = column.to_pandas()
        found |= row_of(title, f"RUN1 {symbol}", runs["RUN1"])
        for test in ("ST1", "ST2"):
            found |= row_of(title, f"{test} d{symbol}", runs[test] - runs["RUN1"])
    return found


def _text(title: str, cube: xr.Dataset) -> Figures:
    found: _Found = {}
    for run, millions in (cube.total / 1e6).to_pandas().items():
        found |= row_of(title, f"{run} P", millions)
        found[title, f"{run} peak", "year"] = millions.idxmax()
    first = cube.sel(scenario="RUN1")
    for symbol, flow in {"BRT": first.births_per_year, "DRT": first.deaths_per_year}.items():
        found |= row_of(title, f"RUN1 {symbol}", (1000 * flow / first.total).to_series())
    return found
