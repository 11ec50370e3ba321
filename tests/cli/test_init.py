from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr


def test_the_starter_runs_as_it_is_from_another_folder(command):
    assert "made up" in command("init", "my study/first").out
    done = command("run", "my study/first/study.toml", "-o", "cube.nc")
    assert (done.code, done.err) == (0, "")
    cube = xr.load_dataset("cube.nc")
    people = pd.read_csv("my study/first/population.csv", comment="#")[["female", "male"]]
    np.testing.assert_array_equal(cube.population.isel(time=0, scenario=0), people)
    assert cube.sizes["scenario"] == 63


def test_nothing_is_written_if_one_file_exists(command):
    Path("population.csv").write_text("precious")
    refused = command("init")
    assert (refused.code, list(Path().iterdir())) == (1, [Path("population.csv")])
    assert Path("population.csv").read_text() == "precious"
    assert "--force" in refused.err
    assert "is a file" in command("init", "population.csv").err
    assert command("init", "--force").code == 0
    assert "age,female,male" in Path("population.csv").read_text()
