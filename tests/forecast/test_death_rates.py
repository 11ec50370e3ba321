"""Death rates from life expectancy."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.forecast import death_rates
from leslie.forecast.model_table import fit_model_table, model_table
from leslie.forecast.old_ages import extended
from leslie.forecast.rotation import patterns

SEXES = ["female", "male"]
JAPAN, INDIA, BRAZIL = 392, 356, 76


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "forecasts/expected.json").read_text())


@pytest.fixture(scope="module")
def history(wpp2019):
    return wpp2019["mortality"].sel(time=slice(None, 2015))


def at_birth(rates):
    return leslie.life_table(rates).ex.sel(age=0, drop=True)


def falling(ages, times=(1990, 2000, 2020)):
    """Siler's curve, falling faster among the young."""
    age, time = xr.DataArray(ages, {"age": ages}), xr.DataArray(list(times), {"time": list(times)})
    level = 0.03 * np.exp(-age) + 5e-4 + 0.9 / (1 + np.exp(10 - 0.1 * age))
    return level * np.exp((2000 - time) * (0.03 - 2.5e-4 * age))


@pytest.mark.parametrize("country", [JAPAN, INDIA, BRAZIL])
def test_old_ages_patterns_and_rates_are_those_of_mortcast(history, expected, country):
    peer, own = expected["mortcast_wpp2019"][str(country)], history.sel(country=country)
    both, women = extended("history", own), extended("history", own.sel(sex="female"))
    assert both.age.values.tolist() == peer["ages"]
    np.testing.assert_allclose(women.sel(time=2015), peer["kannisto_female_2015"], rtol=1e-10)
    found = patterns("history", np.log(both))
    np.testing.assert_allclose(found, [peer["bx"], peer["ultimate_bx"]], rtol=1e-10)
    target = xr.DataArray([peer[f"e0_{s}"] for s in SEXES], {"sex": SEXES, "time": peer["periods"]})
    rates = death_rates(target, history=own)
    for sex in SEXES:
        last = both.sel(time=2015, sex=sex)
        np.testing.assert_allclose(last, peer[f"cokannisto_{sex}_2015"], rtol=1e-10)
        # MortCast meets life expectancy to only 0.01.
        np.testing.assert_allclose(rates.sel(sex=sex).T, peer[f"mx_{sex}"], rtol=0.0025)


def test_every_country_reaches_any_life_expectancy_in_any_order(history):
    years = [80.0, 5, 130, 20, 105, 104, 60]
    target = xr.DataArray(years, {"time": 2020 + 5 * np.arange(len(years))})
    for past in (history, history.isel(time=[0, 1]), None):
        assert abs(at_birth(death_rates(target, history=past)) / target - 1).max() < 1e-4


@pytest.mark.parametrize(
    ("ages", "last"),
    [(range(111), 130), (range(0, 86, 5), 130), (range(0, 91, 10), 130), (range(0, 61, 5), 60)],
)
def test_any_age_groups_serve(ages, last):
    rates = death_rates(83.5, history=falling(list(ages)))
    assert rates.dims == ("age",)
    assert rates.age[-1] == last
    assert at_birth(rates) == pytest.approx(83.5, rel=1e-9)


def test_the_last_life_expectancy_gives_the_last_rates():
    past = falling(list(range(0, 61, 5)))
    last = past.isel(time=-1, drop=True)
    np.testing.assert_allclose(death_rates(at_birth(last), history=past), last, rtol=1e-8)


def test_a_path_does_not_depend_on_the_others(history):
    noise = np.random.default_rng(1).normal(0, 4, (3, 2, 2, 37))
    labels = {"time": [2020, 2025, 2030], "sex": SEXES, "country": [INDIA, JAPAN]}
    target = xr.DataArray(78 + noise, labels, [*labels, "scenario"])
    for past in (history.sel(country=[JAPAN, INDIA]), None):
        whole = death_rates(target, history=past).sel(country=JAPAN).isel(scenario=20)
        past = past if past is None else past.sel(country=JAPAN)
        alone = death_rates(target.sel(country=JAPAN).isel(scenario=20), history=past)
        np.testing.assert_array_equal(alone, whole)


def test_the_result_has_the_sexes_that_were_asked_for(history):
    both = xr.DataArray([70.0, 75], {"sex": ["male", "female"]})
    for past in (history.sel(country=INDIA), falling(list(range(101))), None):
        for target in (both, both.sel(sex="male"), both.sel(sex=["female"])):
            found = at_birth(death_rates(target, history=past))
            np.testing.assert_array_equal(found.sex, target.sex)
            np.testing.assert_allclose(found, target, rtol=1e-9)
    assert death_rates(70).sex.values.tolist() == SEXES
    with pytest.raises(leslie.InputError, match="history is for sex='male' alone"):
        death_rates(both, history=history.sel(sex="male"))


def test_the_shipped_model_table_is_the_fitted_one(wpp2019, expected):
    script = runpy.run_path(Path(__file__).parents[2] / "data/forecast/refit_life_table.py")
    assert script["HIV"] == expected["e0"]["hiv_countries"]
    fitted = fit_model_table(wpp2019["mortality"].drop_sel(country=script["HIV"]))
    xr.testing.assert_allclose(model_table(), fitted, rtol=0, atol=5.1e-5)


def test_the_model_table_is_near_the_rates_of_a_later_revision(data):
    later = leslie.read_wpp(data / "wpp2024", keep="mortality")["mortality"].sel(time=2015)
    error = abs(np.log(death_rates(at_birth(later)) / later)).sel(age=slice(95))
    # Coale and Demeny's West table misses the rates of the 2019 revision by 0.28.
    assert error.mean(["age", "sex"]).median() < 0.28


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (lambda past: past.isel(time=-1), "two times or more"),
        (lambda past: past.isel(time=[0]), "two times or more"),
        (lambda past: past.where(past.age != 10, 0), "is 0 at age=10, time=1990.*no logarithm"),
        (lambda past: past.where(past.time != 2000), "is nan at age=0, time=2000"),
        (lambda past: past.where(past.age != 95, 1.2), "is 1.2 at age=95.*Kannisto"),
        (lambda past: 1000 * past, "per 1,000"),
        (lambda past: past.sel(age=slice(50, None)), "must start at age 0"),
        (lambda past: past.sel(age=slice(10)), "groups from 15 to 64"),
        (lambda past: past.isel(time=0, drop=True) + 0 * past, "does not change over time"),
    ],
)
def test_a_broken_history_is_refused(broken, message):
    with pytest.raises(leslie.InputError, match=message):
        death_rates(80, history=broken(falling(list(range(0, 101, 5)))))


def test_rates_from_age_100_are_not_read():
    past = falling(list(range(111)))
    gaps = past.where(past.age < 100, 0).where(past.age < 105)
    xr.testing.assert_identical(death_rates(80, history=gaps), death_rates(80, history=past))


def test_a_history_that_holds_the_projection_is_warned_of(wpp2019):
    target = xr.DataArray([72.0], {"time": [2020]})
    with pytest.warns(leslie.LeslieWarning, match="history runs to 2095"):
        death_rates(target, history=wpp2019["mortality"].sel(country=INDIA))
