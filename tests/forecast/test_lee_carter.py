"""Lee and Carter's model, against the R packages demography and StMoMo."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import leslie
from leslie import forecast


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "forecasts/expected.json").read_text())


def read(file, *labels):
    rows = pd.read_csv(file).rename(columns={"year": "time"})
    return rows.set_index(["age", "time", *labels]).to_xarray()


@pytest.fixture(scope="module")
def france(data):
    return read(data / "forecasts/france_1950_2006.csv", "sex")


@pytest.fixture(scope="module")
def england(data):
    return read(data / "forecasts/england_wales_males_1961_2011.csv")


@pytest.fixture
def rates():
    """Exactly of the model's form, with k = 3, 0, -1, -2."""
    b = xr.DataArray([0.5, 0.3, 0.2], {"age": [0, 30, 60]})
    k = xr.DataArray([3, 0, -1, -2], {"time": [2000, 2005, 2010, 2015]})
    return b.copy(data=[0.01, 0.005, 0.05]) * np.exp(b * k)


@pytest.mark.parametrize("adjust", [None, "dt", "dxt", "e0"])
def test_france_is_fitted_and_forecast_as_by_the_package_demography(france, expected, adjust):
    fits = forecast.lee_carter(france.rate, exposure=france.exposure, adjust=adjust)
    slack = 5e-5 if adjust in ("dt", "e0") else 1e-8  # The peer's root finder stops early.
    for sex in ("female", "male"):
        fit, both = fits.sel(sex=sex), expected["lee_carter_france"][sex]
        peer = both[adjust or "none"]
        assert_allclose([fit.a, fit.b], [both["ax"], both["bx"]], atol=1e-10, rtol=0)
        assert_allclose(fit.k, peer["kt"], atol=slack, rtol=0)
        assert_allclose([fit.drift, fit.sigma], [peer["drift"], peer["sigma"]], atol=slack)
        for jump_off in ("observed", "fitted"):
            sure = fit.assign(sigma=0.0)
            paths = forecast.mortality(sure, end=2057, draws=1, seed=0, jump_off=jump_off)
            found = leslie.life_table(paths.sel(time=2056)).ex.sel(age=0).item()
            assert found == pytest.approx(peer[f"e0_jump_{jump_off}"], abs=1e-5)


def test_paths_spread_as_the_peers_interval_does(france, expected):
    fit = forecast.lee_carter(france.rate.sel(sex="female")).sel(age=[0])
    paths = forecast.mortality(fit, end=2057, draws=40_000, seed=1)
    change = np.log(paths.sel(time=2056) / fit["last"]) / fit.b
    peer = expected["lee_carter_france"]["female"]["none"]["k_change_mean_lo80_hi80"]
    assert_allclose(np.quantile(change, [0.5, 0.1, 0.9]), peer, atol=0.7)  # 3 standard errors.


@pytest.mark.parametrize(("first", "last"), [(0, 100), (55, 89)])
def test_the_poisson_fit_is_that_of_stmomo(england, expected, first, last):
    peer = expected["poisson_england_wales"][f"ages_{first}_{last}"]
    fit = forecast.lee_carter(**england.sel(age=slice(first, last)))
    for name, key in {"a": "ax", "b": "bx", "k": "kt", "drift": "drift", "sigma": "sigma"}.items():
        assert_allclose(fit[name], peer[key], atol=1e-6, rtol=0)
    assert fit.deviance == pytest.approx(peer["deviance"], rel=1e-10)


def test_a_small_population_with_empty_cells_is_fitted_and_every_age_goes_on_dying(england):
    exposure = (england.exposure / 100).where((england.age < 100) | (england.time > 1965), 0)
    mean = england.deaths * exposure / england.exposure
    deaths = mean.copy(data=np.random.default_rng(0).poisson(mean))
    assert (deaths.sel(time=2011) == 0).any()
    fit = forecast.lee_carter(deaths=deaths, exposure=exposure)
    residual = deaths - exposure * np.exp(fit.a + fit.b * fit.k)
    for score in (
        residual.sum("time"),
        (residual * fit.k).sum("time"),
        (residual * fit.b).sum("age"),
    ):
        assert abs(score).max() < 1e-4
    assert forecast.mortality(fit, end=2020, draws=3, seed=0).min() > 0


def test_any_even_step_serves_and_the_paths_can_be_projected(rates):
    fit = forecast.lee_carter(rates.isel(time=[2, 0, 3, 1], age=[1, 2, 0]).T)
    assert_allclose(fit.k, [3, 0, -1, -2], atol=1e-12)
    assert_allclose([fit.drift, fit.sigma], [-5 / 3, np.std([3, 1, 1], ddof=1)])
    paths = forecast.mortality(fit, end=2035, draws=4, seed=0)
    assert paths.dims == ("age", "time", "scenario")
    assert paths.time.values.tolist() == [2020, 2025, 2030]


def test_a_path_depends_on_neither_its_company_nor_the_end(france):
    fits, men = (forecast.lee_carter(m) for m in (france.rate, france.rate.sel(sex="male")))
    many = forecast.mortality(fits, end=2020, draws=9, seed=3).sel(sex="male")
    few = forecast.mortality(men, end=2010, draws=2, seed=3)
    xr.testing.assert_equal(few, many.isel(time=slice(3), scenario=slice(2)))
    assert (forecast.mortality(men, end=2010, draws=2, seed=4) != few).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda m: {"mortality": m.drop_sel(time=2005)}, "from time=2000 to 2010.*gap"),
        (lambda m: {"mortality": m.isel(time=[0, 1])}, "too short"),
        (lambda m: {"mortality": m.where(m.age != 30, 0)}, "0 at age=30.*deaths and exposure"),
        (lambda m: {"mortality": m.where(m.time != 2010)}, "nan at age=0, time=2010"),
        (lambda m: {"mortality": 1000 * m}, "per 1,000"),
        (lambda m: {"mortality": 0.01 + 0 * m}, "must change over time"),
        (lambda m: {"mortality": m, "adjust": "dt"}, "needs exposure"),
        (lambda m: {"mortality": m, "adjust": "e"}, "'e0'"),
        (lambda m: {"mortality": m, "exposure": m.isel(age=[0, 1])}, "exposure has no age=60"),
        (lambda m: {"deaths": m}, "deaths and exposure"),
        (lambda m: {"deaths": m.where(m.age != 30, 0), "exposure": 1 + m}, "0 at age=30.*Merge"),
        (lambda m: {"deaths": m, "exposure": 0 * m}, "nobody could die"),
        (lambda m: {"deaths": 1000 * m, "exposure": 1 + m}, "thousands"),
    ],
)
def test_broken_input_is_refused(rates, arguments, message):
    with pytest.raises(leslie.InputError, match=message):
        forecast.lee_carter(**arguments(rates))


def test_paths_need_a_fit_and_a_future(rates):
    with pytest.raises(leslie.InputError, match="lee_carter returns"):
        forecast.mortality(rates, end=2050, draws=1, seed=0)
    with pytest.raises(leslie.InputError, match="no step is left"):
        forecast.mortality(forecast.lee_carter(rates), end=2020, draws=1, seed=0)
