"""The engine against WPP 2024. Its .rda files are slow to parse, so only this module reads them."""

import numpy as np
import pytest

import leslie

EIGHT = [
    "India", "China", "Nigeria", "United States of America",
    "Brazil", "Japan", "Indonesia", "Ethiopia",
]  # fmt: skip


@pytest.fixture(scope="module")
def wpp(data):
    return leslie.read_wpp(data / "wpp2024")


def test_all_countries_reach_the_un_totals_of_2100_in_one_call(wpp):
    with pytest.warns(leslie.LeslieWarning, match="More would emigrate"):
        ours = leslie.project(**wpp, start=2020, end=2100).total.sel(time=2100)
    un = wpp["population"].sum(["age", "sex"])
    errors = abs(ours / un.sel(time=2100) - 1)
    assert errors.count() == 236
    assert abs(ours.sum() / un.sel(time=2100).sum() - 1) < 0.3e-2
    assert errors.swap_dims(country="name").sel(name=EIGHT).max() < 0.5e-2
    over_a_million = errors[un.sel(time=[2020, 2100]).max("time") > 1e6]
    assert over_a_million.max() < 3.5e-2
    assert over_a_million.median() < 0.35e-2
    assert errors.median() < 0.35e-2


def test_life_expectancy_in_every_country_sex_and_period(data, wpp):
    published = leslie.read_wpp(data / "wpp2024", keep="life_expectancy")["life_expectancy"]
    errors = abs(leslie.life_table(wpp["mortality"]).ex.sel(age=0) - published)
    assert errors.sel(time=slice(2020, None)).count() == 16 * 2 * 236
    assert errors.sel(time=slice(2020, None)).max() < 0.02
    assert errors.sel(time=2015).median() < 0.02


def test_the_population_of_the_world_is_as_the_files_have_it(data):
    world = leslie.read_wpp(data / "wpp2024", countries="World", keep="population")["population"]
    assert world.time.values.tolist() == list(range(1950, 2101, 5))
    np.testing.assert_allclose(world.sel(age=0, time=1950, country=900), [168_140_826, 175_212_272])
    np.testing.assert_allclose(world.sel(age=5, time=2025, country=900), [328_944_651, 348_106_703])


@pytest.mark.parametrize("variant", ["medium", "high", "low"])
def test_yearly_totals_are_those_of_the_population_by_age(data, variant):
    found = leslie.read_wpp(data / "wpp2024", variant=variant, keep=["population", "total"])
    years = {"time": range(2025, 2101, 5)}
    by_age = found["population"].sel(years).sum(["age", "sex"])
    # Each of the 42 cells is rounded to one person.
    np.testing.assert_allclose(found["total"].sel(years), by_age, rtol=0, atol=21)


def test_a_bound_has_no_population_by_age(data):
    with pytest.warns(leslie.LeslieWarning, match="only the estimates"):
        found = leslie.read_wpp(data / "wpp2024", variant="upper_80", keep="population")
    assert found["population"].time.max() == 2020


def test_a_yearly_run_from_split_inputs_meets_the_yearly_totals(data, wpp):
    india = {name: array.sel(country=356) for name, array in wpp.items()}
    singles = {name: leslie.split(array) for name, array in india.items() if name != "sex_ratio"}
    singles |= {"migration": singles["migration"] / 5, "sex_ratio": india["sex_ratio"]}
    yearly = {n: a.reindex(time=range(2020, 2100), method="ffill") for n, a in singles.items()}
    ours = leslie.project(**yearly, start=2020, end=2100).total
    un = leslie.read_wpp(data / "wpp2024", countries=356, keep="total")["total"]
    assert abs(ours / un - 1).max() < 0.5e-2
