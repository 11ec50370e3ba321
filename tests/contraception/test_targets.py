import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st

import leslie
from leslie import stable
from leslie.contraception import required_users, with_users
from tests.arrays import along, by_scenario

TARGETS = along(target=["high", "low"])([0.02, 0.015])


@pytest.mark.parametrize(
    ("policy", "shares"),
    [
        ({"start_age": 20}, [0.48967, 0.58973]),
        ({"start_age": 25}, [0.98031, 1.1576]),
        ({"start_age": 20, "stop": (25, 0.25)}, [0.61455, 0.71709]),
        ({"start_age": 20, "stop": (30, 0.25)}, [0.53690, 0.63905]),
        ({"start_age": 20, "second": (25, 0.2)}, [0.43303, 0.54318]),
        ({"start_age": 20, "stop": (25, 0.4), "resume": (30, 0.3)}, [0.63280, 0.73432]),
    ],
)
def test_uttar_pradesh_needs_these_shares(schedule, policy, shares):
    found = required_users(schedule, growth_rate=TARGETS, **policy)
    np.testing.assert_allclose(found.share, shares, rtol=2e-5)
    np.testing.assert_array_equal(found.feasible, np.less_equal(shares, 1))


@given(
    target=st.floats(-0.02, 0.03),
    ages=st.tuples(st.floats(12, 21), st.floats(21, 35), st.floats(35, 55)),
    shares=st.tuples(st.floats(0, 0.3), st.floats(0, 1)),
    changes=st.sampled_from([[], ["stop"], ["second"], ["stop", "resume"]]),
)
def test_a_required_share_put_back_gives_the_target(schedule, target, ages, shares, changes):
    pairs = zip(ages[1:], np.cumprod(shares), strict=True)
    policy = {"start_age": ages[0], **dict(zip(changes, pairs, strict=False))}
    found = required_users(schedule, growth_rate=target, **policy)
    assume(found.feasible)
    rate = stable.growth_rate(with_users(schedule, found.share, **policy))
    assert rate == pytest.approx(target, abs=1e-12)


def test_policy_three_is_solved_for_the_second_share_too(schedule):
    common = {"growth_rate": TARGETS, "start_age": 20}
    first = TARGETS.copy(data=[0.43303, 0.54318])
    found = required_users(schedule, **common, second=(25, None), first_share=first)
    np.testing.assert_allclose(found.share, 0.2, atol=5e-5)


def test_everything_may_vary_by_scenario(schedule):
    values = np.array([[0.02, 20, 25, 0.4, 30, 0.3], [0.01, 17.3, 28, 0.1, 41.5, 0]])

    def solve(rate, start, *rest):
        policy = {"stop": rest[:2], "resume": rest[2:]}
        return required_users(schedule, growth_rate=rate, start_age=start, **policy)

    together = solve(*map(by_scenario, values.T))
    for scenario, row in enumerate(values):
        xr.testing.assert_identical(together.sel(scenario=scenario, drop=True), solve(*row))


def test_infeasible_shares_are_flagged_and_not_clipped(schedule):
    found = required_users(
        schedule,
        growth_rate=by_scenario([0.05, 0.035, 0.02, 0.02]),
        start_age=20,
        stop=(40, by_scenario([0, 0.9, 0.1, 0.1])),
        resume=(45, by_scenario([0, 0, 0.2, 0.1])),
    )
    assert found.feasible.values.tolist() == [False, False, False, True]
    assert found.share[0] < 0 < found.share[1] < 0.9


def test_todays_rate_needs_no_users(schedule):
    schedules = schedule * by_scenario(np.linspace(0.5, 1.5, 50))
    found = required_users(schedules, growth_rate=stable.growth_rate(schedules), start_age=22)
    assert found.feasible.all()
    np.testing.assert_allclose(found.share, 0, atol=1e-12)


def test_users_past_childbearing_give_nan_and_spoil_no_other(schedule):
    with pytest.warns(leslie.LeslieWarning, match="first at scenario=1") as caught:
        found = required_users(schedule, growth_rate=0.02, start_age=by_scenario([20, 50]))
    assert len(caught) == 1
    np.testing.assert_allclose(found.share, [0.48967, np.nan], atol=5e-6)
    assert found.feasible.values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth_rate": 2}, "growth_rate is 2: .*divide by 100"),
        ({"growth_rate": along(sex=["female", "male"])([0, 0])}, "cannot vary by sex"),
        ({"stop": (25, 30)}, "stop's share is 30: .*divide by 100"),
        ({"stop": (0.25, 1)}, "stop's age is 0.25: it cannot be under start_age"),
        ({"stop": (30, 0.4), "resume": (25, 0.3)}, "resume's age is 25"),
        ({"stop": 25}, "pair of an age and a share"),
        ({"resume": (30, 0.3)}, "resume needs stop"),
        ({"stop": (25, 0.1), "second": (30, 0.1)}, "not both"),
        ({"second": (25, None)}, "pass both first_share"),
        ({"second": (25, 0.2), "first_share": 0.3}, "pass both first_share"),
        ({"start_age": by_scenario([20, np.nan])}, "start_age is nan at scenario=1"),
    ],
)
def test_broken_input_is_refused(schedule, options, message):
    with pytest.raises(leslie.InputError, match=message):
        required_users(schedule, **{"growth_rate": 0.02, "start_age": 20} | options)
