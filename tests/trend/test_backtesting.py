import numpy as np
import pytest

import leslie
from leslie import trend
from tests.arrays import along

YEARS = [1971, 1981, 1991, 2001, 2011]
TOWNS = along(town=["line", "doubling"], time=YEARS)(
    [[100, 200, 300, 400, 500], [100, 200, 400, 800, 1600]]
)


def test_errors_are_shares_of_the_hidden_censuses():
    scores = trend.backtest(TOWNS, holdout=2, method=["arithmetic", "compound"])
    doubling = scores.sel(town="doubling", trend="arithmetic")
    assert doubling.time.values.tolist() == [2001, 2011]
    np.testing.assert_allclose(doubling.forecast, [550, 700])
    np.testing.assert_allclose(doubling.error, [-250 / 800, -900 / 1600])
    assert doubling.mean_error == pytest.approx(0.4375)
    assert all(set(result.attrs) == {"units", "long_name"} for result in scores.values())


def test_each_town_ranks_its_own_law_first_and_ties_share_a_rank():
    ranks = trend.backtest(TOWNS, method=["arithmetic", "geometric", "compound"])["ranking"]
    assert ranks.sel(town="line").values.tolist() == [1, 2, 3]
    assert ranks.sel(town="doubling").values.tolist() == [3, 1, 1]


def test_a_method_that_does_not_suit_has_no_rank_and_the_call_warns_once():
    with pytest.warns(leslie.LeslieWarning, match="(?s)speeding up.*graphical.*too few") as caught:
        ranks = trend.backtest(TOWNS, saturation=None)["ranking"]
    assert len(caught) == 1
    assert ranks.sel(trend="graphical").isnull().all()
    assert ranks.sel(trend="logistic").isnull().values.tolist() == [False, True]
    assert "decreasing_rate" not in ranks.trend


def test_a_town_is_judged_on_the_hidden_censuses_that_it_has():
    census = TOWNS.where((TOWNS.time < 2001) | ((TOWNS.town == "doubling") & (TOWNS.time == 2011)))
    with pytest.warns(leslie.LeslieWarning, match="town=line: no census after 1991"):
        scores = trend.backtest(census, holdout=2, method="arithmetic")
    np.testing.assert_allclose(scores.mean_error.squeeze(), [np.nan, 900 / 1600])


def test_the_references_later_years_are_hidden_too():
    line = TOWNS.sel(town="line", drop=True)
    earlier = line.assign_coords(time=line.time - 10)
    assert trend.backtest(line, method="comparative", references=earlier).mean_error == 0
    with pytest.warns(leslie.LeslieWarning, match="does not reach that far"):
        assert trend.backtest(line, method="comparative", references=line).mean_error.isnull()


@pytest.mark.parametrize(("holdout", "message"), [(4, "too few censuses"), (0, "from 1 up")])
def test_an_impossible_holdout_is_refused(holdout, message):
    with pytest.raises(leslie.InputError, match=message):
        trend.backtest(TOWNS, holdout=holdout)
