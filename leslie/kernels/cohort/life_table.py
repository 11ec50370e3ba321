"""Life tables from central death rates.

Everything is carried per person entering a group, so that nothing divides by survivors who have
underflowed to 0. The formulas at the end serve both the numba kernels and the generated ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie.machine import vectors
from leslie.machine.blocks import Block, blocks
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH, Lanes, fma, formula, lanes
from leslie.machine.runtime import inline, kernel
from leslie.machine.vectors import Vector, at_most, horner, replace_where, where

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
    ax, width = _ax_by_rule(rates, groups, age, time, sex, rate), groups.widths[age]
    if groups.rules[age] == GIVEN:  # A user's own ax is never replaced.
        spared = max(fma(-ax, rate, 1.0), 0.0)
        return ax, width / fma(width - ax, rate, 1.0), spared * (1 / width)
    return closed_passage(width, 1 / width, rate, ax)  # type: ignore[no-any-return]


@inline
def _ax_by_rule(rates: Rates, groups: Groups, age: int, time: int, sex: int, rate: Lanes) -> Lanes:
    """NaN, or a value outside the group, where the rule has none."""
    rule = groups.rules[age]
    if rule == MIDPOINT:
        return lanes(groups.widths[age] / 2)
    if rule == GIVEN:
        return rates.ax[age, time, sex]
    if rule == GREVILLE:
        younger, older = rates.mortality[age - 1, time, sex], rates.mortality[age + 1, time, sex]
        return greville(rate, greville_slope(younger, older))
    if rule == CONSTANT_HAZARD:
        return lanes(np.nan)
    infant, male = rates.mortality[0, time, sex], 1.0 if groups.male[sex] else 0.0
    return infant_ax(infant, male) if rule == INFANT else child_ax(infant, male)


@formula
def closed_passage(
    width: Vector, per_year: Vector, rate: Vector, ax: Vector
) -> tuple[Vector, Vector, Vector]:
    """As `passage`, where ``per_year = 1 / width``. A constant hazard replaces an unsound ax."""

    def by_constant_hazard() -> tuple[Vector, Vector]:
        share, surviving = _constant_hazard(width * rate)
        return width * share, surviving * vectors.fma(width - width * share, rate, 1.0)

    spared = vectors.fma(-ax, rate, 1.0)
    unsound = ~(at_most(spared, at_most(ax, width - ax)) > 0.0)
    ax, spared = replace_where(unsound, [ax, spared], by_constant_hazard, rare=True)
    return ax, width / vectors.fma(width - ax, rate, 1.0), spared * per_year


@formula
def infant_ax(infant_rate: Vector, male: Vector) -> Vector:
    return _coale_demeny(infant_rate, male, (0.045, 2.684, 0.33), (0.053, 2.8, 0.35))


@formula
def child_ax(infant_rate: Vector, male: Vector) -> Vector:
    return _coale_demeny(infant_rate, male, (1.651, -2.816, 1.352), (1.522, -1.518, 1.361))


def _coale_demeny(
    infant_rate: Vector, male: Vector, males: Sequence[float], females: Sequence[float]
) -> Vector:
    """A line in infant mortality, and then a level (Preston, Heuveline and Guillot, table 3.3)."""
    base, slope, level = (where(male > 0.0, *pair) for pair in zip(males, females, strict=True))
    return where(infant_rate < 0.107, vectors.fma(slope, infant_rate, base), level)


@formula
def greville(rate: Vector, slope: Vector) -> Vector:
    return 2.5 - 25 / 12 * (rate - slope)


@formula
def greville_slope(younger: Vector, older: Vector) -> Vector:
    """From the rates of the groups on either side."""
    return 0.1 * log(older / younger)


def _constant_hazard(hazard: Vector) -> tuple[Vector, Vector]:
    """ax as a share of the width, and the share surviving, for a hazard of width x rate."""
    surviving = exp(-hazard)
    # 1/z - 1/(e^z - 1) cancels for small z, where its series is exact.
    series = vectors.fma(-hazard, horner(_HAZARD_SERIES, hazard * hazard), 0.5)
    return where(hazard < 0.2, series, 1.0 / hazard - surviving / (1.0 - surviving)), surviving
