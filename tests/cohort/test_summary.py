import numpy as np
import pytest
import xarray as xr

import leslie
from tests.arrays import along, by_scenario


@pytest.fixture
def cube(india):
    return leslie.project(**india, fertility_scale=by_scenario([1, 0.3]), start=1981, end=2041)


def test_rates_are_per_person_year(cube):
    found = leslie.indicators(cube[["total", "births", "deaths", "migration"]])
    total = cube.total.values
    np.testing.assert_allclose(
        found.birth_rate[:-1], cube.births[:-1] / (2.5 * (total[:-1] + total[1:]))
    )
    np.testing.assert_allclose(found.growth_rate[:-1], np.diff(np.log(total), axis=0) / 5)
    assert found.death_rate[-1].isnull().all()
    np.testing.assert_array_equal(found.peak_time, 1981 + 5 * total.argmax(axis=0))
    np.testing.assert_array_equal(found.peak_total, total.max(axis=0))


def test_rates_do_not_depend_on_which_times_were_kept(cube):
    rates = ["birth_rate", "death_rate", "growth_rate"]
    whole, part = (
        leslie.indicators(c.drop_vars("population"))[rates] for c in (cube, cube.isel(time=[0, 4]))
    )
    xr.testing.assert_allclose(part, whole.isel(time=[0, 4]))


def test_median_and_dependency_of_a_flat_pyramid():
    people = along(age=range(0, 90, 5), time=[2000], sex=["female", "male"])(10)
    found = leslie.indicators(xr.Dataset({"population": people}, attrs={"step": 5})).isel(time=0)
    assert (found.median_age, found.child_dependency, found.old_age_dependency) == (45, 0.3, 0.5)
    assert found.dependency == 0.8


def test_groups_that_close_at_60_need_their_own_working_ages(cube):
    with pytest.warns(leslie.LeslieWarning, match="No age group starts at 65"):
        assert leslie.indicators(cube).old_age_dependency.isnull().all()
    found = leslie.indicators(cube, working_ages=(15, 60)).old_age_dependency[0, 0]
    assert found == pytest.approx(20808 / 172893)
    with pytest.raises(leslie.InputError, match="starts at 18"):
        leslie.indicators(cube, working_ages=(18, 60))


def test_an_extinct_scenario_is_nan_and_spoils_no_other(cube):
    with pytest.warns(leslie.LeslieWarning, match="Nobody is alive") as caught:
        found = leslie.indicators(
            (cube * by_scenario([1, 0])).assign_attrs(step=5), working_ages=(15, 60)
        )
    assert len(caught) == 1
    assert found.median_age[0].isnull().values.tolist() == [False, True]


def test_a_parameter_is_not_taken_for_a_flow(cube):
    swept = cube[["total", "births", "deaths"]].assign_coords(migration=("scenario", [0, 1e6]))
    assert "migration_rate" not in leslie.indicators(swept)


def test_the_dynamics_model_has_rates_at_the_times_that_it_kept():
    whole, part = (
        leslie.dynamics.simulate(end=1990, times=times) for times in (None, [1961, 1981])
    )
    rates = leslie.indicators(whole).birth_rate.sel(time=part.time)
    xr.testing.assert_allclose(leslie.indicators(part).birth_rate, rates)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"sex": "female"}, "does not add up"),
        ({"age": slice(0, 45)}, "does not add up"),
        ({"age": slice(15, 60)}, "start at age 0"),
    ],
)
def test_a_part_of_the_population_is_not_given_the_totals_of_the_whole(india, part, message):
    people = india.population * along(sex=["female", "male"])(1)
    cube = leslie.project(**india.assign(population=people), start=1981, end=1991)
    with pytest.raises(leslie.InputError, match=message):
        leslie.indicators(cube.sel(part), working_ages=(15, 40))
    females = leslie.indicators(cube[["population"]].sel(sex="female"), working_ages=(15, 60))
    assert females.peak_total == pytest.approx(cube.population[:, -1, 0].values.sum())


def test_groups_that_were_projected_apart_stay_apart(india):
    scale = along(group=["low", "high"])([1, 0.3])
    cube = leslie.project(**india, fertility_scale=scale, start=1981, end=2001)
    whole, one = (leslie.indicators(c, working_ages=(15, 60)) for c in (cube, cube.isel(group=1)))
    xr.testing.assert_identical(whole.isel(group=1), one)


@pytest.mark.parametrize("part", [{"time": [0, 2, 1]}, {"time": [5], "scenario": [1]}])
def test_order_and_layout_change_no_bit(cube, part):
    whole, some = (
        leslie.indicators(c.copy(deep=True), working_ages=(15, 60)) for c in (cube, cube.isel(part))
    )
    names = ["median_age", "dependency"]
    xr.testing.assert_identical(some[names], whole[names].isel(part).sortby("time"))


def test_one_census_needs_no_step():
    found = leslie.indicators(along(age=range(0, 90, 5))(10).to_dataset(name="population"))
    assert (found.median_age, found.dependency) == (45, 0.8)


@pytest.mark.parametrize("ages", [("a", "b"), (15, None), (60, 15), (15,), 15, (15, [60])])
def test_working_ages_must_be_two_rising_numbers(cube, ages):
    with pytest.raises(leslie.InputError, match="two rising ages"):
        leslie.indicators(cube, working_ages=ages)


def test_a_total_that_is_still_growing_has_not_peaked():
    totals = [[1, 2, 3], [1, 3, 2], [3, 2, 1], [1, 3, 3]]
    cube = xr.Dataset({"total": (("scenario", "time"), totals)}, {"time": [0, 5, 10]}, {"step": 5})
    assert leslie.indicators(cube).has_peaked.values.tolist() == [False, True, True, False]
