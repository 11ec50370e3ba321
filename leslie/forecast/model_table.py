"""A model life table: the usual death rates at each life expectancy, fitted to many countries."""

import functools

import numpy as np
import xarray as xr

from leslie.axes.sexes import SEXES
from leslie.bundled import table
from leslie.cohort.life_tables import life_table
from leslie.forecast.old_ages import extended

KNOTS = np.arange(30, 91, 10)  # Life expectancies.


@functools.cache
def model_table() -> xr.DataArray:
    """ln(rate) by `knot`, `age` and `sex`."""
    rows = table("forecast/model_life_table").set_index(["age", "sex"])
    logs = rows.to_numpy().T.reshape(len(KNOTS), -1, len(SEXES))
    return xr.DataArray(logs, {"knot": KNOTS, "age": rows.index.unique("age"), "sex": list(SEXES)})


def fit_model_table(mortality: xr.DataArray) -> xr.DataArray:
    """Least squares of ln(rate) on life expectancy, straight between the knots and beyond them.

    `mortality` has many tables for each sex, along any further dimensions.
    """
    rates = extended("mortality", mortality).transpose("sex", "age", ...)
    expectancies = life_table(rates)["ex"].isel(age=0).transpose(*rates.isel(age=0).dims)
    fits = []
    for own, expectancy in zip(rates.values, expectancies.values, strict=True):
        logs = np.log(own).reshape(len(own), -1).T
        fits.append(_hinges(KNOTS) @ np.linalg.lstsq(_hinges(expectancy.ravel()), logs)[0])
    labels = {"knot": KNOTS, "age": rates["age"].values, "sex": rates["sex"].values}
    return xr.DataArray(np.stack(fits, axis=-1), labels)


def _hinges(expectancies: np.ndarray) -> np.ndarray:
    """A column for each of the functions whose sums are the lines that bend only at knots."""
    bends = np.maximum(expectancies[:, None] - KNOTS[1:-1], 0)
    return np.column_stack([np.ones(len(expectancies)), expectancies, bends])
