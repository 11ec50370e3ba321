import shutil
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.cubes import slabs
from leslie.io import netcdf_draft, saving, streaming
from leslie.machine import memory
from leslie.sweeps.checkpoint import Checkpoint
from tests.arrays import along

SCENARIOS = leslie.grid(x=np.arange(50.0))
SHAPE = along(age=[0, 5, 10], time=[2000, 2005])([[1, 2], [3, 4], [5, np.nan]])


def every_kind(x):
    results = {
        "people": (SHAPE * x / 7).assign_attrs(units="persons", exact=True),
        "first": x * SHAPE,
        "count": x.astype(np.int32),
        "met": x > 20,
        "text": x.astype(str),
        "bare": xr.DataArray([1, 2], dims="unlabelled"),
    }
    return xr.Dataset(results, {"sex": "female", "double": 2 * x}, {"step": 5})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cube.nc"


@pytest.mark.parametrize("block", [None, 7, 100])
def test_a_streamed_cube_is_the_one_in_memory(path, monkeypatch, block):
    monkeypatch.setattr(streaming, "_CHUNK_SCENARIOS", 4)
    monkeypatch.setattr(streaming, "_WRITE_BYTES", 500)
    stamps = {"leslie_format": 1, "leslie_version": leslie.__version__, "census": 1981}
    expected = leslie.sweep(every_kind, SCENARIOS, attrs=stamps)
    with leslie.sweep(
        every_kind, SCENARIOS, path=path, block=block, attrs={"census": 1981}
    ) as cube:
        xr.testing.assert_identical(cube, expected)
        assert (cube.met.dtype, cube["count"].dtype) == (bool, np.int32)
    xr.testing.assert_equal(xr.load_dataset(path), expected)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("short_row", [0, 2**13])
@pytest.mark.parametrize("block", [None, 7])
def test_numbers_are_written_in_place_on_any_dimensions(path, monkeypatch, block, short_row):
    def model(x):
        results = every_kind(x).drop_vars(["text", "double"])
        return results.assign(middle=results.people.transpose("time", "scenario", "age"))

    def put(checkpoint, *block):
        real(checkpoint, *block)
        files.append({file.stat().st_ino for file in checkpoint.folder.iterdir()})

    files, real = [], Checkpoint.put
    monkeypatch.setattr(Checkpoint, "put", put)
    monkeypatch.setattr(streaming, "_CHUNK_SCENARIOS", 4)
    monkeypatch.setattr(netcdf_draft, "_SHORT_ROW", short_row)
    leslie.sweep(model, SCENARIOS, path=path, block=block, threads=1).close()
    xr.testing.assert_equal(xr.load_dataset(path), leslie.sweep(model, SCENARIOS))
    assert path.stat().st_ino in files[0]  # So the disk never holds a second copy.


def test_a_file_is_chunked_by_year_and_can_be_made_smaller(path):
    def model(x):
        return (SHAPE * x).rename("people")

    many = leslie.grid(x=np.arange(10_000) / 3)
    leslie.sweep(model, many, path=path).close()
    plain = path.stat().st_size
    leslie.sweep(model, many, path=path, float32=True, compress=True).close()
    assert path.stat().st_size < plain / 2
    with xr.open_dataset(path) as cube:
        assert cube.people.encoding["chunksizes"] == (3, 1, 3334)
        np.testing.assert_array_equal(cube.people, model(many.x).astype("float32"), strict=True)
        np.testing.assert_array_equal(cube.x, many.x)


def test_memory_holds_a_few_blocks_and_not_the_cube(path, monkeypatch):
    monkeypatch.setattr(streaming, "_WRITE_BYTES", 2**20)
    ages = along(age=range(1000))(1)
    tracemalloc.start()
    with leslie.sweep(lambda x: ages * x, leslie.grid(x=range(5000)), path=path, block=125) as cube:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert cube.result[-1, -1] == 4999
        assert peak < cube.nbytes / 4


def test_a_run_that_cannot_fit_is_refused_after_one_small_block(path, monkeypatch):
    def model(x):
        seen.append(x.size)
        return SHAPE * x

    seen = []
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50_000_000))
    with pytest.raises(leslie.InputError, match=r"needs 64\.0 MB of disk.*50\.0 MB is free"):
        leslie.sweep(model, leslie.grid(x=np.arange(1e6)), path=path)
    assert (seen, list(path.parent.iterdir())) == ([16], [])


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda x: x * 1j, {}, "cannot be stored"),
        (lambda x: x.astype("timedelta64[s]"), {}, "x holds timedeltas"),
        (lambda x: x.assign_attrs(units="days since 2000-01-01"), {}, "plain calendar years"),
        (lambda x: x.assign_attrs(scale_factor=2.0), {}, "attribute scale_factor"),
        (lambda x: x, {"attrs": {1: None}}, "names that are text"),
        (lambda x: x, {"attrs": "census"}, "a dictionary is needed"),
        (lambda x: x, {"attrs": {"": 1}}, "cannot be stored"),
        (lambda x: 1e39 * x, {"float32": True}, "too large for float32"),
        (lambda x: x, {"on_change": "restrat"}, "Did you mean 'restart'"),
        (lambda x: x, {"client": "here"}, "Client is needed"),
        (lambda x: xr.Dataset(), {}, "no variables"),
        (None, {}, "a function is needed"),
    ],
)
def test_what_cannot_be_written_is_refused_at_once(path, model, options, message):
    path.write_text("precious")
    with pytest.raises(leslie.InputError, match=message):
        leslie.sweep(model, SCENARIOS, path=path, **options)
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "precious")


def test_other_files_in_the_work_folder_are_left_alone(path):
    (folder := path.with_name("cube.nc.partial")).mkdir()
    (folder / "notes.txt").write_text("precious")
    leslie.sweep(lambda x: x, SCENARIOS, path=path).close()
    assert [file.name for file in folder.iterdir()] == ["notes.txt"]


def test_a_lazy_cube_never_shows_the_numbers_of_the_file_that_replaced_it(path):
    old = leslie.sweep(lambda x: x, SCENARIOS, path=path)
    with leslie.sweep(lambda x: 2 * x, SCENARIOS, path=path) as new:
        assert (old.x[3], new.x[3], xr.load_dataset(path).x[3]) == (3, 6, 6)
    old.close()
    assert new.x[3] == 6
    new.close()
    with pytest.raises(leslie.InputError, match="changed or gone since"):
        old.x.load()


def test_a_lazy_cube_is_saved_whole_even_over_its_own_file(path, monkeypatch):
    monkeypatch.setattr(saving, "_RUN_BYTES", 100)
    with leslie.sweep(every_kind, SCENARIOS, path=path) as cube:
        expected = leslie.load(path).isel(scenario=slice(5, None))
        leslie.save(cube.isel(scenario=slice(5, None)), path)
    xr.testing.assert_identical(leslie.load(path), expected)


def test_saving_a_lazy_cube_holds_little_of_it_or_is_refused(path, monkeypatch):
    monkeypatch.setattr(streaming, "_WRITE_BYTES", 2**18)
    monkeypatch.setattr(saving, "_RUN_BYTES", 2**18)
    monkeypatch.setattr(slabs, "SLAB_CELLS", 1000)
    ages, copy = along(age=range(1000))(1), path.with_name("copy.nc")
    with leslie.sweep(lambda x: ages * x, leslie.grid(x=range(1000)), path=path) as cube:
        monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
        monkeypatch.setattr(memory, "free_memory", lambda: 10**6)
        tracemalloc.start()
        leslie.save(cube, copy)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        with pytest.raises(leslie.InputError, match=r"8\.0 MB.*Select a part"):
            leslie.save(leslie.unstack(cube), copy)
    assert peak < cube.nbytes / 4
    assert (xr.load_dataset(copy).result == np.arange(1000)).all()
