import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import stable
from tests.arrays import along, by_age, by_scenario


def test_egypt_matches_the_textbook(textbook):
    given, published = (textbook["egypt_1997_intrinsic_rate"][k] for k in ("inputs", "published"))
    # The book lists only the fertile ages. The other person-years do not enter these results.
    table = xr.Dataset({"Lx": by_age([5, 5, 5, *given["nLx"], 100])})
    found = stable.analyse(by_age(given["maternity"], first=15), table, sex_ratio=0)
    assert found.nrr == pytest.approx(published["nrr"], abs=5e-7)
    assert found.growth_rate == pytest.approx(published["r"], abs=1e-8)
    assert found.cohort_generation_time > found.generation_time > found.stable_generation_time
    assert found.stable_generation_time == pytest.approx(published["mean_age_stable"], abs=5e-5)


def test_every_measure_matches_a_calculation_by_hand():
    table = xr.Dataset({"Lx": by_age([5, 4, 2, 2])})
    # Net maternity is 4 at age 7.5 and 16 at 12.5, so exp(5 r) is 4.
    fertility = by_age([0, 2, 16]).assign_attrs(high_fertility=1)
    found = stable.analyse(fertility, table, sex_ratio=1)
    rate, women = np.log(4) / 5, np.array([5 / 2, 4 / 8, 2 / 32, 2 / 32 / 7])
    expected = {
        "growth_rate": rate,
        "approximate_growth_rate": np.log(20) / 11.5,
        "doubling_time": 2.5,
        "nrr": 20,
        "grr": 45,
        "tfr": 90,
        "first_age_of_childbearing": 5,
        "mean_age_of_childbearing": (2 * 7.5 + 16 * 12.5) / 18,
        "generation_time": np.log(20) / rate,
        "cohort_generation_time": 11.5,
        "stable_generation_time": 10,
        "birth_rate": 1 / women.sum(),
        "death_rate": 1 / women.sum() - rate,
        "stable_structure": women / women.sum(),
        "reproductive_value": [2, 7.5, 20, 0],
    }
    assert list(found.data_vars) == list(expected)
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, rtol=1e-13, err_msg=name)
        assert {"units", "long_name"} <= set(found[name].attrs)


def test_net_maternity_is_fertility_times_female_person_years(world):
    lived = leslie.life_table(world.mortality).Lx.sel(sex="female")
    expected = (world.fertility * lived / 2.05).transpose("age", ...)
    found = stable.net_maternity(world.fertility, world.mortality)
    np.testing.assert_allclose(found, expected, rtol=1e-13)
    assert found.sex == "female"


def test_one_year_mortality_is_summed_into_five_year_groups():
    mortality = by_age([0] + [0.01] * 100, width=1)
    found = stable.net_maternity(by_age([0.1, 0.2], first=20), mortality, sex_ratio=0)
    lived = -np.diff(np.exp(-0.01 * np.array([19, 24, 29]))) / 0.01
    np.testing.assert_allclose(found, [0.1, 0.2] * lived, rtol=2e-5)


def test_at_replacement_the_population_is_the_life_table(india):
    found = stable.analyse(stable.replacement(india.fertility, india.mortality), india.mortality)
    table = leslie.life_table(india.mortality)
    assert found.nrr == pytest.approx(1, abs=1e-14)
    assert found.growth_rate == pytest.approx(0, abs=1e-15)
    assert found.generation_time == pytest.approx(found.cohort_generation_time.item(), 1e-13)
    assert found.birth_rate == pytest.approx(1 / table.ex[0].item(), 1e-13)
    np.testing.assert_allclose(found.stable_structure, table.Lx / table.Tx[0], rtol=1e-13)


def test_the_matrix_rate_exceeds_lotkas_by_what_the_docs_state(world):
    found = stable.analyse(world.fertility, world.mortality)
    matrix = stable.eigen(leslie.matrix(fertility=world.fertility, mortality=world.mortality))
    stated = (5 * found.growth_rate) ** 2 / (8 * found.stable_generation_time)
    np.testing.assert_allclose(matrix.matrix_growth_rate - found.growth_rate, stated, 0.02, 1e-14)
    assert stable.distance(matrix.stable_structure, found.stable_structure).max() < 0.002


def test_no_fertility_in_one_scenario_of_three(india):
    with pytest.warns(leslie.LeslieWarning, match="1 of 3 cases, first at scenario=1") as caught:
        found = stable.analyse(india.fertility * by_scenario([1, 0, 0.5]), india.mortality)
    assert len(caught) == 1
    childless = found.sel(scenario=1)
    assert childless.nrr == childless.grr == childless.tfr == 0
    assert childless.drop_vars(["nrr", "grr", "tfr"]).to_dataarray().isnull().all()
    for scenario, scale in (0, 1), (2, 0.5):
        alone = stable.analyse(india.fertility * scale, india.mortality)
        xr.testing.assert_identical(found.sel(scenario=scenario, drop=True), alone)


def test_no_structure_is_stable_if_the_open_group_outlasts_the_births(india):
    with pytest.warns(leslie.LeslieWarning, match="faster than the open age group dies"):
        found = stable.analyse(india.fertility * by_scenario([1, 0.01]), india.mortality)
    assert found.growth_rate.notnull().all()
    assert found.doubling_time[1] < 0
    assert found.stable_structure.notnull().all("age").values.tolist() == [True, False]


def test_no_fertility_cannot_be_scaled_to_replacement(india):
    with pytest.warns(leslie.LeslieWarning, match="cannot be scaled"):
        scaled = stable.replacement(india.fertility * by_scenario([0, 1]), india.mortality)
    assert scaled.isnull().any("age").values.tolist() == [True, False]


def test_time_is_matched_by_label(india):
    fertility = india.fertility * along(time=[2000, 2005])([1, 0.5])
    mortality = india.mortality * along(time=[2005, 2000])([2, 1])
    found = stable.analyse(fertility, mortality).sel(time=2005, drop=True)
    xr.testing.assert_identical(found, stable.analyse(india.fertility / 2, india.mortality * 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda i: {"fertility": 1000 * i.fertility}, "divide by 1000"),
        (lambda i: {"fertility": i.fertility.drop_sel(age=25)}, "must have one width"),
        (lambda i: {"mortality": i.mortality.sel(age=slice(30))}, "mortality has no age=35"),
        (lambda i: {"mortality": i.mortality.assign_coords(sex="male")}, "sex='male' alone"),
        (lambda i: {"mortality": 1e5 * leslie.life_table(i.mortality)}, "radix"),
        (lambda i: {"sex_ratio": 105}, "divide by 100"),
    ],
)
def test_broken_input_is_refused(india, change, message):
    arguments = {"fertility": india.fertility, "mortality": india.mortality} | change(india)
    with pytest.raises(leslie.InputError, match=message):
        stable.analyse(**arguments)


def test_a_life_table_that_ends_within_childbearing_brings_a_warning(india):
    short = india.sel(age=slice(45))
    with pytest.warns(leslie.LeslieWarning, match="open age group gives birth"):
        stable.net_maternity(short.fertility, short.mortality)
