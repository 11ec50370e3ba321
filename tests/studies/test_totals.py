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
