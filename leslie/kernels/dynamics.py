"""Integrate the 1983 system-dynamics model by RK4 or Euler, and store its results by year."""

import numpy as np

from leslie.kernels import dynamics_rates as rates
from leslie.kernels.blocks import Block, blocks, scratch
from leslie.kernels.dynamics_layout import (
    AHEAD,
    FERTILE,
    GROUPS,
    LEVELS,
    NOW,
    ROWS,
    SIZE,
    Inputs,
    Plan,
    Results,
    Work,
)
from leslie.kernels.dynamics_levels import Move, euler_stage, last_stage, third_stage
from leslie.kernels.lanes import WIDTH, Lanes, fma, lanes
from leslie.kernels.runtime import inline, kernel
from leslie.kernels.stack import Stack, on_stack


@kernel
def simulate(inputs: Inputs, results: Results, plan: Plan) -> None:
    work = Work(
        state=on_stack(3, GROUPS, ROWS),
        ageing=on_stack(3, LEVELS),
        life_expectancy=on_stack(2),
        health_effect=scratch((plan.health_care.points.shape[0], 2)),
        married=on_stack(FERTILE),
        shares=on_stack(GROUPS),
        births=on_stack(GROUPS),
        increase=on_stack(GROUPS),
        growth=on_stack(),
        famine_income=on_stack(),
        adequate_income=on_stack(),
        elasticity=on_stack(),
        life_expectancy_normal=on_stack(),
        fertility_normal=on_stack(),
        birth_rate_effect=on_stack(),
        gdp=on_stack(),
        protection=on_stack(),
        birth_factor=on_stack(),
        women=on_stack(),
        tfr=on_stack(),
        lowest_tfr=on_stack(),
    )
    for first in range(0, inputs.population.shape[2], WIDTH):
        given = blocks(inputs, first)
        if first == 0 or not plan.same_health_care:
            rates.chart_health(given.health_care, plan, work.health_effect)
        _integrate(given, blocks(results, first), plan, work)


@inline
def _integrate(inputs: Inputs, results: Results, plan: Plan, work: Work) -> None:
    length, years, moment = 1.0 / plan.steps_per_year, plan.slots.size - 1, -1
    _start(inputs, work, length)
    for year in range(years + 1):
        slot, born, died = plan.slots[year], lanes(0), lanes(0)
        _store_levels(results, slot, work.state)
        # The last year takes one stage, for its rates.
        steps, stages = (plan.steps_per_year, plan.stages) if year < years else (1, 1)
        for part in range(steps):
            step = year * plan.steps_per_year + part
            rates.set_calendar(inputs, work, plan.mid_step[step], plan.birth_factor_year)
            for stage in range(stages):
                if moment < 2 * step + (stage + 1) // 2:
                    moment = _grow(work, moment, 2 * step + (stage + 1) // 2)
                    rates.set_moment(inputs, plan, work, moment)
                reported = slot >= 0 and part == 0 and stage == 0
                if reported:
                    _store_groups(inputs, results, slot, work)
                births, deaths = _stage(plan, work, step, stage, length)
                if reported:
                    _store_rates(results, slot, work, births, deaths)
                weight = length if stages == 1 else length / (3 if 0 < stage < 3 else 6)
                born, died = fma(births, weight, born), fma(deaths, weight, died)
        _store(results.births, slot, born if year < years else lanes(np.nan))
        _store(results.deaths, slot, died if year < years else lanes(np.nan))
    results.lowest_tfr[()] = work.lowest_tfr[()]
    results.last_total[()] = rates.all_groups(work.state, NOW, SIZE)


@inline
def _start(inputs: Inputs, work: Work, length: float) -> None:
    for group in range(GROUPS):
        for level in range(LEVELS):
            work.state[NOW, group, level] = inputs.population[level, group]
    rates.set_constants(inputs, work, length)
    work.gdp[()], work.lowest_tfr[()] = _recount(work.state, 0), lanes(np.inf)


@inline
def _grow(work: Work, moment: int, later: int) -> int:
    for _ in range(max(moment, 0), later):
        work.gdp[()] *= work.growth[()]
    return later


@inline
def _stage(plan: Plan, work: Work, step: int, stage: int, length: float) -> tuple[Lanes, Lanes]:
    """Take every group through one stage. Returns the births and the deaths per year."""
    source = min(stage, AHEAD)
    if plan.late_marriage:  # As a constant, the flag takes its work out of the usual case.
        rates.set_births(plan, work, source, step, True)
    else:
        rates.set_births(plan, work, source, step, False)
    for group in range(GROUPS):
        row = rates.ageing_row(plan.ageing, work, source, group)
        which = work.state, work.ageing, group, row, source
        if stage < 2:
            target, reach = (NOW, length) if plan.stages == 1 else (stage + 1, length / 2)
            euler_stage(Move(*which, target, reach), work.births, work.increase)
        elif stage == 2:
            third_stage(Move(*which, AHEAD, length), work.births, work.increase)
        else:
            last_stage(Move(*which, NOW, length / 6), work.births, work.increase)
    births = work.births[0] + work.births[1] + work.births[2] + work.births[3]
    increase = work.increase[0] + work.increase[1] + work.increase[2] + work.increase[3]
    return births, max(births - increase, 0.0)


@inline
def _recount(state: Stack, group: int) -> Lanes:
    """Sum a group afresh, so that rounding cannot part its size from its levels."""
    size = lanes(0)
    for level in range(LEVELS):
        size += state[NOW, group, level]
    state[NOW, group, SIZE] = size
    return size


@inline
def _store_levels(results: Results, slot: int, state: Stack) -> None:
    total = lanes(0)
    for group in range(GROUPS):
        total += _recount(state, group)
    _store(results.total, slot, total)
    if 0 <= slot < results.population.shape[1]:
        for group in range(results.population.shape[2]):
            for level in range(results.population.shape[0]):
                results.population[level, slot, group] = state[NOW, group, level]


@inline
def _store_groups(inputs: Inputs, results: Results, slot: int, work: Work) -> None:
    for group in range(results.nutrition.shape[1]):
        if slot < results.life_expectancy.shape[0]:
            results.life_expectancy[slot, group] = rates.life_expectancy(work, NOW, group)
        if slot < results.nutrition.shape[0]:
            results.nutrition[slot, group] = rates.nutrition(inputs, work, group)


@inline
def _store_rates(results: Results, slot: int, work: Work, births: Lanes, deaths: Lanes) -> None:
    _store(results.births_per_year, slot, births)
    _store(results.deaths_per_year, slot, deaths)
    _store(results.tfr, slot, work.tfr[()])
    _store(results.couples_protected, slot, work.protection[()] * work.women[()])


@inline
def _store(result: Block, slot: int, value: Lanes) -> None:
    if 0 <= slot < result.shape[0]:
        result[slot] = value
