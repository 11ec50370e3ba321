import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie

INDICATORS = "un_layouts/WPP2019_Period_Indicators_Medium.csv.gz"
TOTALS = "un_layouts/WPP2019_POP_F01_1_TOTAL_POPULATION_BOTH_SEXES.xlsx"
AGES = range(0, 101, 5)
KEYS = {"LocID": 356, "Location": "India", "Variant": "Medium"}


def by_age(ages=AGES, *, time=2020, **columns):
    return pd.DataFrame(KEYS | {"Time": time, "AgeGrpStart": ages} | columns)


def saved(path, *frames):
    pd.concat(frames).to_csv(path, index=False, encoding="utf-8-sig")
    return path


def workbook(path, caption, sheets):
    """As the UN lays one out: titles, a caption over the figures, and headings in row 17."""
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for title, columns in sheets.items():
            keys = {"Variant": title, "Region, subregion, country or area *": "India"}
            frame = pd.DataFrame([keys | {"Location code": 356} | columns])
            frame.to_excel(book, sheet_name=title, startrow=16, index=False)
            book.sheets[title].cell(5, 1, "United Nations")
            book.sheets[title].cell(16, 5, caption)
    return path


def test_period_indicators_agree_with_the_r_package(data, wpp2019):
    found = leslie.read_wpp(data / INDICATORS)
    package = wpp2019 | leslie.read_wpp(data / "wpp2019", keep=["tfr", "life_expectancy"])
    assert found["tfr"].sizes == {"time": 30, "country": 201}
    for name, rounding in {
        "tfr": 1e-3,
        "life_expectancy": 1e-2,
        "sex_ratio": 1e-2,
        "migration": 1,
    }.items():
        errors = abs(found[name] - package[name])
        assert errors.count() == found[name].size
        assert errors.max() <= rounding
    afghanistan = {name: array.sel(country=4, time=1950) for name, array in found.items()}
    assert (afghanistan["births"], afghanistan["deaths"]) == (2_015_476, 1_476_605)
    assert found["births"].units == "persons"


def test_the_list_of_locations_adds_iso_codes(data):
    files = [data / INDICATORS, data / "un_layouts/WPP2019_F01_LOCATIONS.xlsx"]
    tfr = leslie.read_wpp(files, countries=["IND", "com"], keep="tfr")["tfr"]
    assert tfr.coords["name"].values.tolist() == ["India", "Comoros"]
    assert tfr.sel(country=356, time=2015) == 2.24


def test_the_workbook_joins_estimates_and_projection(data, wpp2019):
    total = leslie.read_wpp(data / TOTALS)["total"]
    assert total.sizes == {"time": 151, "country": 235}
    by_ages = wpp2019["population"].sum(["age", "sex"])
    # Each of the 42 cells is rounded to one person.
    np.testing.assert_allclose(total.reindex_like(by_ages), by_ages, rtol=0, atol=21)


def test_a_variant_is_a_sheet_of_the_workbook(data):
    world = leslie.read_wpp(data / TOTALS, variant="high", countries="World")["total"]
    assert world.sel(time=1950) == 2_536_431_018
    assert world.sel(time=2100).item() == pytest.approx(15.6e9, abs=0.05e9)
    with pytest.raises(leslie.InputError, match="Did you mean 'zero_migration'"):
        leslie.read_wpp(data / TOTALS, variant="no_migration")


def test_a_population_file_that_its_owner_edited(data, wpp2019):
    path = data / "un_layouts/WPP2019_PopulationByAgeSex_Medium.user-edited.csv.gz"
    population = leslie.read_wpp(path)["population"]
    assert population.sizes == {"age": 21, "time": 3, "sex": 2, "country": 158}
    assert population.sel(country=4, time=2016, age=5).values.tolist() == [2_596_435, 2_712_709]
    assert population.sel(country=686, time=2018, age=100).values.tolist() == [4, 1]
    between = wpp2019["population"].sel(country=356).interp(time=2017).sum()
    assert population.sel(country=356, time=2017).sum() == pytest.approx(between.item(), rel=1e-3)


def test_the_2024_indicators_have_the_sex_ratio_per_100(data):
    path = data / "un_layouts/WPP2024_Demographic_Indicators_Medium.head.csv"
    found = leslie.read_wpp(path, countries=5507)
    assert {
        name: array.sel(time=1951, country=5507).values.tolist() for name, array in found.items()
    } == {
        "migration": 195_070,
        "sex_ratio": 1.058,
        "total": 70_682_760,
        "births": 3_012_920,
        "deaths": 1_693_605,
        "tfr": 5.9815,
        "life_expectancy": [40.1776, 39.1333],
    }
    with pytest.raises(leslie.InputError, match="no country.*'ADB region"):
        leslie.read_wpp(path)


def test_a_folder_of_downloads_projects_as_the_package_does(wpp2019, tmp_path):
    india = {name: array.sel(country=356, time=2020) for name, array in wpp2019.items()}
    women, men = india["population"].values.T / 1000
    saved(tmp_path / "WPP2019_Population.csv", by_age(PopMale=men, PopFemale=women, PopTotal=1))
    fertility, mortality, period = india["fertility"], india["mortality"], "2020-2025"
    asfr = by_age(fertility.age, time=period, ASFR=1000 * fertility, Births=7)
    saved(tmp_path / "WPP2019_Fertility_by_Age.csv.gz", asfr)
    for sex, rates in zip(["Female", "Male", "Total"], [*mortality.values.T, 1], strict=True):
        table = by_age(mortality.age, time=period, Sex=sex, mx=rates, lx=1e5)
        saved(tmp_path / f"WPP2019_Life_Table_{sex}.csv", table)
    flows = {"SRB": [india["sex_ratio"].item()], "NetMigrations": india["migration"].item() / 1000}
    saved(tmp_path / "WPP2019_Indicators.csv", pd.DataFrame(KEYS | {"Time": period} | flows))

    ours = leslie.project(**leslie.read_wpp(tmp_path), start=2020, end=2025).population
    expected = leslie.project(**india, start=2020, end=2025).population
    xr.testing.assert_allclose(ours.sel(country=356), expected, rtol=1e-12)


def test_workbooks_with_ages_or_indicators_across(tmp_path):
    groups = {"100+" if age == 100 else f"{age}-{age + 4}": age for age in AGES}
    sheets = {"Estimates": {"Year": 2023} | groups, "Medium variant": {"Year": 2024} | groups}
    indicators = {
        "Year": 2023,
        "Total Population, as of 1 January (thousands)": 1,
        "Total Population, as of 1 July (thousands)": 2,
        "Sex Ratio at Birth (males per 100 female births)": 107,
    }
    files = [
        workbook(
            tmp_path / "f.xlsx", "Female population by five-year age group (thousands)", sheets
        ),
        workbook(tmp_path / "all.xlsx", "Population", {"Estimates": indicators}),
    ]
    found = leslie.read_wpp(files)
    assert found["population"].sel(age=35, sex="female").values.tolist() == [[35_000], [35_000]]
    assert (found["total"].item(), found["sex_ratio"].item()) == (2000, 1.07)

    shares = workbook(tmp_path / "p.xlsx", "Percentage of female population by age group", sheets)
    with pytest.raises(leslie.InputError, match="p.xlsx: This table holds none"):
        leslie.read_wpp(shares)


def test_the_empty_row_that_ends_the_yearly_indicators_is_no_year(tmp_path):
    rows = pd.DataFrame(KEYS | {"Time": [2100, 2101], "TPopulation1Jan": 5, "TFR": [1.7, None]})
    assert leslie.read_wpp(saved(tmp_path / "un.csv", rows))["tfr"].time.item() == 2100


def test_whole_numbers_may_have_become_floats(tmp_path):
    rows = by_age(PopFemale=2).astype({"LocID": float, "Time": float, "AgeGrpStart": float})
    found = leslie.read_wpp(saved(tmp_path / "un.csv", rows))["population"]
    assert found.sel(country=356, time=2020, age=100) == 2000


def test_a_quantity_that_the_variant_lacks_is_reported(tmp_path):
    bound = by_age(PopFemale=3).assign(Variant="Lower 80 PI")
    files = [
        saved(tmp_path / "a.csv", by_age(PopFemale=4), bound),
        saved(tmp_path / "b.csv", by_age(Sex="Female", mx=0.1)),
    ]
    with pytest.warns(leslie.LeslieWarning, match="mortality only for variants other than"):
        found = leslie.read_wpp(files, variant="lower_80")
    assert list(found) == ["population"]
    assert (found["population"] == 3000).all()


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([by_age(PopFemale=1), by_age(PopFemale=2)], "two rows for India, age=0, time=2020"),
        ([by_age(range(15, 50, 5), PopFemale=1)], "run evenly from 0 to 100"),
        ([by_age([0, 5, *range(15, 101, 5)], PopFemale=1)], "leaves a gap"),
        ([by_age(PopFemale=100 / 21)], "holds percentages"),
        ([by_age(PopFemale="many")], "Line 2, column 'PopFemale', has 'many'"),
        ([by_age(PopFemale=1, time="soon")], "'soon', which is not a year"),
        ([by_age(mx=1, Sex="X")], "not Female, Male or Total"),
        ([by_age(mx=1)], "no column Sex"),
        ([by_age(mx=1, Sex="Total")], "only for both sexes together"),
        ([by_age(ASFR=1), by_age(ASFR=1, time="2025-2030")], "mixes periods of 1 and 5 years"),
        ([by_age(DeathMale=1)], "holds none of the UN's"),
        ([by_age(PopFemale=1).assign(Variant="High")], "no variant 'medium'"),
        ([by_age(PopFemale=1).drop(columns="LocID")], "not one of the UN's tables"),
        ([pd.DataFrame(KEYS | {"Time": 2020, "SRB": [1.05]})], "SRB in another unit"),
    ],
)
def test_a_broken_download_is_refused(tmp_path, frames, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.read_wpp(saved(tmp_path / "un.csv", *frames))


def test_revisions_are_not_mixed_and_files_must_exist(data, tmp_path):
    with pytest.raises(leslie.InputError, match="revisions 2019 and 2024"):
        leslie.read_wpp(data / "un_layouts")
    with pytest.raises(leslie.InputError, match="none.csv: There is no such file"):
        leslie.read_wpp(tmp_path / "none.csv")
    (tmp_path / "cut.xlsx").write_bytes((data / TOTALS).read_bytes()[:9999])
    with pytest.raises(leslie.InputError, match="no sound xlsx"):
        leslie.read_wpp(tmp_path / "cut.xlsx")
