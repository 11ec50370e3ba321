"""The risk of extinction through time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from leslie import stages
from leslie.axes.checks import Value
from leslie.axes.squares import Vectors
from leslie.errors import InputError
from leslie.plot.quantity import Cube, Selection
from leslie.plot.series import trajectories

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def extinction(
    cube: Cube,
    threshold: Value | None = None,
    *,
    counted: Vectors | None = None,
    select: Selection | None = None,
    by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the chance of having fallen below a threshold by each step, with a line for each case.

    Parameters
    ----------
    cube
        What `stages.simulate` gives. Without a threshold, what `stages.extinction` gives, or a
        study's cube that holds it.
    threshold, counted
        As in `stages.extinction`.
    select, by, ax
        As in `trajectories`.
    """
    if threshold is not None:
        risk = stages.extinction(cube, threshold, counted=counted)
    elif isinstance(cube, xr.Dataset) and "extinction" in cube and counted is None:
        risk = cube["extinction"]
    elif isinstance(cube, xr.DataArray) and cube.name == "extinction" and counted is None:
        risk = cube
    else:
        raise InputError(
            "The risk of extinction needs a threshold: the count that runs fall below."
        )
    ax = trajectories(risk, select=select, by=by, ax=ax)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    return ax
