import numpy as np
import pytest

from leslie import LeslieWarning, dynamics
from tests.dynamics import equations

PAPER = dynamics.defaults()
FAMINE = {"gdp_growth": -0.02, "protection": {1951: 0.0}}
EVERY_CONSTANT = {
    "protection": {1955.3: 0.05, 1990: 0.6, 2010: 0.4},
    "birth_rate_effect": 0.3e-6,
    "fertility_normal": 5.5,
    "marriage_age": {1960: 13, 2000: 27},
    "life_expectancy_normal": 37,
    "health_care": {1940: 0.5, 1970: 3, 1985: 12, 2015: 150},
    "income_shares": [0.1, 0.2, 0.3, 0.4],
    "later_income_shares": [0.4, 0.3, 0.25, 0.05],
    "redistribution_year": 1990.5,
    "gdp_growth": 0.02,
    "starting_nutrition": 0.4,
    "famine_threshold": 0.5,
    "adequate_threshold": 0.9,
    "nutrition_elasticity": 0.6,
    "gdp_elasticity": 0.9,
    "birth_factor": 0.9,
}
EVERY_TABLE = {
    "population": PAPER["population"] * np.linspace(0.5, 1.2, 60).reshape(15, 4),
    "mortality_table": PAPER["mortality_table"].sel(life_expectancy=[30, 40, 60]) * 1.1,
    "health_effect_poor": PAPER["health_effect_poor"][1:5] * 0.9,
    "health_effect_fed": PAPER["health_effect_fed"][::2] * 1.05,
    "fertility_weights": PAPER["fertility_weights"].assign_coords(time=[1960, 1975, 1999]),
    "female_ratio": PAPER["female_ratio"] * 1.05,
    "couple_weights": PAPER["couple_weights"] * 0.8,
}


def assert_agrees(cube, expected, rtol):
    for name, values in expected.items():
        found = cube[name].transpose("time", ...)[:-1]
        np.testing.assert_allclose(found, values, rtol, err_msg=name)


@pytest.mark.parametrize("changes", [{}, FAMINE], ids=["RUN1", "famine"])
def test_a_short_step_agrees_with_solve_ivp(changes):
    # Deaths jump by up to a third at a threshold, and a fixed step dates that to within itself.
    cube = dynamics.simulate(**changes, step=1 / 4000)
    assert_agrees(cube, equations.integrate(equations.adaptive, **changes), rtol=1e-4)


def test_the_famine_takes_every_group_under_the_threshold_and_off_the_table():
    cube = dynamics.simulate(**FAMINE)
    assert (cube.nutrition.sel(time=1951) >= 0.45).all()
    assert (cube.nutrition.sel(time=2026) < 0.45).all()
    assert cube.life_expectancy.min() < 20


@pytest.mark.filterwarnings("ignore:health_care is read on parabolas")  # Wide on purpose.
@pytest.mark.parametrize("method", ["rk4", "euler"])
@pytest.mark.parametrize(
    "changes",
    [{}, FAMINE, EVERY_CONSTANT, EVERY_TABLE],
    ids=["RUN1", "famine", "every constant", "every table"],
)
def test_each_method_is_the_textbook_one(method, changes):
    expected = equations.integrate(getattr(equations, method), **changes)
    assert_agrees(dynamics.simulate(**changes, method=method), expected, rtol=1e-11)


def test_fertility_is_held_at_its_floor():
    with pytest.warns(LeslieWarning):
        cube = dynamics.simulate(birth_rate_effect=0.6e-6)
    expected = equations.integrate(equations.rk4, birth_rate_effect=0.6e-6)
    assert (expected["tfr"] == 0).any()
    assert_agrees(cube, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("fitted", "millions"),
    [({}, [624.63, 875.92, 862.40]), (dynamics.calibrated(), [627.09, 869.27, 854.67])],
    ids=["literal", "calibrated"],
)
def test_run1_matches_an_independent_implementation(fitted, millions):
    total = dynamics.simulate(**fitted, times=[1976, 2001, 2026]).total
    np.testing.assert_allclose(total / 1e6, millions, atol=0.1)


def test_run1_misses_the_2011_census_as_the_docs_warn():
    total = dynamics.simulate(**dynamics.calibrated()).total.sel(time=2011).item()
    assert total / 1210.7e6 - 1 == pytest.approx(-0.28, abs=0.005)
