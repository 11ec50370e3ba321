import tracemalloc

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.cubes import slabs
from tests.arrays import along, by_scenario

VALUES = np.random.default_rng(1).normal(size=(2, 4, 3, 2, 5))  # age, time, rate, plan, draw


@pytest.fixture(params=["memory", "file", "dask"])
def cube(request, tmp_path, monkeypatch):
    """Thirty scenarios, cut into slabs smaller than one year of them."""
    monkeypatch.setattr(slabs, "SLAB_CELLS", 40)
    people = along(age=[0, 5], time=range(4), scenario=range(30))(VALUES.reshape(2, 4, 30))
    draws = {"noise": by_scenario(range(5))}
    parameters = leslie.cross(leslie.grid(rate=[0.3, 0.1, 0.2], plan=["b", "a"]), draws)
    people = people.rename("people").assign_attrs(units="persons")
    cube = leslie.sweep(lambda rate, **_: people.sel(scenario=rate.scenario.values), parameters)
    if request.param == "memory":
        yield cube
        return
    leslie.save(cube, tmp_path / "cube.nc")
    with leslie.load(tmp_path / "cube.nc", lazy=True) as opened:
        yield opened if request.param == "file" else opened.chunk(scenario=16)


def test_quantiles_and_means_are_numpys(cube):
    flat = VALUES.reshape(2, 4, 30)
    found = leslie.quantiles(cube, q=[0.1, 0.5]).people
    assert (found.dims, found.units) == (("age", "time", "quantile"), "persons")
    np.testing.assert_array_equal(found.sel(quantile=0.1), np.quantile(flat, 0.1, axis=-1))
    np.testing.assert_allclose(leslie.means(cube.people), flat.mean(axis=-1), rtol=1e-13)


def test_quantiles_beside_an_infinite_value_are_numbers_or_infinite():
    values = by_scenario([-np.inf, 1, 2, np.inf, np.inf]).rename("years")
    found = leslie.quantiles(values, q=[0, 0.1, 0.25, 0.375, 0.5, 0.6, 0.9])
    assert found.values.tolist() == [-np.inf, -np.inf, 1, 1.5, 2, np.inf, np.inf]


def test_each_policy_has_its_own_summary_over_draws(cube):
    found = leslie.quantiles(cube.people, q=0.5, over="draw")
    assert found.dims == ("age", "time", "rate", "plan")
    np.testing.assert_array_equal(found, np.median(VALUES, axis=-1))


def test_staying_under_a_ceiling_is_rarer_than_being_under_it(cube):
    under = VALUES.reshape(2, 4, 30) <= 0.5
    np.testing.assert_array_equal(leslie.chance_under(cube.people, 0.5), under.mean(axis=-1))
    staying = leslie.chance_under(cube.people.isel(time=[3, 1, 0, 2]), 0.5, throughout=True)
    np.testing.assert_array_equal(staying, under.cumprod(axis=1).mean(axis=-1))


def test_unstacking_gives_a_dimension_to_each_parameter(cube):
    found = leslie.unstack(cube)
    assert found.people.dims == ("age", "time", "rate", "plan", "draw")
    np.testing.assert_array_equal(found.people, VALUES)
    picked = found.people.sel(time=2, rate=[0.2, 0.3], plan="a", draw=slice(1, 3))
    np.testing.assert_array_equal(picked, VALUES[:, 2, :, 1, 1:4][:, [2, 0]])
    assert found.people[1, 2, 0, 1, 4].values == VALUES[1, 2, 0, 1, 4]
    backwards = leslie.unstack(cube.people.isel(scenario=slice(None, None, -1)))
    np.testing.assert_array_equal(backwards, VALUES[:, :, ::-1, ::-1, ::-1])


def test_paths_and_renamed_parameters_unstack_too():
    paths = along(time=[0, 1], variant=["low", "high"])([[1, 2], [3, 4]])
    parameters = leslie.grid(total=[10, 100], tfr=paths)
    cube = leslie.sweep(lambda total, tfr: (total * tfr).rename("total"), parameters)
    assert leslie.unstack(cube).total.sel(time=1, total_parameter=100, tfr_label="high") == 400


@pytest.mark.parametrize("scenarios", [[0, 1, 2], [0, 1, 2, 2]])
def test_only_a_whole_grid_is_unstacked(scenarios):
    cube = leslie.sweep(lambda a, b: (a * b).rename("y"), leslie.grid(a=[1, 2], b=[3, 4]))
    with pytest.raises(leslie.InputError, match="not each combination of a, b once"):
        leslie.unstack(cube.isel(scenario=scenarios))


@pytest.mark.parametrize(
    "summary",
    [leslie.means, lambda x: leslie.quantiles(x, q=0), lambda x: leslie.chance_under(x, 1)],
)
def test_a_failed_scenario_is_named_and_never_skipped(summary):
    births = along(time=range(3), scenario="abc")([[1, 1, 1], [1, np.nan, 1], [np.nan] * 3])
    with pytest.warns(leslie.LeslieWarning, match=r"NaN at scenario=b\.") as caught:
        np.testing.assert_array_equal(summary(births), [1, np.nan, np.nan])
    assert len(caught) == 1
    np.testing.assert_array_equal(summary(births.drop_sel(time=1)), [1, np.nan])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: leslie.quantiles(x, q=[5, 95]), "divide by 100"),
        (lambda x: leslie.means(x, over="scenarios"), "Did you mean 'scenario'"),
        (lambda x: leslie.means(x.values), "ndarray"),
        (lambda x: leslie.chance_under(x, np.nan), "ceiling is nan"),
        (lambda x: leslie.chance_under(x, 1, throughout=True), "needs a dimension 'time'"),
        (leslie.unstack, "no parameters"),
    ],
)
def test_a_summary_refuses(call, message):
    with pytest.raises(leslie.InputError, match=message):
        call(by_scenario([1, 2]))


def test_summaries_hold_a_slab_and_not_the_cube(tmp_path, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_CELLS", 2**15)
    years = along(time=range(400))(np.arange(400))
    cube = leslie.sweep(lambda a, b: years + a + b, leslie.grid(a=range(50), b=range(100)))
    leslie.save(cube, tmp_path / "cube.nc")
    with leslie.load(tmp_path / "cube.nc", lazy=True) as opened:
        tracemalloc.start()
        medians = leslie.quantiles(opened.result, q=0.5, over="b")
        means = leslie.means(opened.result)
        leslie.chance_under(opened.result, 100, throughout=True)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < cube.nbytes / 4
    xr.testing.assert_equal(means, years + 24.5 + 49.5)
    assert medians.sel(time=7, a=3) == 7 + 3 + 49.5


@pytest.mark.parametrize("summary", [leslie.quantiles, leslie.means])
@pytest.mark.parametrize("part", [{"sex": "male"}, {"sex": "female"}, {"age": 20}])
def test_everyones_total_under_the_label_of_a_part_is_warned_of(india, summary, part):
    run = {
        **india,
        "start": 1981,
        "end": 1991,
        "fertility_scale": xr.DataArray([1, 2], dims="scenario"),
    }
    summary(leslie.project(**run))
    run["population"] = india.population.expand_dims(sex=["female", "male"])
    summary(cube := leslie.project(**run))
    summary(cube.sel(part).population)
    with pytest.warns(leslie.LeslieWarning, match="does not apply to total.*everyone's"):
        summary(cube.sel(part))


def test_stacked_scenarios_unstack_into_their_levels():
    table = xr.DataArray([[1.0, 2, 3], [4, 5, 6]], {"policy": ["a", "b"], "level": [10, 20, 30]})
    stacked = table.to_dataset(name="x").stack(scenario=["policy", "level"])
    cube = leslie.sweep(lambda x: (2 * x).rename("y"), stacked)
    np.testing.assert_array_equal(leslie.unstack(cube).y.transpose("policy", "level"), 2 * table)
    np.testing.assert_array_equal(leslie.means(cube.y, over="level"), [4, 10])
    xr.testing.assert_equal(leslie.unstack(stacked).x.drop_vars("scenario"), table)
    with pytest.raises(leslie.InputError, match="parameters="):
        leslie.unstack(cube.drop_attrs())


def test_stacked_draws_are_numbered_when_they_are_crossed():
    draws = xr.Dataset({"x": (("a", "b"), [[1.0, 2], [3, 4]])}).stack(scenario=["a", "b"])
    crossed = leslie.cross(leslie.grid(k=[1, 10]), draws)
    cube = leslie.sweep(lambda k, x: (k * x).rename("y"), crossed)
    np.testing.assert_array_equal(leslie.means(cube.y, over="draw"), [2.5, 25])
