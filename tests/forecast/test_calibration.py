"""The forecasts against the UN's own, and against what happened. The fits make these slow."""

import pytest
import xarray as xr

import leslie
from leslie import forecast
from leslie.errors import held_warnings
from tests.forecast import scores

PAST = {"time": slice(None, 2015)}


@pytest.fixture(scope="module")
def wpp(data, wpp2019):
    return wpp2019 | leslie.read_wpp(data / "wpp2019", keep=["tfr", "life_expectancy"])


@pytest.fixture(scope="module")
def wpp2024(data):
    return leslie.read_wpp(data / "wpp2024", keep=["tfr", "life_expectancy"])


def test_medians_and_intervals_of_2100_are_near_those_of_wpp_2019(data, wpp):
    found = scores.against_wpp2019(wpp, data / "wpp2019", scores.hiv_countries(data), draws=500)
    limits = {"tfr": (0.03, 0.9), "female": (1.4, 0.78), "male": (1.4, 0.78), "total": (0.03, 0.9)}
    for name, (farthest, narrowest) in limits.items():
        assert found.distance[name, 2100] < farthest, found
        assert narrowest < found.width[name, 2100] < 1.1, found


def test_forecasts_from_1990_are_calibrated_to_2020(data, wpp):
    found = scores.out_of_sample(wpp, 1990, scores.hiv_countries(data), draws=500)
    assert found.error["tfr"] <= 0.44, found
    assert found.error["female"] <= 1.85, found
    assert found.in_80[["tfr", "persistent tfr", "female", "male"]].between(0.72, 0.88).all(), found
    assert found.in_80["persistent tfr"] > found.in_80["tfr"], found
    assert 0.65 <= found.in_80["drawn"] <= 0.88, found


def test_the_shipped_values_give_the_fertility_of_wpp_2024(data, wpp2024):
    with pytest.warns(leslie.LeslieWarning, match="weights collapse for the TFR"):
        paths = forecast.tfr(wpp2024["tfr"].sel(PAST), end=2100, draws=200, seed=1)
    bounds = data / "wpp2024", "tfrproj{}5", "2095-2100"
    found = scores.agreement(paths.sel(time=2095), wpp2024["tfr"], *bounds)
    # The UN used yearly series to 2023, so the two are not as close as for WPP 2019.
    assert found["distance"] < 0.1, found
    assert 0.8 < found["width"] < 1.25, found


def test_the_shipped_values_of_life_expectancy_are_those_fitted_to_wpp_2024(data, wpp2024):
    history = wpp2024["life_expectancy"].sel(PAST)
    world = forecast.fit_life_expectancy(history.drop_sel(country=scores.hiv_countries(data)))
    shipped, refitted = (
        forecast.life_expectancy(history.sel(country=356), end=2100, draws=2000, seed=1, world=each)
        for each in (None, world)
    )
    quantiles = (each.quantile([0.1, 0.5, 0.9], "scenario") for each in (shipped, refitted))
    xr.testing.assert_allclose(*quantiles, atol=0.1)


def test_rwanda_is_unlike_any_curve_and_is_named(wpp):
    history = wpp["life_expectancy"].sel(country=[356, 646], **PAST)
    with held_warnings() as held:
        forecast.life_expectancy(history, end=2030, draws=2, seed=1)
    (message,) = held
    assert "collapse for life expectancy in 1 of 2 cases, first at country=646 (Rwanda)" in message
