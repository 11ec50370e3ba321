"""The dense Leslie matrix, for analysis. `project` applies the same matrix without building it."""

import numpy as np
import xarray as xr

from leslie.axes.ages import age_width, ages_of, first_fertile, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import Value
from leslie.axes.rates import checked_fertility, checked_sex_ratio
from leslie.axes.results import named
from leslie.axes.sexes import female
from leslie.cohort.engine import EXPOSURES, warn_of_long_step
from leslie.cohort.survival_input import checked_survival
from leslie.errors import require_choice


def matrix(
    *,
    fertility: xr.DataArray,
    mortality: xr.DataArray | xr.Dataset | None = None,
    survival: xr.Dataset | None = None,
    sex_ratio: Value = 1.05,
    exposure: str = "mean",
) -> xr.DataArray:
    """Build the female Leslie matrices that carry a population through one step.

    Survival lies under the diagonal, and the open group's in the last corner. For groups of width
    h and fertility f, the first row is
    ``h * birth_survival * (f(x) + survival(x) * f(x + h)) / 2 / (1 + sex_ratio)``.
    The arguments are those of `leslie.project`, and the age groups those of `leslie.survival`.

    Returns
    -------
    xarray.DataArray
        By `age_to`, `age` and any other dimensions of the arguments. The attribute `step` is h.
    """
    require_choice("exposure", exposure, EXPOSURES)
    shares = checked_survival(mortality, survival, sexes=["female"])
    arguments = {name: female(name, share) for name, share in shares.items()}
    arguments |= {
        "fertility": checked_fertility(fertility),
        "sex_ratio": checked_sex_ratio(sex_ratio),
    }
    owner = "survival" if mortality is None else "mortality"
    ages, fertile = ages_of(owner, shares["survival"]), ages_of("fertility", arguments["fertility"])
    require_from_birth(owner, ages)
    step, first = age_width(owner, ages), first_fertile(fertile, ages, owner=owner)
    warn_of_long_step(arguments["fertility"], step)

    batch = Batch(arguments, core=("age", "sex"))
    surviving = batch.plain("survival", age=len(ages))
    entries = batch.empty(len(ages), len(ages))
    entries[...] = 0
    groups = np.arange(len(ages))
    entered = np.minimum(groups + 1, groups[-1])
    entries[entered, groups] = surviving
    births = entries[0]
    births[first : first + len(fertile)] = batch.plain("fertility", age=len(fertile))
    if exposure == "mean":
        births[:] = (births + surviving * births[entered]) / 2
    births *= step * batch.plain("birth_survival") / (1 + batch.plain("sex_ratio"))

    result = batch.array(entries, "age_to", "age", age_to=ages, age=ages, sex="female")
    long_name = "women in age_to a step later, per woman in age"
    return named(result, "matrix", "1", long_name).assign_attrs(step=step)
