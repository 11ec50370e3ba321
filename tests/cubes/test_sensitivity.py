import numpy as np
import pytest
from scipy import stats

import leslie
from tests.arrays import along


def test_the_ishigami_function_has_its_known_indices(tmp_path):
    def ishigami(x, y, z):
        value = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
        return along(time=[0, 1])([0, 1]) * value

    laws = dict.fromkeys("xyz", stats.uniform(-np.pi, 2 * np.pi))
    design = leslie.sample(32768, seed=1, method="saltelli", **laws)
    with (
        leslie.sweep(ishigami, design, path=tmp_path / "cube.nc") as cube,
        pytest.warns(leslie.LeslieWarning, match="constant.* 1 of 2 cases, first at time=0"),
    ):
        indices = leslie.sobol_indices(cube.result)
    alone = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    together = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    variance = alone.sum() + together
    found = indices.sel(time=1, parameter=["x", "y", "z"])
    np.testing.assert_allclose(found.first_order, alone / variance, atol=0.002)
    total = (alone + together * np.array([1, 0, 1])) / variance
    np.testing.assert_allclose(found.total_order, total, atol=0.002)
    assert (found.first_order_margin < 0.05).all()
    assert indices.total_order.sel(time=0).isnull().all()


@pytest.fixture
def design():
    walk = leslie.ar1(along(time=range(3))(0), sd=1, autocorrelation=1)
    return leslie.sample(1024, seed=1, method="saltelli", walk=walk, x=stats.norm())


def test_a_path_is_one_parameter_and_each_policy_has_its_indices(design):
    parameters = leslie.cross(leslie.grid(weight=[1, 3]), design)
    cube = leslie.sweep(lambda weight, walk, x: walk + weight * x, parameters)
    found = leslie.sobol_indices(cube.result, over="draw").first_order.sel(parameter="walk")
    steps = np.arange(1, 4)[:, None]
    np.testing.assert_allclose(found, steps / (steps + np.array([1, 9])), atol=0.02)


def test_a_failed_draw_is_reported_and_a_broken_design_refused(design):
    result = leslie.sweep(lambda walk, x: walk + x, design).result
    shuffled = leslie.sobol_indices(result.roll(scenario=1, roll_coords=True))
    assert shuffled.equals(leslie.sobol_indices(result))
    result[2, 17] = np.nan
    with pytest.warns(leslie.LeslieWarning, match=r"scenario=17\."):
        found = leslie.sobol_indices(result).first_order
    assert found.isnull().any("parameter").values.tolist() == [False, False, True]
    with pytest.raises(leslie.InputError, match="no scenario=17"):
        leslie.sobol_indices(result.dropna("scenario"))
    with pytest.raises(leslie.InputError, match="saltelli"):
        leslie.sobol_indices(leslie.sample(8, seed=1, x=stats.norm()).x)


def test_rounding_is_no_variation_and_one_warning_covers_everything(design):
    result = leslie.sweep(lambda walk, x: walk + x, design).result
    result[0] = 1e9 + design.x - design.x + np.spacing(1e9) * (design.x > 0)
    result[2, 17] = np.nan
    with pytest.warns(leslie.LeslieWarning, match=r"constant.*time=0.*scenario=17") as caught:
        found = leslie.sobol_indices(result).first_order
    ours = [each for each in caught if each.category is leslie.LeslieWarning]
    assert (len(ours), found.isnull().all("parameter").values.tolist()) == (1, [1, 0, 1])


def test_a_spread_near_the_rounding_of_float32_is_warned_of():
    design = leslie.sample(1024, seed=1, method="saltelli", **dict.fromkeys("xy", stats.uniform()))

    def indices(level, float32):
        cube = leslie.sweep(lambda x, y: level + x + 2 * y, design, float32=float32)
        return leslie.sobol_indices(cube.result).first_order

    for level, float32 in [(1e7, False), (1e3, True)]:
        np.testing.assert_allclose(indices(level, float32), [1 / 5, 4 / 5], atol=0.01)
    with pytest.warns(leslie.LeslieWarning, match="rounding of float32"):
        indices(1e7, True)
