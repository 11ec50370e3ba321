import xarray as xr

import leslie

STUDY = """\
model = "cohort"
inputs.dataset = "india_1981"
settings = { start = 1981, end = 2001 }
grid.decay = [0, 0.01]
output = { float32 = true, compress = true }
"""


def test_run_study_gives_the_cube_that_the_command_writes(command, tmp_path, capsys):
    (study := tmp_path / "study.toml").write_text(STUDY)
    assert command("run", study, "-o", "command.nc").code == 0
    written = leslie.load("command.nc")
    with leslie.run_study(study, path="python.nc") as streamed:
        xr.testing.assert_identical(streamed, written)
    in_memory = leslie.run_study("study.toml", threads=1)
    xr.testing.assert_equal(in_memory, written)
    assert (in_memory.attrs["study"], in_memory.total.dtype) == (STUDY, "float32")
    assert capsys.readouterr() == ("", "")
