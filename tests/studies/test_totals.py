from pathlib import Path

import pytest

import leslie
from leslie.studies import totals


@pytest.mark.parametrize("keep", ["total", "population"])
@pytest.mark.parametrize(("units", "size"), [("thousands", 1e3), ("millions", 1e6)])
def test_a_summary_and_its_ceiling_are_in_persons_whatever_the_units(india, units, size, keep):
    people = (india.population / size).assign_attrs(units=units)
    scales = leslie.grid(fertility_scale=[0, 1])
    cube = leslie.project(
        **{**india, "population": people}, **scales, start=1981, end=2041, keep=keep
    )
    printed = " ".join(" ".join(totals.summary(cube, scales, ceiling=500e6)).split())
    assert "1981 320.0 million" in printed
    assert "1 of 2 (50%) keep females within 500.0 million" in printed


def test_a_table_in_thousands_is_summarised_in_persons(command):
    rows = "".join(f"{age},2000\n" for age in range(0, 65, 5))
    Path("people.csv").write_text("age,females (thousands)\n" + rows)
    Path("study.toml").write_text(
        'model = "cohort"\nsettings = { start = 1981, end = 1986 }\n'
        'inputs = { dataset = "india_1981", population = "people.csv" }'
    )
    assert "1981 26.0 million" in " ".join(command("run", "study.toml").out.split())


@pytest.fixture
def census(command):
    """A study of two states of 13,650 and 26,780 females, which the table lists with their sum."""

    def write(options=""):
        rows = (
            f"Union,{age},{3200 - 3 * age}\nNorth,{age},{1200 - 5 * age}\n"
            f"South,{age},{2000 + 2 * age}\n"
            for age in range(0, 65, 5)
        )
        Path("people.csv").write_text("state,age,females\n" + "".join(rows))
        Path("study.toml").write_text(
            'model = "cohort"\nsettings = { start = 1981, end = 1986 }\n[inputs]\n'
            f'dataset = "india_1981"\npopulation = {{ file = "people.csv"{options} }}'
        )
        return "study.toml"

    return write


def test_a_country_is_warned_of_once_and_is_not_added_to_its_states(census):
    with pytest.warns(leslie.LeslieWarning, match="state=Union") as caught:
        cube = leslie.run_study(census())
    assert len(caught) == 1
    assert "1981 40,430" in " ".join(" ".join(totals.summary(cube, leslie.grid(x=0))).split())
    assert totals.within_ceiling(cube, ceiling=60_000).all()


def test_one_state_that_is_selected_gives_no_warning(census):
    cube = leslie.run_study(census(', select = { state = "North" }'))
    assert cube.total.sel(time=1981).item() == 13_650
