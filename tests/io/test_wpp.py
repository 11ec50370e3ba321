import gzip
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie

BOUNDS = {"lower_95": "95l", "lower_80": "80l", "upper_80": "80u", "upper_95": "95u"}
VARIANTS = {"medium": "Med", "high": "High", "low": "Low", **BOUNDS}
READ_FOR = {"mxM": "mortality", "popF": "population", "migration": "migration"}


def table(folder, stem):
    return pd.read_csv(folder / f"{stem}.txt.gz", sep="\t", index_col="country_code")


@pytest.fixture(scope="module")
def excerpts(data):
    """The lines of every 2019 table for India and Cote d'Ivoire."""
    texts = {p.stem: gzip.decompress(p.read_bytes()).decode() for p in (data / "wpp2019").iterdir()}
    wanted = r"(?m)^(?:[^\t\n]*\t)?(?:country_code|356|384)\t.*\n"
    return {name: "".join(re.findall(wanted, text)) for name, text in texts.items()}


@pytest.fixture
def small(excerpts, tmp_path):
    for name, text in excerpts.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.MULTILINE)
    assert count
    path.write_text(text)


def test_india_in_the_2019_revision(wpp2019):
    india = {name: array.sel(country=356) for name, array in wpp2019.items()}
    assert india["population"].coords["name"] == "India"
    assert india["population"].sel(time=2020).sum() == pytest.approx(1_380_004_385, abs=50)
    assert 5 * india["fertility"].sel(time=2015).sum() == pytest.approx(2.24, abs=0.005)
    assert india["migration"].sel(time=2015) == pytest.approx(-2_663_434, abs=500)
    assert india["mortality"].dims == ("age", "time", "sex")
    assert india["mortality"].age.values[:3].tolist() == [0, 1, 5]


def test_countries_go_by_code_or_name(data):
    found = leslie.read_wpp(data / "wpp2019", countries=["india", 156])["sex_ratio"]
    assert found.coords["name"].values.tolist() == ["India", "China"]
    with pytest.raises(leslie.InputError, match="Did you mean 'India'"):
        leslie.read_wpp(data / "wpp2019", countries="Indai")


def test_the_high_variant_has_half_a_child_more(data, wpp2019):
    with pytest.warns(leslie.LeslieWarning, match="only the estimates"):
        high = leslie.read_wpp(data / "wpp2019", variant="high", countries=356)["fertility"]
    more = 5 * (high - wpp2019["fertility"]).sum("age").sel(time=2050)
    assert more.item() == pytest.approx(0.5, abs=1e-3)


def test_a_folder_without_the_tables_is_refused(tmp_path):
    with pytest.raises(leslie.InputError, match="not a folder of WPP tables"):
        leslie.read_wpp(tmp_path)


@pytest.mark.parametrize("country", ["Côte d\u2019Ivoire", " COTE D'IVOIRE", "384", np.int64(384)])
def test_a_country_may_be_spelt_loosely(small, country):
    assert leslie.read_wpp(small, countries=country, keep="tfr")["tfr"].country.item() == 384


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"countries": "Ivoire"}, 'Did you mean "Cote d\'Ivoire"'),
        ({"countries": 999}, "M49"),
        ({"countries": []}, "countries is empty"),
        ({"variant": "lower80"}, "Did you mean 'lower_80'"),
        ({"keep": "fertilty"}, "Did you mean 'fertility'"),
        ({"keep": "births"}, "only in the UN's downloads"),
    ],
)
def test_a_wrong_option_is_refused(small, options, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.read_wpp(small, **options)


def test_an_aggregate_whose_rows_are_repeated_alike_is_read(data):
    europe = leslie.read_wpp(data / "wpp2019", countries=908, keep="mortality")["mortality"]
    assert europe.sel(age=5, time=1950, sex="male").item() == 0.001231776


@pytest.mark.parametrize(("variant", "suffix"), VARIANTS.items())
def test_each_2019_variant_has_its_published_tfr(data, small, variant, suffix):
    fertility = leslie.read_wpp(small, variant=variant, keep="fertility")["fertility"]
    tables = [table(data / "wpp2019", stem) for stem in ("tfr", f"tfrproj{suffix}")]
    published = pd.concat(tables, axis=1).loc[356].filter(like="-").astype(float)
    np.testing.assert_allclose(5 * fertility.sel(country=356).sum("age"), published, rtol=1e-5)


@pytest.mark.parametrize(("variant", "suffix"), VARIANTS.items())
def test_each_2024_variant_has_its_published_tfr_and_total(data, variant, suffix):
    folder = data / "wpp2024"
    found = leslie.read_wpp(folder, variant=variant, countries="India", keep=["tfr", "total"])
    tables = [table(folder, stem) for stem in ("tfr5", f"tfrproj{suffix}5")]
    published = pd.concat(tables, axis=1).loc[356].filter(like="-").astype(float)
    np.testing.assert_allclose(found["tfr"].sel(country=356), published, rtol=1e-12)
    year_ends = table(folder, f"popproj{suffix}").loc[356, ["2049", "2050"]]
    assert found["total"].sel(time=2050).item() == pytest.approx(1000 * year_ends.mean(), abs=0.01)


def test_the_empty_cells_of_a_2024_bound_are_nan_with_one_warning(data):
    with pytest.warns(leslie.LeslieWarning, match="7 of 3,776 cells, first for Kuwait") as caught:
        tfr = leslie.read_wpp(data / "wpp2024", variant="lower_95", keep="tfr")["tfr"]
    assert len(caught) == 1
    assert set(tfr.country[tfr.isnull().any("time")].values) == {20, 344, 414}


def test_2024_migration_by_age_adds_up_to_the_published_totals(data):
    found = leslie.read_wpp(data / "wpp2024", keep=["migration", "sex_ratio"])
    totals = found["migration"].sum(["age", "sex"])
    published = table(data / "wpp2024", "migrationprojMed5").loc[totals.country].filter(like="-")
    np.testing.assert_allclose(totals.T, 1000 * published, rtol=0, atol=21)
    assert found["sex_ratio"].sel(country=156, time=2005) == pytest.approx(1.17, abs=0.01)


def test_a_clone_of_wpp2024_with_yearly_population_is_brought_to_five_years(tmp_path):
    for folder in ("data", "data-raw"):
        (tmp_path / folder).mkdir()
    (tmp_path / "data/UNlocations.txt").write_text("name\tcountry_code\nIndia\t356\n")
    (tmp_path / "data-raw/mxF5.txt").write_text("country_code\tage\t2020-2025\n356\t0\t0.1\n")
    for stem, years in {"pop{}": range(2019, 2024), "pop{}projMed": range(2024, 2027)}.items():
        for letter, base in {"F": 2000, "M": 2010}.items():
            keys = {"country_code": 356, "country": "India", "age": range(101)}
            frame = pd.DataFrame(keys | {str(year): year - base for year in years})
            frame.to_csv(tmp_path / f"data-raw/{stem.format(letter)}.txt", sep="\t", index=False)
    for folder in (tmp_path, tmp_path / "data-raw"):
        found = leslie.read_wpp(folder, keep="population")["population"].sel(country=356)
        assert found.time.values.tolist() == [2020, 2025]
        assert found.sel(age=95).values.tolist() == [[97_500, 47_500], [122_500, 72_500]]
        assert found.sel(age=100, time=2020, sex="female") == 19_500

    (tmp_path / "data/popAge5dt.rda").write_bytes(b"version https://git-lfs")
    with pytest.raises(leslie.InputError, match="popAge5dt.rda is not the UN's table"):
        leslie.read_wpp(tmp_path, keep="population")


def test_tables_saved_by_a_spreadsheet_give_the_same_arrays(small):
    clean = leslie.read_wpp(small)
    for path in small.iterdir():
        text = path.read_text().replace("\t", ";").replace(".", ",").replace("\n", "\r\n")
        path.write_bytes(text.encode("utf-16"))
    for name, array in leslie.read_wpp(small).items():
        xr.testing.assert_identical(array, clean[name])


def test_empty_cells_and_lost_rows_are_nan_with_one_warning(small):
    edit(small / "sexRatio.txt", r"(India\t)[\d.]+", r"\1NA")
    edit(small / "mxM.txt", r"^356\tIndia\t50\t.*\n", "")
    with pytest.warns(leslie.LeslieWarning, match="India, age=50.*India, time=1950") as caught:
        found = leslie.read_wpp(small)
    assert len(caught) == 1
    assert (found["sex_ratio"].isnull().sum(), found["mortality"].isnull().sum()) == (1, 30)


@pytest.mark.parametrize(
    ("stem", "pattern", "replacement", "message"),
    [
        ("tfr", r"(India\t)[\d.]+", r"\1high", "tfr.txt: Line 3, column '1950-1955', has 'high'"),
        ("tfr", r"(India\t)[\d.]+", r"\1inf", "'inf', which is not a number"),
        ("tfr", r"^356.*\n", "", "has no rows for India"),
        ("tfr", r"^356", "IND", "Line 3 has no number under 'country_code'"),
        ("tfr", r"\t2018$", "", "Line 2 has 16 cells, and the header has 17"),
        ("tfr", "2015-2020", "2015-2016", "'2015-2016' is not a period of 5 years"),
        ("tfr", "1950-1955", "1950s", "'1950s' is no year or period"),
        ("tfr", r"(\t[^\t]+){2}$", "", "go from 2010 to 2020"),
        ("tfrprojMed", r"\t[^\t]+$", "", "the TFR has no time=2095, which percentASFR has"),
        ("mxM", r"\t[^\t]+$", "", "mxM has no time=2095, which mxF has"),
        ("mxM", r"^(356\tIndia\t)55", r"\g<1>50", "two rows for India, age=50, time=1950"),
        ("popF", r"^.*\t20-24\t.*\n", "", "leaves a gap after '15-19'"),
        ("popF", r"^.*\t100\+\t.*\n", "", "popF has no age=100, which popFprojMed has"),
        ("percentASFR", r"^.*\t15-19\t.*\n", "", "does not add up to 100"),
        ("migration", r"(?s).+", "", "migration.txt: No column is headed"),
    ],
)
def test_a_broken_table_is_refused(small, stem, pattern, replacement, message):
    edit(small / f"{stem}.txt", pattern, replacement)
    with pytest.raises(leslie.InputError, match=message):
        leslie.read_wpp(small, keep=READ_FOR.get(stem, "fertility"))


@pytest.mark.parametrize(("variant", "suffix"), BOUNDS.items())
def test_each_2019_bound_has_its_published_life_expectancy(data, small, variant, suffix):
    found = leslie.read_wpp(small, variant=variant, keep="life_expectancy")["life_expectancy"]
    published = table(data / "wpp2019", f"e0Mproj{suffix}").loc[356, "2050-2055"]
    assert found.sel(country=356, sex="male", time=2050) == published
