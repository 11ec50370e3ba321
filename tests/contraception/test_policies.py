import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import policy, stable
from leslie.contraception import required_users, with_staged_uptake, with_users
from tests.arrays import by_age, by_scenario

ONES = by_age(np.ones(5), first=15)


@pytest.mark.parametrize(
    ("options", "factors"),
    [
        ({}, [1, 0.7, 0.5, 0.5, 0.5]),
        ({"stop": (30, 0.2)}, [1, 0.7, 0.5, 0.7, 0.7]),
        ({"second": (30, 0.2)}, [1, 0.7, 0.5, 0.4, 0.4]),
        ({"stop": (25, 0.4), "resume": (34, 0.3)}, [1, 0.7, 0.9, 0.84, 0.6]),
    ],
)
def test_policies_one_to_four_give_these_factors(options, factors):
    np.testing.assert_allclose(with_users(ONES, 0.5, start_age=22, **options), factors)


def test_policy_six_gives_these_factors():
    found = with_staged_uptake(ONES, ages=(23, 28, 32), shares=(0.75, 0.5), marriage_age=18)
    np.testing.assert_allclose(found, [0.4, 0.7, 0.2, 0.05, 0])


def test_no_users_change_no_bit(india):
    found = with_users(india.fertility, 0, start_age=21.7, stop=(33.1, 0))
    xr.testing.assert_equal(found, india.fertility)


def test_a_projection_settles_at_the_target(india):
    schedule, ages = stable.net_maternity(india.fertility, india.mortality), by_scenario([17, 23.5])
    share = required_users(schedule, growth_rate=0, start_age=ages).share
    fertility = with_users(india.fertility, share, start_age=ages)
    total = leslie.project(
        india.population, fertility=fertility, mortality=india.mortality, start=0, end=2000
    ).total
    np.testing.assert_allclose(total[-1] / total[-2], 1, rtol=1e-12)


def test_a_rising_share_combines_with_other_policies_in_either_order(india):
    time = np.arange(1981, 2041, 5)
    share = policy.ramp({1981: 0, 2001: by_scenario([0.4, 0.8])}, time=time)
    first = policy.decay(with_users(india.fertility, share, start_age=25), 0.01, time=time)
    decayed = policy.decay(india.fertility, 0.01, time=time)
    last = with_users(decayed, share.sortby("time", ascending=False), start_age=25)
    xr.testing.assert_allclose(first, last)
    np.testing.assert_allclose((last / decayed).sel(age=30, time=1991), [0.8, 0.6])


@pytest.mark.parametrize(
    ("share", "options", "message"),
    [
        (30, {}, "share is 30: .*divide by 100"),
        (-0.1, {}, "share is -0.1: it cannot be negative"),
        (by_scenario([0.5, 0.2]), {"stop": (25, 0.3)}, "stop's share is 0.3 at scenario=1"),
        (0.5, {"stop": (25, 0.1), "resume": (30, 0.2)}, "resume's share is 0.2"),
    ],
)
def test_impossible_shares_are_refused(share, options, message):
    with pytest.raises(leslie.InputError, match=message):
        with_users(ONES, share, start_age=20, **options)


def test_net_maternity_under_a_policy_is_still_net_maternity(schedule):
    halved = with_users(schedule, 0.5, start_age=15)
    assert (halved.name, halved.attrs) == ("net_maternity", schedule.attrs)
    np.testing.assert_array_equal(halved, schedule / 2)


def test_net_maternity_stays_so_without_its_attributes():
    schedule = by_age([2.0, 0.0], first=20).rename("net_maternity")
    halved = with_users(schedule, 0.5, start_age=20)
    assert stable.growth_rate(halved).item() == pytest.approx(0, abs=1e-15)
