"""Offices' real downloads, with figures typed from them, and small made-up files like them."""

from pathlib import Path

import numpy as np
import pytest

import leslie
from leslie import InputError, LeslieWarning

pytestmark = pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")

CASES = Path(__file__).parent / "cases"
SEXES = {"labels": {"SEX": {"1": "male", "2": "female", "0": "total"}}}
F, M = {"sex": "female"}, {"sex": "male"}
WHO_MX = "nMx - age-specific death rate between ages x and x+n"

# By file: its options, its sizes, and some figures with their variables and labels.
REAL = {
    "DDW-0000C-14.xls": ({}, {"age": 17, "sex": 2, "area": 36}, [
        (54_174_704, "total", {"area": "India", "age": 0} | F),
        (992, "rural", {"area": "State - ANDAMAN & NICOBAR ISLANDS (35)", "age": 80} | M),
    ]),
    "DDW-0000C-13.xls": ({}, {"age": 101, "sex": 2, "state": 36}, [
        (3_165_382, "urban", {"state": "00", "age": 1} | M),
        (60, "total", {"state": "35", "age": 100} | F),
    ]),
    "census_since_1901.xls": ({}, {"time": 19, "sex": 2, "area": 36}, [
        (117_358_672, "value", {"area": "INDIA", "time": 1901} | F),
        (227_393, "value", {"area": "Goa", "time": 1900} | M),
        (-772_177, "variation_since_the_preceding_census_absolute",
         {"area": "INDIA", "time": 1921}),
    ]),
    "estat_demo_frate.tsv": ({}, {"age": 37, "time": 64, "geo": 57}, [
        (0.00004, "value", {"geo": "SK", "age": 50, "time": 1961}),
    ]),
    "nationallifetables3yearuk.xlsx": ({"sheet": "2017-2019"}, {"age": 101, "sex": 2}, [
        (0.004276, "mx", {"age": 0} | M),
        (2703.3, "lx", {"age": 100} | F),
    ]),
    "nc-est2024-agesex-res.csv": (SEXES, {"age": 101, "time": 5, "sex": 2}, [
        (73_863, "popestimate", {"age": 100, "time": 2024} | F),
        (160_748, "estimatesbase2020", {"age": 94} | F),
    ]),
    "PerLifeTables_F_Hist_TR2023.csv": ({}, {"age": 120, "time": 121}, [
        (88_031, "lx", {"age": 1, "time": 1900}),
        (86_438, "Lx", {"age": 1, "time": 1900}),
        (0.972793, "qx", {"age": 119, "time": 2020}),
    ]),
    "1710000501-eng.csv": ({}, {"age": 21, "time": 5}, [
        (1_902_883, "value", {"age": 0, "time": 2021}),
        (12_281, "value", {"age": 100, "time": 2025}),
    ]),
    "12411-0006.csv": ({}, {"age": 86, "time": 6, "sex": 2}, [
        (367_563, "value", {"age": 0, "time": 2014} | M),
        (1_593_270, "value", {"age": 85, "time": 2019} | F),
    ]),
    "life_table_nigeria_2019.csv": ({}, {"age": 19, "time": 1, "sex": 2, "indicator": 7}, [
        (0.08472576, "value", {"indicator": WHO_MX, "age": 0, "time": 2019} | M),
    ]),
    "unpopulation_dataportal_20220810111500.xlsx": (
        {"units": "thousands"}, {"age": 21, "time": 2, "region": 236}, [
        (6_375_096.5, "population", {"region": "Afghanistan", "age": 0, "time": 2020}),
        (224_124.5, "population", {"region": "Zimbabwe", "age": 65, "time": 2021}),
    ]),
}  # fmt: skip
MADE_UP = {
    "india_c14.xlsx": ({}, {"age": 3, "sex": 2, "area": 3}, [
        (190, "total", {"area": "Examplia", "age": 0} | F),
        (153, "rural", {"area": "State - NORTH (01)", "age": 10} | M),
    ]),
    "india_c13_not_stated.csv": ({}, {"age": 3, "sex": 2, "state": 3}, [
        (180, "total", {"state": "00", "age": 0} | F),
    ]),
    "india_a2.xlsx": ({}, {"time": 3, "sex": 2, "area": 2}, [
        (4900, "value", {"area": "EXAMPLIA", "time": 1991} | F),
        (2190, "value", {"area": "North", "time": 2011} | M),
    ]),
    "ons_life_table.xlsx": ({}, {"age": 3, "sex": 2}, [
        (0.005, "mx", {"age": 0} | M),
        (80.5, "ex", {"age": 2} | F),
    ]),
    "eurostat_frate.tsv": ({}, {"age": 7, "time": 2, "geo": 1}, [
        (0.006, "value", {"age": 16, "time": 2020}),
    ]),
    "us_census_agesex.csv": (SEXES, {"age": 3, "time": 2, "sex": 2}, [
        (200, "popestimate", {"age": 0, "time": 2020} | F),
        (363, "popestimate", {"age": 2, "time": 2021} | M),
    ]),
    "statcan_table.csv": ({}, {"age": 3, "time": 2}, [
        (3_100_000, "value", {"age": 10, "time": 2022}),
    ]),
    "destatis.csv": ({}, {"age": 3, "time": 2, "sex": 2}, [
        (480, "value", {"age": 0, "time": 2018} | F),
        (9010, "value", {"age": 2, "time": 2019} | M),
    ]),
    "ssa_life_table.csv": ({}, {"age": 3, "time": 1}, [
        (0.2, "qx", {"age": 1}), (72_000, "lx", {"age": 2}), (95_000, "Lx", {"age": 0}),
        (93_000, "capital_mx", {"age": 0}),
    ]),
    "un_portal_wide.xlsx": ({"units": "thousands"}, {"age": 3, "time": 2, "region": 2}, [
        (4_041_250, "population", {"region": "Otherland", "age": 10, "time": 2021}),
    ]),
    "un_portal_long.csv": ({}, {"age": 3, "time": 2, "sex": 2, "location": 1}, [
        (9003, "value", {"age": 10, "time": 2024} | F),
    ]),
    "who_life_table.csv": ({"name": "mortality"}, {"age": 3, "time": 1, "sex": 2, "indicator": 2}, [
        (0.044, "mortality", {"indicator": "nMx - death rate", "age": 0, "time": 2019} | M),
    ]),
}  # fmt: skip


@pytest.mark.parametrize("file", REAL | MADE_UP)
def test_an_offices_table_has_its_figures(request, file):
    folder = request.getfixturevalue("data") / "offices" if file in REAL else CASES
    options, sizes, figures = (REAL | MADE_UP)[file]
    table = leslie.read_table(folder / file, **options)
    assert table.sizes == sizes
    for figure, variable, labels in figures:
        assert table[variable].sel(labels).item() == pytest.approx(figure, rel=1e-14)


def test_eurostats_single_years_add_up_to_the_tfr_that_it_prints(data):
    rates = leslie.read_table(data / "offices/estat_demo_frate.tsv").value.sel(geo="AT", time=1960)
    assert rates.sum() == pytest.approx(2.69258, abs=0.002)


def test_the_finer_ages_are_taken_and_where_chooses_the_others():
    with pytest.warns(LeslieWarning, match="finest ages.*Y15-19.*where="):
        leslie.read_table(CASES / "eurostat_frate.tsv")
    groups = {"age": ["TOTAL", "Y10-14", "Y15-19", "Y_GE20"]}
    rates = leslie.read_table(CASES / "eurostat_frate.tsv", where=groups).value
    assert rates.sel(time=2021, geo="XA").to_series().to_dict() == {10: 0.0002, 15: 0.01, 20: 0}


def test_unstated_ages_are_reported_for_each_area(tmp_path):
    with pytest.warns(LeslieWarning, match="leaves out 20 in 00, 10 in 01, 10 in 02"):
        table = leslie.read_table(CASES / "india_c13_not_stated.csv")
    assert list(table) == ["total"]
    assert table.total.attrs["age_not_stated"] == {"00": 20, "01": 10, "02": 10}
    leslie.save(table, tmp_path / "table.nc")
    np.testing.assert_array_equal(leslie.load(tmp_path / "table.nc").total, table.total)


def test_sexes_in_code_ask_for_labels():
    with pytest.raises(InputError, match="column 'SEX', has '0'.*labels="):
        leslie.read_table(CASES / "us_census_agesex.csv")


@pytest.mark.parametrize("file", ["statcan_table.csv", "un_portal_wide.xlsx"])
def test_both_sexes_above_the_headings_are_not_taken_for_females(file):
    assert leslie.read_table(CASES / file).sex == "both"


def test_a_name_that_is_respelt_in_its_total_is_the_same_place_or_is_warned_of(tmp_path):
    rows = "area,age,people\nA - B,0-4,1\nA - B,5+,2\n{},All ages,3\n"
    (file := tmp_path / "table.csv").write_text(rows.format("A \u2013 B"), "utf-8")
    assert leslie.read_table(file).area.values.tolist() == ["A - B"]
    file.write_text(rows.format("A - C"))
    with pytest.warns(LeslieWarning, match="area=A - C is 3, but figures by age are missing"):
        leslie.read_table(file)


def test_an_unstated_year_is_reported_for_each_area(tmp_path):
    rows = "".join(
        f"{area},{year},{n}\n" for n, area in enumerate("AB", 1) for year in (2010, 2020, "unknown")
    )
    (file := tmp_path / "table.csv").write_text(f"area,year,population\n{rows}")
    assert leslie.read_table(file).population.attrs["time_not_stated"] == {"A": 1, "B": 2}


def test_a_file_without_a_row_of_figures_is_refused_whatever_its_header(tmp_path):
    (file := tmp_path / "table.csv").write_text("5\n6\n")
    with pytest.raises(InputError, match="no figures"):
        leslie.read_table(file, header=0)
