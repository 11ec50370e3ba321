import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import leslie
from tests.arrays import along


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cube.nc"


def labelled(label):
    return along(scenario=[label])(1).to_dataset(name="total")


def test_a_cube_comes_back_as_it_was_and_plain_xarray_reads_it(india, path):
    cube = leslie.project(**india, start=1981, end=2041)
    leslie.save(cube, path)
    stamped = cube.assign_attrs(leslie_format=1, leslie_version=leslie.__version__)
    xr.testing.assert_identical(leslie.load(path), stamped)
    xr.testing.assert_identical(xr.load_dataset(path), stamped)
    assert list(cube.attrs) == ["step"]


def test_longer_labels_survive_load_concatenate_and_save(path):
    leslie.save(labelled("low"), path)
    for loaded in (leslie.load(path), xr.load_dataset(path)):
        leslie.save(xr.concat([loaded, labelled("replacement")], "scenario"), path)
        assert leslie.load(path).scenario.values.tolist() == ["low", "replacement"]


def test_what_netcdf_cannot_hold_comes_back_too(path):
    attrs = {
        "done": True,
        "note": None,
        "options": {"a": [1, 2]},
        "seed": 2**127 + 1,
        "keep": ["a"],
    }
    cube = (
        along(a=[1, 2], b="xy")(1)
        .stack(case=["a", "b"])
        .assign_attrs(attrs)
        .to_dataset(name="total")
    )
    leslie.save(cube.assign_attrs(attrs), path)
    loaded = leslie.load(path)
    xr.testing.assert_identical(loaded.total, cube.total)
    assert loaded.attrs.items() >= attrs.items()


@pytest.mark.parametrize("failure", [OSError("disk full"), KeyboardInterrupt()])
def test_a_save_that_fails_halfway_leaves_the_old_file(path, monkeypatch, failure):
    def write_half(self, draft, **_):
        draft.write_bytes(old[: len(old) // 2])
        raise failure

    leslie.save(labelled("old"), path)
    old = path.read_bytes()
    monkeypatch.setattr(xr.Dataset, "to_netcdf", write_half)
    with pytest.raises(type(failure)):
        leslie.save(labelled("new"), path)
    assert path.read_bytes() == old
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "cube",
    [
        labelled("a").assign(odd=("scenario", np.array([{}]))),
        labelled("a").assign(time=((), 1, {"units": "years since 1981-01-01"})),
    ],
)
def test_a_cube_that_would_not_load_is_refused(path, cube):
    leslie.save(labelled("old"), path)
    with pytest.raises(leslie.InputError):
        leslie.save(cube, path)
    assert leslie.load(path).scenario.item() == "old"


def test_saving_keeps_a_link_and_the_files_permissions(path):
    leslie.save(labelled("old"), path)
    path.chmod(0o640)
    (link := path.with_name("link.nc")).symlink_to(path)
    leslie.save(labelled("new"), link)
    assert (leslie.load(path).scenario.item(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_files_that_cannot_be_read_or_written_are_named(path):
    with pytest.raises(leslie.InputError, match="no file"):
        leslie.load(path)
    with pytest.raises(leslie.InputError, match="no folder"):
        leslie.save(labelled("a"), path / "cube.nc")
    path.write_text("age,population")
    with pytest.raises(leslie.InputError, match="not a NetCDF file"):
        leslie.load(path)
    labelled("a").assign_attrs(leslie_format=2).to_netcdf(path)
    with pytest.raises(leslie.InputError, match="leslie_format 2"):
        leslie.load(path)


def test_a_lazy_cube_reads_only_what_is_selected(path):
    cube = along(time=[1, 2], scenario=range(500_000))([[3], [4]]).to_dataset(name="total")
    leslie.save(cube.drop_vars("scenario").assign_attrs(done=True), path)
    tracemalloc.start()
    with leslie.load(path, lazy=True) as opened:
        assert opened.total.isel(scenario=7).values.tolist() == [3, 4]
        assert opened.attrs["done"] is True
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cube.total.nbytes / 4


def test_a_cube_of_format_1_stays_readable():
    """The file was written by version 0.1.0. Never write it again."""
    cube = leslie.load(Path(__file__).with_name("format-1.nc"))
    assert (cube.leslie_format, cube.seed, cube.step, cube.sex) == (1, 2**100, 5, "female")
    assert cube.study.startswith('title = "Format 1"\n')
    assert (cube.population.dims, cube.population.units) == (("age", "time", "scenario"), "persons")
    assert cube.population.sel(age=5, time=2005).values.tolist() == [30, 50, 300, 500]
    assert cube.tfr.sel(tfr_time=2000).values.tolist() == [2, 3, 2, 3]
    np.testing.assert_array_equal(cube.large, [False, False, True, True], strict=True)
    picked = leslie.unstack(cube).sel(total_parameter=100, tfr_label="replacement", time=2000)
    assert picked.total == 900


def test_a_lazy_cube_can_be_pickled_and_saved_through_dask(path):
    leslie.save(cube := along(scenario=range(8))(range(8)).to_dataset(name="total"), path)
    with leslie.load(path, lazy=True) as opened:
        with pickle.loads(pickle.dumps(opened)) as copy:
            xr.testing.assert_equal(copy, cube)
        leslie.save(2 * opened.chunk(scenario=2), path.with_name("twice.nc"))
    xr.testing.assert_equal(leslie.load(path.with_name("twice.nc")), 2 * cube)


@pytest.mark.parametrize("labels", [["", ""], ["Côte d'Ivoire", "भारत "], []])
@pytest.mark.parametrize("dtype", [str, object])
def test_text_comes_back_whole(path, labels, dtype):
    text = np.array(labels, dtype)
    cube = xr.Dataset({"note": ("country", text)}, {"country": text, "name": ("country", text)})
    leslie.save(cube.assign_coords(sex="female"), path)
    for loaded in (leslie.load(path), xr.load_dataset(path)):
        assert (list(loaded), loaded.sex.item()) == (["note"], "female")
        assert [loaded[name].values.tolist() for name in cube.variables] == [labels] * 3


OPENING_OFTEN = """
import sys, leslie, xarray
for _ in range(4):
    cube = leslie.load(sys.argv[1], lazy=True)
    other = xarray.open_dataset(sys.argv[1])
    cube.close()
    print(xarray.load_dataset(sys.argv[1]).sex.item())
"""


def test_a_cube_with_labels_can_be_open_several_times_at_once(path):
    """In a process of its own, since the failure is a crash in the NetCDF library."""
    leslie.save(labelled("low").assign_coords(sex="female"), path)
    done = subprocess.run([sys.executable, "-c", OPENING_OFTEN, path], capture_output=True)
    assert (done.returncode, done.stdout.split()) == (0, [b"female"] * 4)


def test_missing_text_is_empty_and_stored_as_characters_too(path):
    leslie.save(xr.Dataset({"note": ("country", np.array(["a", None]))}), path)
    note = xr.load_dataset(path).note
    assert (note.values.tolist(), note.encoding["dtype"]) == (["a", ""], "S1")
