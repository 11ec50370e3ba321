from pathlib import Path

import numpy as np
import pytest

import leslie

STUDY = """
model = "cohort"
inputs.dataset = "india_1981"
settings = { start = 1981, end = 2041 }
grid.effort = [0.1, 0.2, 0.3]
sample = { count = 200, seed = 1, decay = { distribution = "uniform", scale = 0.02 } }
summary = { ceiling = 1.3e9, female_share = 0.48, throughout = true, chance = 0.5 }
"""


def test_a_summarised_study_has_the_quantiles_and_chances_of_its_whole_cube(command):
    Path("whole.toml").write_text(STUDY)
    Path("brief.toml").write_text(STUDY + "output.quantiles = [0.1, 0.5, 0.9]")
    whole, brief = (command("run", f"{n}.toml", "-o", f"{n}.nc").out for n in ("whole", "brief"))
    total, summary = leslie.unstack(leslie.load("whole.nc")).total, leslie.load("brief.nc")
    exact = np.moveaxis(np.quantile(total, [0.1, 0.5, 0.9], axis=-1), 0, -1)
    np.testing.assert_allclose(summary.total, exact, rtol=1e-3)
    chances = (total.max("time") / 0.48 <= 1.3e9).mean("draw")
    np.testing.assert_allclose(summary.within_ceiling_mean, chances)
    assert whole.splitlines()[-5:-2] == brief.splitlines()[-5:-2]
    assert "2 of 3 policies do so in at least 50%" in brief

    assert "Only their summary" in command("run", "brief.toml", "--dry-run").out
    assert "total_mean" in command("info", "brief.nc").out
    rows = command("export", "brief.nc", "-s", "time=2041").out.splitlines()
    assert (len(rows), float(rows[-1].split(",")[-1])) == (10, summary.total[-1, -1, -1])
    assert "brief-fan.png" in command("plot", "brief.nc", "-s", "effort=0.2").out
    assert "brief-trajectories.png" in command("plot", "brief.nc").out


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("quantiles = [5, 95]", "output.quantiles is 5"),
        ('over = "draw"', "does nothing without"),
        ('quantiles = 0.5, over = "decay"', "not crossed"),
        ("quantiles = 0.5, float32 = true", "stores none"),
    ],
)
def test_a_summary_that_cannot_be_made_is_refused(command, output, words):
    Path("study.toml").write_text(f"{STUDY}output = {{ {output} }}")
    assert words in command("run", "study.toml").err


def test_a_flow_is_reported_for_the_last_step(command):
    study = STUDY.replace("end = 2041", 'end = 2041, keep = "births"')
    Path("study.toml").write_text(f"{study}output.quantiles = 0.5")
    printed = command("run", "study.toml").out
    assert ("births at 2036" in printed, "nan" in printed) == (True, False)


def test_a_draw_that_was_not_checked_ahead_is_named_by_its_key(command, monkeypatch):
    monkeypatch.setattr("leslie.studies.study.require_in_range", lambda *_: None)
    Path("study.toml").write_text(STUDY.replace('"uniform"', '"norm"'))
    assert "sample.decay is -" in command("run", "study.toml").err
