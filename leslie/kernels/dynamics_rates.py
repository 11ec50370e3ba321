"""The feedback of the system-dynamics model: from the levels and the date to births and deaths.

A moment is the start, middle or end of a step. Whatever does not depend on the levels is worked
out once a run or once a moment, and not in each of RK4's stages.
"""

import numpy as np
from numba.extending import register_jitable

from leslie.kernels.blocks import Block
from leslie.kernels.dynamics_layout import (
    FED,
    FERTILE,
    FIRST_FERTILE,
    GROUPS,
    LEVELS,
    MIXED,
    NOW,
    POOR,
    SIZE,
    Inputs,
    Plan,
    Work,
)
from leslie.kernels.elementary import exp, log
from leslie.kernels.lanes import Lanes, any_lane, fma, lanes, where
from leslie.kernels.lookup import Table, linear, on_line, on_parabola, quadratic
from leslie.kernels.runtime import inline
from leslie.kernels.stack import Stack

_REPRODUCTIVE_YEARS = 30.0
_HEALTH_CARE_1958 = 1.099


@inline
def chart_health(health_care: Block, plan: Plan, effect: Block) -> None:
    """The factor on life expectancy at every moment, for the poorly and for the well fed."""
    for moment in range(effect.shape[0]):
        ratio = on_parabola(health_care, plan.health_care, moment) * (1 / _HEALTH_CARE_1958)
        effect[moment, POOR] = quadratic(plan.health_effect_poor, ratio)
        effect[moment, FED] = quadratic(plan.health_effect_fed, ratio)


@inline
def set_constants(inputs: Inputs, work: Work, step: float) -> None:
    """Nutrition is a power of income per head, so each threshold becomes an income here."""
    income, nutrition = inputs.income_shares[0], inputs.starting_nutrition[()]
    work.elasticity[()] = inputs.nutrition_elasticity[()]
    root = 1.0 / work.elasticity[()]
    work.famine_income[()] = income * _power(inputs.famine_threshold[()] / nutrition, root)
    work.adequate_income[()] = income * _power(inputs.adequate_threshold[()] / nutrition, root)
    work.growth[()] = _power(1.0 + inputs.gdp_growth[()], 0.5 * step * inputs.gdp_elasticity[()])
    work.life_expectancy_normal[()] = inputs.life_expectancy_normal[()]
    work.fertility_normal[()] = inputs.fertility_normal[()]
    work.birth_rate_effect[()] = inputs.birth_rate_effect[()] * (_REPRODUCTIVE_YEARS / 1000)
    work.life_expectancy[POOR] = work.life_expectancy[FED] = lanes(np.nan)


@inline
def set_calendar(inputs: Inputs, work: Work, date: float, birth_factor_year: float) -> None:
    """Read the switches that hold for a whole step."""
    changed = inputs.redistribution_year[()] <= date
    for group in range(GROUPS):
        later, earlier = inputs.later_income_shares[group], inputs.income_shares[group]
        work.shares[group] = where(changed, later, earlier)
    work.birth_factor[()] = inputs.birth_factor[()] if date >= birth_factor_year else lanes(1)


@inline
def set_moment(inputs: Inputs, plan: Plan, work: Work, moment: int) -> None:
    """Read the paths, and look up the death rates of the poorly and of the well fed."""
    work.protection[()] = on_line(inputs.protection, plan.protection, moment)
    if plan.late_marriage:
        age = on_line(inputs.marriage_age, plan.marriage_age, moment)
        for level in range(FERTILE):
            work.married[level] = min(max(0.2 * (20.0 + 5 * level - age), 0.0), 1.0)
    for row in (POOR, FED):
        expected = work.life_expectancy_normal[()] * work.health_effect[moment, row]
        if any_lane(~(expected == work.life_expectancy[row])):
            work.life_expectancy[row] = expected
            linear(plan.ageing, expected, work.ageing, row)


@inline
def set_births(plan: Plan, work: Work, copy: int, step: int, late_marriage: bool) -> None:
    """From the couples protected to total fertility, and from that to each group's births."""
    women, couples = lanes(0), lanes(0)
    for level in range(plan.women.size):  # Unrolled, this would keep 24 levels for the loop below.
        people = all_groups(work.state, copy, FIRST_FERTILE + level)
        people = people * work.married[level] if late_marriage else people
        women = fma(people, plan.women[level], women)
        couples = fma(people, plan.standard_couples[level], couples)
    work.women[()] = women
    cut = work.birth_rate_effect[()] * work.protection[()] * all_groups(work.state, copy, SIZE)
    tfr = fma(-cut, couples / max(women, 1e-300), work.fertility_normal[()])
    work.lowest_tfr[()], work.tfr[()] = min(work.lowest_tfr[()], tfr), max(tfr, 0.0)
    for group in range(GROUPS):
        births = lanes(0)
        for level in range(FERTILE):
            people = work.state[copy, group, FIRST_FERTILE + level]
            people = people * work.married[level] if late_marriage else people
            births = fma(people, plan.birth_weights[step, level], births)
        work.births[group] = births * (work.birth_factor[()] * work.tfr[()])


@inline
def ageing_row(table: Table, work: Work, copy: int, group: int) -> int:
    """The row of `work.ageing` that has a group's rates. It is filled only if its lanes differ."""
    income, size = work.shares[group] * work.gdp[()], work.state[copy, group, SIZE]
    poor = income < work.adequate_income[()] * size
    if not any_lane(poor):
        return FED
    if any_lane(income < work.famine_income[()] * size):
        linear(table, life_expectancy(work, copy, group), work.ageing, MIXED)
    elif any_lane(~poor):
        for level in range(LEVELS):
            rates = work.ageing[POOR, level], work.ageing[FED, level]
            work.ageing[MIXED, level] = where(poor, *rates)
    else:
        return POOR
    return MIXED


@inline
def life_expectancy(work: Work, copy: int, group: int) -> Lanes:
    income, size = work.shares[group] * work.gdp[()], work.state[copy, group, SIZE]
    poor, famine = income < work.adequate_income[()] * size, work.famine_income[()] * size
    expected = where(poor, work.life_expectancy[POOR], work.life_expectancy[FED])
    if not any_lane(income < famine):
        return expected
    starved = work.life_expectancy_normal[()] * _power(income / famine, work.elasticity[()])
    return where(income < famine, starved, expected)


@inline
def nutrition(inputs: Inputs, work: Work, group: int) -> Lanes:
    at_start = inputs.income_shares[0] * work.state[NOW, group, SIZE]
    gain = _power(work.shares[group] * work.gdp[()] / at_start, work.elasticity[()])
    return inputs.starting_nutrition[()] * gain


@inline
def all_groups(state: Stack, copy: int, row: int) -> Lanes:
    return state[copy, 0, row] + state[copy, 1, row] + state[copy, 2, row] + state[copy, 3, row]


@register_jitable  # Not inlined: it is long, and seldom called.
def _power(base: Lanes, exponent: Lanes) -> Lanes:
    return exp(exponent * log(base))
