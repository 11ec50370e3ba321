import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, plot
from tests.arrays import along

SCALES = [1.2, 1.0, 0.7, 1.1, 1.3, 0.7]
PLACES = ["town", "country"]


@pytest.fixture
def cube(india):
    people = india.population * xr.DataArray([0.3, 0.7], {"region": PLACES})
    rate = xr.DataArray([[0, 0.01], [0, 0]], {"region_to": PLACES, "region": PLACES})
    moves = leslie.moves(rate=rate * xr.DataArray([1, 2, 4], dims="scenario"))
    rates = {"fertility": india.fertility, "mortality": india.mortality}
    return leslie.project(people, **rates, moves=moves, start=1981, end=2001)


def test_each_region_and_their_sum_has_a_panel_with_its_median(cube):
    everyone, *own = plot.regions(cube).axes
    assert [ax.get_title("left") for ax in own] == PLACES
    for ax, place in zip(own, PLACES, strict=True):
        np.testing.assert_allclose(ax.lines[0].get_ydata(), cube.total.sel(region=place)[:, 1])
    summed = cube.total.sum("region").median("scenario")
    np.testing.assert_allclose(everyone.lines[0].get_ydata(), summed)


def test_other_plots_add_the_regions_up_unless_told_apart(cube):
    one = cube.isel(scenario=0)
    [line] = plot.trajectories(one).lines
    np.testing.assert_allclose(line.get_ydata(), one.total.sum("region"))
    assert len(plot.trajectories(one, by="region").lines) == 2


def test_quantiles_have_no_panel_for_a_sum(cube):
    assert len(plot.regions(leslie.quantiles(cube[["total"]])).axes) == 2


def test_a_cube_without_regions_is_refused(india):
    with pytest.raises(InputError, match="by must name"):
        plot.regions(leslie.project(**india, start=1981, end=1991))


@pytest.mark.parametrize("keep", [None, "total"])
def test_a_place_that_is_the_sum_of_the_others_is_not_added_to_them(india, keep):
    def titles(people, **options):
        rates = {
            "fertility": india.fertility
            * along(region=people.region.values)(SCALES[: people.sizes["region"]])
        }
        cube = leslie.project(
            people, **rates, mortality=india.mortality, start=1981, end=2001, keep=keep
        )
        return [ax.get_title("left") for ax in plot.regions(cube, **options).axes]

    north = india.population * np.linspace(0.2, 0.7, india.sizes["age"])
    south = india.population - north
    places = {
        "N": north,
        "Bharat": north + south,
        "S": south,
        "N1": north / 3,
        "N2": north / 1.5,
        "S1": south,
    }
    people = xr.Dataset(places).to_dataarray("region")
    assert titles(people[:3]) == ["N", "Bharat", "S"]
    assert titles(people) == list(places)
    assert titles(people[:3], select={"region": ["N", "Bharat"]}) == ["N", "Bharat"]
    assert titles(people[:3], select={"region": ["N", "S"]})[0] == "All together"
    assert titles(india.population * along(region="abc")([0.5, 0.3, 0.2]))[0] == "All together"


@pytest.mark.filterwarnings("ignore:.*not stated:leslie.LeslieWarning")
def test_india_is_not_added_to_its_states_in_the_census(data):
    people = leslie.read_table(data / "offices" / "DDW-0000C-13.xls")["total"]
    figure = plot.regions(people.rename("population").expand_dims(time=[2011, 2012]))
    assert [ax.get_title("left") for ax in figure.axes] == [f"{code:02}" for code in range(36)]
