import errno
import os
import pickle
import shutil
import signal
import uuid
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.io import swapping, zarr_draft
from leslie.sweeps.checkpoint import Checkpoint
from tests.sweeps import test_resuming as resuming
from tests.sweeps.test_resuming import Weather, forks, in_a_process, killed_at, run, weather
from tests.sweeps.test_streaming import SCENARIOS, every_kind

STAMPS = {"leslie_format": 1, "leslie_version": leslie.__version__}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(resuming.runner, "independence", lambda *_: [])
    monkeypatch.setattr(resuming.OnDisk, "_require_same_results", lambda *_: None)
    weather.__init__()
    return tmp_path / "cube.zarr"


@pytest.fixture(params=["folder", "address"])
def place(request, path):
    return path if request.param == "folder" else f"memory://{uuid.uuid4().hex}/cube.zarr"


def files(place):
    return dict(fsspec.get_mapper(str(place)))


def beside(place):
    system, name = fsspec.url_to_fs(str(place))
    return [Path(entry).name for entry in system.ls(str(Path(name).parent), detail=False)]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    weather.__init__()
    run(path := tmp_path_factory.mktemp("whole") / "cube.zarr", threads=2)
    return files(path)


@pytest.mark.parametrize("options", [{}, {"block": 7, "compress": True}])
def test_a_store_holds_the_cube_for_leslie_and_for_plain_xarray(place, options, recwarn):
    parameters = SCENARIOS.assign_attrs(ages=np.arange(2), sources={"a": None})
    expected = leslie.sweep(every_kind, parameters, attrs=STAMPS)
    with leslie.sweep(every_kind, parameters, path=place, **options) as cube:
        xr.testing.assert_identical(cube, expected)
        assert list(cube) == list(expected)
        assert (cube.met.dtype, cube["count"].dtype) == (bool, np.int32)
        assert pickle.loads(pickle.dumps(cube)).people[1, 0, [7, 14]].values.tolist() == [3, 6]
    xr.testing.assert_equal(xr.open_zarr(place, chunks=None), expected)
    assert (beside(place), [str(w.message) for w in recwarn]) == (["cube.zarr"], [])


def test_a_store_and_a_file_convert_into_each_other(path):
    def model(**parameters):
        return every_kind(parameters["=a/b c"]).rename(people="per/head")

    with leslie.sweep(model, SCENARIOS.rename(x="=a/b c"), path=path) as cube:
        leslie.save(cube, file := path.with_suffix(".nc"))
        with leslie.load(file, lazy=True) as copy:
            leslie.save(copy, back := path.with_name("back.zarr"))
        xr.testing.assert_identical(leslie.load(file), cube)
        xr.testing.assert_identical(leslie.load(back), cube)
        xr.testing.assert_equal(
            leslie.means(cube["first"]), leslie.means(leslie.load(file)["first"])
        )


def test_any_cube_can_be_saved_as_a_store(place, india):
    cube = india.assign_coords(day=np.datetime64("1981-03-01", "ns"), region="Łódź")
    leslie.save(cube, place)
    leslie.save(cube, place)
    xr.testing.assert_identical(leslie.load(place), cube.assign_attrs(STAMPS))
    assert beside(place) == ["cube.zarr"]


def test_the_store_of_format_1_still_opens():
    cube = leslie.load(Path(__file__).parents[1] / "io" / "format-1.zarr")
    assert cube.people.transpose("time", "scenario").values.tolist() == [[1, 2, 3], [10, 20, 30]]
    assert (cube.kind.values.tolist(), cube.attrs["exact"]) == (["a", "bé", "c"], True)


@forks
@pytest.mark.parametrize(
    ("point", "redone_from"),
    [
        pytest.param((zarr_draft.ZarrDraft, "_take", 1), 0, id="before the plan"),
        pytest.param((Weather, "__call__", 3), 20, id="in the model"),
        pytest.param((zarr_draft.ZarrDraft, "_put", 8), 30, id="between a block's files"),
        pytest.param((zarr_draft.ZarrDraft, "_put", 12), 40, id="among the labels"),
        pytest.param((swapping, "_exchanged", 1), 40, id="before the store gets its name"),
    ],
)
def test_a_killed_run_keeps_the_old_store_and_resumes_to_the_same_bytes(
    path, unbroken, point, redone_from
):
    leslie.save(SCENARIOS, path)
    old = files(path)
    assert in_a_process(lambda: (killed_at(*point), run(path))) == -signal.SIGKILL
    assert files(path) == old
    run(path, block=10 if redone_from == 0 else 7, threads=2)
    assert sorted(weather.seen) == list(range(redone_from, 40))
    assert (files(path), beside(path)) == (unbroken, ["cube.zarr"])


@forks
def test_the_old_store_is_never_taken_for_the_draft_that_it_changed_places_with(path, unbroken):
    run(path, lambda x: resuming.model(x + 1).assign(other=x), block=5)
    assert in_a_process(lambda: (killed_at(Checkpoint, "clear", 2), run(path))) == -signal.SIGKILL
    assert files(path) == unbroken
    run(path)
    assert (files(path), beside(path)) == (unbroken, ["cube.zarr"])


def test_an_unfinished_store_does_not_open_and_is_resumed(place, unbroken):
    resuming.interrupt(place)
    with pytest.raises(leslie.InputError, match="There is no store"):
        leslie.load(place)
    with pytest.raises(leslie.InputError, match="What changed: compress"):
        run(place, compress=True)
    run(place, block=None)
    assert (weather.seen, files(place)) == (list(range(20, 40)), unbroken)


def test_a_copy_to_an_address_that_is_cut_off_is_made_again(path, unbroken, monkeypatch):
    leslie.save(SCENARIOS, place := "memory://cut/cube.zarr")
    with monkeypatch.context() as cut:
        cut.setattr(type(fsspec.filesystem("memory")), "cp_file", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run(place)
    with pytest.raises(leslie.InputError, match="not a whole store"):
        leslie.load(place)
    weather.seen.clear()
    run(place)
    assert (weather.seen, files(place)) == ([], unbroken)


def test_without_an_exchange_a_failed_rename_leaves_the_old_store(path, unbroken, monkeypatch):
    def rename(source, target):
        if source.name.startswith("store-"):
            raise OSError(errno.EIO, "Input/output error")
        os.rename(source, target)  # noqa: PTH104

    monkeypatch.setattr(swapping, "_exchanged", lambda *_: False)
    leslie.save(SCENARIOS, path)
    with monkeypatch.context() as failing:
        failing.setattr(Path, "rename", rename)
        with pytest.raises(OSError, match="Input/output"):
            run(path)
    xr.testing.assert_equal(leslie.load(path), SCENARIOS)
    run(path)
    assert (len(weather.seen), files(path), beside(path)) == (40, unbroken, ["cube.zarr"])


def test_a_damaged_block_is_redone(path, unbroken):
    resuming.interrupt(path)
    (shard,) = path.parent.glob("*/*/people/c.0.0.1")
    shard.write_bytes(shard.read_bytes()[::-1])
    run(path)
    assert (weather.seen, files(path)) == (list(range(10, 40)), unbroken)


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda f: f.write_bytes(b"\1" + f.read_bytes()[1:]),
        lambda f: f.write_bytes(b""),
    ],
)
def test_a_damaged_store_gives_no_numbers(path, damage):
    run(path)
    damage(path / "people" / "c.0.0.0")
    with pytest.raises(leslie.InputError, match="damaged"):
        leslie.load(path)


def test_a_lazy_cube_never_shows_the_numbers_of_the_store_that_replaced_it(place):
    old = leslie.sweep(lambda x: x.rename("y"), SCENARIOS, path=place)
    assert leslie.sweep(lambda x: 2 * x.rename("y"), SCENARIOS, path=place).y[3] == 6
    with pytest.raises(leslie.InputError, match="changed or gone since"):
        old.y.load()


def test_what_is_no_place_for_a_store_is_refused(path):
    path.mkdir()
    (path / "notes.txt").write_text("precious")
    for place, message in {
        path: "holds other things",
        path / "a" / "b.zarr": "no folder",
        "memory://cube.nc": "must name a Zarr store",
        "nonsense://cube.zarr": "no address",
    }.items():
        with pytest.raises(leslie.InputError, match=message):
            run(place)
    assert files(path) == {"notes.txt": b"precious"}


def test_a_worker_that_cannot_see_the_folder_says_so(path):
    weather.trouble = {25: lambda: shutil.rmtree(f"{path}.partial")}
    with pytest.raises(leslie.InputError, match="cannot see.*all workers share"):
        run(path)


def test_a_summary_may_be_a_store(place):
    stored = leslie.summarise(lambda x: x.rename("y"), SCENARIOS, path=place)
    assert (stored.y_mean, beside(place)) == (24.5, ["cube.zarr"])


def test_the_commands_write_and_read_a_store(command, place):
    assert command("run", "india-policies", "-o", place).code == 0
    assert "Add --force" in command("run", "india-policies", "-o", place).err
    command("run", "india-policies", "-o", "cube.nc")
    assert command("export", place).out == command("export", "cube.nc").out != ""
    shown = [command("info", cube).out.splitlines()[1:] for cube in (place, "cube.nc")]
    assert shown[0] == shown[1]
    assert command("plot", place, "-o", "fan.png").code == 0
