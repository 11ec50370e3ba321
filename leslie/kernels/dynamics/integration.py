"""Integrate the 1983 system-dynamics model by RK4 or Euler, and store its results by year.

The lanes hold the four groups of four scenarios. RK4's copies of 16 scenarios would overflow the
L1 cache.
"""

import numpy as np

from leslie.kernels.dynamics import rates
from leslie.kernels.dynamics.layout import (
    COPIES,
    FERTILE,
    GROUPS,
    LEVELS,
    NOW,
    ROWS,
    SIZE,
    Floats,
    Inputs,
    Plan,
    Results,
    Work,
)
from leslie.kernels.dynamics.levels import take_stage
from leslie.machine.blocks import Block, blocks, scratch
from leslie.machine.lanes import WIDTH, Lanes, fma, lanes
from leslie.machine.lookup import Lines
from leslie.machine.quarters import QUARTER, lane, sum_of_quarters
from leslie.machine.runtime import inline, kernel
from leslie.machine.stack import on_stack


@kernel
def simulate(inputs: Inputs, results: Results, plan: Plan) -> None:
    work = Work(
        state=on_stack(COPIES, ROWS),
        ageing=on_stack(LEVELS),
        lines=Lines(on_stack(), on_stack(), on_stack(LEVELS), on_stack(LEVELS)),
        life_expectancy=on_stack(),
        growth=on_stack(),
        famine_income=on_stack(),
        adequate_income=on_stack(),
        elasticity=on_stack(),
        starting_nutrition=on_stack(),
        life_expectancy_normal=on_stack(),
        fertility_normal=on_stack(),
        birth_rate_effect=on_stack(),
        redistribution_year=on_stack(),
        shares=on_stack(2),
        birth_factor=on_stack(2),
        gdp=on_stack(),
        income=on_stack(),
        protection=on_stack(),
        married=on_stack(FERTILE),
        health_effect=on_stack(2),
        births=on_stack(),
        deaths=on_stack(),
        women=on_stack(),
        tfr=on_stack(),
        lowest_tfr=on_stack(),
    )
    chart = scratch((4, plan.protection.points.shape[0]))
    for first in range(0, inputs.population.shape[2], QUARTER):
        quarter = first % WIDTH // QUARTER
        given = blocks(inputs, first - first % WIDTH)
        if first == 0 or (quarter == 0 and not plan.same_health_care):
            rates.chart_health(given, plan, chart)
        if first == 0 or (quarter == 0 and not plan.same_policy):
            rates.chart_policy(given, plan, chart)
        rates.start(given, quarter, work)
        rates.set_constants(given, quarter, work, 1.0 / plan.steps_per_year)
        _integrate(chart, results, first, plan, work)


@inline
def _integrate(chart: Block, results: Results, first: int, plan: Plan, work: Work) -> None:
    """The last year takes a single stage, for its rates."""
    length, years = 1.0 / plan.steps_per_year, plan.slots.size - 1
    for year in range(years + 1):
        at, born, died = (plan.slots[year], first), lanes(0), lanes(0)
        _store_levels(results, at, work)
        steps, stages = (plan.steps_per_year, plan.stages) if year < years else (1, 1)
        for part in range(steps):
            step = year * plan.steps_per_year + part
            for stage in range(stages):
                if stage != 2:  # RK4's second and third stages share the middle of the step.
                    rates.set_moment(chart, first % WIDTH // QUARTER, plan, work, step, stage)
                rates.set_ageing(plan.ageing, work, stage)
                rates.set_births(plan, work, stage, step)
                if reported := part == 0 and stage == 0:
                    _store_rates(results, at, work)
                take_stage(work, stage, plan.stages, length)
                if reported:
                    _store(results.deaths_per_year, at, _headcount(work.deaths[()]))
                weight = length if stages == 1 else length * (1 / 3 if 0 < stage < 3 else 1 / 6)
                born, died = fma(work.births[()], weight, born), fma(work.deaths[()], weight, died)
        _store(results.births, at, _headcount(born) if year < years else lanes(np.nan))
        _store(results.deaths, at, _headcount(died) if year < years else lanes(np.nan))
    _store_quarter(results.lowest_tfr, first, work.lowest_tfr[()], 0)
    _store_quarter(results.last_total, first, sum_of_quarters(work.state[NOW, SIZE]), 0)


@inline
def _headcount(by_group: Lanes) -> Lanes:
    """Deaths are found as a difference, which rounding can take under 0 where nobody dies."""
    return max(sum_of_quarters(by_group), 0.0)


@inline
def _store_levels(results: Results, at: tuple[int, int], work: Work) -> None:
    _store(results.total, at, sum_of_quarters(rates.recount(work.state)))
    if 0 <= at[0] < results.population.shape[1]:
        for level in range(results.population.shape[0]):
            _store_groups(results.population[level], at, work.state[NOW, level])


@inline
def _store_rates(results: Results, at: tuple[int, int], work: Work) -> None:
    _store(results.births_per_year, at, sum_of_quarters(work.births[()]))
    _store(results.tfr, at, work.tfr[()])
    _store(results.couples_protected, at, work.protection[()] * work.women[()])
    if 0 <= at[0] < results.life_expectancy.shape[0]:
        _store_groups(results.life_expectancy, at, work.life_expectancy[()])
    if 0 <= at[0] < results.nutrition.shape[0]:
        _store_groups(results.nutrition, at, rates.nutrition(work))


@inline
def _store(result: Floats, at: tuple[int, int], value: Lanes) -> None:
    slot, first = at
    if 0 <= slot < result.shape[0]:
        _store_quarter(result[slot], first, value, 0)


@inline
def _store_groups(result: Floats, at: tuple[int, int], value: Lanes) -> None:
    slot, first = at
    for group in range(GROUPS):
        _store_quarter(result[slot, group], first, value, group)


@inline
def _store_quarter(row: Floats, first: int, value: Lanes, quarter: int) -> None:
    for scenario in range(QUARTER):
        if first + scenario < row.size:
            row[np.uintp(first + scenario)] = lane(value, QUARTER * quarter + scenario)
