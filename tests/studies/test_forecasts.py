import numpy as np
import pytest

import leslie
from leslie import InputError, LeslieWarning

STUDY = """
model = "cohort"
inputs = {{ dataset = "wpp2024", country = "India" {inputs} }}
settings = {{ start = {start}, end = 2060 {settings} }}
{grid}
[sample]
count = 64
seed = 3
{sample}
"""
TFR = 'tfr = { distribution = "forecast" }\n'
BOTH = TFR + 'life_expectancy = { distribution = "forecast" }\n'


@pytest.fixture
def run(data, tmp_path):
    def run(sample=BOTH, start=2020, inputs="", settings="", grid=""):
        (tmp_path / "study.toml").write_text(STUDY.format(**locals()))
        return leslie.run_study(tmp_path / "study.toml")

    return run


def test_every_policy_meets_the_futures_of_the_countrys_own_forecast(run):
    cube = leslie.unstack(run(grid="grid.effort = [0, 0.1]"))
    india = leslie.datasets.wpp2024("India")
    asked = {"start": 2020, "end": 2060, "draws": 64, "seed": 3, "keep": ["total", "tfr"]}
    alone = leslie.forecast.population(india, **asked).isel(country=0)
    for effort in (0, 0.1):
        np.testing.assert_array_equal(cube.tfr.sel(effort=effort), alone.tfr[:-1])
    # The study has the UN's future age patterns, and the forecast its own.
    np.testing.assert_allclose(cube.total.sel(effort=0), alone.total, rtol=0.02)
    assert (cube.total.sel(effort=0.1, time=2060) < cube.total.sel(effort=0, time=2060)).all()


def test_a_periods_migrants_are_shared_among_its_years(run):
    sample = 'migration_per_year = { distribution = "forecast" }'
    fives, ones = run(sample), run(sample, settings=", step = 1")
    np.testing.assert_allclose(fives.migration[:-1], 5 * fives.migration_per_year, rtol=1e-9)
    np.testing.assert_allclose(ones.migration.sel(time=2029), fives.migration[1] / 5, rtol=1e-9)


def test_a_table_gives_the_history_and_other_laws_keep_their_draws(run, tmp_path):
    (tmp_path / "tfr.csv").write_text("year,tfr\n2000,6.4\n2005,6.2\n2010,5.9\n2015,5.5\n")
    decay = 'decay = { distribution = "uniform", scale = 0.01 }\n'
    cube = run(TFR + decay, inputs=', tfr = "tfr.csv"')
    assert 4.8 < cube.tfr[0].median() < 5.5
    np.testing.assert_array_equal(cube.decay, run(decay).decay)
    assert cube.attrs["distributions"].endswith("; tfr ~ forecast")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sample": 'effort = { distribution = "forecast" }'}, "effort cannot be forecast"),
        ({"sample": TFR + 'method = "saltelli"'}, "Saltelli"),
        ({"sample": 'tfr = { distribution = "forecast", sd = 1 }'}, "sd"),
        ({"start": 1955}, "sample.tfr cannot be forecast"),
    ],
)
def test_what_cannot_be_forecast_is_refused(run, options, words):
    with pytest.raises(InputError, match=words):
        run(**options)


def test_a_start_in_the_uns_projection_is_warned_of(run):
    with pytest.warns(LeslieWarning, match="UN's projection up to 2040"):
        run(TFR, start=2040)


def test_the_bundled_study_names_the_least_effort_with_its_chance(data, command):
    printed = command("run", "india-today", "-o", "cube.nc").out
    peaks = leslie.unstack(leslie.load("cube.nc")).total.max("time")
    chances = (peaks <= 1.7e9).mean("draw")
    least = chances[chances >= 0.8][0]
    assert 0 < least.effort < chances.effort[-1]
    assert f"{least.effort.item():g}, with a chance of {least.item():.1%}" in printed


@pytest.mark.parametrize("settings", ["", ", step = 1"])
def test_a_start_after_the_uns_estimates_gives_one_warning(run, settings):
    with pytest.warns(LeslieWarning, match="projection up to 2025 for what was observed") as said:
        run(start=2025, settings=settings)
    assert len(said) == 1
