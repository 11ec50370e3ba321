import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie
from tests.arrays import along, by_scenario


def test_a_grid_crosses_its_values_with_the_last_fastest():
    found = leslie.grid(rate=[1, 2], name=["a", "bb", "c"], fixed=7)
    assert found.rate.values.tolist() == [1, 1, 1, 2, 2, 2]
    assert found.name.values.tolist() == ["a", "bb", "c"] * 2
    assert found.fixed.values.tolist() == [7] * 6


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"a": []},
        {"a": [[1, 2]]},
        {"a": [1, "b"]},
        {"scenario": [1]},
        dict.fromkeys("abcdef", range(999)),
    ],
)
def test_a_grid_refuses(values):
    with pytest.raises(leslie.InputError):
        leslie.grid(**values)


def test_parameters_become_coordinates_under_free_names(india, tmp_path):
    def model(migration, tfr):
        return leslie.project(
            **india, migration=migration, fertility_scale=tfr, start=1981, end=1991
        )

    paths = along(time=[1976, 1981, 1986], variant=["low", "high"])([[1, 1], [0.5, 2], [0.4, 3]])
    parameters = leslie.grid(migration=[0, 1000], tfr=paths)
    cube = leslie.sweep(model, parameters, block=3, path=tmp_path / "cube.nc")
    assert cube.migration_parameter.values.tolist() == [0, 0, 1000, 1000]
    assert cube.tfr.sel(tfr_time=1986).values.tolist() == [0.4, 3, 0.4, 3]
    np.testing.assert_array_equal(cube.population, model(**parameters).population)
    xr.testing.assert_equal(leslie.load(tmp_path / "cube.nc"), cube)


def test_blocks_are_matched_by_label_and_keep_long_text():
    def model(x):
        return xr.Dataset({"y": 2 * x, "text": x.astype(str), "one": 1}).isel(
            scenario=slice(None, None, -1)
        )

    cube = leslie.sweep(model, {"x": xr.DataArray([1, 2, 30000], dims="scenario")}, block=2)
    assert cube.y.values.tolist() == [2, 4, 60000]
    assert cube.text.values.tolist() == ["1", "2", "30000"]
    assert cube.one.values.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x.values,
        lambda x: x[:1],
        lambda x: x * along(time=[int(x[0])])(1),
        lambda x: x if x[0] == 0 else x / 3,
    ],
)
def test_results_that_do_not_fit_together_are_refused(model):
    with pytest.raises(leslie.InputError, match="model"):
        leslie.sweep(model, leslie.grid(x=range(4)), block=2)


def test_a_sweep_warns_once(india):
    def model(leaving):
        return leslie.project(**india, migration=-leaving, start=1981, end=1986)

    with pytest.warns(leslie.LeslieWarning, match="More would emigrate") as caught:
        leslie.sweep(model, {"leaving": by_scenario([1e9] * 6)}, block=2)
    assert len(caught) == 1


@pytest.mark.parametrize("progress", [None, True])
def test_the_progress_bar_shows_only_on_a_terminal_or_on_request(capsys, progress):
    leslie.sweep(lambda x: x, leslie.grid(x=range(50)), progress=progress)
    assert ("50/50" in capsys.readouterr().err) == bool(progress)


def test_a_model_that_works_in_place_leaves_the_parameters_alone():
    def model(x):
        x *= 2
        return x.rename("y")

    parameters = leslie.grid(x=[1, 2])
    cube = leslie.sweep(model, parameters)
    assert [array.values.tolist() for array in (parameters.x, cube.x)] == [[1, 2], [1, 2]]


def test_stacked_parameters_can_be_streamed_and_unstacked(tmp_path):
    x = along(a=[1, 2], b="uv")([[1, 2], [3, 4]])
    stacked = {"x": x.stack(scenario=["a", "b"])}
    with leslie.sweep(lambda x: x.rename("y"), stacked, path=tmp_path / "cube.nc") as cube:
        assert leslie.unstack(cube, parameters=["a", "b"]).y.sel(a=2, b="u") == 3


@pytest.mark.parametrize("pooled", ["sum", "mean", "min", "max"])
def test_a_result_pooled_over_its_block_is_refused(pooled):
    with pytest.raises(leslie.InputError, match="depends on the scenarios of its block"):
        leslie.sweep(lambda x: getattr(x, pooled)(), leslie.grid(x=[1, 2, 3]))


def test_a_grid_takes_labels_from_pandas_and_refuses_a_ragged_list():
    assert leslie.grid(kind=pd.Series(["a", "bb"])).kind.values.tolist() == ["a", "bb"]
    with pytest.raises(leslie.InputError, match="flat list"):
        leslie.grid(x=[[1], [1, 2]])
