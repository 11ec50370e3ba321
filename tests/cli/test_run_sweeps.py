"""Studies that sample, stream and resume, and what `info` and ``--dry-run`` say of them."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import leslie
from leslie.cubes import slabs
from leslie.sweeps.checkpoint import Checkpoint

STUDY = """\
model = "cohort"
[inputs]
dataset = "india_1981"
[settings]
start = 1981
end = 2001
[grid]
effort = [0, 0.5]
[sample]
count = 32
seed = 7
method = "latin"
decay = { distribution = "triang", c = 0.5, scale = 0.02 }
[sample.fertility_scale]
distribution = "ar1"
central = { 1981 = 1, 1996 = 0.7 }
time = { from = 1981, to = 1996, count = 4 }
sd = 0.05
autocorrelation = 0.9
[summary]
ceiling = 430e6
"""


@pytest.fixture
def run(command):
    def run(*words, study=STUDY):
        Path("study.toml").write_text(study)
        return command("run", "study.toml", "-o", "cube.nc", *words)

    return run


@pytest.fixture
def interrupted(run, monkeypatch):
    """Press Ctrl-C after the first block."""

    def put(self, scenarios, finished):
        if scenarios.start:
            raise KeyboardInterrupt
        real(self, scenarios, finished)

    def interrupted(**study):
        with monkeypatch.context() as patch:
            patch.setattr(Checkpoint, "put", put)
            return run(**study)

    real = Checkpoint.put
    return interrupted


def test_a_study_is_not_resumed_once_its_table_is_edited(run, interrupted):
    study = STUDY.replace("[settings]", 'tfr = "tfr.csv"\n[settings]')
    Path("tfr.csv").write_text("year,tfr\n1981,4\n2050,4\n2100,2\n")
    interrupted(study=study)
    # The year lies beyond the run, so only the file's hash can tell.
    Path("tfr.csv").write_text("year,tfr\n1981,4\n2050,4\n2100,3\n")
    refused = run(study=study)
    assert refused.code == 1
    assert "Add --force to discard it" in refused.err
    assert not Path("cube.nc").exists()


def test_a_study_draws_what_the_library_draws(run, india):
    done = run()
    time = [1981, 1986, 1991, 1996]
    central = leslie.policy.ramp({1981: 1, 1996: 0.7}, time=time)
    laws = {
        "decay": stats.triang(0.5, scale=0.02),
        "fertility_scale": leslie.ar1(central, sd=0.05, autocorrelation=0.9),
    }
    draws = leslie.sample(32, seed=7, method="latin", **laws)
    inputs = {**india, "fertility": leslie.policy.decay(india.fertility, draws.decay, time=time)}
    expected = leslie.project(**inputs, fertility_scale=draws.fertility_scale, start=1981, end=2001)
    cube = leslie.load("cube.nc")
    np.testing.assert_allclose(leslie.unstack(cube).total.sel(effort=0), expected.total, rtol=1e-14)
    final = cube.total.values[-1]
    assert re.search(rf"2001 95% +{np.quantile(final, 0.95) / 1e6:.1f} million", done.out)
    safe = ((final <= 430e6).reshape(2, 32).sum(axis=1) >= 31).sum()
    assert f"{safe} of 2 policies do so in at least 95%" in done.out


def test_a_summary_by_slabs_of_ages_is_that_of_the_totals(run, monkeypatch):
    from_totals = run().out.partition("Wrote")[0]
    monkeypatch.setattr(slabs, "SLAB_CELLS", 100)
    without = run("--force", study=STUDY.replace("[grid]", 'keep = "population"\n[grid]'))
    assert without.out.partition("Wrote")[0] == from_totals


def test_the_same_command_goes_on_after_ctrl_c(run, interrupted, command):
    stopped = interrupted()
    assert stopped.code != 0
    assert "16 of 64 scenarios are done" in stopped.err
    assert "not finished. 16 of 64" in command("info", "cube.nc").err
    assert run().code == 0
    resumed = Path("cube.nc").read_bytes()
    assert (run("--force").code, Path("cube.nc").read_bytes()) == (0, resumed)


def test_work_of_an_edited_study_is_discarded_only_by_force(run, interrupted):
    interrupted()
    edited = STUDY.replace("[grid]", "sex_ratio = 1.1\n[grid]")
    refused = run(study=edited)
    assert (refused.code, refused.err.count("\n")) == (1, 1)
    assert "What changed: the attribute study. Add --force" in refused.err
    assert run("--force", study=edited).code == 0


def test_work_on_an_edited_input_file_is_refused(run, interrupted):
    study = STUDY.replace("[settings]", 'tfr = "tfr.csv"\n[settings]')
    Path("tfr.csv").write_text("year,tfr\n1981,5\n1996,3\n")
    assert "16 of 64" in interrupted(study=study).err
    Path("tfr.csv").write_text("year,tfr\n1981,5\n1996,2\n")
    assert "What changed: the attribute input_sha256" in run(study=study).err


def test_a_dry_run_gives_the_size_and_writes_nothing(run, monkeypatch):
    study = STUDY.replace("count = 32", "count = 5000") + "[output]\nfloat32 = true\n"
    printed = run("--dry-run", study=study).out
    assert "10,000 scenarios" in printed
    assert [file.name for file in Path().iterdir()] == ["study.toml"]
    run(study=study)
    promised = 1e6 * float(re.search(r"takes (\S+) MB", printed)[1])
    assert Path("cube.nc").stat().st_size == pytest.approx(promised, rel=0.03)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=promised))
    for flag in ("--dry-run", "--force"):
        assert "4.0 MB is free" in run(flag, study=study).err


def test_info_says_what_is_in_a_cube_and_what_made_it(run, command):
    run(study=STUDY + "[output]\ncompress = true\nfloat32 = true\n")
    printed = " ".join(command("info", "cube.nc").out.split())
    for fact in (
        "time 5 1981 to 2001",
        "population age x time x scenario float32 16.6 kB persons",
        "effort 2 values: 0, 0.5",
        "seed 7",
        "decay ~ triang(c=0.5, scale=0.02)",
        f"leslie_version {leslie.__version__}",
        " ".join(STUDY.split()),
    ):
        assert fact in printed
    assert xr.load_dataset("cube.nc").total.encoding["zlib"]


def test_info_names_a_newer_format(command):
    xr.Dataset(attrs={"leslie_format": 2}).to_netcdf("new.nc")
    assert "new.nc has leslie_format 2" in command("info", "new.nc").err


def test_an_address_that_is_none_gives_one_line(run):
    assert run("--scheduler", "post://127.0.0.1").err.startswith("Error: No Dask scheduler")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 7", "", "sample.seed is missing"),
        ("count = 32", "count = 3.2", "sample.count is 3.2"),
        ('"latin"', '"latn"', "Did you mean 'latin'?"),
        ('"triang"', '"normal"', "Did you mean 'norm'?"),
        ('"triang"', '"describe"', "which scipy.stats lacks"),
        ("c = 0.5,", "", "sample.decay.c is missing"),
        ("c = 0.5", "c = 5", "decay is triang(c=5, scale=0.02)"),
        ("scale = 0.02", "sd = 0.02", "Unknown key sample.decay.sd"),
        ("decay = {", "effort = {", "both [grid] and [sample]"),
        ("decay = {", "end = {", "sample.end cannot vary"),
        ("decay = {", "decay = 1 #", "sample.decay needs a distribution"),
        (".fertility_scale", ".decay_floor", "cannot vary in time"),
        ("autocorrelation = 0.9", "autocorrelation = 9", "fertility_scale: autocorrelation is 9"),
        ("[summary]", "[output]\ncompress = 1\n[summary]", "true or false"),
    ],
)
def test_a_broken_sample_gives_one_line_and_leaves_nothing(run, old, new, message):
    failed = run(study=STUDY.replace(old, new))
    assert (failed.code, failed.err.count("\n"), len(list(Path().iterdir()))) == (1, 1, 1)
    assert message in failed.err
