import pytest
from numpy.testing import assert_allclose

from leslie import InputError, plot
from tests.arrays import along
from tests.plot.cubes import caption, cube_of, ladder, two_sexes


def bars(ax):
    return {row.get_label(): [bar.get_width() for bar in row] for row in ax.containers}


def test_males_are_on_the_left_whatever_the_order_of_labels():
    cube = two_sexes().isel(sex=[1, 0], age=[2, 0, 1])
    ax = plot.pyramid(cube, time=2005, compare=2000)
    assert bars(ax) == {"Males": [-12e7, -8e7, -4e7], "Females": [6e7, 4e7, 2e7]}
    outlines = [step.get_data().values.tolist() for step in ax.patches[-2:]]
    assert sorted(outlines) == [[-6e7, -4e7, -2e7], [3e7, 2e7, 1e7]]
    assert ax.get_yticklabels()[-1].get_text() == "10+"
    assert ax.xaxis.get_major_formatter()(-5e7, 0) == "50"
    assert caption(ax) == "2005"


def test_one_sex_has_one_side_with_the_spread_of_its_scenarios():
    ax = plot.pyramid(ladder())
    assert list(bars(ax).values()) == [[150, 150]]
    assert_allclose(ax.collections[0].get_segments()[0][:, 0], [60, 240])
    assert (ax.get_xlim()[0], ax.get_xlabel()) == (0, "Population, females (persons)")
    assert caption(ax) == "2010; median of 101 scenarios"


def test_groups_are_stacked_and_uneven_ages_are_per_year():
    people = along(age=[0, 1, 5, 10])([10, 40, 50, 25]) * along(group=[1, 2])([1, 2])
    ax = plot.pyramid(cube_of(people, sex="both"))
    assert bars(ax) == {"Group 1": [10, 10, 10, 5], "Group 2": [20, 20, 20, 10]}
    assert [bar.get_x() for bar in ax.containers[1]] == [10, 10, 10, 5]
    assert ax.get_xlabel() == "Population, both sexes (persons per year of age)"


@pytest.mark.parametrize(
    ("cube", "options", "message"),
    [
        (two_sexes(), {"time": 2007}, "no time=2007. The nearest: 2005 and 2010"),
        (two_sexes(), {"select": {"age": [0, 5]}}, "every age"),
        (two_sexes()[["total"]], {}, "population"),
        (two_sexes().total, {}, "along `age`"),
        (two_sexes().expand_dims(country=[4, 8]), {}, "select={'country': 4}"),
    ],
)
def test_bad_input_is_named(cube, options, message):
    with pytest.raises(InputError, match=message):
        plot.pyramid(cube, **options)
