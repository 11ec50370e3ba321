import json

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, forecast
from leslie.forecast.gains import gain
from leslie.forecast.sex_gap import fit_gap

FEMALE = [37, 40, 43, 46, 49, 52.5, 55, 57, 60, 62.5, 64.5, 66.5, 69, 70.5]
HISTORY = xr.DataArray(
    np.transpose([FEMALE, FEMALE - np.linspace(-1, 2.5, 14)]),
    {"time": np.arange(1950, 2020, 5), "sex": ["female", "male"]},
)


def paths(history=HISTORY, **options):
    return forecast.life_expectancy(history, **{"end": 2100, "draws": 50, "seed": 1} | options)


@pytest.fixture(scope="module")
def bayes_life(data):
    return json.loads((data / "forecasts/expected.json").read_text())["e0"]


def test_the_curve_is_that_of_bayes_life(bayes_life):
    known = bayes_life["curve"]
    found = gain(np.array([*known["D"], known["k"], known["z"]]), np.array(known["e0"]))
    np.testing.assert_allclose(found, known["gain"], atol=1e-10)


def test_the_gap_is_near_that_of_bayes_life_which_also_fits_its_degrees_of_freedom(
    data, bayes_life
):
    wpp = leslie.read_wpp(data / "wpp2019", keep="life_expectancy")["life_expectancy"]
    history = wpp.sel(time=slice(None, 2015)).drop_sel(country=bayes_life["hiv_countries"])
    female, male = history.transpose("sex", "country", "time").values
    names = "intercept first_female_e0 previous_gap female_e0 female_e0_over_75 scale high_e0_sd"
    known = [bayes_life["gap"][name] for name in names.split()]
    np.testing.assert_allclose(fit_gap(female[:, 0], female, female - male), known, rtol=0.06)


def test_a_path_depends_only_on_the_seed_its_number_and_its_history():
    together = paths(HISTORY + xr.DataArray([5, 0, 9], {"place": list("abc")}))
    assert together.dims == ("time", "sex", "place", "scenario")
    alone = paths(HISTORY[::-1, ::-1], draws=7, end=2050)
    xr.testing.assert_identical(alone, together.sel(place="b", drop=True)[:6, :, :7])


def test_a_history_without_sex_is_female():
    xr.testing.assert_identical(paths(HISTORY.sel(sex="female", drop=True)), paths()[:, 0])


def test_a_gap_that_has_opened_never_closes_or_passes_18_years():
    female, male = paths(draws=5000, end=2150).transpose("sex", ...)
    assert 0 < (female - male).min() < (female - male).max() < 18


def test_a_history_that_starts_late_gives_the_same_gap():
    gaps = [paths(each, draws=4000)[-1].diff("sex").median() for each in (HISTORY, HISTORY[-4:])]
    assert abs(gaps[0] - gaps[1]) < 0.4


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (HISTORY.drop_sel(time=1980), "Fill the gap"),
        (HISTORY.where(HISTORY.time != 1980), "nan at time=1980, sex=female"),
        (HISTORY.assign_coords(time=range(2006, 2020)), "five years"),
        (HISTORY[-1:], "too short"),
        (0 * HISTORY, "is 0 at time=1950"),
        (12 * HISTORY, "in years"),
        (HISTORY.sel(sex="male"), "no sex='female'"),
        (HISTORY.assign_coords(sex=["F", "M"]), "'female' and 'male'"),
        (HISTORY.expand_dims(age=[0, 65]), "cannot vary by age"),
    ],
)
def test_a_broken_history_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        paths(history)
