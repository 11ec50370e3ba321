"""`leslie info` on a table, and the flags with which the commands read one."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("default::leslie.LeslieWarning")

CASES = Path(__file__).parents[1] / "io/table/cases"
CODED = "Towns of 2020\nsex,geo,2010,2020\n1,A,10,20\n2,A,30,40\n1,B,1,1\n2,B,1,1\nSource: none\n"


def test_it_shows_the_headings_the_columns_and_the_first_figures(command):
    printed = " ".join(command("info", CASES / "india_c14.xlsx").out.split())
    for words in [
        "headings lines 2 to 4",
        "title C-14",
        "Area Name area, as places: Examplia",
        "Rural Males figures of rural, sex=Males",
        "total age=0, sex=female, area=Examplia 190",
    ]:
        assert words in printed


def test_what_was_found_before_a_refusal_is_shown_and_the_flag_settles_it(command):
    Path("table.dat").write_text(CODED)
    refused = command("info", "table.dat")
    assert (refused.code, "footnote  Source: none" in refused.out) == (1, True)
    assert "--labels 'sex=1:" in refused.err
    settled = command("info", "table.dat", "--labels", "sex=1:male,2:female", "--header", "2")
    assert "time=2010, sex=female, geo=A  30" in settled.out


def test_a_trend_takes_the_rows_and_labels_that_its_flags_name(command):
    Path("table.csv").write_text(CODED)
    flags = ["--labels", "sex=1:male", "--labels", "sex=2:female", "--where", "geo=A"]
    printed = command("trend", "table.csv", "--to", 2030, "--method", "arithmetic", "--csv", *flags)
    assert printed.out.splitlines()[1:] == ["A,arithmetic,80.0,,"]
    assert command("plot", "table.csv", "--to", 2030, "--method", "arithmetic", *flags).code == 0


def test_the_censuss_decadal_table_gives_its_trends(command):
    printed = command("trend", CASES / "india_a2.xlsx", "--to", 2021, "--method", "arithmetic").out
    assert [line.split()[1] for line in printed.splitlines() if "arith" in line] == [
        "14,800",
        "4,435",
    ]


@pytest.mark.parametrize("flags", ["--header two", "--where geo", "--labels sex=1", "--header 3-2"])
def test_a_flag_that_is_miswritten_is_refused(command, flags):
    Path("table.csv").write_text(CODED)
    done = command("info", "table.csv", *flags.split())
    assert (done.code, flags.split()[0][2:] in done.err) == (1, True)
