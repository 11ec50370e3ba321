from pathlib import Path

import numpy as np
import pytest

import leslie
from leslie import dynamics
from leslie.studies.study import read_study


def run(command, text):
    Path("study.toml").write_text(f'model = "dynamics"\n{text}')
    return command("run", "study.toml", "-o", "cube.nc")


def test_the_bundled_grid_holds_the_papers_runs_among_ten_thousand():
    study = read_study("india-dynamics")
    grid = study.parameters
    assert grid.sizes["scenario"] >= 10_000
    central = grid.isel(scenario=(grid.gdp_growth == 0.05) & (grid.birth_rate_effect == 0.26419e-6))
    totals = study.run(**central).total
    paper = dynamics.simulate(**dynamics.policies()).total
    for name, (share, age) in {"RUN1": (1, 15), "RUN1(1)": (1, 20), "RUN5": (0.15, 15)}.items():
        same = (central.protection_target == share) & (central.marriage_target == age)
        np.testing.assert_allclose(totals.isel(scenario=same).squeeze(), paper.sel(scenario=name))


def test_a_study_names_a_run_and_a_parameter_set(command):
    assert run(command, '[settings]\npolicy = "RUN1(2)"\ncalibrated = true').code == 0
    assert leslie.load("cube.nc").total.sel(time=2001).item() == pytest.approx(885.9e6, abs=0.1e6)


def test_new_income_shares_hold_for_the_whole_run(command):
    shares, path = [0.1, 0.2, 0.3, 0.4], {1960: 0.1, 2000: 0.8}
    run(command, f"[settings]\nincome_shares = {shares}\nprotection = {{ 1960 = 0.1, 2000 = 0.8 }}")
    expected = dynamics.simulate(income_shares=shares, protection=path).nutrition
    np.testing.assert_array_equal(leslie.load("cube.nc").nutrition.squeeze(), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('policy = "RUN6"', "policy cannot be 'RUN6'"),
        ("protection = 0.5\nprotection_target = 0.5", "Keep one"),
        ('policy = "RUN5"\nprotection_target = 0.5', "needs a policy whose protection rises"),
        ("protection_target = 70", "protection_target is 70"),
        ("redistribution_year = 1990", "does nothing without later_income_shares"),
        ("step = 0.3", "does not divide a year"),
    ],
)
def test_a_broken_study_is_refused(command, settings, message):
    done = run(command, f"[settings]\n{settings}")
    assert done.code == 1
    assert message in done.err
