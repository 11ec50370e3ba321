"""The forms that arguments take, what is refused, and what is undefined."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import leslie
from leslie import stable, stages

NAMES = ["young", "adult"]
U, F = np.array([[0, 0], [0.35, 0.5]]), np.array([[0.6, 0.7], [0, 0]])
A, PARTS = U + F, {"survival": U, "reproduction": F}
LABELLED = xr.DataArray(A, {"stage_to": NAMES, "stage": NAMES})
YEARS = [A, 0.5 * A]

project = partial(stages.project, matrix=A, population=[3, 2], steps=4)
simulate = partial(stages.simulate, matrix=YEARS, population=[3, 2], steps=9, runs=50, seed=1)
whole = partial(simulate, matrix=PARTS, births="poisson")
build = partial(stages.build, survival=[0.2, 0.5], fecundity=[0, 3], census="post")


@pytest.mark.parametrize(
    ("matrix", "population"),
    [
        (A.tolist(), (3, 2)),
        (sparse.csr_array(A), np.array([[3], [2]])),
        (PARTS, pd.Series([3, 2])),
        (LABELLED.T.isel(stage_to=[1, 0]), {"adult": 2, "young": 3}),
        (pd.DataFrame(A, NAMES, NAMES), pd.Series([2, 3], NAMES[::-1])),
        (pd.DataFrame(A, [1, 2], ["1", "2"]), xr.DataArray([2, 3], {"stage": [2, 1]})),
        (pd.DataFrame(A, columns=NAMES), [3, 2]),
        (LABELLED.rename(stage_to="size_to", stage="size"), [3, 2]),
        (LABELLED.drop_vars("stage"), [3, 2]),
    ],
)
def test_every_form_of_a_matrix_and_a_vector_means_the_same(matrix, population):
    found = project(matrix=matrix, population=population).population[:, -1]
    np.testing.assert_allclose(found, np.linalg.matrix_power(A, 4) @ [3, 2])
    assert stable.eigen(matrix).eigenvalue == pytest.approx(max(np.linalg.eigvals(A)))


def test_labels_along_one_side_of_a_matrix_serve_for_both():
    found = project(matrix=LABELLED.drop_vars("stage"), population={"adult": 2, "young": 3})
    xr.testing.assert_identical(found, project(matrix=LABELLED))


def test_a_sequence_is_read_in_the_order_of_its_times():
    sequence = xr.concat(
        [2 * LABELLED, LABELLED.T, 0 * LABELLED], pd.Index([2002, 2001, 2003], name="time")
    )
    scale = xr.DataArray([1, 100], {"time": [2002, 2001]})
    np.testing.assert_allclose(
        project(matrix=sequence, steps=2).population[:, 2], 2 * A @ A @ [3, 2]
    )
    capped = project(matrix=sequence, steps=2, density="ceiling", scale=scale)
    np.testing.assert_allclose(capped.total, [5, 5.25, 1])


def test_only_what_is_asked_for_is_stored_and_it_is_the_same():
    found = simulate(keep="total", times=[7, 2])
    xr.testing.assert_identical(found, simulate()[["total"]].sel(time=[2, 7]))


def test_extinction_counts_a_run_from_its_first_step_below_the_threshold():
    totals = xr.DataArray([[1, 9, 1, 9], [9, 9, 5, 4]], {"run": [0, 1], "time": range(4)})
    limits = xr.DataArray([5, 10], dims="limit")
    assert stages.extinction(totals, limits).values.T.tolist() == [[0, 0, 0.5, 1], [0, 1, 1, 1]]


def test_extinction_is_the_same_from_any_result_or_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr("leslie.stages.risk._CELLS_AT_ONCE", 300)
    years = xr.concat([LABELLED, 0.5 * LABELLED], "environment")
    cube = simulate(matrix=years, counted="adult", times=[4, 9], keep="lowest")
    leslie.save(simulate(matrix=years), tmp_path / "runs.nc")
    with leslie.load(tmp_path / "runs.nc") as stored:
        found = stages.extinction(stored, 1, counted=[0, 1])
        xr.testing.assert_identical(
            stages.extinction(stored, 2), stages.extinction(stored.total, 2)
        )
    xr.testing.assert_identical(found.sel(time=[4, 9]), stages.extinction(cube, 1))
    assert 0 < found[4] < found[9] < 1


def test_solve_finds_the_survival_that_stops_a_decline():
    def growth(adult):
        survival = xr.concat([0.1 + 0 * adult, adult], "age")
        return stable.eigen(stages.build(survival, [0, 3], census="pre")).eigenvalue

    assert leslie.solve(growth, target=1, bracket=(0, 1)) == pytest.approx(0.7)


def test_the_generation_time_of_a_stationary_population_is_its_limit():
    found = stages.traits(stages.build([0.1, 0.7], [0, 3], census="pre"))
    assert found.generation_time == pytest.approx(1 / 0.3, rel=1e-12)


@pytest.mark.parametrize(
    ("broken", "message", "undefined"),
    [
        (
            {"survival": [[0, 0], [0.3, 1]]},
            "never die",
            ["nrr", "generation_time", "life_expectancy", "life_variance"],
        ),
        ({"reproduction": 0 * F}, "none breeds", ["generation_time", "stable_generation_time"]),
    ],
)
def test_an_undefined_trait_is_nan_for_that_matrix_alone(broken, message, undefined):
    both = {name: [part, broken.get(name, part)] for name, part in PARTS.items()}
    with pytest.warns(leslie.LeslieWarning, match=message) as caught:
        found = stages.traits(both)
    assert len(caught) == 1
    assert "first at scenario=1" in str(caught[0].message)
    xr.testing.assert_identical(found.isel(scenario=0), stages.traits(PARTS))
    assert [name for name in found if found[name][..., 1].isnull().any()] == undefined


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: project(matrix=1e100 * A), "largest number"),
        (lambda: whole(matrix=PARTS | {"reproduction": 1e100 * F}), "largest number"),
        (lambda: project(matrix=build().assign(survival=0.9 * build().survival)), "do not add up"),
        (lambda: build(fecundity=[1, 3]), "age 0 is not used"),
        (lambda: simulate(matrix=LABELLED.expand_dims(plot=2)), "rename it"),
        (lambda: stages.stochastic_growth([A, 0 * A], seed=1, steps=50), "die out"),
        (lambda: stages.transients(np.eye(2)), "repeated"),
        (lambda: stages.transients([[1e-7, 2], [1, 0]]), "not settled"),
        (lambda: stages.contributions(np.eye(2), 2 * np.eye(2)), "repeated"),
    ],
)
def test_warnings(call, message):
    with pytest.warns(leslie.LeslieWarning, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "changes", "message"),
    [
        (project, {"matrix": np.ones((2, 3))}, "2 rows .* 3 columns .* must be square"),
        (project, {"matrix": [[1, 2], [3]]}, "rows of different lengths"),
        (project, {"matrix": [[1, "a"], [3, 4]]}, "only numbers"),
        (
            project,
            {"matrix": [[1, -2], [3, 4]]},
            "-2 at stage_to=0, stage=1: it cannot be negative",
        ),
        (project, {"matrix": {"survival": U}}, "needs survival and reproduction"),
        (project, {"matrix": YEARS}, "2 values along time, but there are 4 steps"),
        (project, {"matrix": LABELLED.expand_dims(time=[0, 1, 2, 4])}, "no time=3"),
        (project, {"population": [1, 2, 3]}, "3 values along stage, but matrix has 2"),
        (project, {"population": [1, np.nan]}, "finite"),
        (project, {"matrix": LABELLED, "population": {"young": 1, "old": 2}}, "no stage=adult"),
        (project, {"steps": 2.5}, "whole number"),
        (project, {"times": [5]}, "from 0 to 4"),
        (project, {"density": "ricker", "scale": 9}, "survival and reproduction apart"),
        (project, {"density": "ceiling"}, "together"),
        (project, {"density": "rickers", "scale": 9}, "Did you mean 'ricker'"),
        (project, {"counted": [0, 1]}, "density"),
        (simulate, {"weights": [0.5, 0.6]}, "sum of weights is 1.1: they must add up to 1"),
        (simulate, {"weights": [1]}, "1 values along environment"),
        (simulate, {"matrix": A, "weights": [1]}, "no 'environment'"),
        (simulate, {"markov": [[0.9, 0.1], [0.5, 0.5]]}, "transpose"),
        (simulate, {"markov": np.eye(2)}, "never lead to one another"),
        (simulate, {"markov": np.eye(2), "weights": [1, 0]}, "not both"),
        (simulate, {"seed": -1}, "seed is -1"),
        (simulate, {"seed": 0.5}, "seed is 0.5"),
        (simulate, {"runs": 10**13}, "memory"),
        (simulate, {"counted": [0, 0]}, "at least one"),
        (whole, {"population": [3, 2.5]}, "2.5 at stage=1: .* whole"),
        (whole, {"matrix": A}, "survival and reproduction apart"),
        (whole, {"matrix": PARTS | {"survival": A}}, "sum of survival is 1.2 at stage=1"),
        (whole, {"matrix": PARTS | {"reproduction": 2 * F}, "births": "binomial"}, "at most one"),
        (stages.traits, {"matrix": PARTS | {"survival": A}}, "sum of survival is 1.2"),
        (build, {"survival": [20, 50]}, "percentage"),
        (build, {"fecundity": [0, 1, 2]}, "3 values along age, but survival has 2"),
        (build, {"survival": {1: 0.5, 2: 0.5}}, "a step apart from 0"),
        (build, {"census": "after"}, "pre, post"),
        (lambda: stages.extinction(simulate(times=[9], keep="total"), 1), {}, "'lowest'"),
        (lambda: stages.extinction(simulate(), 0), {}, "pass 1"),
    ],
)
def test_broken_input_is_refused(call, changes, message):
    with pytest.raises(leslie.InputError, match=message):
        call(**changes)
