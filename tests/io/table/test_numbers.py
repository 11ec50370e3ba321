import numpy as np
import pytest

from leslie import InputError, LeslieWarning


@pytest.mark.parametrize(
    ("row", "number"),
    [
        (',"12,52,67,739"', 125_267_739),
        (",454 176 666", 454_176_666),
        (";454\u202f176\xa0666,5", 454_176_666.5),
        (";1.234,5", 1234.5),
        (";1.234.567", 1_234_567),
        (";0,125", 0.125),
        ("\t1'234.5", 1234.5),
        (',"1,234.5"', 1234.5),
        (",2.105", 2.105),
        (",\u22121.5E-3", -0.0015),
        (",12.5%", 0.125),
        (",120*", 120),
        (",\uff11\uff12\uff0e\uff15", 12.5),
        (",\u0967\u0968", 12),
        (",n/a", np.nan),
    ],
)
def test_numbers_as_people_write_them(read, row, number):
    np.testing.assert_equal(read(f"year{row[0]}x\n2020{row}\n").x.item(), number)


@pytest.mark.parametrize("row", [',"1,234"', ";1,234", "\t1,234", ";1.234", "\t1.234"])
def test_a_number_that_could_be_either_needs_the_option(read, row):
    content = f"year{row[0]}x\n2020{row}\n"
    with pytest.raises(InputError, match=r"Line 2, column 'x', has '1.234'.*decimal="):
        read(content)
    mark, other = ",." if "1," in row else ".,"
    assert read(content, decimal=mark).x.item() == 1.234
    assert read(content, decimal=other).x.item() == 1234


def test_another_number_in_the_file_settles_the_mark(read):
    assert read("year;a;b\n2020;1,234;0,5\n").a.item() == 1.234
    assert read("year;a;b\n2020;1,234;0.5\n").a.item() == 1234


def test_one_mistyped_mark_does_not_multiply_the_rest(read):
    with pytest.raises(InputError, match="'2.105'. Line 3.*'1,9'. These disagree"):
        read('year,tfr\n2020,2.105\n2025,"1,9"\n')


@pytest.mark.parametrize(
    "cell", ["12x", "inf", "1e999", "(12)", "12 34", "1.2.3", "12²", "#DIV/0!"]
)
def test_a_cell_that_is_no_number_is_named(read, cell):
    with pytest.raises(InputError, match="Line 3, column 'x', has"):
        read(f"year,x\n2020,1\n2021,{cell}\n")


@pytest.mark.parametrize(
    ("heading", "number"),
    [
        ("X (thousands)", 1100),
        ("x_in_thousands", 1100),
        ("X ('000)", 1100),
        ("X (000s)", 1100),
        ("X (thous.)", 1100),
        ("X (x 1,000)", 1100),
        ("X [millions]", 1_100_000),
        ("X (in lakhs)", 110_000),
        ("X per 1,000 women", 0.0011),
        ('"X (per 100,000)"', 0.000011),
        ("X ‰", 0.0011),
        ("X (%)", 0.011),
        ("X (births per woman)", 1.1),
    ],
)
def test_a_heading_states_units(read, heading, number):
    table = read(f"year,{heading},y\n2020,1.1,7\n")
    assert (table.x.item(), table.y.item()) == (number, 7)


@pytest.mark.parametrize(
    "heading", ["Upper 95%", "Area in square miles", "Over 1 million", "X (10)"]
)
def test_an_amount_in_a_heading_is_no_unit(read, heading):
    assert read(f"year,{heading}\n2020,3\n").to_dataarray().item() == 3


def test_rates_are_never_rescaled_by_their_size(read):
    content = "age,population,fertility\n20,5,192\n"
    assert read(content).fertility.item() == 192
    table = read(content, units={"fertility": "per 1,000"})
    assert (table.population.item(), table.fertility.item()) == (5, 0.192)
    assert (table.fertility.units, table.fertility.long_name) == ("1/year", "fertility")


@pytest.mark.parametrize(
    "content",
    [
        "Population in 2020 in thousands\nage,pop\n0,5\n",
        "Population (thousands)\nage,pop,share (%)\n0,5,100\n",
        "age,unit,pop\n0,thousands,5\n",
        "age,SCALAR_FACTOR,pop\n0,thousands,5\n",
        "age,Indicator Name,pop\n0,Population (thousands),5\n",
    ],
)
def test_units_outside_the_heading_must_be_confirmed(read, content):
    with pytest.raises(InputError, match="State the units, as in units='.*thousands'"):
        read(content)
    assert read(content, units={"pop": "thousands"})["pop"].item() == 5000
    assert read(content, units={"pop": "1"})["pop"].item() == 5


@pytest.mark.parametrize("row", ["years,thousands", ",('000)"])
def test_units_in_a_row_of_their_own(read, row):
    assert read(f"age,pop\n{row}\n0,5\n")["pop"].to_series().to_dict() == {0: 5000}


def test_units_in_a_footnote_give_a_warning(read):
    with pytest.warns(LeslieWarning, match="in thousands"):
        assert read("age,pop\n0,5\nNote: in thousands\n")["pop"].item() == 5


@pytest.mark.parametrize(
    ("content", "units", "message"),
    [
        ("age,pop (thousands)\n0,5\n", "millions", "says otherwise"),
        ("age,pop\n0,5\n", "dozens", "units cannot be 'dozens'"),
        ("age,pop\n0,5\n", {"popp": "thousands"}, "Did you mean 'pop'"),
        ("age,male (thousands),female\n0,5,6\n", None, "If they hold for both"),
        ("age,pop\n0,5%\n", "thousands", "not per cent"),
    ],
)
def test_units_that_conflict_are_refused(read, content, units, message):
    with pytest.raises(InputError, match=message):
        read(content, units=units)


@pytest.mark.parametrize(
    ("heading", "figure"),
    [
        ("Population (100 thousand)", 200_000),
        ("Population in 10 thousands", 20_000),
        ("Deaths per 10 thousand", 0.0002),
        ("Población (miles)", 2000),
        ("Residentes en miles", 2000),
        ("Residentes (miles de personas)", 2000),
        ("Popolazione in migliaia", 2000),
        ("População (milhões)", 2e6),
        ("Defunciones (por mil)", 0.002),
        ("Distance (miles)", 2),
    ],
)
def test_units_are_read_whole_and_in_other_languages(read, heading, figure):
    [found] = read(f"47 millones, and over 100 million\nage,{heading}\n0-4,2\n5+,3\n").values()
    assert found[0] == figure


def test_the_multiplier_of_sdmx_must_be_confirmed(read):
    table = "age,OBS_VALUE,UNIT_MULT\n0-4,2,3\n5+,4,3\n"
    with pytest.raises(InputError, match="UNIT_MULT 3.*units='x 1,000'"):
        read(table)
    assert read(table, units="x 1,000").obs_value[0] == 2000
    assert read(table.replace(",3", ",0")).obs_value[0] == 2
