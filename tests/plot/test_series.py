import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import leslie
from leslie import InputError, plot
from leslie.cubes import slabs
from tests.arrays import along
from tests.plot.cubes import YEARS, caption, ladder, legend, line, two_sexes


def edges_in(year, ax):
    corners = np.concatenate([band.get_paths()[0].vertices for band in ax.collections])
    return np.unique(corners[corners[:, 0] == year, 1].round(9))


@pytest.mark.parametrize("kept", [["total"], ["population"]])
def test_fan_has_the_percentiles_of_a_file_read_in_slabs(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_CELLS", 50)
    leslie.save(ladder()[kept], tmp_path / "cube.nc")
    with leslie.load(tmp_path / "cube.nc", lazy=True) as cube:
        ax = plot.fan(cube, bands=[0.5, 0.9])
    assert_allclose(line(ax, "Median"), np.c_[YEARS, [100, 200, 300]])
    assert_allclose(edges_in(2010, ax), 100 + 4 * np.array([5, 25, 50, 75, 95]))
    assert legend(ax) == ["Median", "Middle 50%", "Middle 90%"]
    assert (ax.get_ylabel(), caption(ax)) == ("Population, females (persons)", "101 scenarios")


@pytest.mark.parametrize("kept", [["total"], ["population"]])
def test_a_failed_scenario_breaks_the_fan_with_one_warning(kept):
    cube = ladder()[kept]
    cube = cube.where((cube.scenario != 7) | (cube.time == 2000))
    with pytest.warns(leslie.LeslieWarning, match="scenario=7") as warnings:
        ax = plot.fan(cube)
    assert len(warnings) == 1
    assert_allclose(line(ax, "Median")[:, 1], [100, np.nan, np.nan])


def test_two_fans_differ_in_colour_and_share_a_true_caption():
    ax = plot.fan(ladder(), select={"lever": slice(None, 0.2)}, label="low")
    assert plot.fan(ladder(), select={"lever": slice(0.8, 1)}, label="high", ax=ax) is ax
    assert (line(ax, "low")[-1, 1], line(ax, "high")[-1, 1]) == (140, 460)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert caption(ax) == "21 scenarios"


@pytest.mark.parametrize(
    ("select", "label", "first"),
    [
        (None, "Population, both sexes (millions)", 18e7),
        ({"sex": "male"}, "Population, males (millions)", 12e7),
        ({"sex": "female", "age": [5, 10]}, "Population, females (millions)", 3e7),
    ],
)
def test_the_axis_says_who_is_counted(select, label, first):
    ax = plot.trajectories(two_sexes(), select=select)
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[0]) == (label, first)
    assert ax.yaxis.get_major_formatter()(1.25e9, 0) == "1,250"


def test_an_array_that_names_no_sex_is_not_called_female():
    assert plot.trajectories(two_sexes().total).get_ylabel() == "Population (millions)"


@pytest.mark.parametrize(
    "part",
    [
        lambda cube: cube.sel(sex="male"),
        lambda cube: cube.sel(sex="female"),
        lambda cube: cube.sel(sex=["female"]),
        lambda cube: cube.sel(age=[0, 5]),
        lambda cube: cube.sel(sex="male").total,
        lambda cube: cube.sel(sex="male")[["total"]],
        lambda cube: cube.sel(age=5).total.rename("deaths"),
        lambda cube: cube.rename(sex="group").isel(group=0).total.rename("couples_protected"),
    ],
)
def test_everyones_sum_is_never_drawn_as_a_parts(part):
    with pytest.raises(InputError, match="is everyone's"):
        plot.trajectories(part(two_sexes()))


def test_a_lone_total_is_never_called_female():
    ax = plot.trajectories(two_sexes().sel(sex="female").total)
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[0]) == ("Population (millions)", 18e7)


def test_a_population_cut_beforehand_says_who_is_left():
    ax = plot.trajectories(two_sexes().population.sel(sex="male", age=[5, 10]))
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[0]) == ("Population, males (millions)", 6e7)
    assert caption(ax) == "age groups starting at 5 to 10"


@pytest.mark.parametrize("draw", [plot.trajectories, plot.pyramid])
def test_both_sexes_are_not_added_to_one_of_them(draw):
    with pytest.raises(InputError, match="sex='both'"):
        draw(two_sexes().population.assign_coords(sex=["female", "both"]))


def test_lines_cannot_be_coloured_by_time():
    with pytest.raises(InputError, match="by is 'time'"):
        plot.trajectories(ladder(), by="time")


def test_a_sum_cannot_be_selected_by_sex():
    cube = two_sexes().assign(births=lambda cube: cube.total)
    with pytest.raises(InputError, match="births does not vary by 'sex'"):
        plot.trajectories(cube, variable="births", select={"sex": "male"})


def test_sexes_are_drawn_apart_on_request():
    ax = plot.trajectories(two_sexes(), by="sex", target=2e8)
    assert legend(ax) == ["female", "male", "Target: 200 million"]
    assert_allclose(line(ax, "male")[:, 1], [12e7, 24e7, 36e7])


def test_rates_are_never_added_up():
    life = along(time=YEARS, group=[1, 2])([60, 70]).rename("e0").assign_attrs(units="year")
    ax = plot.trajectories(life)
    assert [drawn.get_ydata()[0] for drawn in ax.lines] == [60, 70]
    assert ax.get_ylabel() == "E0 (years)"
    with pytest.raises(InputError, match="Choose one group"):
        plot.fan(life)


def test_few_lines_are_named_by_their_parameters():
    ax = plot.trajectories(ladder(), select={"lever": [0.1 + 0.2, 0.07]})
    assert legend(ax) == ["0.07", "0.3"]
    assert line(ax, "0.3")[-1, 1] == 220


def test_many_lines_are_sampled_and_keep_their_own_colours():
    ax = plot.trajectories(ladder(1000), by="lever", most=50)
    [bundle] = ax.collections
    ends = np.array([segment[-1, 1] for segment in bundle.get_segments()])
    assert len(set(ends)) == 50
    assert_allclose(ends, 100 + 400 * bundle.get_array())
    assert caption(ax) == "a random 50 of 1,000 scenarios"


def test_countries_go_by_name():
    totals = along(time=YEARS, country=[356, 392])([9, 1]).rename("total")
    totals = totals.assign_coords(name=("country", ["India", "Japan"]))
    assert legend(plot.trajectories(totals)) == ["India", "Japan"]
    ax = plot.trajectories(totals, select={"country": "Japan"})
    assert (ax.lines[0].get_ydata()[0], caption(ax)) == (1, "country = Japan")


@pytest.mark.parametrize(
    ("cube", "options", "message"),
    [
        (ladder(), {"variable": "totl"}, "Did you mean 'total'"),
        (ladder(), {"select": {"levr": 0}}, "Did you mean 'lever'"),
        (ladder(), {"select": {"lever": 0.015}}, "nearest: 0.01 and 0.02"),
        (ladder(), {"select": {"lever": slice(5, 6)}}, "nothing at lever from 5 to 6"),
        (ladder(), {"select": {"sex": "male"}}, "only sex=female"),
        (ladder(), {"select": "lever=0"}, "select is"),
        (ladder(), {"bands": [50, 90]}, "fractions"),
        (ladder(), {"target": np.nan}, "target is nan"),
        (ladder(), {"ax": [1]}, "one matplotlib Axes"),
        (ladder().isel(time=0), {}, "two or more years"),
        (two_sexes(), {}, "one scenario"),
        ("cube.nc", {}, "leslie.load"),
    ],
)
def test_bad_input_is_named(cube, options, message):
    with pytest.raises(InputError, match=message):
        plot.fan(cube, **options)


def test_neither_the_cube_nor_matplotlibs_settings_change():
    cube, settings = ladder(), dict(matplotlib.rcParams)
    for draw in (plot.fan, plot.trajectories, plot.pyramid):
        draw(cube)
    xr.testing.assert_identical(cube, ladder())
    assert dict(matplotlib.rcParams) == settings


def test_matplotlib_is_not_imported_until_something_is_drawn():
    code = "import sys, leslie.cli.app, leslie.plot; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("kept", [["total"], ["population"]])
def test_scattered_scenarios_are_picked_from_a_large_file(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_CELLS", 50)
    leslie.save(ladder()[kept], tmp_path / "cube.nc")
    with leslie.load(tmp_path / "cube.nc", lazy=True) as cube:
        ax = plot.trajectories(cube, select={"lever": [0.9, 0.02, 0.31]})
    assert [drawn.get_ydata()[-1] for drawn in ax.lines] == [108, 224, 460]
    assert ax.get_ylabel() == "Population, females (persons)"
