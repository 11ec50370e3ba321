"""Survival as an input, from whichever of `mortality` and `survival` was passed."""

from typing import Any

import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import SHARE_HINT, labelled, within, without
from leslie.axes.labels import match
from leslie.axes.quantities import as_mortality
from leslie.axes.rates import by_age
from leslie.axes.sexes import for_sexes
from leslie.axes.time import for_steps
from leslie.cohort.survivorship import survival, survival_from_rates
from leslie.errors import InputError
from leslie.expressions.evaluation import evaluate
from leslie.expressions.graph import Leaf, Node, compact, plain_values, take
from leslie.machine.memory import remembered

_CORE = ("age", "time", "sex")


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
    return {"mortality": rates}


def survival_nodes(batch: Batch, ages: NDArray[Any]) -> tuple[Node, Node]:
    """The survival of the groups and of the newborn, by age, time, sex and case."""
    if "mortality" not in batch.arguments:
        return batch.node("survival", *_CORE), batch.node("birth_survival", *_CORE)
    shares = survival_table(batch, ages)
    return take(shares, 0, range(1, len(ages) + 1)), take(shares, 0, range(1))


def survival_table(batch: Batch, ages: NDArray[Any]) -> Node:
    """As `survival_from_rates`. Life tables that the lanes share are built once, beforehand."""
    mortality, rates = batch.arguments["mortality"], batch.node("mortality", *_CORE)

    def build(rates: Node) -> Node:
        shares = survival_from_rates(mortality, rates, ages)
        if shares.shape[-1] > 1 or shares.symbolic:
            return shares
        return Leaf(evaluate(shares, [*_CORE, *batch.axes]))

    if rates.cases or (values := plain_values(rates)) is None:
        return build(rates)
    if (values := compact(values)).shape[-1] > 1:
        return build(Leaf(values))
    labels = mortality.coords.variables
    sexes = str(labels["sex"].values) if "sex" in labels else None
    key = "survival", sexes, bool(mortality.attrs.get("high_mortality"))
    return remembered(key, [values, labels["age"].values, ages], lambda: build(Leaf(values)))


def _for_run(name: str, array: Any, sexes: list[str], steps: NDArray[Any] | None) -> Any:
    array = for_sexes(name, array, sexes)
    return array if steps is None else for_steps(name, array, steps)
