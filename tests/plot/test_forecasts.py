import pytest
from numpy.testing import assert_allclose

import leslie
from leslie import InputError, plot
from tests.arrays import along
from tests.plot.cubes import legend, line

TOWNS = along(time=[1990, 2000, 2010], town=["Up", "Down"])([[100, 400], [200, 300], [400, 200]])


def test_each_method_runs_from_the_last_census_with_the_highest_first():
    ax = plot.trends(TOWNS, end=2030, method=["arithmetic", "geometric"], select={"town": "Up"})
    assert legend(ax) == ["Censuses", "Geometric", "Arithmetic"]
    assert_allclose(line(ax, "Arithmetic")[[0, -1]], [[2010, 400], [2030, 700]])
    assert_allclose(line(ax, "Geometric")[-1], [2030, 1600])


def test_a_method_that_does_not_suit_is_left_out_with_a_warning():
    with pytest.warns(leslie.LeslieWarning, match="geometric"):
        ax = plot.trends(TOWNS.sel(town="Down"), end=2020)
    assert "Arithmetic" in legend(ax)
    assert "Geometric" not in legend(ax)


def test_several_towns_or_an_early_end_are_refused():
    with pytest.raises(InputError, match="select={'town': 'Up'}"):
        plot.trends(TOWNS, end=2030)
    with pytest.raises(InputError, match="after the last census, in 2010"):
        plot.trends(TOWNS.sel(town="Up"), end=2010)


def test_a_census_of_males_is_drawn_as_theirs():
    males = along(time=[1990, 2000])([100, 150]).assign_coords(sex="male")
    ax = plot.trends(males, end=2010, method="arithmetic")
    assert ax.get_ylabel() == "Population, males (persons)"
