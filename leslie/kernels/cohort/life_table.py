"""Life tables from central death rates.

Everything is carried per person entering a group, so that nothing divides by survivors who have
underflowed to 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine.blocks import Block, blocks
from leslie.machine.elementary import exp, log, polynomial
from leslie.machine.lanes import WIDTH, Lanes, any_lane, fma, lanes, where
from leslie.machine.runtime import inline, kernel

# The rules for ax, the years lived in a group by those who die in it.
MIDPOINT, INFANT, CHILD, GREVILLE, CONSTANT_HAZARD, GIVEN = range(6)

HIGHEST_RATE = 1e12  # Far beyond any use, and far short of overflowing.
COST = 8  # Of one age group of a life table, in cell updates.

_BELOW_ONE = float(np.nextafter(1.0, 0.0))
_HAZARD_SERIES = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)


class Rates(NamedTuple):
    mortality: Block  # age, time, sex
    ax: Block  # age, time, sex; read only where the rule is GIVEN


class Groups(NamedTuple):
    widths: NDArray[np.float64]  # Of the closed groups.
    rules: NDArray[np.int64]
    male: NDArray[np.bool_]  # By sex.


class Table(NamedTuple):
    """Each by age, time and sex."""

    qx: Block
    ax: Block
    lx: Block
    dx: Block
    Lx: Block
    Tx: Block
    ex: Block


@kernel
def life_table(rates: Rates, table: Table, groups: Groups) -> None:
    _, times, sexes, scenarios = rates.mortality.shape
    for time in range(times):
        for sex in range(sexes):
            for first in range(0, scenarios, WIDTH):
                _life_table(blocks(rates, first), blocks(table, first), groups, time, sex)


@inline
def _life_table(rates: Rates, table: Table, groups: Groups, time: int, sex: int) -> None:
    ages = rates.mortality.shape[0]
    alive = lanes(1)
    for age in range(ages):
        cell = age, time, sex
        ax, years, surviving = life_in_group(rates, groups, age, time, sex)
        dying = min(years * rates.mortality[cell], _BELOW_ONE) if age < ages - 1 else lanes(1)
        table.qx[cell], table.ax[cell] = dying, ax
        table.lx[cell], table.dx[cell], table.Lx[cell] = alive, alive * dying, alive * years
        table.ex[cell], table.Tx[cell] = years, surviving  # Held here for the way back.
        alive *= surviving
    expectancy = lanes(0)
    for age in range(ages - 1, -1, -1):
        cell = age, time, sex
        expectancy = fma(table.Tx[cell], expectancy, table.ex[cell])
        table.ex[cell], table.Tx[cell] = expectancy, expectancy * table.lx[cell]


@inline
def life_in_group(
    rates: Rates, groups: Groups, age: int, time: int, sex: int
) -> tuple[Lanes, Lanes, Lanes]:
    """ax, the years lived in a group by each person who enters it, and the share who survive it."""
    ax, years, leaving = passage(rates, groups, (age, time, sex), rates.mortality[age, time, sex])
    return ax, years, min(years * leaving, 1.0)


@inline
def passage(
    rates: Rates, groups: Groups, cell: tuple[int, int, int], rate: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """ax; the years lived in a group by each entrant; and its survivors per year lived in it."""
    age, time, sex = cell
    if age == groups.widths.size:
        return 1.0 / rate, 1.0 / rate, lanes(0)
    ax = _ax_by_rule(rates, groups, age, time, sex, rate)
    return closed_passage(groups.widths[age], rate, ax, groups.rules[age] == GIVEN)


@inline
def closed_passage(width: float, rate: Lanes, ax: Lanes, given: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Unless `ax` is the user's own, a constant hazard takes its place where it is not sound."""
    spared = fma(-ax, rate, 1.0)
    sound = min(spared, min(ax, width - ax)) > 0.0
    if any_lane(~sound):
        if given:
            spared = max(spared, 0.0)
        else:
            share, surviving = _constant_hazard(width * rate)
            ax = where(sound, ax, width * share)
            spared = where(sound, spared, surviving * fma(width - ax, rate, 1.0))
    return ax, width / fma(width - ax, rate, 1.0), spared * (1 / width)


@inline
def _ax_by_rule(rates: Rates, groups: Groups, age: int, time: int, sex: int, rate: Lanes) -> Lanes:
    """NaN, or a value outside the group, where the rule has none."""
    rule, male = groups.rules[age], groups.male[sex]
    if rule == MIDPOINT:
        return lanes(groups.widths[age] / 2)
    if rule == GIVEN:
        return rates.ax[age, time, sex]
    if rule == GREVILLE:
        younger, older = rates.mortality[age - 1, time, sex], rates.mortality[age + 1, time, sex]
        return greville(rate, greville_slope(younger, older))
    if rule == CONSTANT_HAZARD:
        return lanes(np.nan)
    # Coale and Demeny's lines in infant mortality (Preston, Heuveline and Guillot, table 3.3).
    if rule == INFANT:
        base, slope, level = (0.045, 2.684, 0.33) if male else (0.053, 2.8, 0.35)
    else:
        base, slope, level = (1.651, -2.816, 1.352) if male else (1.522, -1.518, 1.361)
    infant = rates.mortality[0, time, sex]
    return where(infant < 0.107, fma(slope, infant, base), level)


@inline
def greville(rate: Lanes, slope: Lanes) -> Lanes:
    return 2.5 - 25 / 12 * (rate - slope)


@inline
def greville_slope(younger: Lanes, older: Lanes) -> Lanes:
    """From the rates of the groups on either side."""
    return 0.1 * log(older / younger)


@inline
def _constant_hazard(hazard: Lanes) -> tuple[Lanes, Lanes]:
    """ax as a share of the width, and the share surviving, for a hazard of width x rate."""
    surviving = exp(-hazard)
    # 1/z - 1/(e^z - 1) cancels for small z, where its series is exact.
    series = fma(-hazard, polynomial(_HAZARD_SERIES, hazard * hazard), 0.5)
    return where(hazard < 0.2, series, 1.0 / hazard - surviving / (1.0 - surviving)), surviving
