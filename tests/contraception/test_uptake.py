import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.contraception import staged_uptake
from tests.arrays import by_scenario


@pytest.mark.parametrize("shares", [(0.75, 0.5), np.array([0.75, 0.5, 1])])
@pytest.mark.parametrize(
    ("marriage_age", "expected"),
    [(None, [1.36138, 0.015091, 0.022438, 0.01802]), (20, [0.6899, -0.015788, 0.053317, 0.05034])],
)
def test_policies_five_and_six_in_uttar_pradesh(schedule, shares, marriage_age, expected):
    found = staged_uptake(schedule, ages=(23, 28, 32), shares=shares, marriage_age=marriage_age)
    assert list(found) == ["nrr", "growth_rate", "reduction", "reduction_linear"]
    assert (abs(found.to_dataarray() - expected) < [5e-6, 5e-7, 5e-7, 5e-6]).all()


def test_no_users_change_nothing(schedule):
    found = staged_uptake(schedule, ages=(23.1, 28.7), shares=(0, 0))
    assert found.reduction == found.reduction_linear == 0


def test_the_first_order_fall_is_the_limit_of_the_exact_one(schedule):
    found = staged_uptake(schedule, ages=(22,), shares=(1e-5,))
    assert found.reduction_linear == pytest.approx(found.reduction.item(), 1e-4)


def test_users_who_start_before_marriage_are_users_after_it(schedule):
    late = staged_uptake(schedule, ages=(18, 30), shares=(0.5, 0), marriage_age=25)
    assert late.nrr == pytest.approx((schedule.sel(age=[25, 30, 35, 40, 45]).sum() / 2).item())


def test_a_policy_that_ends_all_births_spoils_no_other(schedule):
    with pytest.warns(leslie.LeslieWarning, match="first at scenario=1") as caught:
        found = staged_uptake(
            schedule, ages=(23, 32.3), shares=(0.7,), marriage_age=by_scenario([20, 32.3])
        )
    assert len(caught) == 1
    np.testing.assert_array_equal(found.sel(scenario=1).to_dataarray(), [0, *[np.nan] * 3])
    alone = staged_uptake(schedule, ages=(23, 32.3), shares=(0.7,), marriage_age=20)
    xr.testing.assert_identical(found.sel(scenario=0, drop=True), alone)


@pytest.mark.parametrize(
    ("ages", "shares", "message"),
    [
        ((28, 23), (0.5,), r"ages\[1\] is 23: it cannot be under ages\[0\]"),
        ((23, 28), (75, 50), r"shares\[0\] is 75: .*divide by 100"),
        ((23, 28, 32), (0.5,), "ages has 3 values and shares has 1"),
        (by_scenario([23, 28]), (0.5,), "an item for each stage"),
    ],
)
def test_broken_stages_are_refused(schedule, ages, shares, message):
    with pytest.raises(leslie.InputError, match=message):
        staged_uptake(schedule, ages=ages, shares=shares)


def test_a_marriage_age_may_be_the_whole_policy(schedule):
    found = staged_uptake(schedule, ages=(), shares=(), marriage_age=20)
    assert found.nrr == pytest.approx(2.43258 - 0.67148, abs=1e-5)
