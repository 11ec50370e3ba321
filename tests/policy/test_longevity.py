import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import leslie
from leslie import policy
from leslie.machine.threads import thread_limit
from tests.arrays import along, by_age, by_scenario

AGES = np.array([0, 1, *range(5, 101, 5)])
RATES = along(age=AGES)(0.04 * np.exp(-2.0 * AGES) + 5e-4 + 4e-5 * np.exp(0.095 * AGES))
SEXES = ["male", "female"]


def e0(mortality):
    return leslie.life_table(mortality).ex.sel(age=0, drop=True)


def test_a_constant_hazard_becomes_one_over_the_target():
    scaled = policy.life_expectancy(by_age([0.02] * 21), by_scenario([0.5, 25, 80, 3000]))
    np.testing.assert_allclose(scaled, [[2, 1 / 25, 1 / 80, 1 / 3000]] * 21, rtol=1e-10)


@pytest.mark.parametrize("sex", SEXES)
def test_the_factor_is_the_one_that_scipy_finds(sex):
    rates = RATES.assign_coords(sex=sex)
    factor = brentq(lambda factor: e0(factor * rates).item() - 55, 0.1, 20, xtol=1e-12)
    scaled = policy.life_expectancy(rates, 55)
    np.testing.assert_allclose(scaled, factor * rates, rtol=1e-9)
    assert scaled.sex == sex
    assert (scaled.name, scaled.units) == ("mortality", "1/year")


def test_the_polynomials_give_the_factors_that_scipy_finds():
    targets = np.array([56, 59.3, 63.99, 64, 71.5, 88.1, 103])
    roots = [
        brentq(lambda x, e=e: e0(x * RATES).item() - e, 0.01, 20, xtol=1e-16, rtol=1e-15)
        for e in targets
    ]
    scaled = policy.life_expectancy(RATES, by_scenario(targets))
    np.testing.assert_allclose(scaled[0] / RATES[0], roots, rtol=3e-13)


def test_every_target_is_met_across_the_changes_of_rule(wpp2019):
    rates = wpp2019["mortality"].sel(country=[356, 562, 392], time=[1950, 1985, 2020, 2095])
    target = by_scenario(np.linspace(14, 130, 1501))
    scaled = policy.life_expectancy(rates.assign_attrs(high_mortality=1), target)
    miss = abs(e0(scaled) / target - 1)
    assert miss.max() < 1e-4  # Inside a jump of the rules.
    assert (miss > 1e-13).mean() < 1e-3


def test_a_path_by_time_sex_and_scenario_is_met_and_projects():
    last = along(scenario=range(3), sex=SEXES)([[70, 75], [80, 85], [90, 95]])
    target = policy.ramp({2020: 60, 2050: last}, time=range(2020, 2060, 5))
    scaled = policy.life_expectancy(RATES, target)
    assert scaled.dims == ("age", "time", "sex", "scenario")
    xr.testing.assert_allclose(e0(scaled), target, rtol=1e-10)
    people, none = along(age=range(0, 101, 5), sex=SEXES)(100), by_age([0.0], first=20)
    cube = leslie.project(people, fertility=none, mortality=scaled, start=2020, end=2060)
    assert (cube.total.sel(time=2060).diff("scenario") > 0).all()


def test_every_un_schedule_reaches_targets_far_from_its_own(wpp2019):
    target = by_scenario([20, 45, 70, 110])
    given = wpp2019["mortality"].sel(time=[1950, 2095])
    scaled = policy.life_expectancy(given.assign_attrs(high_mortality=1), target)
    assert abs(e0(scaled) - target).max() < 1e-8
    assert scaled.coords["name"].sel(country=356) == "India"


def test_a_target_inside_a_jump_of_the_rules_gets_the_nearest_value():
    edge = 0.107 / RATES[0].item()
    above, below = (e0(edge * (1 + side) * RATES).item() for side in (-1e-12, 1e-12))
    assert abs(above - below) > 1e-5
    reached = e0(policy.life_expectancy(RATES, (above + below) / 2))
    assert abs(reached - (above + below) / 2) <= 0.51 * abs(above - below)


def test_labels_are_matched_and_mortality_is_read_at_the_years_of_the_target():
    tilt = along(time=[2020, 2025, 2030], sex=SEXES)([[1, 2], [3, 4], [5, 6]])
    rates = RATES + 1e-3 * tilt
    scaled = policy.life_expectancy(rates, along(sex=SEXES[::-1], time=[2030, 2020])([[80], [70]]))
    assert scaled.time.values.tolist() == [2020, 2030]
    alone = policy.life_expectancy(rates.sel(time=2030, sex="male"), 70)
    xr.testing.assert_identical(scaled.sel(time=2030, sex="male"), alone)


def test_results_do_not_depend_on_position_or_threads():
    target = by_scenario(np.random.default_rng(0).uniform(5, 120, 2001))
    together = policy.life_expectancy(RATES, target)
    with thread_limit(1):
        backwards = policy.life_expectancy(RATES, target[::-1])
    np.testing.assert_array_equal(backwards[:, ::-1], together)
    np.testing.assert_array_equal(policy.life_expectancy(RATES, target[77].item()), together[:, 77])


def test_an_unreachable_target_is_nan_with_one_warning():
    nobody_dies_under_ten = by_age([0, 0, 0.01, 0.1])
    with pytest.warns(leslie.LeslieWarning, match="2 of 3 cases, first at scenario=1") as caught:
        scaled = policy.life_expectancy(nobody_dies_under_ten, by_scenario([30, 9, 2]))
    assert len(caught) == 1
    assert scaled[:, 1:].isnull().all()
    assert e0(scaled[:, 0]) == pytest.approx(30)


@pytest.mark.parametrize(
    ("mortality", "target", "message"),
    [
        (RATES, by_scenario([70, 0]), "target is 0 at scenario=1: it must be above 0"),
        (RATES, np.nan, "finite"),
        (RATES, RATES, "target cannot vary by age"),
        (RATES[3:], 70, "must start at age 0"),
        (-RATES, 70, "cannot be negative"),
        (by_age([0.1, 0]), 70, "nobody would die"),
        (RATES.expand_dims(sex=SEXES), along(sex=["male"])(70), "target has no sex=female"),
        (RATES.expand_dims(time=[2020]), along(time=[2025])(70), "mortality has no time=2025"),
    ],
)
def test_broken_input_is_refused(mortality, target, message):
    with pytest.raises(leslie.InputError, match=message):
        policy.life_expectancy(mortality, target)
