"""Mortality that follows a path of life expectancy.

For one schedule of death rates, the factor that gives a life expectancy is a smooth function of
that target. So it is solved for at a few targets, and is taken from polynomials through those.
Their pieces are fixed ranges of the target, so no scenario depends on the others. Each piece is
checked against the solver, which takes over where a piece fails, as it does at a change of rule.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import NDArray

from leslie.axes.ages import ages_of, require_from_birth
from leslie.axes.batch import Batch
from leslie.axes.checks import LARGEST, SMALLEST, Floats, Value, number, scenarios, without
from leslie.axes.formulas import as_variable, node_on
from leslie.axes.labels import ascending
from leslie.axes.sexes import on_same_sexes
from leslie.axes.time import for_steps
from leslie.cohort.life_tables import age_groups, as_death_rates, checked_mortality
from leslie.errors import warn
from leslie.expressions import graph
from leslie.expressions.evaluation import compute, evaluate, is_within
from leslie.expressions.graph import Leaf, Node
from leslie.expressions.tracing import note_fallback
from leslie.kernels.cohort.life_table import Groups
from leslie.kernels.policy import longevity as kernels
from leslie.machine.partition import in_pieces
from leslie.policy.factors import like

_PIECE_YEARS, _TERMS = 8, 16
_FIRST_PIECE, _LAST_PIECE = 2, 15  # They cover life expectancies from 16 to 128.
_TOLERANCE = 2e-13  # Of the factor, relative. That is about 3e-14 of the life expectancy.
_FEW_SCHEDULES = 256

# A polynomial is fitted at the first points, and checked between them and at both ends.
_FITTED, _CHECKED = chebyshev.chebpts1(_TERMS), chebyshev.chebpts2(_TERMS + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_FITTED, _TERMS - 1))
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * n + [1]), (0, _TERMS - 1 - n)) for n in range(_TERMS)]
).T


def life_expectancy(mortality: xr.DataArray | xr.Dataset, target: Value) -> xr.DataArray:
    """Multiply the death rates of all ages by the factor that gives a life expectancy at birth.

    `leslie.life_table` of the result has ``ex = target`` at age 0. Where no factor gives that,
    the rates are NaN and there is one warning.

    Parameters
    ----------
    mortality
        Deaths per person per year, by `age` from 0. It gives the age pattern. One that names no
        sex serves for each sex of `target`, and one that varies in time is read at its years.
        It may be `qx` or `lx`, as for `leslie.life_table`.
    target
        Years. It may vary by `time`, as a path from `ramp` does, by `sex`, and by scenario.
    """
    target = without("target", number("target", target, SMALLEST), "age")
    mortality = as_death_rates(mortality)
    schedule, target = on_same_sexes("mortality", mortality, "target", target)
    if "time" in target.dims:
        target = ascending("target", target, "time")
        schedule = for_steps("mortality", schedule, target["time"].values)
    ages = ages_of("mortality", checked_mortality(schedule))
    require_from_birth("mortality", ages)

    batch = Batch({"target": target, "mortality": schedule}, core=("age", "sex"))
    target, schedule = batch.arguments.values()
    dims, groups = ["age", "sex", *batch.axes], age_groups(schedule, ages)
    rates = node_on(schedule.copy(deep=False, data=schedule.values), dims, copy=True)
    wanted = node_on(target, dims, copy=True)
    factor = _interpolate(rates, wanted, groups) if _is_worth_fitting(schedule, target) else None
    reached = factor is not None and is_within(factor, dims, 0, LARGEST)
    if factor is None or not reached:
        if wanted.cases:
            note_fallback("solving for a life expectancy")
        known = np.full((1, rates.shape[1], *batch.shape), np.nan)
        known = known if factor is None else np.array(evaluate(factor, dims))
        factor = Leaf(_solve(compute(rates), compute(wanted), known, groups), wanted.cases)
        reached = not np.isnan(known).any()

    core = {dim: schedule.sizes[dim] for dim in ("age", "sex") if dim in schedule.dims}
    sizes = batch.result_sizes(**core)
    product = graph.rearranged(rates * factor, [dims.index(dim) for dim in sizes])
    result = batch.labelled(as_variable(product, sizes, exact=False), age=ages)
    if "sex" in schedule.coords:
        result = result.assign_coords(sex=schedule["sex"].variable)
    if not reached:
        warn(
            "No multiple of mortality was found with the target as its life expectancy"
            f"{scenarios(result.isel(age=0).isnull())}, so those rates are NaN."
        )
    return like("mortality", mortality, result)


def _is_worth_fitting(schedule: xr.DataArray, target: xr.DataArray) -> bool:
    """It is judged without the number of scenarios, so that every block goes the same way."""
    few = schedule.size <= _FEW_SCHEDULES * schedule.sizes["age"]
    return "scenario" not in schedule.dims and (few or bool({*target.dims} - {*schedule.dims}))


def _interpolate(rates: Node, target: Node, groups: Groups) -> Node:
    """The factor by polynomials. It is NaN outside their pieces, and in a piece that fails."""
    low, high = target.bounds or (0, LARGEST)
    first, last = (int(min(max(x / _PIECE_YEARS, _FIRST_PIECE), _LAST_PIECE)) for x in (low, high))
    points = np.append(_FITTED, _CHECKED)
    targets = _PIECE_YEARS * (np.arange(first, last + 1)[:, None] + (points + 1) / 2)

    schedules = compute(rates)
    flat = schedules.reshape(*schedules.shape[:2], -1)
    factors = np.full((targets.size, *flat.shape[1:]), np.nan)
    _solve(flat, targets.reshape(-1, 1, 1), factors, groups)
    by_point = factors.reshape(*targets.shape, -1).swapaxes(0, 1)
    powers = _combine(_TO_POWERS, _combine(_TO_CHEBYSHEV, by_point[:_TERMS]))
    found, expected = polynomial.polyval(_CHECKED[:, None, None], powers, False), by_point[_TERMS:]
    sound = (np.abs(found - expected) <= _TOLERANCE * expected).all(axis=0)

    by_piece = np.where(sound, powers, np.nan).swapaxes(0, 1).reshape(-1, *schedules.shape[1:])
    position = target * (1 / _PIECE_YEARS) - Leaf(np.array(float(first)))
    routine = kernels.PiecewisePolynomial(len(targets), _TERMS)
    factor = graph.Along(routine, [position, Leaf(by_piece)])
    if sound.all() and first * _PIECE_YEARS <= low and high < (last + 1) * _PIECE_YEARS:
        factor.bounds = float(expected.min()) / 2, float(expected.max()) * 2
    return factor


def _combine(matrix: NDArray[Any], values: Floats) -> Floats:
    """``matrix @ values`` along the first axis, added in one order whatever the other sizes."""
    total = np.zeros(values.shape)
    for column, row in zip(matrix.T, values, strict=True):
        total += column[:, None, None] * row
    return total


def _solve(rates: NDArray[Any], targets: NDArray[Any], factors: Floats, groups: Groups) -> Floats:
    """Fill in the factors that are NaN. All are by sex and then by case, after their first axis."""
    goals = kernels.Goal(
        np.broadcast_to(rates, (len(rates), *factors.shape[1:])),
        np.broadcast_to(np.asarray(targets, float), factors.shape),
    )
    cost = 50 * len(rates) * math.prod(factors.shape[:2])
    in_pieces(factors.shape[2:], kernels.solve_factors, goals, (factors,), groups, cost=cost)
    return factors
