"""A Leslie matrix from survival and fecundity by age."""

import numpy as np
import pandas as pd
import xarray as xr

from leslie.axes.batch import Batch
from leslie.axes.checks import SHARE_HINT, show_all, within
from leslie.axes.labels import ascending
from leslie.axes.results import MATRICES, described
from leslie.axes.squares import Vectors, vector, vector_for
from leslie.errors import InputError, require_choice, warn

CENSUSES = ("pre", "post")


def build(survival: Vectors, fecundity: Vectors, *, census: str) -> xr.Dataset:
    """Build the Leslie matrix of a species that breeds once in each step.

    Parameters
    ----------
    survival
        s(x), the chance of living from age x to x + 1, from age 0 on: a list, or by `age`. The
        last age keeps its survivors, so end with 0 if none grows older.
    fecundity
        m(x), daughters per female on reaching age x. That of age 0 is not used.
    census
        When the population is counted. Just before breeding, ``"pre"``, the stages are the ages
        from 1 and the first row is ``s(0) m(x)``. Just after, ``"post"``, they are the ages from 0
        and it is ``s(x) m(x + 1)``.

    Returns
    -------
    xarray.Dataset
        `survival`, `reproduction` and their sum `matrix`, by `stage_to` and `stage`, whose labels
        are the ages. The attribute `census` tells `simulate` who breeds.
    """
    require_choice("census", census, CENSUSES)
    living, breeding = _schedules(survival, fecundity)
    ages = living["age"].values
    batch = Batch({"survival": living, "fecundity": breeding}, core=("age", "stage_to", "stage"))
    s, m = (batch.plain(name, age=len(ages)) for name in ("survival", "fecundity"))
    if m[0].any():
        warn(
            "fecundity at age 0 is not used, since none breeds at birth. If these numbers are a "
            "matrix's own first row, pass that matrix to stages.project as it is."
        )
    labels = ages[1:] if census == "pre" else ages
    stages = np.arange(len(labels))
    entered = np.minimum(stages + 1, stages[-1])
    batch.require_memory(3 * len(stages) ** 2)
    moves, births = np.zeros((2, len(stages), len(stages), *batch.shape))
    moves[entered, stages] = s[-len(stages) :]
    births[0] = s[0] * m[1:] if census == "pre" else s * m[entered]
    parts = zip(MATRICES, (moves, births, moves + births), strict=True)
    variables = {name: batch.variable(values, "stage_to", "stage") for name, values in parts}
    model = batch.dataset(variables, stage_to=labels, stage=labels)
    model = described(model, MATRICES).transpose("stage_to", "stage", ...)
    for part in model.values():  # So that it goes with them when they are taken out and scaled.
        part.attrs["census"] = census
    return model.assign_attrs(census=census)


def _schedules(survival: Vectors, fecundity: Vectors) -> tuple[xr.DataArray, xr.DataArray]:
    living = within("survival", vector("survival", _by_age(survival), "age"), 0, 1, SHARE_HINT)
    if "age" not in living.coords:
        living = living.assign_coords(age=pd.RangeIndex(living.sizes["age"]))
    living = ascending("survival", living, "age")
    ages = living["age"].values
    if len(ages) < 2 or not np.allclose(ages, ages[1] * np.arange(len(ages))):
        raise InputError(
            f"survival has the ages {show_all(ages)}: it needs two or more, a step apart from 0."
        )
    return living, vector_for("fecundity", _by_age(fecundity), living, "age", "survival")


def _by_age(schedule: Vectors) -> Vectors:
    """The stages of a Leslie matrix are ages, so either name will do."""
    if isinstance(schedule, xr.DataArray) and "stage" in schedule.dims:
        return schedule if "age" in schedule.dims else schedule.rename(stage="age")
    return schedule
