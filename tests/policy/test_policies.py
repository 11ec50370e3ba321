import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import leslie
from leslie import policy
from leslie.papers import kumar_1984
from tests.arrays import along, by_age, by_scenario

TIME = np.arange(1981, 2041, 5)
FLAT = by_age([0.1] * 7, first=15)
CONTROLS = {
    "decay": lambda f, x: policy.decay(f, 0.05 * x, time=TIME),
    "planning": lambda f, x: policy.family_planning(f, x, time=TIME),
    "marriage": lambda f, x: policy.marriage_age(f, 15.5 + 10 * x, baseline=15.5),
}


@pytest.mark.parametrize("width", [1, 5])
def test_decay_takes_the_level_at_the_end_of_the_step(width):
    time = 2000 + width * np.arange(20)
    found = policy.decay(
        by_age([0.1, 0.2], width, 20), by_scenario([0, 0.05]), time=time, floor=0.5
    )
    assert found.dims == ("age", "time", "scenario")
    np.testing.assert_allclose(
        found[1, :, 1], 0.2 * np.maximum(0.5, np.exp(-0.05 * (time + width - 2000)))
    )
    assert (found[1, :, 0] == 0.2).all()


def test_family_planning_follows_the_thesis_recurrence():
    effort = policy.ramp({1981: 0.1, 2001: 0.5}, time=TIME)
    found, expected = policy.family_planning(FLAT, effort, time=TIME), FLAT.values
    for step, now in enumerate(effort.values):
        np.testing.assert_allclose(found[:, step], expected, rtol=1e-13)
        expected = expected * np.exp(now * (1 - np.exp(0.5 * 0.32649 * np.arange(7))))


def test_effort_means_the_same_in_one_year_steps():
    yearly = policy.family_planning(by_age([0.1] * 35, 1, 15), 0.2, time=range(1981, 2041))
    five = policy.family_planning(FLAT, 0.2, time=TIME)
    np.testing.assert_allclose(yearly.sel(age=five.age, time=five.time), five, rtol=1e-13)


@pytest.mark.parametrize(
    ("age", "factors", "females"), [(17, [0.29, 0.80, 0.97], 1059), (19, [0.01, 0.45, 0.90], 890)]
)
def test_later_marriage_in_india(india, age, factors, females):
    later = policy.marriage_age(india.fertility, age, baseline=15.5)
    np.testing.assert_allclose((later / india.fertility).sel(age=[15, 20, 25]), factors, atol=0.005)
    assert kumar_1984.run(later).total[-1] / 1e6 == pytest.approx(females, abs=0.5)


@pytest.mark.parametrize(("width", "pace"), [(1, 0.44), (5, 0.44), (5, 0.1), (1, 1.2)])
def test_marriage_factors_are_group_means_of_coale_mcneil(width, pace):
    def married(x, start):
        def share(a):
            return special.gammaincc(0.174 / 0.288, np.exp(-0.288 * ((a - start) / pace - 6.06)))

        return integrate.quad(share, x, x + width, epsabs=0, epsrel=1e-12)[0]

    ages = range(15, 50, width)
    found = policy.marriage_age(along(age=ages)(1), 18.2, baseline=15, pace=pace)
    np.testing.assert_allclose(
        found, [married(x, 18.2) / married(x, 15) for x in ages], 1e-10, 1e-200
    )


def test_an_unchanged_marriage_age_changes_nothing_even_in_childhood():
    everyone = by_age([0.1] * 10)
    found = policy.marriage_age(everyone, by_scenario([20, 21]), baseline=20)
    np.testing.assert_array_equal(found[:, 0], everyone)
    assert found[0, 1] == 0


def test_marriage_age_may_vary_in_time():
    rising = policy.ramp({1981: 15.5, 1991: by_scenario([17, 19])}, time=range(1976, 2051, 5))
    found = policy.marriage_age(policy.decay(FLAT, 0, time=TIME), rising, baseline=15.5)
    np.testing.assert_array_equal(found.sel(time=1981, scenario=1), FLAT)
    np.testing.assert_array_equal(
        found.sel(time=2036, scenario=1), policy.marriage_age(FLAT, 19, baseline=15.5)
    )


@given(st.sampled_from(list(CONTROLS)), st.floats(0, 1), st.floats(0, 1))
def test_stronger_control_never_adds_births_in_the_first_step(name, one, other):
    india = leslie.datasets.india_1981()
    fertility = CONTROLS[name](india.fertility, by_scenario([0, *sorted([one, other])]))
    births = leslie.project(**{**india, "fertility": fertility}, start=1981, end=1991).births
    assert (births[0].diff("scenario") <= 1e-13 * births[0, 0]).all()
    assert (fertility.diff("scenario") <= 1e-14).all()


@given(st.permutations(list(CONTROLS)))
def test_policies_combine_in_any_order(order):
    strength, combined, product = by_scenario([0.2, 0.7]), FLAT, FLAT
    for name in order:
        combined = CONTROLS[name](combined, strength)
        product = product * (CONTROLS[name](FLAT, strength) / FLAT)
    xr.testing.assert_allclose(combined, product.transpose("age", "time", ...), rtol=1e-13)


@pytest.mark.parametrize("name", CONTROLS)
def test_position_in_the_batch_changes_no_bit(name):
    strengths = by_scenario(np.linspace(0, 1, 37))
    batch = CONTROLS[name](FLAT, strengths)
    for scenario in (3, 20, 36):
        np.testing.assert_array_equal(
            batch[..., scenario], CONTROLS[name](FLAT, strengths[scenario])
        )


def test_a_pattern_scaled_by_the_tfr_is_the_schedule(india):
    shape = policy.pattern(india.fertility)
    assert 5 * shape.sum() == pytest.approx(1)
    scaled = leslie.project(
        **{**india, "fertility": shape}, fertility_scale=4.99, start=1981, end=2041
    )
    xr.testing.assert_allclose(scaled, leslie.project(**india, start=1981, end=2041))


def test_no_fertility_has_no_pattern():
    with pytest.warns(leslie.LeslieWarning, match="1 of 2 cases"):
        shape = policy.pattern(FLAT * by_scenario([1, 0]))
    assert shape[0].isnull().values.tolist() == [False, True]


def test_a_ramp_is_linear_between_its_points_and_level_outside():
    path = policy.ramp({2010: by_scenario([3, 5]), 2000: 1}, time=[1990, 2000, 2005, 2010, 2050])
    assert path.T.values.tolist() == [[1, 1, 2, 3, 3], [1, 1, 3, 5, 5]]


def test_mortality_declines_from_the_given_rates_and_by_age():
    mortality = along(age=[0, 1, 5], sex=["female", "male"])(0.1)
    found = policy.mortality_decline(
        mortality, along(age=[5, 1, 0])([0, 0.01, 0.02]), time=[2000, 2010]
    )
    assert found.dims == ("age", "time", "sex")
    np.testing.assert_allclose(found[..., 0], 0.1 * np.exp([[0, -0.2], [0, -0.1], [0, 0]]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: policy.decay(FLAT, 2, time=TIME), "rate is 2.*divide by 100"),
        (lambda: policy.decay(FLAT, -0.01, time=TIME), "negative"),
        (lambda: policy.decay(FLAT, 0.01, time=TIME, floor=30), "floor is 30.*divide by 100"),
        (lambda: policy.decay(FLAT, [0.01, 0.02], time=TIME), "no labels"),
        (
            lambda: policy.decay(FLAT * by_scenario([1, 1]), by_scenario([0]), time=TIME),
            "scenario=1",
        ),
        (lambda: policy.family_planning(FLAT, 30, time=TIME), "effort is 30"),
        (lambda: policy.family_planning(FLAT, along(time=[1981])(0), time=TIME), "no time=1986"),
        (
            lambda: policy.marriage_age(FLAT, by_scenario([16, 15]), baseline=15.5),
            "15 at scenario=1",
        ),
        (lambda: policy.marriage_age(FLAT, 17, baseline=15, pace=0), "above 0"),
        (lambda: policy.ramp({}, time=TIME), "map years to values"),
        (lambda: policy.ramp({2000: np.nan}, time=TIME), r"points\[2000\] is nan"),
    ],
)
def test_broken_parameters_are_refused(call, message):
    with pytest.raises(leslie.InputError, match=message):
        call()


def test_male_death_rates_never_pass_for_female_ones(india):
    male = india.mortality.assign_coords(sex="male")
    rate = along(sex=["female", "male"])([0.01, 0.02])
    lower = policy.mortality_decline(male, rate, time=[2000, 2010])
    assert lower.sex.item() == "male"
    np.testing.assert_allclose(lower.sel(time=2010), male * np.exp(-0.2))
    with pytest.raises(leslie.InputError, match="sex='female' alone"):
        policy.mortality_decline(male, rate.sel(sex="female"), time=[2000])
