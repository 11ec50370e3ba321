import numpy as np
import pytest

from leslie import InputError, LeslieWarning


def by_age(*labels):
    return "age,population\n" + "".join(f"{label},{n}\n" for n, label in enumerate(labels, 1))


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        (["0\u20134", "5 to 9", "10 - 14", "15 and over"], [0, 5, 10, 15]),
        (["<1", "1-4", "5-84", "85+"], [0, 1, 5, 85]),
        (["Under 5", "5-59", "60*"], [0, 5, 60]),
        (["Under 1 year", "1 year", "2 years", "3 years or older"], [0, 1, 2, 3]),
        (["0", "1", "5", "10", "15+"], [0, 1, 5, 10, 15]),
        (["Y_LT5", "Y5-9", "Y_GE10"], [0, 5, 10]),
        (["00-04", "05-09", "\u226510"], [0, 5, 10]),
        (["0-5", "5-10", "10-15", "15+"], [0, 5, 10, 15]),
        (["15-19", "20-24"], [15, 20]),
        (["0 to under 5", "From 5 to 64 years", "Over 64"], [0, 5, 65]),
        (["19 and under", "20-64", "Over 65"], [0, 20, 65]),
        (['"[0,5)"', '"[5,10)"', '"[10,Inf)"'], [0, 5, 10]),
        (["12-", "13", "14+"], [12, 13, 14]),
        (["unter 1 Jahr", "1-Jährige", "2 bis unter 5", "5 und älter"], [0, 1, 2, 5]),
        (["Moins de 1 an", "De 1 a 4 años", "5 y más años"], [0, 1, 5]),
        (["0", "0.5", "1.0"], [0, 0.5, 1]),
    ],
)
def test_age_labels_give_each_groups_lowest_age(read, labels, ages):
    population = read(by_age(*labels)).population
    assert population.age.values.tolist() == ages
    assert population.values.tolist() == list(range(1, len(ages) + 1))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (
            ["0-4", "10-14", "15+"],
            "Line 3, column 'age', has '10-14', which leaves a gap after '0-4'",
        ),
        (["0-4", "4-9", "9-14"], "'4-9', which overlaps '0-4'"),
        (["0-4", "0-14", "5-9"], "overlaps"),
        (["0", "0-4", "5-9"], "overlaps"),
        (["0-4", "5+", "10+"], "overlaps"),
        (["0", "5", "10", "20"], "'20', which leaves a gap after '10'"),
        (["0", "1", "2", "4"], "gap"),
        (["0-4", "5-9", "5 to 9"], "Lines 3 and 4 have the same labels"),
        (["0-4", "five", "10+"], "'five', which is not an age"),
        (["0-4", "45540", "10+"], "made a date of it"),
        (["0-4", "5-Sep", "15-19"], "has made a date of an age group"),
        (["0-4", "5-Sep"], "has made a date of an age group"),
    ],
)
def test_ages_that_do_not_tile_are_refused(read, labels, message):
    with pytest.raises(InputError, match=message):
        read(by_age(*labels))


@pytest.mark.parametrize(
    "dates",
    [("5-Sep", "Oct-14"), ("9-May", "14-Oct"), ("2024-09-05", "2014-10-01"), ("05. Sep", "Okt 14")],
)
def test_dates_are_read_as_the_groups_that_their_neighbours_leave_room_for(read, dates):
    with pytest.warns(LeslieWarning, match="as 5-9, .* as 10-14"):
        population = read(by_age("0-4", *dates, "15-19")).population
    assert population.to_series().to_dict() == {0: 1, 5: 2, 10: 3, 15: 4}


def test_an_age_that_one_region_lacks_is_a_gap(read):
    with pytest.raises(InputError, match="region=B, from line 4, leave a gap.* age=5"):
        read("region,age,pop\nA,0,1\nA,5,2\nB,0,3\n")


def test_people_of_unstated_age_are_reported_and_count_towards_the_total(read):
    with pytest.warns(LeslieWarning, match="leaves out 7 in all whose age is not stated"):
        table = read("age,population\nAll ages,338\n0-4,110\n5+,221\nAge not stated,7\n")
    assert table.population.values.tolist() == [110, 221]
    assert table.population.attrs["age_not_stated"] == 7


@pytest.mark.parametrize(
    "content",
    [
        "age,population\n0-4,110\n5+,221\nTotal,341\n",
        "age,population\n0-4,100\n5+,200\nTotal,400\n",
        "age,male,female,total\n0-4,10,11,21\n5+,10,11,31\n",
        "age,value\n0-4,5\n5+,6\nTotal,6\n",
        "region,2020\nA,11\nB,12\nTotal,33\n",
        "age,sex,pop\n0,F,11\n0,M,12\n5,F,13\n5,M,14\nTotal,,60\n",
    ],
)
def test_a_wrong_total_is_refused(read, content):
    with pytest.raises(InputError, match="but its parts add up to"):
        read(content)


def test_a_total_may_be_off_by_its_rounding(read):
    table = read("age,pop (thousands)\n0,1.2\n5,1.2\n10,1.2\nTotal,3.7\n")
    assert table["pop"].values.tolist() == [1200] * 3


def test_a_total_of_rates_is_dropped_unchecked(read):
    assert read("age,fertility\n15,0.1\n20,0.3\nTotal,2\n").fertility.values.tolist() == [0.1, 0.3]
    assert read("age,F,M,Total\n0,0.1,0.3,0.2\n").value.values.tolist() == [[0.1, 0.3]]


@pytest.mark.parametrize("words", [("F", "M"), ("FEMALE", "male"), ("women", "Men"), ("f.", "m.")])
def test_sexes_by_any_name(read, words):
    table = read("Gender,Count\n{1},1\n{0},2\nBoth sexes,3\n".format(*words))
    assert table["count"].to_series().to_dict() == {"female": 2, "male": 1}


def test_both_sexes_together_are_not_taken_for_females(read):
    assert read("age,sex,pop\n0,Both sexes,1\n5,Both sexes,2\n").sex == "both"
    assert read("age,sex,pop\n0,Total,3\n0,F,2\n").sex.values.tolist() == ["female", "both"]


@pytest.mark.parametrize(
    "label", ["2020", "2020-2025", "2020\u201325", "2020/21", "2020*", "2020-07-01", "1 July 2020"]
)
def test_a_period_or_a_date_stands_at_its_first_year(read, label):
    assert read(f"year,tfr\n{label},2\n").time.values.tolist() == [2020]
    assert read(f"region,{label}\nA,2\n").time.values.tolist() == [2020]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,pop\n2020,1\n7,2\n", "Line 3, column 'year', has '7', which is not a year"),
        ("sex,pop\n1,1\n2,2\n", "which is not a sex"),
        ("age,pop\n0,1\n,2\n10,3\n", "Line 3, column 'age', is empty"),
    ],
)
def test_a_label_that_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_places_stay_text_and_keep_their_order(read):
    table = read("country,year,pop\nNA,2020,1\n007,2020,2\nCity,2020,3\nna,2021,4\n")
    assert table.country.values.tolist() == ["NA", "007", "City"]
    np.testing.assert_array_equal(table["pop"], [[1, 2, 3], [4, np.nan, np.nan]])


@pytest.mark.parametrize(
    ("content", "ages"),
    [
        ("age (months),pop\n0,10\n12,20\n24,30\n", [0, 1, 2]),
        ("Alter (Monate),pop\n0-5,10\n6-11,20\n12+,30\n", [0, 0.5, 1]),
        ("Age in weeks,pop\n0-3,10\n4-7,20\n8+,30\n", [0, 28 / 365.25, 56 / 365.25]),
        ("age (years),pop\n0,10\n12,20\n24,30\n", [0, 12, 24]),
    ],
)
def test_ages_in_the_units_of_their_heading_become_years(read, content, ages):
    assert read(content).age.values == pytest.approx(ages)


def test_months_stay_months_under_a_new_heading_unless_it_says_years(read):
    content = "Months,pop\n0,10\n12,20\n"
    assert read(content, columns={"Months": "age"}).age.values.tolist() == [0, 1]
    assert read(content, columns={"Months": "age (years)"}).age.values.tolist() == [0, 12]


@pytest.mark.parametrize(
    "content",
    ["Children by age in months\nage,pop\n0,10\n12,20\n", "region,Age (months),\n,0,12\nA,1,2\n"],
)
def test_months_in_a_title_or_a_caption_give_a_warning(read, content):
    with pytest.warns(LeslieWarning, match="months.*but ages are read as years"):
        assert read(content).age.values.tolist() == [0, 12]


def test_the_first_year_of_life_is_age_0(read):
    table = read('"Deaths"\n\n"Age";"Males";"Females"\n"In 1st year";6;5\n"1 year";2;1\n')
    assert table.value.sum("sex").to_series().to_dict() == {0: 11, 1: 3}


def test_a_year_and_a_word_are_a_label(read):
    table = read("Country,Survey,TFR\nA,2004-05 DHS,4.1\nA,2012 DHS,3.6\nB,2009 MIS,5.0\n")
    assert table.tfr.to_series().to_dict() == {"2004-05 DHS": 4.1, "2012 DHS": 3.6, "2009 MIS": 5}


def test_japanese_headings_and_ages(read):
    rows = [
        "0〜4歳,2010,30,28",
        "5歳以上,2010,400,420",
        "0〜4歳,2015,27,26",
        "5歳以上,2015,405,424",
    ]
    table = read("地域,年齢,西暦,男,女\n" + "".join(f"東町,{row}\n" for row in rows))
    assert table.value.sel(age=[0, 5], time=[2010, 2015], sex="male").values.tolist() == [
        [30, 27],
        [400, 405],
    ]


def test_a_refusal_names_the_columns_that_tell_equal_rows_apart(read):
    with pytest.raises(InputError, match="They differ in 'Runde'.*columns={'Runde'"):
        read("age,Runde,pop\n0,1,10\n0,2,11\n")
