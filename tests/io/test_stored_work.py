"""Storage deletes and mixes nothing that it did not write, and opens what the releases wrote."""

import os
import shutil
import signal
import stat
import threading
import uuid
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr
from upath import UPath

import leslie
from leslie.axes.deferred import NETCDF_LOCK
from leslie.io.places import remove

HERE = Path(__file__).parent
CUBE = xr.Dataset({"y": ("scenario", [1.0, 2.0, 3.0])})
GRID = leslie.grid(x=[1.0, 2.0, 3.0])
PIPELINES = [name for name in dir(zarr.core.codec_pipeline) if name.endswith("dCodecPipeline")]


def double(x):
    return (2 * x).rename("y")


def contents(place):
    return dict(fsspec.get_mapper(str(place)))


@pytest.fixture(params=["folder", "address"])
def store(request, tmp_path):
    folder = tmp_path if request.param == "folder" else f"memory://{uuid.uuid4().hex}"
    return f"{folder}/cube.zarr"


@pytest.fixture(params=["save", "sweep", "summarise"])
def write(request):
    if request.param == "save":
        return lambda path: leslie.save(CUBE, path)
    return lambda path: getattr(leslie, request.param)(double, GRID, path=path)


@pytest.mark.parametrize("name", ["run[1].zarr", "run?.zarr", "*.zarr"])
def test_an_address_is_never_a_pattern(write, name):
    folder = f"memory://{uuid.uuid4().hex}"
    leslie.save(CUBE, f"{folder}/run1.zarr")
    before = contents(folder)
    with pytest.raises(leslie.InputError, match="reads as a pattern"):
        write(f"{folder}/{name}")
    assert contents(folder) == before


def test_removing_a_name_with_wildcards_spares_what_they_match():
    folder = UPath(f"memory://{uuid.uuid4().hex}")
    for name in ("x[1]/c", "x1/c", "y*", "yes"):
        (folder / name).write_bytes(b"1")
    remove(folder / "x[1]", folder / "y*", folder / "absent")
    assert sorted(contents(folder)) == ["x1/c", "yes"]


def test_a_local_name_may_hold_wildcards(tmp_path):
    leslie.save(CUBE, tmp_path / "run1.zarr")
    for _ in range(2):
        leslie.save(2 * CUBE, tmp_path / "run[1].zarr")
    assert [leslie.load(tmp_path / n).y.sum() for n in ("run1.zarr", "run[1].zarr")] == [6, 12]


def with_cube(addition):
    return lambda store: (leslie.save(CUBE, store), addition(store))


FOREIGN = {
    "groups": lambda store: CUBE.to_zarr(store, group="observed"),
    "Zarr 2": lambda store: CUBE.to_zarr(store, zarr_format=2),
    "a copy by xarray": lambda store: CUBE.assign_attrs(leslie_format=1).to_zarr(store),
    "an added group": with_cube(lambda store: CUBE.to_zarr(store, group="more", mode="a")),
    "an added array": with_cube(lambda store: CUBE.rename(y="z").to_zarr(store, mode="a")),
    "an added note": with_cube(lambda store: (UPath(store) / "y" / "note").write_text("mine")),
}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("kind", FOREIGN)
def test_a_store_that_others_wrote_to_is_not_replaced(store, write, kind):
    FOREIGN[kind](store)
    before = contents(store)
    with pytest.raises(leslie.InputError, match="holds other things"):
        write(store)
    assert contents(store) == before


def test_a_file_is_not_replaced_by_a_store(tmp_path, write):
    (file := tmp_path / "cube.zarr").write_text("mine")
    with pytest.raises(leslie.InputError, match="is a file"):
        write(file)
    assert file.read_text() == "mine"


def test_what_appears_during_a_sweep_is_not_replaced(tmp_path):
    def model(x):
        (tmp_path / "cube.zarr").mkdir(exist_ok=True)
        (tmp_path / "cube.zarr" / "note").write_text("mine")
        return double(x)

    with pytest.raises(leslie.InputError, match="holds other things.*note"):
        leslie.sweep(model, GRID, path=tmp_path / "cube.zarr")
    assert contents(tmp_path / "cube.zarr") == {"note": b"mine"}


@pytest.mark.parametrize("name", ["manifest.json", "draft", "layout", "old", "2020-2025.npz"])
def test_a_users_folder_named_like_unfinished_work_is_left_alone(store, name):
    (folder := UPath(f"{store}.partial")).mkdir()
    (folder / name).write_text("mine")
    with pytest.raises(leslie.InputError, match="is in the way"):
        leslie.sweep(double, GRID, path=store)
    assert contents(folder) == {name: b"mine"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_replaced_store_keeps_its_mode(tmp_path, write):
    leslie.save(CUBE, path := tmp_path / "cube.zarr")
    (path / ".DS_Store").write_bytes(b"")
    path.chmod(0o700)
    write(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o700


def test_no_two_folders_of_a_store_differ_only_in_case(store):
    def model(x):
        age = xr.DataArray([1.0, 2.0], {"age": [0, 5]})
        text = x.astype(int).astype(str)
        return xr.Dataset({"Lx": 5 * x, "lx": x, "LX": text, "X": -x, "Age": age * x})

    def check(cube):
        folders = {name.split("/")[0] for name in contents(store)}
        assert len({name.lower() for name in folders}) == len(folders)
        assert {"lx", "x", "age"} <= folders
        found = [cube[name].values[-1] for name in ("Lx", "lx", "LX", "X", "x")]
        assert (found, cube["Age"].sel(age=5).values[-1]) == ([15, 3, "3", -3, 3], 6)

    check(leslie.sweep(model, GRID, path=store, block=2))
    leslie.save(leslie.load(store), store)
    check(leslie.load(store))


@pytest.fixture
def released_store(tmp_path):
    """It is kept in an archive, since a checkout on macOS could not hold both `Lx` and `lx`."""
    shutil.unpack_archive(HERE / "second-release.zarr.zip", store := tmp_path / "old.zarr")
    if (store / "LX").exists():
        pytest.skip("needs a file system that tells letter cases apart")
    return store


def assert_is_the_released_cube(cube):
    lx = np.outer([1, 2], [1, 2, 3])
    np.testing.assert_array_equal(cube["lx"].transpose("age", "scenario"), lx)
    np.testing.assert_array_equal(cube["Lx"].transpose("age", "scenario"), 5 * lx)
    np.testing.assert_array_equal([cube["minus"], -cube["k"]], [[-1, -2, -3]] * 2)
    np.testing.assert_array_equal([cube["nothing"], cube["unknown"]], [0, np.nan])
    assert (cube["region"], cube.attrs["exact"], list(cube["age"])) == ("Łódź", True, [0, 5])


@pytest.mark.parametrize("name", ["first-release.nc", "second-release.nc"])
def test_the_files_of_the_releases_open_whole(name):
    assert_is_the_released_cube(leslie.load(HERE / name))


def test_the_store_of_a_release_opens_whole_and_can_be_replaced(released_store):
    assert_is_the_released_cube(cube := leslie.load(released_store))
    leslie.save(cube, released_store)
    assert_is_the_released_cube(leslie.load(released_store))


def test_an_older_store_whose_folders_were_merged_is_refused(released_store):
    shutil.rmtree(released_store / "Lx")
    with pytest.raises(leslie.InputError, match="Lx and lx need a folder each"):
        leslie.load(released_store)


@pytest.mark.parametrize("pipeline", PIPELINES)
@pytest.mark.parametrize("lost", ["y/c.0.0", "scalar/c"])
def test_a_lost_file_is_an_error_under_every_pipeline(store, pipeline, lost):
    cube = xr.Dataset({"y": (("time", "scenario"), np.ones((4, 3))), "scalar": 7.0})
    leslie.save(cube, store)
    with zarr.config.set({"codec_pipeline.path": f"zarr.core.codec_pipeline.{pipeline}"}):
        assert leslie.load(store, lazy=True).isel(time=[0, 2]).y.sum() == 6
        (UPath(store) / lost).unlink()
        for part in ({}, {"time": 1}):
            with pytest.raises(leslie.InputError, match="damaged"):
                leslie.load(store, lazy=True).isel(part).load()


@pytest.mark.parametrize("path", [["a.nc", "b.nc"], None, 3, b"a.nc", CUBE])
def test_a_path_of_the_wrong_type_is_refused(path):
    for call in (leslie.load, lambda path: leslie.save(CUBE, path)):
        with pytest.raises(leslie.InputError, match="the name of one file or store"):
            call(path)


def test_an_address_whose_library_is_missing_says_what_to_install(monkeypatch):
    def missing(protocol):
        raise ImportError('HTTPFileSystem requires "aiohttp" to be installed')

    monkeypatch.setattr(fsspec, "get_filesystem_class", missing)
    with pytest.raises(leslie.InputError, match="http:// cannot be opened.*aiohttp"):
        leslie.load("http://127.0.0.1/z.zarr")


def test_an_address_is_a_store_although_a_web_server_calls_it_a_file(monkeypatch):
    leslie.save(CUBE, address := f"memory://{uuid.uuid4().hex}/cube.zarr")
    monkeypatch.setattr(type(UPath(address)), "is_file", lambda _: True)
    assert leslie.load(address).y.sum() == 6


def test_ctrl_c_just_after_any_lock_is_taken_stops_the_run_and_frees_the_lock(tmp_path):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread receives signals")
    kind, handler = type(NETCDF_LOCK), signal.getsignal(signal.SIGINT)
    acquire, taken, moment = kind.acquire, 0, 0

    def interrupted(lock, *args, **options):
        nonlocal taken
        assert acquire(lock, blocking=False), "the lock was left held"
        if (taken := taken + 1) == moment:
            signal.raise_signal(signal.SIGINT)
        return True

    def run():
        leslie.sweep(double, GRID, path=tmp_path / f"{moment}.nc", threads=1).load().close()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kind, "acquire", interrupted)
        patch.setattr(kind, "__enter__", interrupted)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            run()
            for moment in range(taken, 0, -5):  # noqa: B007
                taken = 0
                with pytest.raises(KeyboardInterrupt):
                    run()
                assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        finally:
            signal.signal(signal.SIGINT, handler)
    assert not NETCDF_LOCK.locked()
