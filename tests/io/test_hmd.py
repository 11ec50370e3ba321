import gzip
import re

import numpy as np
import pytest
import xarray as xr

import leslie

AGES = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 110, 5)), "110+"]


@pytest.fixture(scope="module")
def australia(data):
    files = (leslie.read_hmd(data / f"hmd/{name}.txt.gz") for name in ("Population", "Mx_1x1"))
    return {name: each[name] for each in files for name in each.data_vars}


@pytest.fixture(scope="module")
def table(data):
    return leslie.read_hmd(data / "hmd/fltper_1x1.txt.gz")


def hmd_text(title, years=("2000",), ages=AGES, cells=lambda age: "0.1 0.2 0.15"):
    rows = "".join(f"  {year}   {age}    {cells(age)}\n" for year in years for age in ages)
    return f"{title}\n\n  Year   Age   Female   Male   Total\n{rows}"


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="file.txt"):
        (tmp_path / name).write_text(text)
        return leslie.read_hmd(tmp_path / name)

    return from_text


def test_australia_is_as_the_files_have_it(australia):
    population, mortality = australia["population"], australia["mortality"]
    assert population.sizes == {"age": 111, "time": 101, "sex": 2}
    assert population.sel(age=0, time=1921).values.tolist() == [62847.68, 65851.28]
    assert population.sel(age=110, time=2021, sex="female") == 0.96
    assert mortality.sel(age=108, time=2020).values.tolist() == [0.737114, 1.859155]
    assert (mortality.units, population.units) == ("1/year", "persons")


def test_a_life_table_comes_at_radix_one_with_its_sex(table):
    first = {name: column.item() for name, column in table.sel(age=0, time=1850).items()}
    assert list(first.values()) == [0.20385, 0.17884, 0.31, 1, 0.17884, 0.87733, 40.80229, 40.8]
    assert table.sex == "female"


def test_life_tables_from_its_rates_and_ax_have_the_published_life_expectancy(table):
    ours = leslie.life_table(table.mx, ax=table.ax)
    assert ours.sizes["time"] == 174
    np.testing.assert_allclose(ours.ex.sel(age=0), table.ex.sel(age=0), rtol=0, atol=0.02)
    assert {name: column.attrs for name, column in table.items()} == {
        name: column.attrs for name, column in ours.items()
    }


def test_only_missing_cells_and_last_zeros_are_filled(data, australia):
    text = gzip.decompress((data / "hmd/Mx_1x1.txt.gz").read_bytes()).decode()
    cells = [line.split()[2:4] for line in text.replace(" .", " nan").splitlines()[3:]]
    raw = np.array(cells, dtype=float).reshape(100, 111, 2).transpose(1, 0, 2)
    rates, filled = australia["mortality"], australia["filled"].values
    np.testing.assert_array_equal(rates.values[~filled], raw[~filled])
    assert not (raw[filled] > 0).any()
    assert ((rates.values[filled] > 0.3) & (rates.values[filled] < 1)).all()
    in_1921 = australia["filled"].sel(time=1921, age=[103, 104, 105, 110])
    assert in_1921.values.tolist() == [[False, False], [False, False], [True, True], [True, True]]


def test_filled_rates_lie_on_kannistos_curve(read):
    def law(age):
        return 1 / (1 + np.exp(11 - 0.11 * age))

    def cells(age):
        return ". 0.0 ." if age > 101 else f"{law(age):.15f} " * 3

    rates = read(hmd_text("Death rates", ages=range(111), cells=cells)).mortality
    np.testing.assert_allclose(rates.sel(time=2000).T, [law(np.arange(111))] * 2, rtol=1e-9)


def test_a_century_in_single_years_runs_and_the_old_survive_as_counted(australia, wpp2019):
    population, mortality = australia["population"], australia["mortality"]
    fertility = leslie.split(wpp2019["fertility"].sel(country=36, time=1950, drop=True))
    cube = leslie.project(
        population, fertility=fertility, mortality=mortality, start=1921, end=2021
    )
    assert np.isfinite(cube.population).all()
    # Migration, which the files lack, hardly touches those who were over 70.
    later = leslie.project(
        population, fertility=fertility, mortality=mortality, start=2011, end=2021
    )
    old = {"age": slice(80, None), "time": 2021}
    np.testing.assert_allclose(
        later.population.sel(old).sum("age"), population.sel(old).sum("age"), 0.02
    )


def test_splitting_comes_near_the_real_single_years(australia, table):
    population = australia["population"]
    singles = leslie.split(leslie.regroup(population, age=range(0, 111, 5)))
    assert (abs(singles - population).sum("age") / population.sum("age")).max() < 0.025
    rates = leslie.split(leslie.regroup(table.mx, age=[0, 1, *range(5, 111, 5)]))
    assert abs(leslie.life_table(rates).ex - leslie.life_table(table.mx).ex)[0].max() < 0.02


@pytest.mark.parametrize(
    ("title", "name", "variable"),
    [
        ("Italy, Deaths (period 5x5), Last modified: 1 May 2024", "a.txt", "deaths"),
        ("Italy, Exposure to risk (period 5x5)", "Mx.txt", "exposure"),
        ("", "ITA.Population5.txt", "population"),
        ("", "Mx_5x5.txt", "mortality"),
    ],
)
def test_the_title_or_else_the_name_says_what_a_file_holds(read, title, name, variable):
    found = read(hmd_text(title, years=["2000-2004", "2005-2009"]), name)[variable]
    assert found.age.values.tolist() == [0, 1, *range(5, 111, 5)]
    assert found.sel(age=5, time=2005).values.tolist() == [0.1, 0.2]


def test_births_have_no_age(read):
    births = read("Italy, Births (1-year)\n\nYear Female Male Total\n2000 10 11 21\n").births
    assert births.values.tolist() == [[10, 11]]


def test_the_sex_of_a_life_table_is_in_its_title(read):
    rows = "Year Age mx qx ax lx dx Lx Tx ex\n2000 110+ 0.5 1.0 2.0 10 10 20 20 2.0\n"
    assert read(f"Italy, Life tables (period 1x1), Males\n\n{rows}").sex == "male"
    assert read(f"France, Total Population, Life tables, Females\n\n{rows}").sex == "female"
    assert read(rows, "bltper_1x1.txt").sex == "both"
    assert "sex" not in read(rows).coords


def test_after_a_change_of_territory_the_new_one_is_read(read):
    text = hmd_text("Population size", ["1959-", "1959+"])
    with pytest.warns(leslie.LeslieWarning, match="territory changed in 1959"):
        found = read(re.sub(r"(1959\+.*) 0.1 ", r"\1 7 ", text))
    assert (found.population.sel(time=1959, sex="female") == 7).all()


@pytest.mark.parametrize(("kind", "dim"), [("period", "time"), ("cohort", "cohort")])
def test_a_year_without_rates_stays_nan_with_a_warning(read, kind, dim):
    text = hmd_text(f"Death rates ({kind} 5x1)", ["1913", "1914"])
    with pytest.warns(leslie.LeslieWarning, match=f"48 of 96 cases, first at age=0, {dim}=1914"):
        rates = read(re.sub(r"(1914.*) 0.1 .*", r"\1 . . .", text)).mortality
    assert rates.sel({dim: 1914}).isnull().all()


def test_a_file_saved_by_a_spreadsheet_reads_the_same(read):
    text = hmd_text("Deaths")
    saved = re.sub(r"(?m)^;", "", re.sub(" +", ";", text)).replace(".", ",")
    xr.testing.assert_identical(read(saved), read(text))


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        ("Deaths", "Figures", "Neither a title nor the file's name"),
        (r"(2001 +5-9 +)0.1", r"\1x", "Line 30, column 'Female', has 'x', which is not a number"),
        (r"(2001 +5-9 +)0.1", r"\1-1", "'-1', which is negative"),
        (r"(2001 +5-9 +)0.1", r"\1", "Line 30 has 4 cells"),
        (r"2001( +5-9)", r"2000\1", "Line 30 repeats"),
        (r"2001( +5-9)", r"01\1", "'01', which is not a year"),
        (r".*2001 +110\+.*\n", "", "A row is missing.*age=110, time=2001"),
        (r".* 110\+.*\n", "", "no open group"),
        (r".* 5-9.*\n", "", "leaves a gap"),
        ("Male", "Cohort", "The headings are"),
    ],
)
def test_a_broken_file_is_refused(read, pattern, replacement, message):
    with pytest.raises(leslie.InputError, match=f"file.txt: .*{message}"):
        read(re.sub(pattern, replacement, hmd_text("Deaths", ["2000", "2001"])))
