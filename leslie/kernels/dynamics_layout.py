"""The arguments and the working memory of the system-dynamics kernel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.kernels.blocks import Block
from leslie.kernels.lookup import Stencil, Table
from leslie.kernels.stack import Stack

LEVELS, GROUPS, FIRST_FERTILE, FERTILE = 15, 4, 4, 6
SPANS = np.array(
    [1.0, 4.0, *[5.0] * 12, 1.0]
)  # Years in each level. The open one's is only a unit.

SIZE = LEVELS  # The row after a group's levels holds their sum.
ROWS = LEVELS + 1
NOW, HALFWAY, AHEAD = range(3)  # Copies of the state. A fourth would not fit the L1 cache.
POOR, FED, MIXED = range(3)  # How a group is nourished: alike in all lanes, or not.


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
    late_marriage: bool  # Whether any scenario's marriage age reaches into the fertile levels.
    same_health_care: bool
    protection: Stencil
    marriage_age: Stencil
    health_care: Stencil
    health_effect_poor: Table
    health_effect_fed: Table
    ageing: Table  # By life expectancy and level: survival over the span.


class Work(NamedTuple):
    state: Stack  # copy, group, row
    ageing: Stack  # nourishment, level
    life_expectancy: Stack  # poor or fed: what its row of `ageing` was looked up for.
    health_effect: Block  # moment, poor or fed
    married: Stack  # fertile level
    shares: Stack  # group, as are the next two
    births: Stack
    increase: Stack  # Births less deaths, per year.
    # The rest hold one number for each scenario. These stay the same through a run:
    growth: Stack  # Of GDP's part in income, over half a step.
    famine_income: Stack
    adequate_income: Stack
    elasticity: Stack
    life_expectancy_normal: Stack
    fertility_normal: Stack
    birth_rate_effect: Stack
    # These are for the latest moment, or the latest stage:
    gdp: Stack  # In units that start the poorest group's income per head at its share.
    protection: Stack
    birth_factor: Stack
    women: Stack
    tfr: Stack
    lowest_tfr: Stack
