import pytest

import leslie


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
