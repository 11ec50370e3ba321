import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from leslie import trend
from tests.arrays import along

AHEAD = np.array([3, 10, 40])
FITTED = [
    "arithmetic",
    "geometric",
    "compound",
    "incremental",
    "iller_bankasi",
    "logistic",
    "logistic_least_squares",
    "graphical",
]

uneven = st.lists(st.integers(2, 15), min_size=2, max_size=7)
even = st.builds(lambda gap, count: [gap] * count, st.integers(2, 15), st.integers(2, 7))
# Years from the last census.
years = (even | uneven).map(lambda gaps: np.cumsum([0, *gaps]) - sum(gaps))
sizes = st.floats(1e2, 1e9)
pytestmark = pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")


def assert_continues(law, years, method, rtol=1e-9, **given):
    census = along(time=2011 + years)(law(years))
    found = trend.forecast(census, 2011 + AHEAD, method=method, **given)
    np.testing.assert_allclose(found, law(AHEAD), rtol)


@given(years, sizes, st.floats(-0.02, 0.009))
def test_arithmetic_continues_a_line(years, size, slope):
    assert_continues(lambda t: size * (1 + slope * t), years, "arithmetic")


@given(years, sizes, st.floats(0, 0.06))
def test_geometric_continues_steady_growth(years, size, rate):
    assert_continues(lambda t: size * (1 + rate) ** t, years, "geometric")


@given(years, sizes, st.floats(-0.06, 0.06))
def test_compound_continues_steady_growth_or_decline(years, size, rate):
    assert_continues(lambda t: size * (1 + rate) ** t, years, "compound")


@pytest.mark.parametrize("method", ["logistic", "logistic_least_squares"])
@given(years, sizes, st.floats(0.01, 0.1), st.floats(-40, 30))
def test_logistic_continues_its_curve(method, years, top, rate, midpoint):
    assert_continues(lambda t: top / (1 + np.exp(-rate * (t - midpoint))), years, method, 1e-7)


@given(years, sizes, st.floats(0.001, 0.05), st.floats(0.01, 0.99))
def test_decreasing_rate_continues_its_curve(years, top, rate, first_gap):
    def law(t):
        return top * (1 - first_gap * np.exp(-rate * (t - years[0])))

    assert_continues(law, years, "decreasing_rate", saturation=top)


def towns(seed):
    """Slowing growth with noise, and with some censuses missing."""
    random = np.random.default_rng(seed)
    gains = random.normal(np.linspace(0.3, 0.1, 7), 0.06, (2, 3, 7))
    totals = np.where(random.random(gains.shape) < 0.12, np.nan, 1e4 * np.exp(gains.cumsum(-1)))
    time = [1951, 1961, 1971, 1984, 1991, 2001, 2011]
    return along(state=["x", "y"], town=["a", "b", "c"], time=time)(totals)


REFERENCES = along(time=[1800, 1850, 1900, 2000], reference=[1, 2])([[1e3, 2e3]]).cumprod("time")
NEEDS = {"decreasing_rate": {"saturation": 6e4}, "comparative": {"references": REFERENCES}}


@pytest.mark.parametrize("method", [*FITTED, *NEEDS])
@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_a_batch_equals_its_single_series_without_their_gaps(method, seed):
    census, given = towns(seed), NEEDS.get(method, {})
    batch = trend.forecast(census, 2011 + AHEAD, method=method, **given)
    assert batch.dims == ("time", "state", "town")
    for place in np.ndindex(2, 3):
        alone = trend.forecast(census[place].dropna("time"), 2011 + AHEAD, method=[method], **given)
        np.testing.assert_array_equal(batch[:, *place], alone[:, 0])


@pytest.mark.parametrize("method", FITTED)
def test_fitted_parameters_given_back_make_the_same_forecast(method):
    census = towns(1)
    fitted = trend.fit(census, method=method)
    expected = trend.forecast(census, 2051, method=method)
    assert expected.notnull().any()
    xr.testing.assert_identical(trend.forecast(census, 2051, method=method, **fitted), expected)


def test_order_and_number_type_make_no_difference():
    census = towns(2).fillna(2e4).round()
    shuffled = census.isel(time=[3, 0, 6, 1, 5, 2, 4]).astype(np.int32).T.transpose("state", ...)
    xr.testing.assert_identical(
        trend.forecast(shuffled, [2051, 2021], method=FITTED),
        trend.forecast(census, [2021, 2051], method=FITTED),
    )
