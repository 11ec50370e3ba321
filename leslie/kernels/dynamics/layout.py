"""The arguments and the working memory of the system-dynamics kernel."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block
from leslie.machine.lookup import Lines, Stencil, Table
from leslie.machine.stack import Stack

Floats: TypeAlias = NDArray[np.float64]

LEVELS, GROUPS, FIRST_FERTILE, FERTILE = 15, 4, 4, 6
SPANS = np.array([1.0, 4.0, *[5.0] * 12, 1.0])  # Years. The open level's is only a unit.

SIZE = LEVELS  # The row after a group's levels holds their sum.
ROWS = LEVELS + 1
NOW, COPIES = 0, 4  # The state, and after it RK4's three trial states.
POOR, FED, PROTECTION, MARRIAGE_AGE = range(4)  # Columns of the chart of paths.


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

    population: Floats  # age, time, group
    total: Floats  # time, as are the next six
    births: Floats
    deaths: Floats
    births_per_year: Floats
    deaths_per_year: Floats
    tfr: Floats
    couples_protected: Floats
    life_expectancy: Floats  # time, group, as is the next
    nutrition: Floats
    lowest_tfr: Floats  # Before the floor, over the whole run.
    last_total: Floats


class Plan(NamedTuple):
    """What all scenarios have in common."""

    stages: int  # 4 for RK4, 1 for Euler.
    steps_per_year: int
    slots: NDArray[np.int64]  # By year: where it goes in the results, or -1.
    mid_step: Floats  # By step: the date at which calendar switches are read.
    birth_factor_year: float
    birth_weights: Floats  # step, fertile level: births per person at a TFR of 1
    women: Floats  # By fertile level, per person, as is the next.
    standard_couples: Floats
    late_marriage: bool  # Whether any scenario's marriage age reaches into the fertile levels.
    same_health_care: bool  # In every scenario, as for the next.
    same_policy: bool
    protection: Stencil
    marriage_age: Stencil
    health_care: Stencil
    health_effect_poor: Table
    health_effect_fed: Table
    ageing: Table  # By life expectancy and level: survival over the span.


class Work(NamedTuple):
    """Four scenarios, with a group in each quarter of the lanes."""

    state: Stack  # copy, row
    ageing: Stack  # level
    lines: Lines  # Of the table of ageing.
    life_expectancy: Stack  # What `ageing` was looked up for.
    # These stay the same through a run:
    growth: Stack  # Of GDP's part in income, over half a step.
    famine_income: Stack
    adequate_income: Stack
    elasticity: Stack
    starting_nutrition: Stack
    life_expectancy_normal: Stack
    fertility_normal: Stack
    birth_rate_effect: Stack
    redistribution_year: Stack
    shares: Stack  # Of income: earlier and later.
    birth_factor: Stack  # Earlier and later.
    # These are for the latest moment:
    gdp: Stack  # In units that start the poorest group's income per head at its share.
    income: Stack
    protection: Stack
    married: Stack  # fertile level
    health_effect: Stack  # poor or fed
    # And these for the latest stage:
    births: Stack  # Per year, as are the deaths.
    deaths: Stack
    women: Stack
    tfr: Stack
    lowest_tfr: Stack
