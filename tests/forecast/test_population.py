import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, forecast
from leslie.errors import held_warnings
from leslie.forecast import projection
from leslie.forecast.past import Past

ASKED = {"end": 2050, "draws": 20, "seed": 3}
PAST = {"time": slice(None, 2015)}


def population(inputs, **options):
    return forecast.population(inputs, **{"start": 2020} | ASKED | options)


def changed(inputs, **changes):
    return {name: each for name, each in (inputs | changes).items() if each is not None}


@pytest.fixture(scope="module")
def three(wpp2019):
    return {name: each.sel(country=[276, 356, 840]) for name, each in wpp2019.items()}


@pytest.fixture(scope="module")
def germany(three):
    return {name: each.sel(country=276) for name, each in three.items()}


@pytest.fixture(scope="module")
def histories(data):
    wpp = leslie.read_wpp(data / "wpp2019", countries=276, keep=["tfr", "life_expectancy"])
    return {name: each.sel(country=276, **PAST) for name, each in wpp.items()}


def test_it_is_the_projection_of_the_parts(germany, histories):
    tfr = forecast.tfr(histories["tfr"], **ASKED, persistent=True, correlation=0.2)
    expectancy = forecast.life_expectancy(histories["life_expectancy"], **ASKED)
    expected = leslie.project(
        germany["population"],
        fertility=leslie.policy.pattern(germany["fertility"].sel(time=2015, drop=True)) * tfr,
        mortality=forecast.death_rates(expectancy, history=germany["mortality"].sel(PAST)),
        migration=germany["migration"],
        sex_ratio=germany["sex_ratio"].sel(time=2015, drop=True),
        start=2020,
        end=2050,
    )
    cube = population(germany | histories, keep=None, persistent=True, correlation=0.2)
    xr.testing.assert_allclose(cube[list(expected)], expected, rtol=1e-12)
    xr.testing.assert_equal(cube.tfr[:-1], tfr)
    xr.testing.assert_equal(cube.life_expectancy[:-1], expectancy)
    assert cube.tfr[-1].isnull().all()
    assert all(each.units and each.long_name for each in cube.values())


def test_no_rate_is_read_from_the_start_on(germany):
    rates = {name: germany[name] for name in ("fertility", "mortality", "sex_ratio", "migration")}
    blanked = {name: each.where(each.time < 2020) for name, each in rates.items()}
    blanked["population"] = germany["population"].where(germany["population"].time <= 2020)
    xr.testing.assert_identical(
        *(population(each, migration="drawn") for each in (germany, blanked))
    )


def test_blocks_threads_and_other_countries_change_no_bit(three, germany, monkeypatch):
    alone = population(germany, migration="drawn", draws=13, threads=1)
    monkeypatch.setattr(projection, "_BLOCK", 3 * 6 * 7)
    together = population(three, migration="drawn")
    assert together.total.dims == ("time", "country", "scenario")
    xr.testing.assert_identical(together.sel(country=276, scenario=slice(12)), alone)


def test_the_result_says_which_migration_it_had(germany):
    given, drawn, none = (
        population(germany, migration=each, keep="migration", times=[2020], draws=200)
        for each in ("given", "drawn", "none")
    )
    assert [each.attrs["migration"] for each in (given, drawn, none)] == ["given", "drawn", "none"]
    assert "no uncertainty" in given.uncertainty
    np.testing.assert_allclose(given["migration"], germany["migration"].sel(time=2020).item())
    assert (none["migration"] == 0).all()
    alone = forecast.migration(
        germany["migration"].sel(PAST), germany["population"], **ASKED | {"draws": 200}
    )
    np.testing.assert_allclose(drawn["migration"], alone[:1])
    assert population(changed(germany, migration=None)).attrs["migration"] == "none"


def test_past_migration_is_inferred_where_the_inputs_have_only_its_future(three):
    future = three["migration"].sel(time=slice(2020, None))
    inferred = Past(changed(three, migration=future), 2020).migration()
    off = (inferred - three["migration"]) / three["population"].sum(["age", "sex"])
    assert off.sizes["time"] == 14
    assert abs(off).median() < 0.002


def test_histories_of_the_tfr_and_life_expectancy_need_no_death_rates(germany, histories):
    known = {"population": germany["population"], "fertility": germany["fertility"].sel(time=2015)}
    rough, full = (population(each | histories, migration="none") for each in (known, germany))
    xr.testing.assert_allclose(rough.total, full.total, rtol=0.015)


def test_the_blocks_warn_once_between_them(germany, monkeypatch):
    monkeypatch.setattr(projection, "_BLOCK", 60)
    with held_warnings() as held:
        population(changed(germany, migration=-30 * germany["migration"]))
    (message,) = held
    assert message.startswith("More would emigrate")
    assert message.endswith("2 of 2 warned.)")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("mortality", lambda each: None, "inputs has no 'mortality'"),
        ("mortality", lambda each: each.where(each.age != 10, 0), "mortality is 0 at age=10"),
        ("fertility", lambda each: 0 * each, "The TFR is 0 at time=1950"),
        ("fertility", lambda each: each.drop_sel(time=1980), "fertility goes from time=1975"),
        ("fertility", lambda each: each.sel(time=slice(2010)), "fertility before it ends in 2015"),
        ("fertility", lambda each: each.sel(time=2015), "needs its past"),
        ("population", leslie.split, "five-year steps"),
        ("migration", lambda each: each.expand_dims(scenario=20), "numbers the paths"),
    ],
)
def test_broken_inputs_are_refused(germany, name, change, message):
    with pytest.raises(InputError, match=message):
        population(changed(germany, **{name: change(germany[name])}))


def test_broken_options_are_refused(germany):
    with pytest.raises(InputError, match="Did you mean 'migration'"):
        population(germany | {"migrations": germany["migration"]})
    with pytest.raises(InputError, match=r"Counts go in inputs\['migration'\]"):
        population(germany, migration=germany["migration"])
    with pytest.raises(InputError, match="starts where a period ends"):
        population(germany, start=2023, end=2053)
    latest = changed(germany, migration=None, population=germany["population"].sel(time=2020))
    with pytest.raises(InputError, match="Drawn migration needs 3 periods"):
        population(latest, migration="drawn")


def test_the_uns_projection_is_not_taken_for_the_past_in_silence(wpp2019):
    india = {name: 1.0 * each.sel(country=356, drop=True) for name, each in wpp2019.items()}
    asked = {"end": 2035, "draws": 4, "seed": 1}
    with pytest.warns(leslie.LeslieWarning, match="up to 2025.*estimates end in 2020") as said:
        leslie.forecast.population(india, start=2025, migration="drawn", **asked)
    assert len(said) == 1
    with pytest.warns(leslie.LeslieWarning, match="up to 2025"):
        leslie.forecast.tfr(5 * india["fertility"].sum("age").sel(time=slice(2020)), **asked)
    own = {name: each.assign_attrs(projected_from=2025) for name, each in india.items()}
    leslie.forecast.population(own, start=2025, **asked)
