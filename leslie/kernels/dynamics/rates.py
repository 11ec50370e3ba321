"""The feedback of the system-dynamics model: from the levels and the date to births and deaths.

A moment is the start, middle or end of a step. Whatever does not depend on the levels is worked
out once a run or once a moment, and not in each of RK4's stages.
"""

import numpy as np
from numba.extending import register_jitable

from leslie.kernels.dynamics.layout import (
    FED,
    FERTILE,
    FIRST_FERTILE,
    LEVELS,
    MARRIAGE_AGE,
    NOW,
    POOR,
    PROTECTION,
    SIZE,
    Inputs,
    Plan,
    Work,
)
from leslie.machine.blocks import Block
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import Lanes, any_lane, fma, lanes, where
from leslie.machine.lookup import Table, linear, on_line, on_parabola, quadratic
from leslie.machine.quarters import shift_in, spread, sum_of_quarters
from leslie.machine.runtime import inline
from leslie.machine.stack import Stack

_REPRODUCTIVE_YEARS = 30.0
_HEALTH_CARE_1958 = 1.099


@inline
def chart_health(inputs: Inputs, plan: Plan, chart: Block) -> None:
    """The factor on life expectancy at every moment, for the poorly and for the well fed."""
    for moment in range(chart.shape[1]):
        care = on_parabola(inputs.health_care, plan.health_care, moment)
        chart[POOR, moment] = quadratic(plan.health_effect_poor, care * (1 / _HEALTH_CARE_1958))
        chart[FED, moment] = quadratic(plan.health_effect_fed, care * (1 / _HEALTH_CARE_1958))


@inline
def chart_policy(inputs: Inputs, plan: Plan, chart: Block) -> None:
    for moment in range(chart.shape[1]):
        chart[PROTECTION, moment] = on_line(inputs.protection, plan.protection, moment)
        if plan.late_marriage:
            chart[MARRIAGE_AGE, moment] = on_line(inputs.marriage_age, plan.marriage_age, moment)


@inline
def start(inputs: Inputs, quarter: int, work: Work) -> None:
    """Take in a quarter of a block's scenarios, as they are in the first year."""
    for group in range(inputs.population.shape[1]):
        for level in range(inputs.population.shape[0]):
            people = spread(inputs.population[level, group], quarter)
            work.state[NOW, level] = shift_in(work.state[NOW, level], people)
        for era, shares in enumerate((inputs.income_shares, inputs.later_income_shares)):
            work.shares[era] = shift_in(work.shares[era], spread(shares[group], quarter))
    work.gdp[()] = spread(recount(work.state), 0)
    work.life_expectancy[()] = work.lines.low[()] = lanes(np.nan)
    work.lowest_tfr[()] = lanes(np.inf)


@inline
def set_constants(inputs: Inputs, quarter: int, work: Work, step: float) -> None:
    """Nutrition is a power of income per head, so each of its thresholds becomes an income."""
    income, nutrition = inputs.income_shares[0], inputs.starting_nutrition[()]
    elasticity = inputs.nutrition_elasticity[()]
    famine = income * _power(inputs.famine_threshold[()] / nutrition, 1.0 / elasticity)
    adequate = income * _power(inputs.adequate_threshold[()] / nutrition, 1.0 / elasticity)
    growth = _power(1.0 + inputs.gdp_growth[()], 0.5 * step * inputs.gdp_elasticity[()])
    effect = inputs.birth_rate_effect[()] * (_REPRODUCTIVE_YEARS / 1000)
    work.famine_income[()] = spread(famine, quarter)
    work.adequate_income[()] = spread(adequate, quarter)
    work.elasticity[()] = spread(elasticity, quarter)
    work.starting_nutrition[()] = spread(nutrition, quarter)
    work.growth[()] = spread(growth, quarter)
    work.birth_rate_effect[()] = spread(effect, quarter)
    work.fertility_normal[()] = spread(inputs.fertility_normal[()], quarter)
    work.life_expectancy_normal[()] = spread(inputs.life_expectancy_normal[()], quarter)
    work.redistribution_year[()] = spread(inputs.redistribution_year[()], quarter)
    work.birth_factor[0], work.birth_factor[1] = lanes(1), spread(inputs.birth_factor[()], quarter)


@inline
def recount(state: Stack) -> Lanes:
    """Sum each group afresh, so that rounding cannot part its size from its levels."""
    size = lanes(0)
    for level in range(LEVELS):
        size += state[NOW, level]
    state[NOW, SIZE] = size
    return size


@inline
def set_moment(chart: Block, quarter: int, plan: Plan, work: Work, step: int, stage: int) -> None:
    """Bring income and the paths up to the date of a stage. Shares change only between steps."""
    moment = 2 * step + (stage + 1) // 2
    if stage > 0:
        work.gdp[()] = _common(work.gdp[()] * work.growth[()])
    elif step > 0 and plan.stages == 1:
        work.gdp[()] = _common(work.gdp[()] * work.growth[()] * work.growth[()])
    changed = _common(work.redistribution_year[()]) <= plan.mid_step[step]
    work.income[()] = where(changed, work.shares[1], work.shares[0]) * _common(work.gdp[()])
    if stage == 0 and step > 0 and plan.stages > 1:
        return  # The last stage of the step before has read the paths at this moment.
    work.protection[()] = spread(chart[PROTECTION, moment], quarter)
    work.health_effect[POOR] = spread(chart[POOR, moment], quarter)
    work.health_effect[FED] = spread(chart[FED, moment], quarter)
    if plan.late_marriage:
        age = spread(chart[MARRIAGE_AGE, moment], quarter)
        for level in range(FERTILE):
            work.married[level] = min(max(0.2 * (20.0 + 5 * level - age), 0.0), 1.0)


@inline
def set_births(plan: Plan, work: Work, copy: int, step: int) -> None:
    if plan.late_marriage:  # As a constant, the flag takes its work out of the usual case.
        work.births[()] = _births(plan, work, copy, step, True)
    else:
        work.births[()] = _births(plan, work, copy, step, False)


@inline
def _births(plan: Plan, work: Work, copy: int, step: int, late_marriage: bool) -> Lanes:
    """From the couples protected to total fertility, and from that to each group's births."""
    women, couples, at_one = lanes(0), lanes(0), lanes(0)
    for level in range(FERTILE):
        people = work.state[copy, FIRST_FERTILE + level]
        people = people * _common(work.married[level]) if late_marriage else people
        at_one = fma(people, plan.birth_weights[step, level], at_one)
        women = fma(sum_of_quarters(people), plan.women[level], women)
        couples = fma(sum_of_quarters(people), plan.standard_couples[level], couples)
    cut = work.birth_rate_effect[()] * work.protection[()] * sum_of_quarters(work.state[copy, SIZE])
    tfr = _common(fma(-cut, couples / max(women, 1e-300), work.fertility_normal[()]))
    work.women[()], work.tfr[()] = women, max(tfr, 0.0)
    work.lowest_tfr[()] = _common(min(work.lowest_tfr[()], tfr))
    factor = work.birth_factor[1 if plan.mid_step[step] >= plan.birth_factor_year else 0]
    return at_one * _common(factor * work.tfr[()])


@inline
def set_ageing(table: Table, work: Work, copy: int) -> None:
    """From income per head to life expectancy, and from that to the rates of each level."""
    income, size = work.income[()], work.state[copy, SIZE]
    poor = income < _common(work.adequate_income[()]) * size
    factor = where(poor, _common(work.health_effect[POOR]), _common(work.health_effect[FED]))
    famine = _common(work.famine_income[()]) * size
    if any_lane(income < famine):
        factor = where(income < famine, _power(income / famine, work.elasticity[()]), factor)
    expected = _common(work.life_expectancy_normal[()]) * factor
    if any_lane(~(expected == work.life_expectancy[()])):
        work.life_expectancy[()] = expected
        linear(table, expected, work.lines, work.ageing)


@inline
def nutrition(work: Work) -> Lanes:
    gain = work.income[()] / (spread(work.shares[0], 0) * work.state[NOW, SIZE])
    return work.starting_nutrition[()] * _power(gain, work.elasticity[()])


@inline
def _common(x: Lanes) -> Lanes:
    """Tell the compiler that the quarters are alike, so that it works on only one."""
    return spread(x, 0)


@register_jitable  # Not inlined: it is long, and seldom called.
def _power(base: Lanes, exponent: Lanes) -> Lanes:
    return exp(exponent * log(base))
