import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import curve_fit
from scipy.stats import gmean

import leslie
from leslie import trend
from leslie.bundled import table
from tests.arrays import along

YEARS = [2021, 2031, 2041, 2051]
INDIA = leslie.datasets.india_censuses()


def decennial(*totals):
    return along(time=range(2021 - 10 * len(totals), 2021, 10))(totals)


@pytest.mark.parametrize(
    ("method", "given", "millions"),
    [
        ("arithmetic", {}, [1352.33, 1493.94, 1635.55, 1777.15]),
        ("geometric", {}, [1479.75, 1808.56, 2210.42, 2701.58]),
        ("incremental", {}, [1373.10, 1556.25, 1760.16, 1984.84]),
        ("iller_bankasi", {}, [1481.25, 1812.21, 2217.12, 2712.51]),
        ("decreasing_rate", {"saturation": 1_941_390_993}, [1298.88, 1376.40, 1444.56, 1504.50]),
    ],
)
def test_forecasts_for_india(method, given, millions):
    totals = trend.forecast(INDIA, YEARS, method=method, **given)
    np.testing.assert_allclose(totals / 1e6, millions, atol=0.005, rtol=0)
    assert totals.attrs == {"units": "persons", "long_name": "total population"}


@pytest.mark.parametrize(
    ("method", "name", "value", "within"),
    [
        ("arithmetic", "increment", 141_606_489, 0.5),
        ("geometric", "growth", 0.222202, 5e-7),
        ("incremental", "increment_change", 20_768_499, 0.5),
        ("iller_bankasi", "rate", 0.0203710, 5e-8),
    ],
)
def test_parameters_for_india(method, name, value, within):
    fitted = trend.fit(INDIA, method=method)[name]
    assert fitted.item() == pytest.approx(value, abs=within)
    assert set(fitted.attrs) == {"units", "long_name"}


def test_the_logistic_on_the_papers_estimates():
    totals = table("kumar-2021/estimates").set_index("time").to_xarray()["total"]
    assert trend.fit(totals, method="logistic").saturation == pytest.approx(1_936_004_805, abs=0.5)
    assert trend.forecast(totals, 2021, method="logistic") == pytest.approx(1398.12e6, abs=5e3)
    with pytest.warns(leslie.LeslieWarning, match="speeding up"):
        assert trend.fit(totals[:3], method="logistic").saturation.isnull()


def test_incremental_starts_from_the_mean_increment_and_not_the_last():
    assert trend.forecast(decennial(0, 1, 4, 9), 2021, method="incremental") == 14


def test_uneven_intervals_are_brought_to_their_mean_length():
    census = along(time=[1980, 1985, 2000])([100, 110, 170])
    found = trend.forecast(census, 2010, method=["arithmetic", "incremental", "geometric"])
    growth = (1.1**2 - 1) ** (5 / 20) * ((170 / 110) ** (2 / 3) - 1) ** (15 / 20)
    np.testing.assert_allclose(found[0], [170 + 35, 170 + 35 + 20, 170 * (1 + growth)])


UNEVEN = along(time=[1981, 1991, 2001, 2010, 2011])([1000, 1200, 1400, 1580, 1700])
LENGTHS = np.array([10, 10, 9, 1])
YEARLY = (UNEVEN.values[1:] / UNEVEN.values[:-1]) ** (1 / LENGTHS)


@pytest.mark.parametrize(
    ("method", "given", "expected"),
    [
        ("arithmetic", {}, 1700 + 20 * 700 / 30),
        # The yearly gain goes from 20 to 120 in five years, and that change weighs 9 in 199.
        ("incremental", {}, 1700 + 20 * 700 / 30 + 20 * 9 / 199 * 20 * 27.5 / 2),
        ("geometric", {}, 1700 * (1 + gmean(YEARLY**7.5 - 1, weights=LENGTHS)) ** (20 / 7.5)),
        ("compound", {}, 1700 * 1.7 ** (20 / 30)),
        ("iller_bankasi", {}, 1700 * np.average(YEARLY.clip(1.01, 1.03), weights=LENGTHS) ** 20),
        ("decreasing_rate", {"saturation": 3000}, 3000 - 1300 * (1300 / 2000) ** (20 / 30)),
    ],
)
def test_intervals_weigh_by_their_length(method, given, expected):
    gapped = UNEVEN.reindex(time=[1971, 1981, 1991, 1995, 2001, 2010, 2011])
    for census in (UNEVEN, gapped):
        assert trend.forecast(census, 2031, method=method, **given) == pytest.approx(expected)
    later = xr.concat([gapped, along(time=[2031])([2000])], "time")
    tested = trend.backtest(later, method=method, **given)
    assert tested.mean_error.item() == pytest.approx(abs(expected / 2000 - 1))


def test_the_change_in_the_gain_is_that_of_a_parabola_at_any_spacing():
    census = 3 * (UNEVEN.time - 1900) ** 2
    fitted = trend.fit(census, method="incremental", interval=10)
    assert fitted.increment_change == pytest.approx(2 * 3 * 10**2)


def test_iller_bankasi_holds_each_rate_between_one_and_three_per_cent():
    census = decennial(1000, 900, 900 * 1.025**10, 9000)
    assert trend.fit(census, method="iller_bankasi").rate == pytest.approx(0.065 / 3)


def test_compound_takes_a_shrinking_town():
    assert trend.forecast(decennial(400, 900, 100), 2021, method="compound") == pytest.approx(50)


def test_a_given_saturation_takes_the_logistic_through_the_last_two_censuses():
    found = trend.forecast(decennial(7, 200, 500), 2021, method="logistic", saturation=1000)
    assert found == pytest.approx(800)


@pytest.mark.parametrize("saturation", [None, 2.5e9])
def test_least_squares_agrees_with_curve_fit(saturation):
    def curve(year, rate, midpoint, top=saturation and saturation / 1e9):
        return top / (1 + np.exp(-rate * (year - midpoint)))

    start = [0.03, 2020, 3][: 2 if saturation else 3]
    best, _ = curve_fit(curve, INDIA.time, INDIA / 1e9, start, xtol=1e-14, ftol=1e-14)
    found = trend.forecast(INDIA, YEARS, method="logistic_least_squares", saturation=saturation)
    np.testing.assert_allclose(found / 1e9, curve(np.array(YEARS), *best), rtol=1e-6)


@pytest.mark.parametrize(
    "years", [range(1951, 2012, 10), [1950, 1957, 1970, 1972, 1990], range(1990, 2010)]
)
def test_graphical_continues_scipys_smoothing_spline(years):
    heights = np.random.default_rng(0).normal(0.1, 0.05, (len(years), 8)).cumsum(axis=0) + 9
    census = along(time=years, town=range(8))(np.exp(heights))
    splines, end = [make_smoothing_spline(years, town) for town in heights.T], years[-1]
    expected = [np.exp(spline(end) + spline(end, nu=1) * (2031 - end)) for spline in splines]
    np.testing.assert_allclose(trend.forecast(census, 2031, method="graphical")[0], expected, 1e-5)


REFERENCES = along(reference=["a", "b"], time=[1900, 1910, 1920, 1940])(
    [[50, 150, 250, 300], [100, np.nan, 140, 240]]
)


def test_comparative_averages_what_the_references_did_next():
    options = {"method": "comparative", "references": REFERENCES}
    assert trend.fit(decennial(100), **options).passed.to_series().to_dict() == {
        "a": 1905,
        "b": 1900,
    }
    found = trend.forecast(decennial(100), [2021, 2041], **options)
    np.testing.assert_allclose(found, [(200 + 120) / 2, (287.5 + 190) / 2])


def test_comparative_stops_where_a_reference_ends():
    with pytest.warns(leslie.LeslieWarning, match="does not reach that far"):
        found = trend.forecast(
            decennial(100), [2021, 2051], method="comparative", references=REFERENCES
        )
    np.testing.assert_allclose(found, [160, np.nan])


def test_comparative_says_when_a_reference_was_never_that_size():
    census = along(time=[2011], town=["small", "middling", "large"])([100, 250, 900])
    with pytest.warns(leslie.LeslieWarning, match="(?s)large: no reference.*leaves out.*middling"):
        found = trend.forecast(census, 2021, method="comparative", references=REFERENCES)
    np.testing.assert_allclose(found[0], [160, 275, np.nan])


def test_parameters_broadcast_and_are_matched_by_label():
    census = along(time=[2011], town=["a", "b"])([100, 200])
    increment = along(town=["b", "a"], variant=["low", "high"])([[1, 2], [3, 4]])
    found = trend.forecast(census, 2021, method="arithmetic", increment=increment, interval=5)
    assert found.dims == ("time", "town", "variant")
    np.testing.assert_array_equal(found[0], [[106, 108], [202, 204]])


def test_side_by_side_a_parameter_goes_to_the_methods_that_take_it():
    saturation = along(variant=["low", "high"])([400, 1000])
    found = trend.forecast(
        decennial(100, 200), 2021, method=["arithmetic", "decreasing_rate"], saturation=saturation
    )
    expected = [[300, 300], [400 - 200 * 2 / 3, 1000 - 800 * 8 / 9]]
    np.testing.assert_allclose(found.sel(time=2021).transpose("trend", ...), expected)


@pytest.mark.parametrize(
    ("method", "given", "totals", "cause"),
    [
        ("logistic", {}, [100, 120, 170], "speeding up"),
        ("logistic", {}, [100, 110, 121], "speeding up or steady"),
        ("logistic", {}, [100, 90, 85], "not growing"),
        ("logistic_least_squares", {}, [100, 120, 170], "speeding up"),
        ("logistic_least_squares", {}, [100, 90, 85], "not growing"),
        ("geometric", {}, [100, 90, 120], "shrank.*'compound'"),
        ("compound", {}, [0, 90, 120], "a census is 0"),
        ("decreasing_rate", {"saturation": 400}, [100, 300, 500], "not above the last census"),
        ("decreasing_rate", {"saturation": 400}, [100, 500, 300], "not above an earlier census"),
        ("logistic", {"saturation": 400}, [100, 300, 500], "not above the last census"),
        ("logistic_least_squares", {"saturation": 400}, [9, 300, 500], "not above the last census"),
        ("incremental", {}, [np.nan, 90, 120], "too few censuses; it needs 3"),
        ("compound", {}, [np.nan] * 3, "too few censuses"),
    ],
)
def test_a_series_that_a_method_does_not_suit_is_nan_alone(method, given, totals, cause):
    sound = decennial(100, 150, 190)
    census = xr.concat([sound, decennial(*totals)], "town").assign_coords(town=["sound", "odd"])
    with pytest.warns(leslie.LeslieWarning, match=f"1 of 2 cases.*town=odd: .*{cause}") as caught:
        found = trend.forecast(census, YEARS, method=method, **given)
    assert len(caught) == 1
    assert found.sel(town="odd").isnull().all()
    alone = trend.forecast(sound, YEARS, method=method, **given)
    np.testing.assert_array_equal(found.sel(town="sound"), alone)
    assert alone.notnull().all()


def test_a_falling_trend_is_held_at_zero():
    with pytest.warns(leslie.LeslieWarning, match="held at 0"):
        found = trend.forecast(decennial(250, 150), YEARS, method="arithmetic")
    np.testing.assert_array_equal(found, [50, 0, 0, 0])


def test_a_trend_that_overflows_is_nan():
    with pytest.warns(leslie.LeslieWarning, match="overflows"):
        assert trend.forecast(INDIA, 1e6, method="compound").isnull()


@pytest.mark.parametrize(
    ("census", "options", "message"),
    [
        (decennial(1), {}, "too few censuses; it needs 2 and has 1"),
        (decennial(1, 2, 3, 4), {"method": "graphical"}, "needs 5 and has 4"),
        (along(time=[2001, 2011, 2001])([1, 2, 3]), {}, "time=2001 more than once"),
        (decennial(1, -2), {}, "census is -2 at time=2011"),
        (decennial(np.inf, 2), {}, "census is inf at time=2001"),
        ([1, 2], {}, "census is a list"),
        (INDIA, {"method": "arithmatic"}, "Did you mean 'arithmetic'"),
        (INDIA, {"method": []}, "method is empty"),
        (INDIA, {"method": "decreasing_rate"}, "needs saturation"),
        (INDIA, {"method": "geometric", "rate": 0.2}, "rate is not a parameter.*growth"),
        (INDIA, {"method": "geometric", "growth": 21.5}, "divide by 100"),
        (INDIA, {"method": "compound", "rate": 2}, "divide by 100"),
        (INDIA, {"increment": INDIA}, "increment cannot vary by time"),
        (
            INDIA,
            {"method": "comparative", "references": REFERENCES.rename(reference="city")},
            r"rename\(city='reference'\)",
        ),
    ],
)
def test_broken_input_is_refused_with_its_cause(census, options, message):
    with pytest.raises(leslie.InputError, match=message):
        trend.forecast(census, 2021, **{"method": "arithmetic"} | options)


@pytest.mark.parametrize("interval", [1, 5, 10, 20])
def test_the_change_in_the_gain_is_per_interval_whatever_its_length(interval):
    squares = decennial(0, 100, 400, 900)  # The second difference of t^2 over h years is 2 h^2.
    found = trend.fit(squares, method="incremental", interval=interval)
    assert found.increment_change == pytest.approx(2 * interval**2)


@pytest.mark.parametrize("name", [None, "Year", "census_year"])
def test_a_pandas_series_serves_as_a_census(name):
    census = pd.Series(
        [100, None, 300, 400], pd.Index([1981, 1991, 2001, 2011], name=name), "Int64"
    )
    assert trend.forecast(census, 2031, method="arithmetic").item() == 600
    assert trend.fit(census, method="arithmetic", interval=10).increment == pytest.approx(100)
    assert trend.backtest(census, method="arithmetic").mean_error.item() == 0


def test_a_frame_of_towns_serves_as_censuses_and_a_series_as_a_reference():
    towns = pd.DataFrame({"A": [100, 200], "B": [50, 100]}, [2001, 2011]).rename_axis(
        columns="town"
    )
    larger = pd.Series([100, 600], [1900, 1950])
    found = trend.forecast(towns, 2021, method="comparative", references=larger)
    assert found.sel(town=["A", "B"]).values.tolist() == [[300, 200]]
