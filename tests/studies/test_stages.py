from pathlib import Path

import numpy as np
import pytest

import leslie
from leslie import stages

U, F = np.array([[0, 0], [0.35, 0.5]]), np.array([[0.7, 0.7], [0, 0]])
FILES = 'survival = "u.csv"\nreproduction = "f.csv"'


@pytest.fixture
def run(command):
    np.savetxt("u.csv", U, delimiter=",")
    np.savetxt("f.csv", F, delimiter=",")

    def study(text, inputs=FILES):
        start = "[settings]\npopulation = [3, 2]\nsteps = 9"
        Path("study.toml").write_text(f'model = "stages"\n[inputs]\n{inputs}\n{start}\n{text}')
        return command("run", "study.toml", "-o", "cube.nc")

    return study


def test_a_plain_projection_over_a_grid(run):
    assert run("[grid]\nsurvival_scale = [0.5, 1]").code == 0
    wanted = [np.linalg.matrix_power(share * U + F, 9) @ [3, 2] for share in (0.5, 1)]
    np.testing.assert_allclose(leslie.load("cube.nc").population.sel(time=9).T, wanted)


def test_the_risk_is_that_of_the_library_and_is_drawn(run, command):
    done = run('runs = 200\nseed = 1\nbirths = "poisson"\n[grid]\nthreshold = [1, 4]')
    model = {"survival": U, "reproduction": F}
    cube = stages.simulate(model, [3, 2], steps=9, runs=200, seed=1, births="poisson")
    wanted = stages.extinction(cube, 4)
    np.testing.assert_array_equal(leslie.load("cube.nc").extinction.isel(scenario=1), wanted)
    assert f"{wanted[-1].item():.1%}" in done.out
    assert command("plot", "cube.nc").out == "Wrote cube-extinction.png\n"


@pytest.mark.parametrize(
    ("text", "inputs", "message"),
    [
        ("", 'survival = "u.csv"', "needs matrix"),
        ("", 'matrix = "none.csv"', "no such file"),
        ("runs = 5", FILES, "needs settings.seed"),
        ("runs = 5\nseed = 1", FILES, "Every run would be the same"),
        ("threshold = 5", FILES, "needs settings.runs"),
        ("survival_scale = 3", FILES, "sum of survival"),
        ("reproduction_scale = 2", 'matrix = "u.csv"', "apart"),
    ],
)
def test_broken_studies_are_refused(run, text, inputs, message):
    done = run(text, inputs)
    assert done.code == 1
    assert message in " ".join(done.err.split())


def test_a_sample_has_a_seed_of_its_own(run):
    law = 'population_scale = { distribution = "uniform", loc = 1, scale = 1 }'
    assert run(f"[sample]\ncount = 4\nseed = 2\n{law}").code == 0
    cube = leslie.load("cube.nc")
    np.testing.assert_allclose(cube.total[0], 5 * cube.population_scale)


def test_a_matrix_may_state_its_decimal_mark(run):
    Path("a.csv").write_text("0;1,200\n0,500;0\n")
    assert run("", 'matrix = { file = "a.csv", decimal = "," }').code == 0
    wanted = np.linalg.matrix_power([[0, 1.2], [0.5, 0]], 9) @ [3, 2]
    np.testing.assert_allclose(leslie.load("cube.nc").population.sel(time=9).squeeze(), wanted)


@pytest.mark.filterwarnings("always::leslie.LeslieWarning")
def test_survival_that_was_rounded_to_over_1_is_corrected_before_it_is_scaled(run):
    rounded = np.array([[0.502, 0], [0.501, 0.5]])
    np.savetxt("u.csv", rounded, delimiter=",")
    done = run("[grid]\nsurvival_scale = [0.5, 1]")
    assert "taken for rounding" in " ".join(done.err.split())
    cube = leslie.load("cube.nc")
    exact = rounded / [1.003, 1]
    wanted = [np.linalg.matrix_power(share * exact + F, 9) @ [3, 2] for share in (0.5, 1)]
    np.testing.assert_allclose(cube.population.sel(time=9).T, wanted)
