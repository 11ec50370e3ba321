import numpy as np
import pytest
import xarray as xr

import leslie
from tests.arrays import along, by_scenario

dask = pytest.importorskip("dask")


def without_computing(model, *positional, **options):
    def refuse(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        return model(*positional, **options)


@pytest.fixture
def arguments(india):
    scale = along(time=range(1976, 2051, 5), scenario=range(10))(np.linspace(0.5, 1, 10))
    countries = along(country=["a", "b", "c"])([1, 2, 3]).assign_coords(code=("country", [7, 8, 9]))
    return {
        "population": india.population * countries,
        "fertility": india.fertility,
        "survival": leslie.survival((india.mortality * countries).isel(country=[2, 0, 1])),
        "fertility_scale": scale,
        "start": 1981,
        "end": 2041,
    }


@pytest.mark.parametrize(
    "chunks",
    [
        {"fertility_scale": {"scenario": 4, "time": 3}},
        {"population": {"country": 2}, "survival": {"country": 1}},
        {"fertility": {"age": 5}},
    ],
)
def test_project_stays_lazy_and_gives_the_same_cube(arguments, chunks):
    chunked = {name: arguments[name].chunk(sizes) for name, sizes in chunks.items()}
    cube = without_computing(leslie.project, **arguments | chunked)
    assert cube.population.chunks is not None
    xr.testing.assert_identical(cube.compute(), leslie.project(**arguments))


def test_one_lazy_scenario(india):
    cube = without_computing(leslie.project, **india.chunk(), start=1981, end=1991)
    xr.testing.assert_identical(cube.compute(), leslie.project(**india, start=1981, end=1991))


def test_labels_are_checked_at_once_and_values_when_computed(india):
    scale = by_scenario([1, 1, -1]).chunk(scenario=2)
    with pytest.raises(leslie.InputError, match="whole number"):
        leslie.project(**india, fertility_scale=scale, start=1981, end=1990)
    cube = leslie.project(**india, fertility_scale=scale, start=1981, end=1991)
    with pytest.raises(leslie.InputError, match="-1 at scenario=2"):
        cube.compute()


@pytest.mark.parametrize(("sex_ratio", "label"), [(1.05, 2), (along(scenario="abc")(1), "c")])
def test_an_unlabelled_scenario_is_named_by_its_place_in_the_whole(india, sex_ratio, label):
    scale = xr.DataArray([1, 1, -1], dims="scenario").chunk(2)
    cube = leslie.project(**india, fertility_scale=scale, sex_ratio=sex_ratio, start=1981, end=1991)
    with pytest.raises(leslie.InputError, match=f"-1 at scenario={label}"):
        cube.compute()


def test_keep_may_be_an_iterator(india):
    cube = leslie.project(**india.chunk(), keep=iter(["total"]), start=1981, end=1986)
    assert cube.total[0].compute() == india.population.sum()


def test_mortality_may_be_a_lazy_life_table(india):
    table = leslie.life_table(india.mortality * by_scenario([1, 2]))
    run = {"population": india.population, "fertility": india.fertility, "start": 1981, "end": 1991}
    cube = without_computing(leslie.project, mortality=table.chunk(scenario=1), **run)
    xr.testing.assert_identical(cube.compute(), leslie.project(mortality=table, **run))
