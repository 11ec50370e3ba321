import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning

EXPECTED = xr.DataArray(
    np.arange(11.0, 19).reshape(2, 2, 2),
    coords={"age": [0, 5], "time": [2020, 2025], "sex": ["female", "male"]},
)
ROWS = "0-4,11,12,13,14\n5+,15,16,17,18\n"
WIDE = "Age,Sex,2020,2025\n0-4,F,11,13\n0-4,M,12,14\n5+,F,15,17\n5+,M,16,18\n"


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        "Year,Age,Female,Male\n2025,5+,17,18\n2020,0-4,11,12\n2020,5+,15,16\n2025,0-4,13,14\n",
        "Year,Sex,0-4,5+\n2020,F,11,15\n2020,M,12,16\n2025,F,13,17\n2025,M,14,18\n",
        "Age,PopFemale_2020,PopMale_2020,PopFemale_2025,PopMale_2025\n" + ROWS,
        "Age,2020,,2025,\n,Women,Men,Women,Men\n" + ROWS,
        ",2020,,2025,\nAge group (years),F,M,F,M\n" + ROWS,
        "Age,Sex,2020,2025\n0-4,F,11,13\n,M,12,14\n5+,F,15,17\n,M,16,18\n",
        ",Age,Sex,2020,2025\n0,0-4,F,11,13\n1,0-4,M,12,14\n2,5+,F,15,17\n3,5+,M,16,18\n",
        "People by region, age, sex\nYear,2024\n\n" + WIDE + "\nSource: a census, 2020\n* Or so\n",
        "# People, by age, sex\n" + WIDE.replace("5+,F", "\n,,,\n# Older\nAge,Sex,2020,2025\n5+,F"),
        WIDE.replace("2025\n", "2025\n(1),(2),(3),(4)\n"),
        "People, age, sex\n" + WIDE.replace("Age,Sex", ",Who").replace(",", ";"),
        "Age of mother,Total women 2020,Total men 2020,Total women 2025,Total men 2025\n" + ROWS,
        WIDE + "\nfootnoteSeqID,Footnote\n1,Rounded\n",
        "sex,age\\TIME_PERIOD\t2020 \t2025 \nF,Y_LT5\t11 p\t13 \nM,Y_LT5\t12 \t14 ep\n"
        "F,Y_GE5\t15 \t17 \nM,Y_GE5\t16 \t18 b",
        "sep=;\n" + WIDE.replace(",", ";"),
        WIDE.replace(",", " | "),
        WIDE.replace(",", " "),
        WIDE.replace(",", "   ").replace("0-4", "0 to 4"),
        WIDE.replace("\n", ",,\r"),
        WIDE.replace("Age,Sex", "Band of life,Who"),
        WIDE.replace("2025\n", "2025,Notes\n").replace("13\n", "13,1\n"),
    ],
)
def test_every_layout_gives_the_same_array(read, content):
    (found,) = read(content).values()
    xr.testing.assert_equal(found, EXPECTED)


def test_each_column_of_values_is_a_variable_in_lower_case(read):
    table = read("Age,Male,Female,Death rate,female_share\n0,1,2,0.1,0.6\n", name="population")
    assert {name: table[name].dims for name in table} == {
        "population": ("age", "sex"),
        "death_rate": ("age",),
        "female_share": ("age",),
    }


@pytest.mark.parametrize(
    "content",
    [
        "Age,Sex,2020,2025\n1,2,3,4\n" + WIDE.partition("\n")[2],
        WIDE + "Median age,,31.5,33.0\n",
        "," + WIDE.replace("\n", "\n,") + "TFR,,2.1,1.9\n",
    ],
)
def test_a_row_that_is_no_group_is_left_out_with_a_warning(read, content):
    with pytest.warns(LeslieWarning, match="is left out"):
        xr.testing.assert_equal(read(content).value, EXPECTED)


@pytest.mark.parametrize("older", ["2", "2+"])
def test_figures_that_happen_to_count_up_are_kept(read, older):
    assert read(f"age,F,M\n1,2,3\n{older},4,5\n").value.values.tolist() == [[2, 3], [4, 5]]


def test_sexes_above_the_headings_are_not_taken_for_a_title(read):
    assert list(read(",Men,Women\nAge,Deaths,Births\n20,7,9\n")) == ["men_deaths", "women_births"]


def test_a_life_table_keeps_its_columns_apart(read):
    table = read("x,lx,Lx\n0,1,0.9\n1,0.8,0.7\n")
    assert table.sel(age=1).to_pandas().to_dict() == {"lx": 0.8, "Lx": 0.7}


def test_a_column_that_follows_from_another_is_a_coordinate(read):
    table = read("Code,State,Town,Variant,2020\n01,X,A,low,1\n02,X,B,low,2\n03,Y,C,low,3\n")
    assert table.value.dims == ("time", "town")
    assert table.code.values.tolist() == ["01", "02", "03"]
    assert table.state.values.tolist() == ["X", "X", "Y"]
    assert table.variant == "low"


@pytest.mark.parametrize("heading", ["Area", "Ort"])
def test_a_place_named_like_a_heading_is_not_the_header(read, heading):
    table = read(f"{heading},2020,2025\nCity,10,20\nVillage,30,40\nSource:,Census\n")
    assert table.value.values.tolist() == [[10, 30], [20, 40]]


def test_columns_renames_and_leaves_out(read):
    content = "Wiek,lx,Lx,Uwagi\n0,1,0.9,1\n1,0.8,0.7,x\n"
    table = read(content, columns={"wiek": "age", "Lx": "person_years", "Uwagi": None})
    assert table.to_pandas().to_dict("list") == {"lx": [1, 0.8], "person_years": [0.9, 0.7]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("age,pop\n", "no figures below"),
        ("0-4,1200\n5-9,11000\n", "No header"),
        ("Wiek,pop\n0,1\n5,2\n", "columns={'Wiek': 'age'}"),
        ("Rok,pop\n2020,1\n", "columns={'Rok': 'time'}"),
        ("age,pop\n0,1,234\n5,900\n", "Line 2 has 3 cells"),
        ("age,pop,notes\n0,1,234,\n5,900,\n", "Line 2 has 4 cells"),
        ("age male female\n0 1 2\n5 3\n10 4 5\n15 1 1\n", "Line 3 has 2 cells"),
        ('age,pop\n0,1\n5,"2\n10,3\n', "Line 3 has a stray quote"),
        ("town,2001,2011\nA,1,2\nB,x,y\n", "Line 3, column '2001', has 'x'"),
        ("age,pop,Pop\n0,1,2\n", "'pop' and 'Pop' stand for the same"),
        ("age,2020,2020-2025\n0,1,2\n", "have the same labels"),
        ("town,2001,2011\nA,1500,2\n\ntown,2011,2021\nB,3,4\n", "a second table starts"),
        ("age,pop\nMales\n0,1\n5,2\nFemales\n0,1\n5,2\n", "'Males', which is not an age"),
    ],
)
def test_a_broken_layout_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_wide_un_table_has_the_values_that_pandas_reads(data):
    path = data / "wpp2019/popF.txt.gz"
    with pytest.warns(LeslieWarning, match="country_code=900, .* is the sum"):  # The world.
        table = leslie.read_table(path, name="population", units="thousands")
    expected = pd.read_csv(path, sep="\t").query("name == 'India'").filter(regex=r"^\d") * 1000
    np.testing.assert_allclose(table.population.sel(country_code="356"), expected, rtol=1e-15)


def test_an_hmd_table_has_the_values_that_pandas_reads(data):
    path = data / "hmd/Mx_1x1.txt.gz"
    with gzip.open(path) as file:
        expected = pd.read_csv(file, sep=r"\s+", skiprows=2, na_values=".")["Male"]
    rates = leslie.read_table(path, name="mortality").mortality.sel(sex="male")
    np.testing.assert_allclose(rates.T.values.ravel(), expected, rtol=1e-15)


def test_a_column_that_only_numbers_the_rows_is_no_dimension(read):
    rows = "0;Mannen;0;5\n1;Mannen;1;6\n2;Vrouwen;0;7\n3;Vrouwen;1;8\n"
    assert read(f"ID;Geslacht;Leeftijd;Bevolking\n{rows}").bevolking.values.tolist() == [
        [7, 5],
        [8, 6],
    ]
