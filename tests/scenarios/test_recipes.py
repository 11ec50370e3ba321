"""Large sets are described, not held. Here a set counts as large from its first byte."""

import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.stats import qmc

import leslie
from leslie.scenarios import grids, sampling
from leslie.scenarios.recipes import is_described
from leslie.sweeps.fingerprints import digest
from tests.arrays import along

CENTRAL = along(time=[2000, 2005, 2010])([3.0, 2.5, 2.0])
PATHS = along(time=[2000, 2005, 2010], course=["low", "high"])(np.arange(6.0).reshape(3, 2))
LAWS = {
    "a": stats.norm(2, 0.5),
    "path": leslie.ar1(CENTRAL, sd=0.1, autocorrelation=0.8, log=True),
    "b": stats.uniform(scale=3, loc=-1),
    "c": stats.poisson(4),
    "d": stats.Normal(mu=1, sigma=2),
}
SETS = {
    **{
        method: lambda method=method: leslie.sample(101, seed=3, method=method, **LAWS)
        for method in ("sobol", "random", "saltelli")
    },
    "grid": lambda: leslie.grid(x=range(7), name=["one", "three"], tfr=PATHS, y=[0.5, 1.5, 2.5, 3]),
    "cross": lambda: leslie.cross(
        leslie.grid(x=[1, 2], y=[3, 4]), leslie.sample(31, seed=1, **LAWS)
    ),
    "two samples": lambda: leslie.cross(
        leslie.sample(13, seed=1, x=stats.norm()), leslie.sample(9, seed=2, method="latin", **LAWS)
    ),
}


@pytest.fixture(params=SETS)
def pair(request, monkeypatch):
    """One set, held and described."""
    held = SETS[request.param]()
    for module in (grids, sampling):
        monkeypatch.setattr(module, "MOST_HELD", 0)
    monkeypatch.setattr(sampling, "_RUN_NUMBERS", 400)
    monkeypatch.setattr(sampling, "_NEAR_NUMBERS", 50)
    described = SETS[request.param]()
    assert all(is_described(described.variables[name]) for name in described)
    return held, described


def test_any_selection_of_a_described_set_is_that_of_the_held_one(pair):
    held, described = pair
    runs = [slice(1), slice(1, 2), slice(29, 35), slice(3, 99), slice(5, 5), slice(None)]
    for wanted in [*runs, slice(None, None, -7), 64, -1, [90, 2, 2, 33, -4], np.array([], int)]:
        found = described.isel(scenario=wanted).compute()
        xr.testing.assert_identical(found, held.isel(scenario=wanted))
        assert found.dtypes == held.dtypes
    point = {"time": xr.DataArray([2, 0], dims="n"), "scenario": xr.DataArray([7, 70], dims="n")}
    for change in (lambda s: s.isel(point), lambda s: s.isel(time=1), lambda s: s.transpose()):
        xr.testing.assert_identical(change(described).compute(), change(held))
    xr.testing.assert_identical(pickle.loads(pickle.dumps(described)), held)


def test_a_described_set_sweeps_to_the_same_cube(pair, tmp_path):
    def model(**parameters):
        return sum(value for value in parameters.values() if value.dtype.kind != "U")

    held, described = pair
    expected = leslie.sweep(model, held)
    xr.testing.assert_identical(leslie.sweep(model, described), expected)
    with leslie.sweep(model, described, block=40, path=tmp_path / "cube.nc") as cube:
        xr.testing.assert_equal(cube, expected)
    assert all(is_described(described.variables[name]) for name in described)


def test_a_change_to_a_described_set_stays_and_reaches_no_copy(pair):
    held, described = pair
    name = next(iter(held))
    copy, before = described.copy(deep=True), digest(described)
    described[name][3] = -9
    assert described[name].values[3] == -9
    assert digest(described) != before == digest(copy)
    xr.testing.assert_identical(copy, held)


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_far_draws_are_those_of_scipy_and_numpy(method):
    laws, start = {"x": stats.norm(2, 0.3), "y": stats.uniform(15.5, 5)}, 2**21 - 3
    drawn = leslie.sample(10**9, seed=7, method=method, **laws).isel(
        scenario=slice(start, start + 9)
    )
    generator = np.random.default_rng(7)
    if method == "sobol":
        uniform = qmc.Sobol(2, rng=generator).fast_forward(start).random(9) + 2**-31
    else:
        uniform = generator.random((start + 9, 2))[start:]
    for column, (name, law) in zip(uniform.T, laws.items(), strict=True):
        np.testing.assert_array_equal(drawn[name], law.ppf(column))


def test_a_trillion_scenarios_take_no_memory_until_they_are_read():
    tracemalloc.start()
    try:
        draws = leslie.sample(10**9, seed=1, x=stats.norm(), path=LAWS["path"])
        crossed = leslie.cross(leslie.grid(effort=np.arange(1000)), draws)
        assert "scenario: 1000000000000" in repr(crossed)
        picked = crossed.sel(scenario=[5, 7 * 10**9 + 5]).compute()
        digest(crossed)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
    assert (picked.effort.values.tolist(), picked.draw.values.tolist()) == ([0, 7], [5, 5])
    assert picked.x[0] == picked.x[1] == draws.x[5]
    with pytest.raises(leslie.InputError, match="8.0 TB.*select fewer.*summarise"):
        crossed.x.mean()


def test_described_sets_that_differ_have_different_digests():
    def drawn(n=10**8, seed=1, method="sobol", heights=(1, 2)):
        law = stats.rv_histogram((heights, (0, 1, 2)), density=False)
        return leslie.sample(n, seed=seed, method=method, x=law)

    sets = [drawn(), drawn(10**8 + 1), drawn(seed=2), drawn(method="random"), drawn(heights=(1, 3))]
    sets += [drawn().isel(scenario=slice(at, at + 10**7)).drop_vars("scenario") for at in (0, 1)]
    sets += [leslie.grid(x=range(10**4), y=[*range(10**4), last]) for last in (-1, -2)]
    assert len(set(map(digest, sets))) == len(sets)
    assert digest(drawn()) == digest(sets[0])


def test_distributions_that_pickle_badly_give_their_own_draws(monkeypatch):
    class Doubled:
        def ppf(self, uniform):
            return 2 * uniform

    uniform = np.random.default_rng(1).random(9)
    monkeypatch.setattr(sampling, "MOST_HELD", 0)
    for law in (Doubled(), stats.exp(LAWS["d"]), LAWS["d"]):
        expected = getattr(law, "ppf", None) or law.icdf
        drawn = leslie.sample(9, seed=1, method="random", x=law)
        np.testing.assert_array_equal(drawn.x, expected(uniform))


def test_a_grid_keeps_its_values_when_the_callers_array_changes():
    values = np.arange(10_000.0)
    large = leslie.grid(x=values, y=values)
    values[:] = -1
    assert large.isel(scenario=20_003).to_array().values.tolist() == [2, 3]


def test_sets_too_large_to_number_are_refused():
    with pytest.raises(leslie.InputError, match="at most 1,073,741,824.*method='random'"):
        leslie.sample(2**30 + 1, seed=1, x=stats.norm())
    with pytest.raises(leslie.InputError, match="use fewer values"):
        leslie.grid(**dict.fromkeys("abcdefg", range(1000)))


@pytest.mark.parametrize("side", [30, 3000])
def test_a_write_to_a_slice_reaches_a_set_of_any_size(side):
    scenarios = leslie.grid(a=np.arange(float(side)), c=np.arange(float(side)))
    untouched = scenarios.copy(deep=True)
    scenarios.a[:5].values[:] = 7
    held = scenarios.a[4:10:2].values[:2]
    assert scenarios.a[:7].values.tolist() == [7, 7, 7, 7, 7, 0, 0]
    held[:] = [0, 8]
    expected = [7, 7, 7, 7, 0, 0, 8]
    assert pickle.loads(pickle.dumps(scenarios.a.variable))[:7].values.tolist() == expected
    cube = leslie.sweep(lambda a, c: a.rename("y"), scenarios.isel(scenario=slice(7)))
    assert (cube.y.values.tolist(), untouched.a[0]) == (expected, 0)
    untouched.a[:5].copy().values[:] = 9
    assert (untouched.a[0], untouched.a[10:100:-1].values.size) == (0, 0)


def _by_item(scenarios):
    scenarios.a[:5][1] = 7


def _through_one_value(scenarios):
    scenarios.a[1].values[...] = 7


def _through_all_values(scenarios):
    scenarios.a[:].values[1] = 7


def _after_a_whole_read(scenarios):
    part = scenarios.a[:5]
    assert scenarios.a.values.size
    part[1] = 7


@pytest.mark.parametrize(
    "write", [_by_item, _through_one_value, _through_all_values, _after_a_whole_read]
)
def test_no_write_to_a_described_set_is_lost_or_reaches_another_set(write, monkeypatch):
    monkeypatch.setattr(grids, "MOST_HELD", 0)
    scenarios = leslie.grid(a=[0.0, 1.0], c=np.arange(10.0))
    crossed, copied = leslie.cross(scenarios, leslie.grid(d=[0])), scenarios.copy(deep=True)
    write(scenarios)
    assert leslie.sweep(lambda a, c: a.rename("y"), scenarios).y[:3].values.tolist() == [0, 7, 0]
    assert (crossed.a[1], copied.a[1]) == (0, 0)


def test_a_slice_that_can_no_longer_reach_its_set_refuses_a_write(monkeypatch):
    monkeypatch.setattr(grids, "MOST_HELD", 0)
    scenarios = leslie.grid(a=[0.0, 1.0], c=np.arange(10.0))
    early = scenarios.a[:5].values
    scenarios.load()
    with pytest.raises(ValueError, match="read-only"):
        early[0] = 7
