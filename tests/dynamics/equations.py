"""The model's equations for one scenario, as printed, in plain NumPy."""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp

from leslie import dynamics

SPANS = np.array([1, 4, *[5] * 12, np.inf])[:, None]
RUN1 = {
    "birth_rate_effect": 0.26419e-6,
    "fertility_normal": 6,
    "marriage_age": {1951: 15},
    "life_expectancy_normal": 31.9,
    "later_income_shares": None,
    "redistribution_year": 1980,
    "gdp_growth": 0.05,
    "starting_nutrition": 0.45,
    "famine_threshold": 0.45,
    "adequate_threshold": 1,
    "nutrition_elasticity": 0.705,
    "gdp_elasticity": 0.7,
    "birth_factor": 1,
}


def points(table):
    if isinstance(table, dict):
        return list(table), list(table.values())
    return table[table.dims[0]].values.tolist(), table.values.tolist()


def parabola(knots, values, x):
    x = min(max(x, knots[0]), knots[-1])
    last = max(next(index for index, knot in enumerate(knots) if knot >= x), 2)
    (a, b, c), (u, v, w) = knots[last - 2 : last + 1], values[last - 2 : last + 1]
    return (
        u * (x - b) * (x - c) / ((a - b) * (a - c))
        + v * (x - a) * (x - c) / ((b - a) * (b - c))
        + w * (x - a) * (x - b) / ((c - a) * (c - b))
    )


def model(**changes):
    """The starting state, and a function of time, state and the date that switches are read at."""
    given = RUN1 | dynamics.defaults() | changes
    curves = "protection", "marriage_age", "health_care", "health_effect_poor", "health_effect_fed"
    protection, marriage, health, poor, fed = (points(given[name]) for name in curves)
    p = SimpleNamespace(**{name: np.asarray(value)[()] for name, value in given.items()})
    since = given["fertility_weights"].time.values
    expectancies = given["mortality_table"].life_expectancy.values
    later = p.income_shares if p.later_income_shares is None else p.later_income_shares
    first_income = p.income_shares[0] / p.population.sum(axis=0)[0]

    def rates(time, people, date):
        married = np.clip((np.arange(20, 50, 5) - np.interp(time, *marriage)) / 5, 0, 1)
        women = people[4:10] * (married * p.female_ratio / (1 + p.female_ratio))[:, None]
        protected = np.interp(time, *protection)
        standard = protected * p.couple_weights @ women.sum(axis=1)
        cut = p.birth_rate_effect * standard * 30 * (people.sum() / 1000) / women.sum()
        tfr = max(0, p.fertility_normal - cut)
        weights = p.fertility_weights[:, max((since <= date).sum() - 1, 0)]
        births = (p.birth_factor if date >= 1969 else 1) * tfr / 5 * weights @ women

        shares = later if date >= p.redistribution_year else p.income_shares
        gdp = (1 + p.gdp_growth) ** (time - 1951)
        income = shares * gdp**p.gdp_elasticity / people.sum(axis=0)
        nutrition = p.starting_nutrition * (income / first_income) ** p.nutrition_elasticity
        ratio = parabola(*health, time) / 1.099
        factor = np.where(
            nutrition < p.adequate_threshold, parabola(*poor, ratio), parabola(*fed, ratio)
        )
        factor = np.where(nutrition < p.famine_threshold, nutrition / p.famine_threshold, factor)
        expected = p.life_expectancy_normal * factor
        mortality = np.array([np.interp(expected, expectancies, m) for m in p.mortality_table])
        maturing = (1 - mortality) * people / SPANS
        return SimpleNamespace(
            slope=np.vstack([births, maturing[:-1]]) - mortality * people - maturing,
            births_per_year=births.sum(),
            deaths_per_year=(mortality * people).sum(),
            tfr=tfr,
            couples_protected=protected * women.sum(),
            life_expectancy=expected,
            nutrition=nutrition,
        )

    return p.population, rates


def integrate(one_year, **changes):
    """Every result, by year first. The state carries the year's births and deaths at its end."""
    people, rates = model(**changes)

    def slope(time, state, date):
        now = rates(time, state[:60].reshape(15, 4), date)
        return np.append(now.slope, [now.births_per_year, now.deaths_per_year])

    rows = []
    for year in range(1951, 2026):
        state = one_year(slope, year, np.append(people, [0, 0]))
        row = {"population": people, "total": people.sum(), "births": state[60]}
        rows.append(row | {"deaths": state[61]} | vars(rates(year, people, year)))
        people = state[:60].reshape(15, 4)
    return {name: np.array([row[name] for row in rows]) for name in rows[0] if name != "slope"}


def adaptive(slope, year, state):
    return solve_ivp(slope, (year, year + 1), state, args=(year,), rtol=1e-8, atol=1e-2).y[:, -1]


def euler(slope, year, state):
    for time in year + np.arange(4) / 4:
        state = state + slope(time, state, time + 1 / 8) / 4
    return state


def rk4(slope, year, state, h=0.25):
    for time in year + np.arange(0, 1, h):
        middle = time + h / 2
        k1 = slope(time, state, middle)
        k2 = slope(middle, state + h / 2 * k1, middle)
        k3 = slope(middle, state + h / 2 * k2, middle)
        k4 = slope(time + h, state + h * k3, middle)
        state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return state
