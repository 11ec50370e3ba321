"""Survival as an input, from whichever of `mortality` and `survival` was passed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of, group_starts, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import SHARE_HINT, Floats, labelled, within, without
from leslie.axes.labels import match
from leslie.axes.products import product_of
from leslie.axes.quantities import as_mortality
from leslie.axes.rates import by_age
from leslie.axes.sexes import for_sexes
from leslie.axes.time import for_steps
from leslie.cohort.life_tables import age_groups, checked_mortality, require_per_person
from leslie.cohort.survivorship import survival
from leslie.errors import InputError
from leslie.kernels.cohort import survival as kernels
from leslie.kernels.cohort.life_table import COST, Rates
from leslie.kernels.policy.chains import Chained, multiply_out
from leslie.machine.memory import allocate
from leslie.machine.partition import in_pieces, sliced


def checked_survival(
    mortality: xr.DataArray | xr.Dataset | None,
    given: xr.Dataset | None,
    *,
    sexes: list[str],
    steps: NDArray[Any] | None = None,
    ages: NDArray[Any] | None = None,
) -> dict[str, xr.DataArray]:
    """`survival` and `birth_survival` for these sexes, and for these steps and ages if given."""
    if (mortality is None) == (given is None):
        raise InputError("Pass either mortality or survival, and not both.")
    if mortality is not None:
        rates = as_mortality(mortality, person_years=True)
        shares = survival(_for_run("mortality", rates, sexes, steps), age=ages)
        return {str(name): share for name, share in shares.data_vars.items()}
    if not isinstance(given, xr.Dataset) or not {"survival", "birth_survival"} <= set(given):
        raise InputError(
            "survival must be a Dataset with `survival` by age and `birth_survival`, "
            "as leslie.survival returns."
        )
    shares = _for_run("survival", given, sexes, steps)
    of_groups = by_age("survival", shares["survival"])
    if ages is not None:
        of_groups = match("survival", of_groups, "age", ages, owner="population")
    at_birth = without(
        "birth_survival", labelled("birth_survival", shares["birth_survival"]), "age"
    )
    pairs = {"survival": of_groups, "birth_survival": at_birth}.items()
    return {name: within(name, share, 0, 1, SHARE_HINT) for name, share in pairs}


def survival_arguments(
    mortality: xr.DataArray | xr.Dataset | None,
    given: xr.Dataset | None,
    sexes: list[str],
    steps: NDArray[Any],
    ages: NDArray[Any],
) -> dict[str, xr.DataArray]:
    """What joins the batch of a run. The range of death rates is left for a kernel to check."""
    if mortality is not None and given is None:
        mortality = as_mortality(mortality, person_years=True)
    if not isinstance(mortality, xr.DataArray) or given is not None:
        return checked_survival(mortality, given, sexes=sexes, steps=steps, ages=ages)
    rates = _for_run("mortality", mortality, sexes, steps)
    require_from_birth("mortality", ages_of("mortality", rates))
    require_per_person(rates)
    return {"mortality": rates}


def differs_along_lanes(batch: Batch, sex: int) -> bool:
    """Whether the run has death rates, and they differ along the batch's last axis."""
    if "mortality" not in batch.arguments:
        return False
    return any(array.strides[-1] for array in _chained(batch, sex).arrays)


def death_rates(batch: Batch, ages: NDArray[Any], sex: int) -> tuple[Chained, kernels.Grouping]:
    """For a kernel that builds the life tables itself."""
    return _chained(batch, sex), _grouping(batch.arguments["mortality"], ages, sex)


def survival_shares(batch: Batch, ages: NDArray[Any], time: int, sex: int) -> kernels.Survival:
    """As plain arrays. Of death rates, each distinct life table is built once."""
    if "mortality" not in batch.arguments:
        of_groups = batch.plain("survival", age=len(ages), time=time, sex=sex)
        return kernels.Survival(of_groups, batch.plain("birth_survival", time=time, sex=sex))
    mortality = batch.arguments["mortality"]
    rates = batch.plain("mortality", **_core(mortality, sex))
    distinct = rates[(..., *(slice(None if stride else 1) for stride in rates.strides[3:]))]
    shares = _built_now(mortality, distinct, _grouping(mortality, ages, sex))
    return _spread(shares, (len(ages), time, sex, *batch.shape))


def survival_by_piece(
    batch: Batch, ages: NDArray[Any], time: int, sex: int
) -> Callable[[Any], kernels.Survival]:
    """For linked regions. Life tables that differ along the lanes are built only when asked for."""
    if not time or not differs_along_lanes(batch, sex):
        shares = survival_shares(batch, ages, time, sex)
        return lambda piece: sliced(shares, piece)
    mortality, (rates, grouping) = batch.arguments["mortality"], death_rates(batch, ages, sex)

    def build(piece: Any) -> kernels.Survival:
        own = rates.arrays[0][piece]
        if len(rates.arrays) > 1:
            own = allocate(own.shape)
            for each in range(sex):
                multiply_out((rates[(slice(None), slice(None), each, *piece)],), (own[:, :, each],))
        return _spread(_built_now(mortality, own, grouping), (len(ages), time, *own.shape[2:]))

    return build


def _spread(shares: list[Floats], shape: tuple[int, ...]) -> kernels.Survival:
    of_groups, at_birth = shares
    return kernels.Survival(np.broadcast_to(of_groups, shape), np.broadcast_to(at_birth, shape[1:]))


def _core(mortality: xr.DataArray, sex: int) -> dict[str, int]:
    return {"age": mortality.sizes["age"], "time": mortality.sizes.get("time", 1), "sex": sex}


def _chained(batch: Batch, sex: int) -> Chained:
    mortality = batch.arguments["mortality"]
    return batch.chained("mortality", product_of(mortality), **_core(mortality, sex))


def _grouping(mortality: xr.DataArray, ages: NDArray[Any], sex: int) -> kernels.Grouping:
    given = ages_of("mortality", mortality)
    edges = np.append(group_starts("mortality", given, ages), len(given))
    groups = age_groups(mortality, given)
    # Rates that name no sex serve for each, and the kernel looks up each one's rules.
    groups = groups._replace(male=np.resize(groups.male, sex))
    return kernels.Grouping(groups, edges, age_width("population", ages))


def _built_now(mortality: xr.DataArray, rates: Floats, grouping: kernels.Grouping) -> list[Floats]:
    """`survival` and `birth_survival` for plain `rates`. `mortality` serves to name a fault."""
    ages, times, sexes, *scenarios = rates.shape
    columns = rates.reshape(ages, times, sexes, -1)
    # With the ages of one step side by side, as the cohort kernel reads them.
    by_step = allocate((times, sexes, len(grouping.edges) - 1, columns.shape[-1]))
    shares = kernels.Survival(np.moveaxis(by_step, 2, 0), np.empty(columns.shape[1:]))
    arrays, cost = (Rates(columns, columns), shares), COST * ages * times * sexes
    if not in_pieces(columns.shape[3:], kernels.survival, *arrays, grouping, cost=cost):
        checked_mortality(mortality)
    return [share.reshape(*share.shape[:-1], *scenarios) for share in shares]


def _for_run(name: str, array: Any, sexes: list[str], steps: NDArray[Any] | None) -> Any:
    array = for_sexes(name, array, sexes)
    return array if steps is None else for_steps(name, array, steps)
