import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matpopmod import MPM

import leslie
from leslie import stable
from tests.arrays import by_age

entries = st.just(0.0) | st.floats(0.05, 3)
matrices = st.integers(1, 6).flatmap(
    lambda size: arrays(float, (size, size), elements=entries, fill=st.nothing())
)


def eigen(values):
    values = np.array(values, float)
    return stable.eigen(
        xr.DataArray(values, dims=("scenario", "stage_to", "stage")[-values.ndim :])
    )


def leslie_matrix(first_row, survival, staying=0):
    matrix = np.diag(np.array(survival, float), -1)
    matrix[0], matrix[-1, -1] = first_row, staying or matrix[-1, -1]
    return matrix


def strictly_dominant(matrix):
    *_, second, first = [0, *np.sort(abs(np.linalg.eigvals(matrix)))]
    return first > 0.01 and second < 0.98 * first


def generation_time(matrix, eigenvalue):
    """ln(R0) / ln(eigenvalue), where the first row holds the births."""
    moves = matrix * (np.arange(len(matrix)) > 0)[:, None]
    steps_lived = np.linalg.inv(np.eye(len(matrix)) - moves)[:, 0]
    return np.log(matrix[0] @ steps_lived) / np.log(eigenvalue)


def test_usa_1966_matches_the_textbook(textbook):
    given, published = (textbook["usa_1966_leslie"][key] for key in ("inputs", "published"))
    matrix = leslie_matrix(given["first_row"], given["subdiagonal"])
    root = eigen(matrix).eigenvalue.item()
    assert root == pytest.approx(published["lambda_5yr"], 1e-14)
    assert 5 * generation_time(matrix, root) == pytest.approx(published["generation_time_R0_years"])


def test_the_killer_whale_matches_the_textbook(textbook):
    case = textbook["killer_whale"]
    matrix, published = np.array(case["inputs"]["matrix"]), case["published"]
    found = eigen(matrix)
    values = published["reproductive_value_v_dot_w_1"]
    np.testing.assert_allclose(found.reproductive_value, values, rtol=5e-9)
    time = generation_time(matrix, found.eigenvalue.item())
    assert time == pytest.approx(published["generation_time_R0"], 1e-11)


def test_sweden_matches_the_textbook(textbook):
    given, published = (textbook["sweden_1993_female_closed"][k] for k in ("inputs", "published"))
    table = xr.Dataset({"Lx": by_age(given["nLx"]) / given["radix"]})
    found = stable.eigen(leslie.matrix(fertility=by_age(given["asfr"]), mortality=table))
    assert found.eigenvalue == pytest.approx(published["lambda_5yr"], abs=1e-7)
    assert found.matrix_growth_rate == pytest.approx(published["r"], abs=2e-8)
    assert found.sensitivity.dims == ("age_to", "age")


@pytest.mark.filterwarnings("ignore:::matpopmod")
@pytest.mark.parametrize("size", [2, 5, 12])
def test_random_primitive_matrices_match_matpopmod(size):
    random = np.random.default_rng(size)
    stack = random.random((20, size, size)) * (random.random((20, size, size)) < 0.4)
    stack += 0.1 * (np.eye(size) + np.roll(np.eye(size), 1, axis=0)) * random.random(stack.shape)
    names = {
        "eigenvalue": "lmbd",
        "stable_structure": "w",
        "reproductive_value": "v",
        "damping_ratio": "damping_ratio",
        "sensitivity": "sensitivities",
        "elasticity": "elasticities",
    }
    found = eigen(stack)
    for scenario, peer in enumerate(MPM(A=matrix) for matrix in stack):
        for ours, theirs in names.items():
            np.testing.assert_allclose(found[ours][..., scenario], getattr(peer, theirs), 1e-9)


@given(matrices)
def test_elasticities_sum_to_one_and_sensitivities_match_finite_differences(matrix):
    assume(strictly_dominant(matrix))
    found, size = eigen(matrix), len(matrix)
    assert found.elasticity.sum(skipna=False) == pytest.approx(1, 1e-12)
    nudge = 1e-7 / max(found.sensitivity.max().item(), 1)
    nudges = nudge * np.eye(size * size).reshape(size, size, size, size)
    up, down = (np.linalg.eigvals(matrix + sign * nudges).real.max(axis=-1) for sign in (1, -1))
    np.testing.assert_allclose(found.sensitivity, (up - down) / (2 * nudge), 1e-4, 1e-13 / nudge)


@given(matrices, arrays(float, 6, elements=st.floats(0.01, 100)))
def test_a_long_projection_converges_from_any_positive_start(matrix, start):
    assume(strictly_dominant(matrix))
    people = start[: len(matrix)]
    for _ in range(2000):
        people = matrix @ (people / people.sum())
    found = eigen(matrix)
    assert people.sum() == pytest.approx(found.eigenvalue.item(), 1e-10)
    np.testing.assert_allclose(found.stable_structure, people / people.sum(), atol=1e-10)


def test_ages_past_childbearing_have_no_reproductive_value():
    found = eigen(leslie_matrix([0, 1, 1, 0], [0.9, 0.9, 0.5]))
    assert found.eigenvalue == pytest.approx(1.24519, abs=5e-6)
    assert found.reproductive_value[-1] == 0
    assert found.stable_structure[-1] > 0


def test_the_open_group_dominates_when_fertility_is_very_low():
    found = eigen(leslie_matrix([0, 0.25, 0], [1, 0.9], staying=0.8))
    assert found.eigenvalue == pytest.approx(0.8)
    assert found.damping_ratio == pytest.approx(0.8 / 0.5)
    np.testing.assert_array_equal(found.stable_structure, [0, 0, 1])
    np.testing.assert_allclose(found.elasticity, np.diag([0, 0, 1]))


@pytest.mark.parametrize("size", [2, 3, 30, 60])
def test_one_fertile_age_never_settles(size):
    found = eigen(leslie_matrix([0] * (size - 1) + [2 * 4 ** (size - 1)], [0.5] * (size - 1)))
    assert found.eigenvalue == pytest.approx(2, 1e-13)
    assert found.damping_ratio == 1
    shares = 0.25 ** np.arange(size)
    np.testing.assert_allclose(found.stable_structure, shares / shares.sum(), rtol=1e-11)
    np.testing.assert_allclose(found.elasticity.sum("stage"), 1 / size, rtol=1e-11)


@pytest.mark.parametrize(
    ("matrix", "root", "structure"),
    [
        (np.eye(3), 1, [np.nan] * 3),
        (leslie_matrix([0, 0.25, 0], [1, 0.9], staying=0.5), 0.5, [0, 0, 1]),
        (0.7 * np.eye(3) + np.eye(3, k=1), 0.7, [1, 0, 0]),
        (np.eye(3, k=-1), 0, [np.nan] * 3),
        (np.zeros((3, 3)), 0, [np.nan] * 3),
    ],
)
def test_a_repeated_root_has_no_sensitivities_and_spoils_no_other(matrix, root, structure):
    sound = leslie_matrix([0, 1, 1], [0.9, 0.9])
    with pytest.warns(leslie.LeslieWarning, match="1 of 2 cases, first at scenario=1") as caught:
        both = eigen([sound, matrix])
    assert len(caught) == 1
    xr.testing.assert_identical(both.isel(scenario=0), eigen(sound))
    found = both.isel(scenario=1)
    assert found.eigenvalue == pytest.approx(root, 1e-14)
    np.testing.assert_allclose(found.stable_structure, structure)
    assert found.sensitivity.isnull().all()
    assert found.reproductive_value.isnull().all()


def test_rows_are_matched_to_columns_by_label(india):
    matrix = leslie.matrix(fertility=india.fertility, mortality=india.mortality)
    jumbled = matrix.roll(age=3, age_to=5, roll_coords=True).T
    xr.testing.assert_identical(stable.eigen(jumbled), stable.eigen(matrix))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (xr.DataArray(np.eye(2), dims=("a", "b")), "stage_to and stage"),
        (xr.DataArray(np.ones((2, 3)), dims=("stage_to", "stage")), "must be square"),
        (xr.DataArray([[1, -1], [0, 1]], dims=("age_to", "age")), "-1 at age_to=0, age=1"),
        (np.ones(2), "a square of rows"),
    ],
)
def test_broken_matrices_are_refused(matrix, message):
    with pytest.raises(leslie.InputError, match=message):
        stable.eigen(matrix)


@pytest.mark.parametrize("size", [4, 12])
def test_entries_from_a_millionth_to_a_million_give_vectors_right_in_every_entry(size):
    random, shape = np.random.default_rng(size), (500, size, size)
    links = (random.random(shape) < 1 / size) | np.roll(np.eye(size, dtype=bool), 1, axis=0)
    stack = links * 10 ** random.uniform(-6, 6, shape)
    found = eigen(stack)
    root, right, left = (
        found[name].values for name in ("eigenvalue", "stable_structure", "reproductive_value")
    )
    assert (right > 0).all()
    np.testing.assert_allclose(np.einsum("sij,js->is", stack, right), root * right, 1e-12)
    np.testing.assert_allclose(np.einsum("sij,is->js", stack, left), root * left, 1e-12)
