import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import leslie
from leslie import InputError, plot
from tests.plot.cubes import caption, ladder, legend


def plane(parameters):
    """100 a + 10 b + c."""
    total = 100 * parameters.a + 10 * parameters.b + parameters.get("c", 0)
    return total.rename("total").assign_coords(parameters.data_vars)


def contour(ax):
    [drawn] = (each for each in ax.collections if each.get_gid() == "target")
    return drawn.get_paths()[0].vertices.T


GRID = plane(leslie.grid(a=[0, 1, 2, 4], b=[3, 2, 0], c=[0, 1, 8]))


@pytest.mark.parametrize(
    "cube", [GRID, GRID.isel(scenario=slice(None, None, -1)), leslie.unstack(GRID)]
)
def test_the_contour_lies_where_the_target_is_met(cube):
    ax = plot.policy_map(cube, x="b", y="a", select={"c": 8}, target=150)
    b, a = contour(ax)
    assert_allclose(100 * a + 10 * b + 8, 150)
    assert (b.min(), b.max(), ax.get_xlabel(), ax.get_ylabel()) == (0, 3, "B", "A")
    assert legend(ax) == ["Target: 150 persons"]


def test_a_third_parameter_is_taken_at_its_median_and_named():
    ax = plot.policy_map(GRID, target=150)
    a, b = contour(ax)
    assert_allclose(100 * a + 10 * b + 1, 150)
    assert caption(ax) == "median over c"


def test_a_sample_is_binned():
    draws = leslie.sample(4096, seed=1, a=stats.uniform(), b=stats.uniform(0, 10))
    ax = plot.policy_map(plane(draws), target=100)
    a, b = contour(ax)
    assert_allclose(100 * a + 10 * b, 100, atol=1.5)
    assert "4,096 scenarios in bins" in caption(ax)


def test_a_target_out_of_reach_is_said_to_be():
    ax = plot.policy_map(GRID, select={"c": 0}, target=1000)
    assert caption(ax) == "c = 0; nowhere above the target of 1,000 persons"


def test_a_flow_is_mapped_in_its_last_step():
    births = GRID.expand_dims(time=[2000, 2005, 2010]).where(lambda cube: cube.time < 2010)
    assert caption(plot.policy_map(births)).startswith("2005")


@pytest.mark.parametrize(
    ("cube", "options", "message"),
    [
        (ladder(), {}, "two different parameters that vary, and this cube has lever"),
        (GRID, {"x": "a", "y": "a"}, "two different"),
        (GRID, {"x": "z"}, "does not vary by 'z'"),
        (GRID, {"x": "c", "select": {"c": 1}}, "numbers that vary"),
        (GRID, {"time": 2000}, "does not vary by time"),
        (GRID * np.nan, {}, "NaN at every point"),
        (GRID.expand_dims(country=[4, 8]), {}, "also varies by country"),
    ],
)
def test_bad_input_is_named(cube, options, message):
    with pytest.raises(InputError, match=message):
        plot.policy_map(cube, **options)


def test_a_parameter_that_reaches_infinity_is_no_axis():
    grid = leslie.grid(a=[0, 1], b=[0, 1])
    cube = (grid.a + grid.b).assign_coords(a=grid.a, b=grid.b.where(grid.b == 0, np.inf))
    with pytest.raises(InputError, match="b is 0, inf, but a map needs finite numbers"):
        plot.policy_map(cube, x="a", y="b")
