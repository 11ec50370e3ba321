"""A label whose figures are the sum of the others is found, whatever it is called."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import leslie
from leslie import InputError, LeslieWarning

PROVINCES = (
    "province,age,population\n{0},0-14,70\n{0},15+,330\n"
    "Hill,0-14,30\nHill,15+,130\nCoast,0-14,40\nCoast,15+,200\n"
)


def by_area(figures):
    years = ",".join(str(2000 + year) for year in range(len(figures[0])))
    rows = (f"area {at}," + ",".join(map(str, row)) for at, row in enumerate(figures))
    return "\n".join([f"area,{years}", *rows])


@pytest.mark.parametrize("whole", ["Whole country", "全国", "Examplia"])
def test_a_place_that_is_the_sum_of_the_others_is_kept_with_a_warning(read, whole):
    with pytest.warns(LeslieWarning, match=f"province={whole}, which is the sum"):
        assert read(PROVINCES.format(whole)).population.sel(province=whole).sum() == 400


@pytest.mark.parametrize(
    ("options", "people"),
    [
        ({"labels": {"province": {"Examplia": "total"}}}, 400),
        ({"where": {"province": ["Hill", "Coast"]}}, 400),
        ({"labels": {"province": {"Examplia": "Examplia"}}}, 800),
        ({"where": {"province": ["Examplia", "Hill", "Coast"]}}, 800),
    ],
)
def test_each_way_that_the_warning_offers_silences_it(read, options, people):
    assert read(PROVINCES.format("Examplia"), **options).population.sum() == people


@pytest.mark.parametrize("order", [1, -1])
def test_subtotals_are_found_before_or_after_their_parts(read, order):
    a, b, c, d = np.array([[1211, 1305], [407, 466], [958, 1013], [3021, 2987]])
    figures = [a + b + c + d, a + b, a, b, c + d, c, d][::order]
    sums = "area 0, area 1, area 4" if order == 1 else "area 2, area 5, area 6"
    with pytest.warns(LeslieWarning, match=f"area={sums}, which is the sum"):
        read(by_area(figures))


@given(st.integers(0, 10**6), st.integers(3, 300), st.integers(2, 4))
def test_unrelated_places_give_no_warning(tmp_path_factory, seed, areas, years):
    random = np.random.default_rng(seed)
    figures = random.lognormal(9, 1.5, (areas, 1)) * random.uniform(0.9, 1.1, (areas, years))
    (path := tmp_path_factory.mktemp("areas") / "table.csv").write_text(by_area(figures.round()))
    assert leslie.read_table(path).sizes["area"] == areas


@pytest.mark.parametrize("figures", [[[1], [2], [3]], [[100], [200], [300]]])
def test_small_or_round_figures_may_add_up_by_chance(read, figures):
    assert read(by_area(figures)).sizes["area"] == 3


@pytest.mark.parametrize(
    "content",
    [
        "age,sex,n\n0-4,F,100\n5+,F,950\nJumlah,F,1050\n0-4,M,110\n5+,M,900\nJumlah,M,1010\n",
        "age,sex,n\n0-4,F,100\n5+,F,950\n0-4,M,110\n5+,M,900\n0-4,Toplam,210\n5+,Toplam,1850\n",
        "age,sex,n\n0-4,F,100\n5+,F,950\n計,F,1050\n0-4,M,110\n5+,M,900\n計,M,1010\n"
        "0-4,計,210\n5+,計,1850\n計,計,2060\n",
        "Item,Age,n\nTotal[Head],0-4,210\nMale[Head],0-4,110\nFemale[Head],0-4,100\n"
        "Total[Head],5+,1850\nMale[Head],5+,900\nFemale[Head],5+,950\n",
        "Item,0-4,5+\nPopulation (Person),210,1850\nMale (Person),110,900\nFemale (Person),100,950",
        "Sex,0-4,5+\nMale (no.),110,900\nFemale (no.),100,950",
    ],
)
def test_an_unknown_age_or_sex_that_is_the_sum_of_the_others_is_their_total(read, content):
    (found,) = read(content).values()
    assert found.sex.values.tolist() == ["female", "male"]
    assert found.transpose("age", "sex").values.tolist() == [[100, 110], [950, 900]]


def test_an_unknown_label_that_is_no_sum_is_not_taken_for_a_total(read):
    with pytest.raises(InputError, match="'Jumlah', which is not an age.*labels="):
        read("age,n\n0-4,100\n5+,950\nJumlah,1500\n")
    with pytest.raises(InputError, match="'ten and up', which is not an age"):
        read("age,n\n0-4,1\n5-9,2\nten and up,3\n")
    table = read("Item,2020\nMale,110\nFemale,100\nHouseholds,70\n")
    assert table["item"].values.tolist() == ["Male", "Female", "Households"]


def test_sexes_with_units_that_would_rescale_them_stay_as_they_are_written(read):
    assert "sex" not in read("Item,2020\nMale (thousands),11\nFemale (thousands),10\n").dims


@pytest.mark.parametrize(
    ("rows", "label"),
    [
        ("Basic,40\nTertiary,60\nFirst degree,45\nHigher degree,15", "Tertiary"),
        ("Basic,40\nTertiary,60\nOf which doctors,7", "Of which doctors"),
    ],
)
def test_a_label_that_is_counted_twice_in_a_total_is_named(read, rows, label):
    with pytest.raises(InputError, match=f"'{label}' seems to be a subtotal.*where="):
        read(f"Schooling,Persons\nTotal,100\n{rows}")


@pytest.mark.parametrize("row", ["5+,,,31", "5+,12,,31"])
def test_a_total_without_its_parts_is_not_dropped_in_silence(read, row):
    with pytest.warns(LeslieWarning, match="over sex, age=5 is 31, but figures by sex are missing"):
        read(f"age,male,female,total\n0-4,10,11,21\n{row}\n")


def test_a_grand_total_needs_no_figures_by_sex(read):
    assert read("age,male,female,total\n0-4,10,11,21\n5+,3,4,7\nTotal,,,28\n").value.sum() == 28


def test_koreas_provinces_add_up_to_the_population_that_its_table_prints(data):
    path = data / "offices/kosis_population.csv.gz"
    with pytest.warns(LeslieWarning, match="Whole country, which is the sum"):
        leslie.read_table(path)
    whole = {"By Administrative District": {"Whole country": "total"}}
    people = leslie.read_table(path, labels=whole).value
    assert people.sizes == {"age": 21, "time": 16, "sex": 2, "by_administrative_district": 17}
    assert people.sel(time=2024 + 5 / 12, method="nearest", tolerance=0.01).sum() == 51_271_480
