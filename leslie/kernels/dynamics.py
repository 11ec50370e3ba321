"""The 1983 system-dynamics model: 15 age levels in each of 4 income groups, by RK4 or Euler.

A moment is the start, middle or end of a step. What depends on time alone is worked out once a
moment, and a stage of the integrator then reads the levels and takes them one move further.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block, blocks, scratch
from leslie.kernels.elementary import exp, log
from leslie.kernels.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.kernels.lookup import Stencil, Table, linear, on_line, on_parabola, quadratic
from leslie.kernels.runtime import inline, kernel

LEVELS, GROUPS, FIRST_FERTILE, FERTILE = 15, 4, 4, 6

_REPRODUCTIVE_YEARS = 30.0
_HEALTH_CARE_1958 = 1.099
_SIZE = LEVELS  # The row after a group's levels holds their sum.
_NOW, _HALFWAY, _AHEAD = range(3)  # Copies of the state. A fourth would not fit the L1 cache.
_POOR, _FED, _MIXED = range(3)  # Rows of death rates. From the third on, each is one group's own.


class Inputs(NamedTuple):
    population: Block  # age, group
    protection: Block  # point of the path, as are the next two
    marriage_age: Block
    health_care: Block
    income_shares: Block  # group, as is the next
    later_income_shares: Block
    redistribution_year: Block
    birth_rate_effect: Block
    fertility_normal: Block
    birth_factor: Block
    life_expectancy_normal: Block
    gdp_growth: Block
    gdp_elasticity: Block
    nutrition_elasticity: Block
    starting_nutrition: Block
    famine_threshold: Block
    adequate_threshold: Block


class Results(NamedTuple):
    """A result that is not kept has no times."""

    population: Block  # age, time, group
    total: Block  # time, as are the next six
    births: Block
    deaths: Block
    births_per_year: Block
    deaths_per_year: Block
    tfr: Block
    couples_protected: Block
    life_expectancy: Block  # time, group, as is the next
    nutrition: Block
    lowest_tfr: Block  # Before the floor, over the whole run.
    last_total: Block


class Plan(NamedTuple):
    """What all scenarios have in common."""

    stages: int  # 4 for RK4, 1 for Euler.
    steps_per_year: int
    slots: NDArray[np.int64]  # By year: where it goes in the results, or -1.
    mid_step: NDArray[np.float64]  # By step: the date at which calendar switches are read.
    birth_factor_year: float
    birth_weights: NDArray[np.float64]  # step, fertile level: births per person at a TFR of 1
    women: NDArray[np.float64]  # By fertile level, per person, as is the next.
    standard_couples: NDArray[np.float64]
    unmarried_levels: int  # Fertile levels that any scenario's marriage age reaches into.
    same_health_care: bool
    protection: Stencil
    marriage_age: Stencil
    health_care: Stencil
    health_effect_poor: Table
    health_effect_fed: Table
    mortality: Table


class _Work(NamedTuple):
    state: Block  # copy, group, level
    mortality: Block  # row, level
    looked_up: Block  # By row of `mortality`: the life expectancy that it is for.
    health_effect: Block  # moment, poor or fed
    married: Block  # fertile level
    shares: Block  # group, as is the next
    births: Block


class _Food(NamedTuple):
    """Nutrition is a power of income per head, so each threshold is an income, found once."""

    starting_income: Lanes
    famine_income: Lanes
    adequate_income: Lanes
    elasticity: Lanes
    life_expectancy: Lanes


@kernel
def simulate(inputs: Inputs, results: Results, plan: Plan) -> None:
    work = _Work(
        scratch((3, GROUPS, LEVELS + 1)),
        scratch((_MIXED + GROUPS, LEVELS)),
        scratch((_MIXED + GROUPS,)),
        scratch((plan.health_care.points.shape[0], 2)),
        scratch((FERTILE,)),
        scratch((GROUPS,)),
        scratch((GROUPS,)),
    )
    for row in range(_MIXED + GROUPS):
        work.looked_up[row] = lanes(np.nan)
    for first in range(0, inputs.population.shape[2], WIDTH):
        given = blocks(inputs, first)
        if first == 0 or not plan.same_health_care:
            _chart_health(given.health_care, plan, work.health_effect)
        _integrate(given, blocks(results, first), plan, work)


@inline
def _integrate(inputs: Inputs, results: Results, plan: Plan, work: _Work) -> None:
    state, length, years = work.state, 1.0 / plan.steps_per_year, plan.slots.size - 1
    for group in range(GROUPS):
        for level in range(LEVELS):
            state[_NOW, group, level] = inputs.population[level, group]
    gdp = _recount(state, 0)  # In units that start the poorest group's income at its share.
    food, growth = _food(inputs), _half_step_growth(inputs, length)
    normal = inputs.fertility_normal[()]
    effect = inputs.birth_rate_effect[()] * (_REPRODUCTIVE_YEARS / 1000)
    protection, lowest_tfr = _policy(inputs, plan, work.married, 0), normal

    for year in range(years + 1):
        slot, born, died = plan.slots[year], lanes(0), lanes(0)
        total = _store_levels(results, slot, state)
        for part in range(plan.steps_per_year if year < years else 1):
            step = year * plan.steps_per_year + part
            moment, birth_factor = 2 * step, _calendar(inputs, plan, work.shares, step)
            for stage in range(plan.stages if year < years else 1):
                source, report = min(stage, _AHEAD), slot >= 0 and part == 0 and stage == 0
                if stage % 2:
                    moment, gdp = moment + 1, gdp * growth
                    protection = _policy(inputs, plan, work.married, moment)
                women, cut = _couples(plan, work, source)
                tfr = normal - effect * protection * cut
                lowest_tfr, tfr = min(lowest_tfr, tfr), max(tfr, 0.0)
                births = _births(plan, work, source, step, birth_factor * tfr)
                if report:
                    _store_groups(inputs, results, slot, work, food, gdp, moment)
                deaths = lanes(0)
                for group in range(GROUPS):
                    row = _mortality(plan.mortality, work, food, gdp, moment, source, group)
                    deaths += _move(work, group, row, stage, plan.stages, length)
                if report:
                    _store_rates(results, slot, births, deaths, tfr, protection * women)
                weight = length if plan.stages == 1 else length / (3 if 0 < stage < 3 else 6)
                born, died = fma(births, weight, born), fma(deaths, weight, died)
            if plan.stages == 1 and year < years:
                gdp = gdp * growth * growth
                protection = _policy(inputs, plan, work.married, moment + 2)
        _store(results.births, slot, born if year < years else lanes(np.nan))
        _store(results.deaths, slot, died if year < years else lanes(np.nan))
    results.lowest_tfr[()], results.last_total[()] = lowest_tfr, total


@inline
def _chart_health(health_care: Block, plan: Plan, effect: Block) -> None:
    """The factor on life expectancy at every moment, for the poorly and for the well fed."""
    for moment in range(effect.shape[0]):
        ratio = on_parabola(health_care, plan.health_care, moment) * (1 / _HEALTH_CARE_1958)
        effect[moment, _POOR] = quadratic(plan.health_effect_poor, ratio)
        effect[moment, _FED] = quadratic(plan.health_effect_fed, ratio)


@inline
def _power(base: Lanes, exponent: Lanes) -> Lanes:
    return exp(exponent * log(base))


@inline
def _half_step_growth(inputs: Inputs, length: float) -> Lanes:
    return _power(1.0 + inputs.gdp_growth[()], 0.5 * length * inputs.gdp_elasticity[()])


@inline
def _food(inputs: Inputs) -> _Food:
    income, nutrition = inputs.income_shares[0], inputs.starting_nutrition[()]
    elasticity = inputs.nutrition_elasticity[()]
    return _Food(
        income,
        income * _power(inputs.famine_threshold[()] / nutrition, 1.0 / elasticity),
        income * _power(inputs.adequate_threshold[()] / nutrition, 1.0 / elasticity),
        elasticity,
        inputs.life_expectancy_normal[()],
    )


@inline
def _calendar(inputs: Inputs, plan: Plan, shares: Block, step: int) -> Lanes:
    """Set the income shares for a step, and return its factor on births."""
    date = plan.mid_step[step]
    changed = inputs.redistribution_year[()] <= date
    for group in range(GROUPS):
        shares[group] = where(
            changed, inputs.later_income_shares[group], inputs.income_shares[group]
        )
    return inputs.birth_factor[()] if date >= plan.birth_factor_year else lanes(1)


@inline
def _policy(inputs: Inputs, plan: Plan, married: Block, moment: int) -> Lanes:
    """Set the share of each level that is past the marriage age, and return the share protected."""
    for level in range(plan.unmarried_levels):
        years_past = 20.0 + 5 * level - on_line(inputs.marriage_age, plan.marriage_age, moment)
        married[level] = min(max(0.2 * years_past, 0.0), 1.0)
    return on_line(inputs.protection, plan.protection, moment)


@inline
def _of_age(plan: Plan, work: _Work, level: int, people: Lanes) -> Lanes:
    return people * work.married[level] if level < plan.unmarried_levels else people


@inline
def _couples(plan: Plan, work: _Work, source: int) -> tuple[Lanes, Lanes]:
    """The fertile women, and the population times the standard couples for each of them."""
    women, couples = lanes(0), lanes(0)
    for level in range(FERTILE):
        people = _of_age(plan, work, level, _all_groups(work.state, source, FIRST_FERTILE + level))
        women = fma(people, plan.women[level], women)
        couples = fma(people, plan.standard_couples[level], couples)
    return women, couples / max(women, 1e-300) * _all_groups(work.state, source, _SIZE)


@inline
def _all_groups(state: Block, copy: int, row: int) -> Lanes:
    return state[copy, 0, row] + state[copy, 1, row] + state[copy, 2, row] + state[copy, 3, row]


@inline
def _births(plan: Plan, work: _Work, source: int, step: int, tfr: Lanes) -> Lanes:
    """Set each group's births per year, and return their sum."""
    total = lanes(0)
    for group in range(GROUPS):
        births = lanes(0)
        for level in range(FERTILE):
            people = _of_age(plan, work, level, work.state[source, group, FIRST_FERTILE + level])
            births = fma(people, plan.birth_weights[step, level], births)
        work.births[group] = births * tfr
        total += work.births[group]
    return total


@inline
def _life_expectancy(
    work: _Work, food: _Food, gdp: Lanes, moment: int, source: int, group: int
) -> tuple[Lanes, int]:
    """A group's life expectancy, and the row for its death rates, which others like it share."""
    income, size = work.shares[group] * gdp, work.state[source, group, _SIZE]
    poor = income < food.adequate_income * size
    if not any_lane(poor):
        return food.life_expectancy * work.health_effect[moment, _FED], _FED
    starving = income < food.famine_income * size
    if not any_lane(starving | ~poor):
        return food.life_expectancy * work.health_effect[moment, _POOR], _POOR
    factor = where(poor, work.health_effect[moment, _POOR], work.health_effect[moment, _FED])
    if any_lane(starving):
        hunger = _power(income / (food.famine_income * size), food.elasticity)
        factor = where(starving, hunger, factor)
    return food.life_expectancy * factor, _MIXED + group


@inline
def _mortality(
    table: Table, work: _Work, food: _Food, gdp: Lanes, moment: int, source: int, group: int
) -> int:
    """Bring a group's death rates up to date, and return their row."""
    life_expectancy, row = _life_expectancy(work, food, gdp, moment, source, group)
    if any_lane(~(life_expectancy == work.looked_up[row])):
        linear(table, life_expectancy, work.mortality, row)
        work.looked_up[row] = life_expectancy
    return row


@inline
def _move(work: _Work, group: int, row: int, stage: int, stages: int, length: float) -> Lanes:
    """Take a group through one stage, and return its deaths per year.

    With trial states a, b and c, RK4 ends at ``(a + 2 b + c - now) / 3 + length / 6 * slope(c)``.
    That needs no running sum of slopes, which would double the stores.
    """
    if stage < 2:
        target, reach = (_NOW, length) if stages == 1 else (stage + 1, length / 2)
        return _flow(work, group, row, 0, stage, target, reach)
    if stage == 2:
        return _flow(work, group, row, 2, _AHEAD, _AHEAD, length)
    return _flow(work, group, row, 3, _AHEAD, _NOW, length / 6)


@inline
def _flow(
    work: _Work, group: int, row: int, stage: int, source: int, target: int, reach: float
) -> Lanes:
    """Set ``target = base + reach * slope(source)``. Ageing is counted per five years."""
    where_to = group, row, stage, source, target, reach
    entering, deaths = _level(work, where_to, 0, 5.0, 5.0 * work.births[group], lanes(0))
    entering, deaths = _level(work, where_to, 1, 1.25, entering, deaths)
    for level in range(2, LEVELS - 1):
        entering, deaths = _level(work, where_to, level, 1.0, entering, deaths)
    _, deaths = _level(work, where_to, LEVELS - 1, 0.0, entering, deaths)
    size = _base(work.state, stage, group, _SIZE, work.state[source, group, _SIZE])
    work.state[target, group, _SIZE] = fma(work.births[group] - deaths, reach, size)
    return deaths


@inline
def _level(
    work: _Work, where_to: tuple, level: int, pace: float, entering: Lanes, deaths: Lanes
) -> tuple[Lanes, Lanes]:
    group, row, stage, source, target, reach = where_to
    people = work.state[source, group, level]
    dying = people * work.mortality[row, level]
    leaving = (people - dying) * pace
    left = fma(dying, -reach, _base(work.state, stage, group, level, people))
    work.state[target, group, level] = fma(entering - leaving, 0.2 * reach, left)
    return leaving, deaths + dying


@inline
def _base(state: Block, stage: int, group: int, level: int, people: Lanes) -> Lanes:
    if stage == 3:
        return (state[_HALFWAY, group, level] + people) * (1 / 3)
    now = state[_NOW, group, level]
    if stage == 2:
        state[_HALFWAY, group, level] = fma(people, 2.0, state[_HALFWAY, group, level] - now)
    return now


@inline
def _recount(state: Block, group: int) -> Lanes:
    """Sum a group afresh, so that rounding cannot part its size from its levels."""
    size = lanes(0)
    for level in range(LEVELS):
        size += state[_NOW, group, level]
    state[_NOW, group, _SIZE] = size
    return size


@inline
def _store_levels(results: Results, slot: int, state: Block) -> Lanes:
    total = lanes(0)
    for group in range(GROUPS):
        total += _recount(state, group)
        if 0 <= slot < results.population.shape[1]:
            for level in range(LEVELS):
                results.population[level, slot, group] = state[_NOW, group, level]
    _store(results.total, slot, total)
    return total


@inline
def _store_groups(
    inputs: Inputs, results: Results, slot: int, work: _Work, food: _Food, gdp: Lanes, moment: int
) -> None:
    for group in range(GROUPS):
        if slot < results.life_expectancy.shape[0]:
            expected, _ = _life_expectancy(work, food, gdp, moment, _NOW, group)
            results.life_expectancy[slot, group] = expected
        if slot < results.nutrition.shape[0]:
            needed = food.starting_income * work.state[_NOW, group, _SIZE]
            gain = _power(work.shares[group] * gdp / needed, food.elasticity)
            results.nutrition[slot, group] = inputs.starting_nutrition[()] * gain


@inline
def _store_rates(
    results: Results, slot: int, births: Lanes, deaths: Lanes, tfr: Lanes, protected: Lanes
) -> None:
    _store(results.births_per_year, slot, births)
    _store(results.deaths_per_year, slot, deaths)
    _store(results.tfr, slot, tfr)
    _store(results.couples_protected, slot, protected)


@inline
def _store(result: Block, slot: int, value: Lanes) -> None:
    if 0 <= slot < result.shape[0]:
        result[slot] = value
