"""The engine against the UN's projection, a textbook, and Spectrum's leapfrog."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie
from tests.arrays import along, shares

NO_MIGRATION = [
    "Mauritius", "Mayotte", "Azerbaijan", "Kazakhstan",
    "Brunei Darussalam", "Antigua and Barbuda", "Saint Lucia", "Vanuatu",
]  # fmt: skip


def test_wpp_2019_countries_without_migration(data):
    wpp = leslie.read_wpp(data / "wpp2019", countries=NO_MIGRATION)
    cube = leslie.project(**wpp, start=2020, end=2100)
    un = wpp["population"].sel(time=cube.time)
    total = un.sum(["age", "sex"])
    assert cube.sizes["country"] == 8
    assert abs(cube.total / total - 1).max() < 0.02e-2
    assert (abs(cube.population - un).sum(["age", "sex"]) / total).max() < 0.1e-2


def test_wpp_2019_all_countries_with_migration_spread_from_totals(wpp2019):
    ours = leslie.project(**wpp2019, start=2020, end=2100).total.sel(time=2100)
    un = wpp2019["population"].sel(time=2100).sum(["age", "sex"])
    assert ours.sizes["country"] == 201
    assert abs(ours / un - 1).median() < 0.8e-2
    assert abs(ours.sum() / un.sum() - 1) < 0.3e-2


@pytest.mark.parametrize("sex", ["female", "male"])
def test_wpp_2019_life_expectancy_in_every_country_and_period(data, wpp2019, sex):
    mortality = wpp2019["mortality"].sel(sex=sex, time=slice(2020, None))
    ours = leslie.life_table(mortality).ex.sel(age=0)
    un = pd.read_csv(data / f"wpp2019/e0{sex[0].upper()}proj.txt.gz", sep="\t", index_col=0)
    published = un.loc[ours.country.values].filter(regex="^2").to_numpy().T
    np.testing.assert_allclose(ours, published, rtol=0, atol=0.15)


def test_austria_life_table(textbook):
    example = textbook["austria_1992_male_life_table"]
    given, published = example["inputs"], example["published"]
    on_ages = along(age=given["age"])
    rates = on_ages(given["deaths"]) / on_ages(given["population"])
    table = leslie.life_table(rates, ax=on_ages(given["nax"]))
    np.testing.assert_allclose(1e5 * table.lx, published["lx"], rtol=0, atol=1)
    np.testing.assert_allclose(1e5 * table.Lx, published["nLx"], rtol=0, atol=1)
    np.testing.assert_allclose(table.ex[[0, -1]], [published["e0"], published["e85"]], atol=5e-4)


def test_sweden_projection(textbook):
    example = textbook["sweden_1993_female_closed"]
    given, published = example["inputs"], example["published"]
    on_ages = along(age=given["age"])
    table = xr.Dataset({"Lx": on_ages(given["nLx"]) / given["radix"]})
    rates = {"fertility": on_ages(given["asfr"]), "mortality": table, "sex_ratio": given["srb"]}
    cube = leslie.project(on_ages(given["population"]), **rates, start=1993, end=2003)
    for year in (1998, 2003):
        expected = published[f"population_{year}"]
        np.testing.assert_allclose(cube.population.sel(time=year), expected, rtol=0, atol=1)
        assert cube.total.sel(time=year) == pytest.approx(published[f"total_{year}"], abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_leapfrog_on_random_inputs(seed):
    leapfrog = pytest.importorskip("leapfrog_py")
    random = np.random.default_rng(seed)
    girls = random.uniform(0.47, 0.5, 61)
    given = {
        "basepop": random.uniform(1e4, 1e5, (81, 2)),
        "Sx": random.uniform(0.95, 1, (82, 2, 61)),
        "netmigr_adj": random.uniform(-30, 100, (81, 2, 61)),
        "asfr": random.uniform(0, 0.2, (35, 61)),
        "births_sex_prop": np.array([1 - girls, girls]),
        "total_fertility_rate": np.ones(61),
        "tfr": np.ones(61),
    }
    settings = {"projection_start_year": 1970, "projection_period": "calendar"}
    settings |= {"t_ART_start": 60, "hts_per_year": 10}
    arrays = {name: np.asfortranarray(array) for name, array in given.items()}
    theirs = leapfrog.run_model(arrays | settings, "DemographicProjection")["p_totpop"]

    # Leapfrog files a step's rates under the year in which it ends.
    sex, time = ["male", "female"], range(1969, 2030)
    cells = along(age=range(81), sex=sex, time=time)
    ours = leslie.project(
        along(age=range(81), sex=sex)(given["basepop"]),
        fertility=along(age=range(15, 50), time=time)(given["asfr"]),
        survival=shares(cells(given["Sx"][1:]), along(sex=sex, time=time)(given["Sx"][0])),
        migration=cells(given["netmigr_adj"]),
        sex_ratio=along(time=time)((1 - girls) / girls),
        migration_timing="end",
        start=1970,
        end=2030,
    ).population
    np.testing.assert_allclose(ours.sel(sex=sex).transpose("age", "sex", "time"), theirs, 1e-12)
