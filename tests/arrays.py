"""Short ways to write labelled arrays."""

import numpy as np
import xarray as xr


def along(**labels):
    """``along(age=[0, 5])([1, 2])``: the values, broadcast, on these labelled dimensions."""
    coords = {dim: list(values) for dim, values in labels.items()}
    shape = [len(values) for values in coords.values()]
    return lambda values: xr.DataArray(np.broadcast_to(values, shape).astype(float), coords)


def by_age(values, width=5, first=0):
    return along(age=first + width * np.arange(len(values)))(values)


def by_scenario(values):
    return along(scenario=range(len(values)))(values)


def shares(survival, birth_survival=1.0):
    """The `survival` argument of `project`."""
    return xr.Dataset({"survival": survival, "birth_survival": birth_survival})
