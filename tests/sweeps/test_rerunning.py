"""A resumed sweep compares a few finished scenarios with what its model gives now."""

import argparse
import collections
import functools
import os

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import leslie
from tests.arrays import along

X = np.arange(100.0)
SHAPE = along(age=[0, 5], time=[2000, 2005, 2010])([[1.0, 2, 3], [4, 5, 6]])
KINDS = {
    "netcdf": ("cube.nc", {}),
    "float32": ("cube.nc", {"float32": True}),
    "zarr": ("cube.zarr", {}),
    "compressed zarr": ("cube.zarr", {"compress": True}),
    "summary": ("summary.nc", {}),
}


def as_model(formula, cut_file, x):
    """It fails in the whole block that starts at the scenario that the file names."""
    if cut_file.exists() and x.size == 10 and x["scenario"][0] == int(cut_file.read_text()):
        raise KeyboardInterrupt
    y = x.copy(data=formula(x.values))
    return xr.Dataset({"y": y, "by_age": SHAPE * y, "odd": x % 2 == 1, "text": x.astype(str)})


@pytest.fixture(params=KINDS)
def run(request, tmp_path):
    """Gives the mean of y, or stops at the scenario `cut`."""
    name, usual = KINDS[request.param]
    function = leslie.summarise if request.param == "summary" else leslie.sweep

    def run(formula, cut=None, **options):
        model = functools.partial(as_model, formula, tmp_path / "cut")
        options = usual | {"path": tmp_path / name, "block": 10, "threads": 1} | options
        (tmp_path / "cut").write_text(str(cut or -1))
        if cut:
            with pytest.raises(KeyboardInterrupt):
                function(model, leslie.grid(x=X), **options)
            return None
        with function(model, leslie.grid(x=X), **options) as cube:
            return float(cube.y_mean if "y_mean" in cube else cube.y.mean())

    return run


def test_a_changed_input_file_is_refused_until_it_is_put_back(run, tmp_path):
    def formula(x):
        return x * float(file.read_text())

    (file := tmp_path / "rate.txt").write_text("2")
    run(formula, cut=80)
    file.write_text("3")
    with pytest.raises(leslie.InputError, match="What changed: the model's 'by_age', 'y'"):
        run(formula)
    file.write_text("2")
    assert run(formula) == 2 * X.mean()


def test_a_restart_discards_work_that_only_a_rerun_shows_to_be_stale(run):
    def formula(x):
        return x * arguments.k

    arguments = argparse.Namespace(k=2.0)
    run(formula, cut=60)
    arguments.k = 3.0
    assert run(formula, on_change="restart") == 3 * X.mean()


@pytest.mark.parametrize(
    ("before", "after", "use"),
    [
        (CubicSpline([0, 99], [0, 1]), CubicSpline([0, 99], [0, 2]), lambda spline, x: spline(x)),
        (collections.deque([1]), collections.deque([1, 2]), lambda queue, x: x * sum(queue)),
        (np.ma.array([1, 2]), np.ma.array([1, 2], mask=[0, 1]), lambda masked, x: x * masked.sum()),
        (collections.deque([100]), collections.deque([45]), lambda caps, x: x.clip(max=caps[0])),
    ],
    ids=["spline", "deque", "mask", "late scenarios only"],
)
def test_a_change_inside_a_librarys_object_is_refused(run, before, after, use):
    run(functools.partial(use, before), cut=60)
    with pytest.raises(leslie.InputError, match="different sweep"):
        run(functools.partial(use, after))


def test_an_accepted_model_takes_the_place_of_the_old_one(run):
    def times(k):
        return lambda x: x * k

    run(times(1), cut=20)
    run(times(2), cut=40, on_change="resume")
    with pytest.raises(leslie.InputError, match="What changed: k"):
        run(times(1))
    assert run(times(2)) == pytest.approx((X[:20].sum() + 2 * X[20:].sum()) / 100)


def test_a_model_whose_last_digits_follow_its_block_resumes(run):
    def like_a_solver(x):
        return x * (1 + 2e-7 * len(x))

    run(like_a_solver, cut=60)
    assert run(like_a_solver) == pytest.approx(X.mean(), rel=1e-5)


@pytest.mark.parametrize("in_the_first_check", [True, False])
def test_a_random_model_resumes_with_one_warning(run, in_the_first_check):
    def formula(x):
        return x + (in_the_first_check | (x == 10)) * np.frombuffer(os.urandom(4), np.uint32) / 1e9

    run(formula, cut=60)
    with pytest.warns(leslie.LeslieWarning, match="own random numbers") as caught:
        run(formula)
    assert [str(each.message).count("own random numbers") for each in caught] == [1]


def test_workers_make_the_comparison(run, client, tmp_path):
    def formula(x):
        return x * float(file.read_text())

    (file := tmp_path / "rate.txt").write_text("2")
    run(formula, cut=60)
    file.write_text("3")
    with pytest.raises(leslie.InputError, match="now differs"):
        run(formula, client=client)


@pytest.mark.parametrize("function", [leslie.sweep, leslie.summarise])
def test_a_recorded_projection_resumes_after_few_calls(function, india, tmp_path):
    def model(level):
        with (tmp_path / "calls").open("a") as calls:
            print(level.size, file=calls)
        if level.size == 50 and level["scenario"][0] == 150 and not (tmp_path / "mended").exists():
            raise KeyboardInterrupt
        rates = {"fertility": india.fertility * level, "mortality": india.mortality}
        return leslie.project(india.population, **rates, start=1981, end=2041, keep="total")

    levels, options = leslie.grid(level=np.linspace(0.5, 1, 200)), {"block": 50, "threads": 1}
    with pytest.raises(KeyboardInterrupt):
        function(model, levels, path=tmp_path / "cube.nc", **options)
    (tmp_path / "mended").touch()
    (tmp_path / "calls").unlink()
    with function(model, levels, path=tmp_path / "cube.nc", **options) as resumed:
        assert (tmp_path / "calls").read_text().split() == ["6", "6", "6", "50"]
        xr.testing.assert_equal(resumed, function(model, levels, **options))
