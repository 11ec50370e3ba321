import io
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

INDIA = Path(__file__).parents[2] / "data" / "kumar-2021" / "censuses.csv"
LONG = "Town,Year,Population\nA,1991,100\nA,2001,200\nA,2011,300\nB,2001,500\nB,2011,450\n"
WIDE = "Town,1991,2001,2011\nA,100,200,300\nB,,500,450\n"
COLUMNS = "Year,a,b\n1991,100,\n2001,200,500\n2011,300,450\n"

pytestmark = pytest.mark.filterwarnings("always::leslie.LeslieWarning")


@pytest.fixture
def trend(command):
    def run(text, *options, to=2031):
        Path("towns.csv").write_text(text)
        return command("trend", "towns.csv", "--to", to, *options)

    return run


def test_india_is_forecast_side_by_side_with_the_errors(command):
    done = command("trend", INDIA, "--to", 2051, "--saturation", 1_941_390_993)
    assert (done.code, done.err) == (0, "")
    assert done.out.split()[:7] == [
        "method",
        "2021",
        "2031",
        "2041",
        "2051",
        "mean_error",
        "ranking",
    ]
    # Without 2011 the mean increment is 133,529,887, which falls 4.00% short.
    assert re.search(r"arithmetic +1,352,333,421 .* 1,777,152,887 +4.00%", done.out)
    assert re.search(r"decreasing_rate +1,298,8", done.out)


@pytest.mark.parametrize("text", [LONG, WIDE, COLUMNS])
def test_many_towns_in_any_layout(trend, text):
    done = trend(text, "--csv", "--method", "arithmetic", "--method", "geometric")
    table = pd.read_csv(io.StringIO(done.out))
    assert table["method"].tolist() == ["arithmetic", "geometric"] * 2
    assert table["2031"][[0, 2]].tolist() == [500, 350]
    assert table["2031"].isna().tolist() == [False, False, False, True]
    assert table["ranking"][:2].tolist() == [1, 2]
    assert "shrank" in done.err
    assert "no total in 1 of 6 cases, first at time=1991" in done.err


def test_only_towns_that_exist_are_shown(trend):
    text = "State,Town,1991,2001,2011\nX,A,100,200,300\nY,B,400,500,600\nY,A,10,20,30\n"
    done = trend(text, "--method", "arithmetic")
    assert sorted(re.findall(r"^\w, \w$", done.out, re.MULTILINE)) == ["X, A", "Y, A", "Y, B"]
    assert done.err == ""


def test_the_sexes_are_added_up(trend):
    done = trend("Year,Males,Females,Total\n2001,60,40,100\n2011,110,90,200\n")
    assert re.search(r"arithmetic +300 +400 ", done.out)


def test_two_censuses_give_forecasts_without_a_backtest(trend):
    done = trend("year,population\n2001,100\n2011,200\n", "--every", 8)
    assert done.code == 0
    assert re.search(r"2019 +2027 +2031 .*\narithmetic +280 +360 +400 +- +-", done.out)
    assert "too few censuses for a backtest" in done.err


def test_towns_counted_in_different_years_keep_their_own_spacing(trend):
    text = "Town,Year,Population\nA,2000,100\nA,2010,200\nB,2001,500\nB,2011,600\n"
    done = trend(text, "--method", "arithmetic")
    assert re.search(r"A\nmethod +2021 +2031 .*\narithmetic +310 +410 ", done.out)


def test_totals_in_millions_keep_their_decimals(trend):
    done = trend("year,population\n1991,1.2\n2001,1.35\n2011,1.5\n", "--method", "arithmetic")
    assert re.search(r"arithmetic +1\.65 +1\.80 ", done.out)


def test_references_come_from_a_second_table(trend):
    Path("cities.csv").write_text("city,1900,1950\nP,100,600\nQ,200,1200\n")
    done = trend(LONG, "--method", "comparative", "--references", "cities.csv")
    assert re.search(r"comparative +450 +600 ", done.out)


def test_the_readers_options_are_named_as_flags_and_passed_on(trend):
    text = "Rok;Ludzie\n1991;1,100\n2001;1,200\n2011;1,300\n"
    options = ["--columns", "Rok=year", "--method", "arithmetic", "--units", "thousands"]
    assert '--decimal ","' in trend(text, *options).err
    assert re.search(r"arithmetic +1,400 +1,500 ", trend(text, *options, "--decimal", ",").out)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, ["--to", 2011], "after the last census, in 2011"),
        (LONG + "A,2011,301\n", [], "2011"),
        ("year,population\n2011,100\n", [], "too few censuses"),
        ("town,population\nA,100\nB,200\n", [], "needs a column of census years"),
        (LONG.replace("Town", "Method"), [], "cannot be called 'method'"),
        (LONG, ["--columns", "Town"], "OLD=NEW"),
        (LONG, ["--method", "decreasing_rate"], "needs saturation"),
        (LONG, ["--method", "graphical"], "No method gives a forecast"),
    ],
)
def test_what_cannot_be_forecast_is_refused(trend, text, options, message):
    done = trend(text, *options)
    assert (done.code, done.out) == (1, "")
    assert message in done.err


@pytest.mark.parametrize("town", ["=1+1", "+A1", "-A1", "@SUM(A1)", "007"])
def test_a_town_stays_text_in_csv(trend, town):
    done = trend(f"Town,2001,2011\n{town},100,200\nB,5,6\n", "--csv", "--method", "arithmetic")
    assert done.out.splitlines()[1].startswith(f"'{town},arithmetic,300.0,400.0")


def test_censuses_either_side_of_a_year_are_one_year_apart(trend):
    text = "Date,Population\n2019-12-31,1000\n2021-01-01,1100\n"
    done = trend(text, "--method", "arithmetic", to=2023)
    assert re.search(r"2022 +2023 .*\narithmetic +1,200 +1,300 ", done.out)


def test_a_header_of_thousands_of_numbered_towns_is_read(trend):
    towns = range(1, 2501)  # Those numbers are also ages and years.
    rows = [["Year", *(f"{'Long name of a ' * 6}town {n}" for n in towns)]]
    rows += [[year, *(n * (year - 1981) for n in towns)] for year in (1991, 2001, 2011)]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    table = pd.read_csv(io.StringIO(trend(text, "--csv", "--method", "arithmetic").out))
    assert table["2031"].tolist() == [50 * n for n in towns]


def test_a_terminal_is_shown_a_bar_and_then_the_warnings(trend, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("leslie.trend.series._GROUP", 1)
    text = "Town,1981,1991,2001,2011\nA,100,200,280,300\nB,100,110,150,300\n"
    done = trend(text, "--method", "logistic_least_squares")
    assert re.search(r"Forecasting.*50%", done.err)
    assert "first at town=B: growth is speeding up" in done.err
    assert "Forecasting" not in done.out
