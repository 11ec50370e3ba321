"""Cubes whose every value can be worked out by eye, and ways to read a plot back."""

import numpy as np
import xarray as xr

from tests.arrays import along

YEARS = [2000, 2005, 2010]


def cube_of(population, **coords):
    parts = [dim for dim in ("age", "sex", "group") if dim in population.dims]
    cube = xr.Dataset({"population": population, "total": population.sum(parts, skipna=False)})
    for name in cube:
        cube[name].attrs["units"] = "persons"
    return cube.assign_coords(coords).assign_attrs(step=5)


def two_sexes():
    """In 2000, 30, 20 and 10 million females, and twice the males. Then 2 and 3 times that."""
    ages, sexes = along(age=[0, 5, 10])([3e7, 2e7, 1e7]), along(sex=["female", "male"])([1, 2])
    return cube_of(ages * along(time=YEARS)([1, 2, 3]) * sexes)


def ladder(count=101):
    """Females. In scenario s, each of two groups holds 50, then 50 + s, then 50 + 2 s."""
    rise = along(time=YEARS)([0, 1, 2]) * along(scenario=range(count))(np.arange(count))
    lever = ("scenario", np.arange(count) / 100)
    return cube_of(along(age=[0, 5])(1) * (50 + rise), sex="female", lever=lever)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    [found] = (line for line in ax.lines if line.get_label() == label)
    return found.get_xydata()


def caption(ax):
    return ax.get_title("left").replace("\n", " ")
