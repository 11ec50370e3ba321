import errno
import functools
import importlib
import multiprocessing
import os
import re
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.errors import warn
from leslie.io import netcdf_draft, reserving
from leslie.sweeps import runner
from leslie.sweeps.checkpoint import Checkpoint
from leslie.sweeps.destinations import OnDisk
from leslie.sweeps.fingerprints import model_digests
from tests.arrays import along

SCENARIOS = leslie.grid(x=np.arange(40.0))
SHAPE = along(age=range(100), time=range(20))(np.random.default_rng(0).random((100, 20)))

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")


class Weather:
    """Trouble from outside the model, which is no part of what identifies it."""

    def __init__(self):
        self.seen, self.trouble = [], {}

    def __call__(self, x):
        self.seen += x.values.tolist()
        for value in self.trouble.keys() & set(x.values):
            self.trouble[value]()


Weather.__module__ = "pytest"  # As if it were a library's.
weather = Weather()


def model(x):
    weather(x)
    return xr.Dataset({"people": SHAPE * np.sqrt(x), "total": SHAPE.sum("age") * x})


def raising(error):
    def trouble():
        raise error

    return trouble


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "independence", lambda *_: [])  # So that only blocks are seen.
    monkeypatch.setattr(OnDisk, "_require_same_results", lambda *_: None)
    weather.__init__()
    return tmp_path / "cube.nc"


def run(path, model=model, parameters=SCENARIOS, **options):
    options = {"block": 10, "threads": 1} | options
    with leslie.sweep(model, parameters, path=path, **options) as cube:
        return cube.load()


def interrupt(path, *arguments, error=None, **options):
    """Leave the first two of four blocks finished."""
    error = error or RuntimeError("no licence")
    weather.trouble = {25: raising(error)}
    with pytest.raises(type(error)) as caught:
        run(path, *arguments, **options)
    weather.__init__()
    return caught.value


def in_a_process(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    return child.exitcode


def killed_at(owner, name, call):
    """Have this process die on reaching a function for the nth time."""
    real, calls = getattr(owner, name), iter(range(1, 1000))

    def dying(*arguments, **options):
        if next(calls) == call:
            os.kill(os.getpid(), signal.SIGKILL)
        return real(*arguments, **options)

    setattr(owner, name, dying)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "cube.nc"
    weather.__init__()
    run(path, block=None, threads=2)
    return path.read_bytes()


@forks
@pytest.mark.parametrize(
    ("point", "redone_from"),
    [
        pytest.param((Path, "write_text", 1), 0, id="before the manifest"),
        pytest.param((Weather, "__call__", 3), 20, id="in the model"),
        pytest.param((reserving, "_reserved", 2), 0, id="while the file is laid out"),
        pytest.param((netcdf_draft._Result, "write", 8), 30, id="between a block's results"),
        pytest.param((np.lib.format, "write_array_header_1_0", 11), 30, id="in a block's record"),
        pytest.param((netcdf_draft, "_start_with", 2), 40, id="before the signature"),
        pytest.param((netcdf_draft, "move_into_place", 1), 40, id="before the cube gets its name"),
    ],
)
def test_a_killed_run_resumes_to_the_same_bytes(path, uninterrupted, point, redone_from):
    assert in_a_process(lambda: (killed_at(*point), run(path))) == -signal.SIGKILL
    assert not path.exists()
    for file in path.parent.glob("*/*"):
        try:
            left = leslie.load(file)
        except leslie.InputError:
            continue
        xr.testing.assert_equal(left, leslie.sweep(model, SCENARIOS))  # What opens is whole.
    weather.seen.clear()
    run(path, block=7, threads=2)
    assert sorted(weather.seen) == list(range(redone_from, 40))
    assert path.read_bytes() == uninterrupted
    assert list(path.parent.iterdir()) == [path]


@forks
def test_a_kill_while_tidying_up_leaves_a_whole_cube(path, uninterrupted):
    assert in_a_process(lambda: (killed_at(Checkpoint, "clear", 2), run(path))) == -signal.SIGKILL
    assert path.read_bytes() == uninterrupted
    run(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (uninterrupted, [path])


@forks
@pytest.mark.parametrize(("full_at", "redone"), [(0, 40), (25, 20)])
def test_a_full_disk_keeps_the_old_cube_and_the_work(path, uninterrupted, full_at, redone):
    def fill_the_disk():
        import resource

        limit = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (400_000, 400_000))
        weather.trouble = {full_at: limit}
        with pytest.raises(OSError, match="cube.nc"):
            run(path)

    path.write_text("old")
    assert (in_a_process(fill_the_disk), path.read_text()) == (0, "old")
    run(path)
    assert (len(weather.seen), path.read_bytes()) == (redone, uninterrupted)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), ZeroDivisionError()])
def test_only_unfinished_blocks_are_redone(path, uninterrupted, error):
    interrupt(path, error=error)
    run(path)
    assert (weather.seen, path.read_bytes()) == (list(range(20, 40)), uninterrupted)


def test_an_error_names_the_failing_scenario(path):
    note = "The model failed for scenario=25 (x=25), in the block of scenarios 20 to 29."
    assert interrupt(path).__notes__ == [note]


def test_a_damaged_block_is_redone(path, uninterrupted):
    interrupt(path)
    record, draft = (path.with_name("cube.nc.partial") / name for name in ("0-10.npz", "draft"))
    record.write_bytes(record.read_bytes()[:100])
    value = (SHAPE[50, 7] * np.sqrt(13)).values.tobytes()
    draft.write_bytes(draft.read_bytes().replace(value, bytes(8)))
    run(path)
    assert (weather.seen, path.read_bytes()) == (list(range(40)), uninterrupted)


@pytest.mark.parametrize(
    "damage", [lambda old: old[:-100], lambda old: old.replace(b"TREE", bytes(4)), lambda _: b""]
)
def test_a_damaged_draft_is_never_taken_for_the_cube(path, uninterrupted, damage):
    interrupt(path)
    draft = path.with_name("cube.nc.partial") / "draft"
    draft.write_bytes(damage(draft.read_bytes()))
    run(path)
    assert path.read_bytes() == uninterrupted


def test_compression_may_be_chosen_on_resuming(path):
    interrupt(path)
    cube = run(path, compress=True)
    assert weather.seen == list(range(20, 40))
    xr.testing.assert_equal(cube, leslie.sweep(model, SCENARIOS))


def test_a_model_that_fails_once_and_remembers_it_resumes(path, uninterrupted):
    def flaky(x):
        if 25 in x and not failures:
            failures.append("no licence")
            raise RuntimeError
        return model(x)

    failures = []
    with pytest.raises(RuntimeError):
        run(path, flaky)
    weather.seen.clear()
    run(path, flaky)
    assert (weather.seen, path.read_bytes()) == (list(range(20, 40)), uninterrupted)


def test_the_earliest_warning_is_given_even_if_an_earlier_run_met_it(path):
    def warning(x):
        warn(f"From {x.values[0]:g}.")
        return model(x)

    interrupt(path, warning)
    with pytest.warns(leslie.LeslieWarning, match=r"^From 0\..*4 of 4 warned") as caught:
        run(path, warning, threads=2)
    assert len(caught) == 1


def test_a_second_run_at_the_same_path_is_refused(path, uninterrupted):
    def second_run():
        with pytest.raises(leslie.InputError, match="Another run is writing"):
            run(path, on_change="restart")

    weather.trouble = {25: second_run, 35: lambda: refused.append(in_a_process(second_run))}
    refused = []
    run(path)
    assert (refused, path.read_bytes()) == ([0], uninterrupted)


@forks
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_the_marker_of_a_run_killed_elsewhere_is_named(
    path, uninterrupted, monkeypatch, code
):
    def killed_on_another_node():
        monkeypatch.setattr("socket.gethostname", lambda: "another-node")
        killed_at(Weather, "__call__", 3)
        run(path)

    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    assert in_a_process(killed_on_another_node) == -signal.SIGKILL
    with pytest.raises(leslie.InputError, match="Another run is writing") as refusal:
        run(path)
    Path(re.search(r"delete (.*) to go on", str(refusal.value))[1]).unlink()
    run(path)
    assert (weather.seen, path.read_bytes()) == (list(range(20, 40)), uninterrupted)
    assert list(path.parent.iterdir()) == [path]


def test_the_work_is_kept_if_the_old_cube_is_open_as_on_windows(path, uninterrupted, monkeypatch):
    def replace(draft, target):
        if target == path:
            raise PermissionError(errno.EACCES, "Access is denied")
        os.replace(draft, target)  # noqa: PTH105

    path.write_text("old")
    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", replace)
        with pytest.raises(PermissionError, match=r"(?s)close it.*The work is kept"):
            run(path)
    assert path.read_text() == "old"
    weather.seen.clear()
    run(path)
    assert (weather.seen, path.read_bytes()) == ([], uninterrupted)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"parameters": SCENARIOS + 1e-9}, "the parameters"),
        ({"parameters": SCENARIOS.isel(scenario=slice(30))}, "the parameters"),
        ({"float32": True}, "float32"),
        ({"attrs": {"data": 2}}, "the attribute data"),
    ],
)
def test_work_of_another_sweep_is_never_mixed_in(path, change, named):
    interrupt(path)
    for on_change in ("refuse", "resume"):
        with pytest.raises(leslie.InputError, match=f"What changed: {named}"):
            run(path, on_change=on_change, **change)
    assert len(list(path.parent.glob("*/*.npz"))) == 2
    assert run(path, on_change="restart", **change).sizes["scenario"] == len(weather.seen)


def test_a_changed_model_resumes_only_on_request_and_its_own_log_is_no_change(path):
    def scaled(x):
        log.append(x.size)
        return scale * model(x)

    log, scale = [], 1
    interrupt(path, scaled)
    scale = 2
    with pytest.raises(leslie.InputError, match=r"What changed: scale\."):
        run(path, scaled)
    run(path, scaled, on_change="resume")
    assert weather.seen == list(range(20, 40))


def defined(source):
    variables = {"__name__": "__main__", "functools": functools, "dataclass": dataclass, "xr": xr}
    exec(source, variables)
    return variables["model"]


@pytest.mark.parametrize(
    "source",
    [
        "model = lambda x: x * {}",
        "def model(x, rate={}): return x * rate",
        "RATE = {}\ndef model(x): return [x * RATE for _ in x]",
        "def helper(x): return x * {}\ndef model(x): return helper(x)",
        "inputs = dict(rates=xr.DataArray([0.5, {}]))\nmodel = lambda x: inputs['rates']",
        "rates = xr.DataArray([0.5], dict(age=[{}]))\nmodel = lambda x: rates",
        "table = xr.DataArray([{}]).to_series()\nmodel = lambda x: table",
        "model = functools.partial(pow, exp={})",
        "@functools.cache\ndef rate(): return {}\nmodel = lambda x: rate()",
        "@dataclass(slots=True)\nclass M:\n rate: int\n def run(s): s.rate\nmodel = M({}).run",
        "class M:\n @property\n def rate(s): return {}\n def __call__(s): s.rate\nmodel = M()",
        "loop = [{}]\nloop.append(loop)\ndef model(x): return model(loop)",
    ],
)
def test_a_change_in_what_a_model_uses_is_noticed(source):
    same, again, other = (model_digests(defined(source.format(n))) for n in (2, 2, 3))
    assert same == again == model_digests(defined("# A comment.\n" + source.format(2)))
    assert same != other


def test_a_global_that_only_shares_its_name_with_an_attribute_is_no_change():
    source = "total = {}\ndef model(x): return x.total"
    assert model_digests(defined(source.format(1))) == model_digests(defined(source.format(2)))


@pytest.mark.parametrize("file", ["lone.py", "package/__init__.py", "namespace/part.py"])
@pytest.mark.parametrize("installed", [True, False])
def test_a_library_is_known_by_its_record_in_any_folder(tmp_path, monkeypatch, file, installed):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("calls = []\ndef rate(): calls.append(1)")
    (tmp_path / "library-1.dist-info").mkdir()
    listed = file if installed else "other.py"
    (tmp_path / "library-1.dist-info" / "RECORD").write_text(f"{listed},,\n")
    monkeypatch.syspath_prepend(tmp_path)
    name = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    library = importlib.import_module(name)
    before = model_digests(library.rate)
    library.rate()
    after = model_digests(library.rate)
    for module in {name, name.partition(".")[0]}:
        del sys.modules[module]
    assert (after == before) == installed


def test_a_script_is_the_users_even_when_an_installed_module_runs_it(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "__file__", pytest.__file__, raising=False)
    source = "RATE = {}\ndef model(x): return x * RATE"
    assert model_digests(defined(source.format(1))) != model_digests(defined(source.format(2)))
