import json

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, forecast
from leslie.forecast.decline import Curves, phases

YEARS = np.arange(1950, 2020, 5)
FALLING = [5.9, 5.9, 5.89, 5.72, 5.41, 4.97, 4.68, 4.27, 3.83, 3.48, 3.14, 2.8, 2.4, 2.24]
RECOVERING = [2.8, 2.7, 2.8, 2.6, 2.3, 1.9, 1.8, 1.7, 1.6, 1.5, 1.55, 1.6, 1.65, 1.7]
HIGH = [6.3, 6.3, 6.4, 6.4, 6.6, 6.8, 6.8, 6.6, 6.4, 6.2, 6.1, 5.9, 5.7, 5.4]
HISTORY = xr.DataArray(
    [FALLING, RECOVERING, HIGH], {"country": ["falling", "recovering", "high"], "time": YEARS}
)
ONE = HISTORY.sel(country="falling", drop=True)


def tfr(history=ONE, **options):
    return forecast.tfr(history, **{"end": 2100, "draws": 50, "seed": 1} | options)


@pytest.fixture(scope="module")
def bayes_tfr(data):
    return json.loads((data / "forecasts/expected.json").read_text())["tfr"]


def test_the_curve_is_that_of_bayes_tfr(bayes_tfr):
    known = bayes_tfr["curve"]
    curve = Curves(*(known[name] for name in ("d", "U", "D1", "D3", "D4")))
    np.testing.assert_allclose(curve.fall(np.array(known["tfr"])), known["decline"], atol=1e-11)


def test_every_country_has_the_phases_that_bayes_tfr_finds(data, bayes_tfr):
    known = bayes_tfr["phases"]
    history = leslie.read_wpp(data / "wpp2019", keep="tfr")["tfr"].sel(time=YEARS)
    found = [
        tuple(None if index is None else YEARS[index] for index in phases(past))
        for past in history.sel(country=known["country"]).values.T
    ]
    assert found == list(zip(known["decline_start"], known["recovery_start"], strict=True))


def test_paths_cover_the_steps_from_the_history_to_the_end():
    paths = tfr(HISTORY, end=2035)
    assert paths.dims == ("time", "country", "scenario")
    assert paths.time.values.tolist() == [2020, 2025, 2030]
    assert paths.scenario.values.tolist() == list(range(50))
    assert (paths.name, paths.units) == ("tfr", "1")


@pytest.mark.parametrize("options", [{}, {"persistent": True, "correlation": 0.3}])
def test_a_path_depends_only_on_the_seed_its_number_and_its_history(options):
    together = tfr(HISTORY, **options).sel(country="falling", drop=True)
    alone = tfr(ONE[::-1], draws=7, end=2050, **options)
    xr.testing.assert_identical(alone, together[:6, :7])
    assert (tfr(seed=2, **options) != together).all()


@pytest.mark.parametrize("correlation", [0, 0.4])
def test_the_first_shocks_of_two_places_have_the_correlation_asked_for(correlation):
    pair = xr.concat([HISTORY[1], HISTORY[1] - 0.1], "country")
    first = tfr(pair, end=2025, draws=10_000, correlation=correlation)[0]
    # The places' own levels add a little variance that is not shared.
    assert np.corrcoef(first)[0, 1] == pytest.approx(correlation, abs=0.04)


def test_correlation_leaves_each_place_its_own_distribution():
    apart, linked = (tfr(draws=10_000, correlation=each) for each in (0, 0.5))
    q = [0.1, 0.5, 0.9]
    xr.testing.assert_allclose(*(p.quantile(q, "scenario") for p in (apart, linked)), atol=0.03)


def test_paths_stay_above_half_a_child_and_under_the_peak():
    paths = tfr(HISTORY, draws=2000, end=2200, persistent=True)
    assert paths.min() > 0.5
    assert paths.sel(country="high").max() < max(HIGH)


def test_a_decline_that_starts_in_the_last_period_starts_with_a_fall():
    first = tfr(ONE.copy(data=np.linspace(6, 7, 14)), draws=1000)[0]
    assert first.max() < 7
    assert 6.5 < first.median() < 6.9


def test_few_recoveries_take_the_fixed_values_of_the_un():
    history = HISTORY[0].drop_vars("country") * xr.DataArray(np.linspace(1, 1.2, 20), dims="place")
    world = forecast.fit_tfr(history[-4:])
    paths = tfr(HISTORY[1], world=world, draws=20_000, end=2025)
    assert paths.mean() == pytest.approx(2.1 + 0.8859 * (1.7 - 2.1), abs=0.003)
    assert paths.std() == pytest.approx(0.1016, abs=0.003)
    assert all(np.isfinite(each) and each.long_name for each in world.values())


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (ONE.drop_sel(time=1980), "from time=1975 to 1985.*Fill the gap"),
        (ONE.where(ONE.time != 1980), "nan at time=1980"),
        (ONE.assign_coords(time=range(2006, 2020)), "five years.*coarsen"),
        (ONE[-2:], "too short.*at least 3"),
        (ONE.where(ONE.time != 2015, 0), "is 0 at time=2015: it must be above 0"),
        (1000 * ONE, "divide by 1000"),
        (ONE.expand_dims(age=[20, 25]), "varies by age"),
        (ONE.expand_dims(scenario=2), "numbers the paths"),
        (ONE.rename(time="year"), "Rename it"),
        (FALLING, "has no labels"),
    ],
)
def test_a_broken_history_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        tfr(history)


def test_the_remedy_for_a_yearly_series_works():
    yearly = ONE.interp(time=range(1998, 2015))
    periods = yearly.coarsen(time=5, boundary="trim", side="right", coord_func="min").mean()
    assert tfr(periods, end=2025).time.values.tolist() == [2015, 2020]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": 2020}, "no step is left"),
        ({"end": 2051}, "nearest are 2050 and 2055"),
        ({"draws": 0}, "draws is 0"),
        ({"draws": None}, "draws is None"),
        ({"draws": 10**13}, "memory"),
        ({"seed": None}, "seed is None"),
        ({"correlation": 10}, "correlation is 10"),
        ({"world": xr.Dataset()}, "world has no 'decline_mean_pace'"),
    ],
)
def test_a_broken_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        tfr(**options)


def test_a_few_countries_cannot_give_world_values():
    with pytest.raises(InputError, match="at least 20 countries, and history has 3"):
        forecast.fit_tfr(HISTORY)


def test_places_with_equal_histories_get_equal_paths_and_a_warning():
    history = xr.DataArray([5.9, 5.4, 4.6, 3.9, 3.3], {"time": range(1995, 2020, 5)})
    asked = {"end": 2040, "draws": 8, "seed": 1}
    places = history * xr.DataArray([0.9, 1, 1], {"region": ["a", "b", "c"]})
    with pytest.warns(leslie.LeslieWarning, match="same history.* 2 of 3 cases, first at region=b"):
        paths = leslie.forecast.tfr(places, **asked)
    np.testing.assert_array_equal(paths.sel(region="c"), leslie.forecast.tfr(history, **asked))
    leslie.forecast.tfr(places.rename(region="policy_scenario"), **asked)
