import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie
from leslie.cubes.typed import selected
from leslie.io.table import writing

LABELS = ["=1+1", "5-9", "007", "Mar-1", "@home", "Zürich, Ost", "'s-Hertogenbosch"]


@pytest.fixture
def cube(command):
    people = xr.DataArray(
        np.random.default_rng(0).normal(size=(2, 3, 7)),
        coords={"age": [0, 5], "time": [2020, 2025, 2030], "scenario": LABELS},
    )
    cube = xr.Dataset(
        {"population": people, "total": people.sum("age"), "births": people.max("age")}
    )
    cube = cube.assign_coords(decay=("scenario", 0.1 * np.arange(7)))
    leslie.save(cube, "cube.nc")
    return cube


@pytest.mark.parametrize("slab", [4, 1000])
def test_an_export_reads_back_with_every_digit_and_label(command, cube, monkeypatch, slab):
    monkeypatch.setattr(writing, "_SLAB", slab)
    done = command("export", "cube.nc", "-v", "population", "-o", "out.csv")
    assert done.out == "Wrote out.csv (42 rows).\n"
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbfscenario,decay,time,age,pop")
    xr.testing.assert_equal(
        leslie.read_table("out.csv").population, cube.population.drop_vars("decay")
    )


def test_labels_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(command, cube):
    rows = list(csv.DictReader(io.StringIO(command("export", "cube.nc", "-s", "time=2020").out)))
    assert [row["scenario"] for row in rows] == ["'" + label for label in LABELS[:5]] + LABELS[5:]
    assert [float(row["total"]) for row in rows] == cube.total[0].values.tolist()


@pytest.mark.parametrize(
    ("selections", "times", "scenarios"),
    [
        (["time=2020,2030", "decay=0.3"], [0, 2], [3]),
        (["time=2025:", "decay=0.1:0.3"], [1, 2], [1, 2, 3]),
        (["scenario=zürich, ost"], [0, 1, 2], [5]),
    ],
)
def test_a_selection_by_labels_and_by_parameters(command, cube, selections, times, scenarios):
    options = [f"--select={selection}" for selection in selections]
    done = command("export", "cube.nc", "-v", "total", "-v", "births", *options)
    expected = cube.births.isel(time=times, scenario=scenarios).T.values.ravel()
    np.testing.assert_allclose(pd.read_csv(io.StringIO(done.out))["births"], expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-v", "totl"], "Did you mean 'total'?"),
        (["-v", "total", "-v", "population"], "one at a time"),
        (["-s", "time=2021"], "There is no time=2021. The nearest: 2020 and 2025."),
        (["-s", "tme=2020"], "Did you mean 'time'?"),
        (["-s", "2020"], "like time=2050"),
        (["-s", "age=0"], "total does not vary by age"),
        (["-o", "kept.csv"], "--force"),
        (["-o", "cube.nc", "--force"], "the cube itself"),
        (["-o", "out.xlsx"], "name it out.csv"),
    ],
)
def test_a_refused_export_loses_nothing(command, cube, words, message):
    Path("kept.csv").write_text("precious")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    failed = command("export", "cube.nc", *words)
    assert (failed.code, failed.out) == (1, "")
    assert message in failed.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("country", ["india", "356"])
def test_a_country_is_selected_by_name_or_by_code(command, country):
    labels = {"country": [356, 404], "name": ("country", ["India", "Kenya"])}
    leslie.save(xr.Dataset({"total": ("country", [1.0, 2.0])}, labels), "cube.nc")
    done = command("export", "cube.nc", "-s", f"country={country}")
    assert pd.read_csv(io.StringIO(done.out))["total"].tolist() == [1]


@pytest.mark.parametrize(
    "labels", [np.array([2**60, 2**60 + 1]), np.array(["2020", "2021"], "datetime64[ns]")]
)
def test_a_long_code_or_a_date_selects_itself(labels):
    cube = xr.DataArray([1, 2], {"code": labels})
    assert selected(cube, "code", str(labels[1])).values.tolist() == [2]


@pytest.mark.parametrize("part", [{"sex": "male"}, {"sex": "female"}, {"age": 15}])
@pytest.mark.parametrize("name", ["total", "births"])
def test_everyones_result_is_not_written_under_the_label_of_a_part(command, india, part, name):
    people = india.population.expand_dims(sex=["female", "male"])
    cube = leslie.project(**{**india, "population": people}, start=1981, end=1991)
    leslie.save(cube.sel(part), "part.nc")
    refused = command("export", "part.nc", "-v", name)
    assert (refused.code, f"{name} is everyone's" in refused.err) == (1, True)
    assert command("export", "part.nc", "-v", "population").code == 0


def test_a_total_that_is_a_parts_own_or_has_no_such_label_is_written(command, india):
    people = india.population.expand_dims(sex=["female", "male"])
    cube = leslie.project(**{**india, "population": people}, start=1981, end=1991)
    men = cube[["population"]].sel(sex="male")
    leslie.save(men.assign(total=men.population.sum("age")), "men.nc")
    leslie.save(cube.sel(age=slice(15, 45)), "adults.nc")
    assert f"{india.population.sum().item()}" in command("export", "men.nc").out
    assert f"{2 * india.population.sum().item()}" in command("export", "adults.nc").out


@pytest.mark.parametrize(
    ("ages", "taken"),
    [
        ("6:17", "ages 10 to 19"),
        ("5:17", "ages 5 to 19"),
        ("18:", "ages 20 and over"),
        ("15:64", "ages 15 and over"),
        *((whole, None) for whole in ("15:45", "15:49", "0:4", ":14", "60:", "60:100")),
    ],
)
@pytest.mark.filterwarnings("always::leslie.LeslieWarning")
def test_a_range_that_cuts_an_age_group_is_warned_of(command, india, ages, taken):
    leslie.save(leslie.project(**india, start=1981, end=1991), "ages.nc")
    for words in (["export", "ages.nc", "-v", "population"], ["plot", "ages.nc", "--dpi", 30]):
        said = command(*words, "--select", f"age={ages}").err
        assert said.count(f"it gives {taken}.") == 1 if taken else not said
