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
