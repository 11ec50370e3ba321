import pytest

import leslie


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        (["2019-12-31", "2021-01-01"], [2020, 2021]),
        (["31.12.2019", "01.01.2021"], [2020, 2021]),
        (["12/31/2019", "1/1/2021"], [2020, 2021]),
        (["31 December 2019", "1 Jan 2021"], [2020, 2021]),
        (["2020-01-01", "2020-12-31"], [2020, 2021]),
        (["2019-12-31", "2020-12-31"], [2019, 2020]),
        (["2001-04-29", "2011-03-27"], [2001, 2011]),
        (["2020-04-01", "2021-07-02"], [2020.249, 2021.5]),
    ],
)
def test_the_time_between_dates_is_kept(read, dates, years):
    long = read(f"date,population\n{dates[0]},1000\n{dates[1]},1100\n").population
    wide = read(f"town,{dates[0]},{dates[1]}\nA,1000,1100\nB,1,2\n").value.sel(town="A")
    for found in (long, wide):
        assert found.to_series().to_dict() == dict(zip(years, [1000, 1100], strict=True))


def test_each_country_may_have_its_own_census_day(read):
    rows = "A,2000-01-01,1\nA,2010-01-01,2\nB,2000-10-01,3\nB,2010-10-01,4\n"
    assert read(f"country,date,population\n{rows}").time.values.tolist() == [2000, 2010]


def test_dates_that_read_two_ways_stand_for_their_years(read):
    with pytest.warns(leslie.LeslieWarning, match="day or the month comes first"):
        found = read("date,population\n01/12/2019,1000\n01/01/2021,1100\n")
    assert found.time.values.tolist() == [2019, 2021]


@pytest.mark.parametrize("months", [("2024.03", "2024.09"), ("2024M03", "2024M09")])
def test_a_year_and_month_is_the_first_day_of_that_month(read, months):
    expected = pytest.approx([2023, 2024 + 2 / 12, 2024 + 8 / 12], abs=0.005)
    assert read("district,2023,{},{}\nEast,1,2,4\n".format(*months)).time.values == expected
    assert read("year,pop\n2023,1\n{},2\n{},4\n".format(*months)).time.values == expected


def test_a_year_that_may_have_a_month_or_a_fraction_gives_a_warning(read):
    with pytest.warns(leslie.LeslieWarning, match="2024.09 .* may be a year and a month"):
        assert read("year,pop\n2023,1\n2024.09,2\n").time[-1] == 2024.09
    for years in (["2023", "2024.090"], ["2024.1", "2024.25"], ["2011.1", "2021.1"]):
        table = read("year,pop\n{},1\n{},2\n".format(*years))
        assert table.time.values.tolist() == list(map(float, years))
