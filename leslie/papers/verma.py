"""Verma, Singh, Singh and Srivastava: six contraceptive policies for Uttar Pradesh."""

from typing import Any

import numpy as np
import xarray as xr

from leslie import contraception, datasets
from leslie.papers.comparison import Figures, row_of

_TARGETS = {"Table I": 0.02, "Table II": 0.015}
_POLICIES: dict[str, dict[str, Any]] = {
    "policy I": {"start_age": 20},
    "policy I from 25": {"start_age": 25},
    "policy II": {"start_age": 20, "stop": (25, 0.25)},
    "policy II to 30": {"start_age": 20, "stop": (30, 0.25)},
    "policy III": {"start_age": 20, "second": (25, 0.2)},
    "policy IV": {"start_age": 20, "stop": (25, 0.4), "resume": (30, 0.3)},
}
_MARRIAGE_AGES = {"policy V": None, "policy VI": 20}


def figures() -> Figures:
    """Tables I to IV, and the figures in the text."""
    state = datasets.uttar_pradesh()
    schedule, daughters = state.net_maternity, state.net_maternity / state.survivors
    found = row_of("Table IV", "daughters per woman", daughters.to_series())
    for title, target in _TARGETS.items():
        found |= _discounted(title, schedule, target)
    targets = xr.DataArray(list(_TARGETS.values()), {"target": list(_TARGETS.values())})
    for row, policy in _POLICIES.items():
        shares = contraception.required_users(schedule, growth_rate=targets, **policy)["share"]
        found |= row_of("Table III", row, shares.to_series())
        found |= row_of("Text", row, shares.to_series())
    for row, age in _MARRIAGE_AGES.items():
        after = contraception.staged_uptake(
            schedule, ages=(23, 28, 32), shares=(0.75, 0.5), marriage_age=age
        )
        found["Text", row, "first-order fall"] = after.reduction_linear.item()
        found["Text", row, "NRR"] = after.nrr.item()
    return found


def _discounted(
    title: str, schedule: xr.DataArray, target: float
) -> dict[tuple[str, str, str], float]:
    """The working that Tables I and II show."""
    daughters = schedule.to_series()
    midpoints = daughters.index.to_numpy() + 2.5
    discounted = daughters * np.exp(-target * midpoints)
    nrr, mean_age = daughters.sum(), np.average(midpoints, weights=daughters)
    return {
        **row_of(title, "net maternity", daughters),
        **row_of(title, "discounted", discounted),
        **row_of(title, "discounted from this age", discounted.iloc[::-1].cumsum()),
        (title, "today", "NRR"): nrr,
        (title, "today", "mean age"): mean_age,
        (title, "today", "ln(NRR) / mean age"): np.log(nrr) / mean_age,
    }
