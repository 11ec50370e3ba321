import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

STUDY = """\
model = "cohort"
[inputs]
dataset = "india_1981"
[settings]
start = 1981
end = 2041
rule = "linear"
exposure = "start"
sex_ratio = 1.0833333333333333
effort = { 1981 = 0.1, 2001 = 0.5 }
[grid]
decay = [0, 0.01]
"""


def test_india_policies_holds_the_thesis_tables(command):
    done = command("run", "india-policies", "-o", "cube.nc")
    assert (done.code, done.err) == (0, "")
    assert "1,200.5 million   2,501.1 million" in done.out
    assert "females" in done.out
    assert "both sexes" in done.out
    cube = xr.load_dataset("cube.nc")
    assert cube.population.dims == ("age", "time", "scenario")
    assert cube.sizes["scenario"] >= 10_000
    assert "[grid]" in cube.attrs["study"]
    final = cube.total.sel(time=2041).set_index(scenario=["decay", "effort", "marriage_age"]) / 1e6
    assert final.sel(scenario=(0.025, 0, 15.5)) == pytest.approx(555, abs=0.6)
    assert final.sel(scenario=(0, 0.2, 15.5)) == pytest.approx(666, abs=1.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_file_with_a_path_of_effort(command, encoding):
    Path("study.toml").write_text(STUDY, encoding, newline="\r\n")
    assert command("run", "study.toml", "-o", "cube.nc").code == 0
    assert xr.load_dataset("cube.nc").total[-1, 0] / 1e6 == pytest.approx(560, abs=1.5)


def test_a_study_without_a_grid_is_one_scenario(command):
    Path("study.toml").write_text(STUDY.partition("[grid]")[0])
    assert "1 scenario, 1981 to 2041" in command("run", "study.toml").out


def test_an_output_is_replaced_only_by_force(command):
    Path("study.toml").write_text(STUDY)
    Path("cube.nc").write_text("precious")
    refused = command("run", "study.toml", "-o", "cube.nc")
    assert (refused.code, Path("cube.nc").read_text()) == (1, "precious")
    assert "--force" in refused.err
    assert command("run", "study.toml", "-o", "cube.nc", "--force").code == 0
    assert xr.load_dataset("cube.nc").sizes["scenario"] == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("decay", "decya", "Unknown key grid.decya. Did you mean 'decay'?"),
        ("[grid]", "[gird]", "Did you mean 'grid'?"),
        ('"cohort"', '"cohrt"', "Did you mean 'cohort'?"),
        ("india_1981", "india-1981", "Did you mean 'india_1981'?"),
        ('dataset = "india_1981"', "", "gives no population"),
        ("start = 1981", "", "settings.start is missing"),
        ("start = 1981", "start = ", "not valid TOML"),
        ("end = 2041", 'end = "2041"', "where a number is needed"),
        ("end = 2041", "end = 2040", "2036 and 2041"),
        ("end = 2041", "end = 2041\nmarriage_age = 19", "needs marriage_baseline"),
        ("end = 2041", "end = 2041\nmortality_decline_floor = 0.5", "does nothing without"),
        ("decay", "effort", "both [settings] and [grid]"),
        ("decay", "end", "cannot vary by scenario"),
        ("[0, 0.01]", "[]", "grid.decay is empty"),
        ("[0, 0.01]", "[0, 2]", "divide by 100"),
        ("[0, 0.01]", "\"__import__('os')\"", "where a number is needed"),
        ("[0, 0.01]", "{ from = 0, to = 1 }", "grid.decay.count is missing"),
    ],
)
def test_a_broken_study_gives_one_line_and_no_file(command, old, new, message):
    Path("study.toml").write_text(STUDY.replace(old, new))
    failed = command("run", "study.toml", "-o", "cube.nc")
    assert (failed.code, failed.err.count("\n"), Path("cube.nc").exists()) == (1, 1, False)
    assert message in failed.err


def test_an_unknown_study_suggests_a_bundled_one(command):
    assert "Did you mean 'india-policies'?" in command("run", "india-policy").err


def test_help_imports_neither_numba_nor_xarray():
    words = [sys.executable, "-X", "importtime", "-m", "leslie", "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "typer" in done.stderr
    assert "numba" not in done.stderr
    assert "xarray" not in done.stderr
