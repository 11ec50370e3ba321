import shutil
from pathlib import Path

import pytest

import leslie
from leslie import LeslieWarning

CASES = Path(__file__).parent / "cases"
STUDY = """model = "cohort"
[inputs]
population = "population.csv"
fertility = "fertility.csv"
mortality = "qx_abridged.csv"
[settings]
start = 2020
end = 2025
"""


@pytest.mark.filterwarnings("always::leslie.LeslieWarning")
def test_a_study_converts_probabilities_of_dying(command):
    shutil.copy(CASES / "qx_abridged.csv", ".")
    Path("population.csv").write_text("age,female,male\n0-4,95,95\n5-9,90,90\n10+,80,80\n")
    Path("fertility.csv").write_text("age,asfr\n5-9,0.1\n")
    Path("study.toml").write_text(STUDY)
    result = command("run", "study.toml", "-o", "cube.nc")
    assert (result.code, "Gompertz" in result.err) == (0, True)
    # A tenth die in each group, where death rates of 0.1 would take four tenths.
    survivors = leslie.load("cube.nc").population.sel(age=5, time=2025)
    assert survivors.values == pytest.approx(0.9 * 95, rel=0.005)


def test_a_file_of_probabilities_serves_as_mortality():
    with pytest.warns(LeslieWarning, match="open group from age 10"):
        table = leslie.life_table(leslie.read_table(CASES / "qx_abridged.csv"))
    assert table.lx.sel(sex="male").values == pytest.approx([1, 0.9, 0.81])


def test_an_actuarys_commutation_column_is_no_death_rate(command):
    result = command("run", CASES / "ssa_study.toml", "-o", "cube.nc")
    assert result.code != 0
    assert "93000" in result.err
    assert "actuary" in result.err
