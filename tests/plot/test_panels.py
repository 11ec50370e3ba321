import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, plot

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
