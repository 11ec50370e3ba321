import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from leslie import dynamics
from tests.arrays import by_scenario

pytestmark = pytest.mark.filterwarnings("ignore:Total fertility would fall below 0")

PAPER = dynamics.defaults()
RANGES = {
    "protection": (0, 1),
    "birth_rate_effect": (0, 0.5e-6),
    "fertility_normal": (1, 8),
    "marriage_age": (12, 30),
    "life_expectancy_normal": (20, 45),
    "health_care": (0, 30),
    "gdp_growth": (-0.03, 0.08),
    "starting_nutrition": (0.3, 0.8),
    "nutrition_elasticity": (0.3, 1),
}
constants = st.fixed_dictionaries(
    {}, optional={name: st.floats(*limits) for name, limits in RANGES.items()}
)
schemes = st.fixed_dictionaries(
    {"method": st.sampled_from(["rk4", "euler"]), "step": st.sampled_from([1, 0.5, 0.25, 0.1])}
)
populations = (
    arrays(float, (15, 4), elements=st.just(0.0) | st.floats(1, 2e7))
    .filter(lambda people: people.sum(axis=0).all())
    .map(lambda people: PAPER["population"].copy(data=people))
)


@given(constants, schemes, populations)
def test_the_change_in_population_is_births_less_deaths(changes, scheme, population):
    cube = dynamics.simulate(**changes, **scheme, population=population)
    people = cube.population.sum(["age", "group"]).values
    np.testing.assert_allclose(cube.total, people, rtol=1e-13)
    np.testing.assert_allclose(people[1:], (people + cube.births - cube.deaths)[:-1], rtol=1e-12)


@given(constants)
def test_a_years_flows_are_those_of_one_euler_step(changes):
    cube = dynamics.simulate(**changes, method="euler", step=1).isel(time=slice(-1))
    rates = PAPER["mortality_table"].interp(life_expectancy=cube.life_expectancy.clip(20, 70))
    np.testing.assert_allclose(cube.deaths, xr.dot(rates, cube.population, dim=["age", "group"]))
    np.testing.assert_array_equal(cube.births, cube.births_per_year)


@given(constants, schemes, populations)
def test_no_level_goes_negative(changes, scheme, population):
    cube = dynamics.simulate(**changes, **scheme, population=population)
    assert (cube.population >= 0).all()


@given(constants, schemes, populations)
def test_with_no_births_or_deaths_each_group_is_conserved(changes, scheme, population):
    still = {"fertility_normal": 0, "mortality_table": 0 * PAPER["mortality_table"]}
    cube = dynamics.simulate(**changes | still, **scheme, population=population)
    np.testing.assert_allclose(cube.population.sum("age") / population.sum("age"), 1, rtol=1e-12)


@given(constants, populations, st.lists(st.floats(0, 1), min_size=2, max_size=8))
def test_more_protection_never_raises_fertility_at_a_given_state(changes, population, shares):
    rising = {"protection": by_scenario(sorted(shares))}
    cube = dynamics.simulate(**changes | rising, population=population, end=1951)
    assert (cube.tfr.diff("scenario") <= 0).all()


@given(constants)
def test_halving_the_default_step_moves_totals_by_under_a_thousandth(changes):
    usual, finer = dynamics.simulate(**changes), dynamics.simulate(**changes, step=0.125)
    np.testing.assert_allclose(usual.total, finer.total, rtol=1e-3)


@settings(max_examples=12)
@given(st.sets(st.sampled_from(list(RANGES)), min_size=1), st.integers(1, 50), st.integers(0, 99))
def test_a_batch_equals_its_single_runs_to_the_bit(names, count, seed):
    random = np.random.default_rng(seed)
    draws = {name: random.uniform(*RANGES[name], count) for name in sorted(names)}
    batch = {name: by_scenario(values) for name, values in draws.items()}
    cube = dynamics.simulate(**batch, threads=1)
    xr.testing.assert_identical(cube, dynamics.simulate(**batch, threads=3))
    for index in {0, count // 2, count - 1}:
        single = dynamics.simulate(**{name: values[index] for name, values in draws.items()})
        xr.testing.assert_identical(cube.isel(scenario=index, drop=True), single)
