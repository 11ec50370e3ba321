import time
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import leslie
from leslie.io.table.flows import read_flows

MATRIX = [[0, 2.5], [0.4, 0.25]]
NAMES = ["young", "old"]


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8", **options):
        (tmp_path / "matrix.csv").write_bytes(text.encode(encoding))
        return leslie.read_matrix(tmp_path / "matrix.csv", **options)

    return written


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        ("0,2.5\n0.4,0.25", None),
        ("# A comment\n  0   5/2\n  .4  25%\n", None),
        ("0;2,5\r\n0,4;0,25\r\n", None),
        (",2.5\n0.4,0.25", None),
        ("young,old\n0,2.5\n0.4,0.25", NAMES),
        ('"","young","old"\n"young",0,2.5\n"old",0.4,0.25', NAMES),
        ('"young" "old"\n"young" 0 2.5\n"old" 0.4 0.25', NAMES),
        ("Table 2,,\n\nstage,young,old\nOld,0.4,0.25\nyoung,-,2.5\nSource: made up,,", NAMES),
        ("from\\to\tyoung\told\nyoung\t0\t0.4\nold\t2.5\t0.25", NAMES),
        ('"","V1","V2"\n"1",0,2.5\n"2",0.4,0.25', ["V1", "V2"]),
        (",0,1\n0,0,2.5\n1,0.4,0.25", [0, 1]),
        ('"to","young","old"\n"young","0","2.5"\n"old","0.4","0.25"', NAMES),
        ("1,2\n0,2.5\n0.4,0.25", [1, 2]),
        ("age,5,10\n5,0,2.5\n10,0.4,0.25", [5, 10]),
        ("from,to,rate\nyoung,old,0.4\nold,young,2.5\nold,old,0.25", NAMES),
        ("Origin,Destination,rate\nyoung,Old,0.4\nold,young,2.5\nold,old,0.25\nTotal,,3", NAMES),
        ("rate,to,from,Notes\n0.4,old,young,a\n2.5,young,old,b\n0.25,old,old,c", NAMES),
        ("young,0,2.5\nold,0.4,0.25", NAMES),
        ("old,young,stage\n2.5,0,young\n0.25,0.4,old", NAMES),
        ("to,young,old,Remarks\nyoung,0,2.5,new\nold,0.4,0.25,checked", NAMES),
        ("to,young,old\n,per year,per year\nyoung,0,2.5\nold,0.4,0.25", NAMES),
        ("young,old\n-,-\n0,2.5\n0.4,0.25", NAMES),
        ("Species:,Herb\nYear:,2020\n\n,From,\n,young,old\nyoung,0,2.5\nold,0.4,0.25", NAMES),
        (",To,\n,young,old\nyoung,0,0.4\nold,2.5,0.25", NAMES),
        ("to,young,old,Total\nyoung,0,2.5,2.5\nold,.4,.25,.65\nTotal,.4,2.75,3.15", NAMES),
        ("to,young,old,合計\nyoung,0,2.5,2.5\nold,.4,.25,.65\n合計,.4,2.75,", NAMES),
        ("to,young,old\nyoung,0,2.5\nold,0.4,0.25\nSumme,0.4,2.75", NAMES),
        ("to,young,old,Somme\nyoung,0,2.5,2.5\nold,0.4,0.25,0.65", NAMES),
        ("young,old\n0,2.5\n0.4,0.25\n0.4,2.75", NAMES),
        (",2.5,7.5\n2.5,0,2.5\n7.5,0.4,0.25", ["2.5", "7.5"]),
        ("to,5,5+\n5,0,2.5\n5+,0.4,0.25", ["5", "5+"]),
        ("to,<10,>10\n>10,0.4,0.25\n<10,0,2.5", ["<10", ">10"]),
        (",X0.4,X5.\n0-4,0,2.5\n5+,0.4,0.25", ["X0.4", "X5."]),
    ],
)
def test_every_layout_gives_the_same_matrix(read, text, stages):
    found = read(text).matrix
    assert found.dims == ("stage_to", "stage")
    np.testing.assert_array_equal(found, MATRIX)
    assert (found.stage.values.tolist() if "stage" in found.coords else None) == stages


@pytest.mark.parametrize(
    "text",
    [
        "year,part,,a,b\n2001,U,a,0,0\n,,b,.4,.25\n,F,a,0,2.5\n,,b,0,0\n"
        "2002,U,a,0,0\n,,b,.1,0\n,F,a,0,1\n,,b,0,0",
        "year,stage,stage_to,survival,fecundity\n2001,a,b,.4,0\n2001,b,b,.25,\n2001,b,a,0,2.5\n"
        "2002,a,b,.1,0\n2002,b,a,0,1",
    ],
)
def test_several_matrices_in_their_parts(read, text):
    found = read(text, "utf-16")
    np.testing.assert_array_equal(found.matrix.sel(year=2001), MATRIX)
    np.testing.assert_array_equal(found.survival.sel(year=2002), [[0, 0], [0.1, 0]])
    np.testing.assert_array_equal(found.reproduction.sel(year=2002), [[0, 1], [0, 0]])


def test_a_workbook_with_margins(tmp_path):
    book = openpyxl.Workbook()
    for row in ([], [None, None, *NAMES], [None, "young", None, 2.5], [None, "old", 0.4, 0.25]):
        book.active.append(row)
    book.save(tmp_path / "matrix.xlsx")
    np.testing.assert_array_equal(leslie.read_matrix(tmp_path / "matrix.xlsx").matrix, MATRIX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("0,1,5\n.3,0,0", "2 rows and 3 columns"),
        ("0,1\n.3", "Line 2 has 1 cells"),
        ("0,1\n-.3,0", "Line 2 has '-.3'"),
        ("0,1\nNA,0", "Line 2 has 'NA'"),
        ("0,1,1\n.3,0,0\nNA,.5,0", "Line 3 has 'NA'"),
        ("0,2.5x,1\n.3,0,0\n.1,.5,0", "Line 2 is for '.3'"),
        (",a,b\na,0,1\nb,NA,0", "Line 3 has 'NA'"),
        (",a,b\na,0,1\nc,1,0", "Line 3 is for 'c'"),
        ("0;1.3\n0,5;0", "These disagree"),
        ('to,a,b\na,0,"1,200"\nb,1%,50%', "may be a fraction or a number in thousands.*decimal="),
        ("to,a,b\n,%,%\na,0,20\nb,40,50", "Line 2 gives the units '%'"),
        ("to,a,b,n\na,0,2,31\nb,.4,.5,12", "no row for 'n'"),
        ("to,a,b\na,0,2\nb,.4,.5\nn,31,12", "Line 4 is for 'n'.* not the sum"),
        ("part,to,a\nU,a,.5\nF,a,1\nX,a,1", "X is no known part"),
        ("to,from,rate\na,b,1\na,b,2", "Line 3 repeats line 2"),
        ("site,to,a,b\nx,a,0,1\nx,b,1,0\ny,a,0,1", "matrix y has no row for 'b'"),
    ],
)
def test_broken_files_are_refused(read, text, message):
    with pytest.raises(leslie.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "corner",
    [
        "From stage / To stage", "from class", "origin", "Origin \\ Destination", "von \\ nach",
        "Stage at t / stage at t+1", "to (columns) / from (rows)", "Stage of origin",
    ],
)  # fmt: skip
def test_a_corner_that_says_from_turns_the_matrix(read, corner):
    found = read(f"{corner},young,old\nyoung,0,0.4\nold,2.5,0.25").matrix
    np.testing.assert_array_equal(found, MATRIX)


@pytest.mark.parametrize(
    "corner", ["To \\ From", "t+1 \\ t", "from (columns)", "Classe de taille", "Stage/age"]
)
def test_other_corners_leave_the_matrix_as_it_is(read, corner):
    found = read(f"{corner},young,old\nyoung,0,2.5\nold,0.4,0.25").matrix
    np.testing.assert_array_equal(found, MATRIX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Z \\ Do,a,b\na,0,2\nb,.4,.5", "does not say which way"),
        ("Transitions (%)\nto,a,b\na,0,200\nb,40,50", "Line 1 says '%'"),
        ("0,2,2\n.4,.5,.9\n.4,2.5,2.9", "Line 3 and column 3 hold the sums"),
        ("from,to,rate\na,A,.4\nA,a,2", "a, A differ only in case|A, a differ only in case"),
    ],
)
def test_a_doubtful_file_is_read_as_it_stands_with_a_warning(read, text, message):
    with pytest.warns(leslie.LeslieWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('to,a,b\na,0,"1,200"\nb,0.01,0.5', {}),
        ("to;a;b\na;0;1.200\nb;0,01;0,5", {}),
        ("to;a;b\na;0;1 200\nb;1%;1/2", {}),
        ('to,a,b\na,0,"1,200"\nb,1%,50%', {"decimal": "."}),
    ],
)
def test_digits_are_grouped_as_in_a_table(read, text, options):
    np.testing.assert_array_equal(read(text, **options).matrix, [[0, 1200], [0.01, 0.5]])


def test_clonal_offspring_are_reproduction(read):
    found = read("part,to,a\nsurvival,a,0.5\nreproduction,a,0.25\nclonal,a,0.125")
    assert (found.reproduction.item(), found.matrix.item()) == (0.375, 0.875)


def test_a_formula_with_no_saved_value_is_not_taken_for_0(tmp_path):
    book = openpyxl.Workbook()
    for row in ([0, "=5/2"], [0.4, 0.25]):
        book.active.append(row)
    book.save(tmp_path / "matrix.xlsx")
    with pytest.raises(leslie.InputError, match="Line 1, column 2, has a formula"):
        leslie.read_matrix(tmp_path / "matrix.xlsx")


def test_the_time_grows_in_proportion_to_the_number_of_matrices(read):
    def seconds(count):
        text = "draw,to,a,b\n" + "".join(f"e{n},a,0,2\ne{n},b,0.4,0.5\n" for n in range(count))
        start = time.process_time()
        assert read(text).sizes["draw"] == count
        return time.process_time() - start

    assert min(seconds(4000), seconds(4000)) < 25 * seconds(400)


SOUND = [
    "0,2.5,1\n0.4,0.25,0\n0,1/3,50%\n",
    "Title\n\nto,a,b,Total\na,0,2,2\nb,0.4,0.5,0.9\nTotal,0.4,2.5,2.9\nSource: made up\n",
    "year,part,,a,b\n2001,U,a,0,0\n,,b,.4,.25\n,F,a,0,2.5\n,,b,0,0\n",
    "site,from,to,rate\nx,a,b,0.4\nx,b,a,2\ny,a,b,0.1\ny,b,a,3\n",
    "a,b\n0,2\n0.4,0.5\n",
    ",1,2\n1,0,2\n2,0.4,0.5\n",
    "origin,destination,age,movers\na,b,0-4,12\nb,a,0-4,3\na,b,5+,7\nTotal,,,22\n",
    "origin,a,b\na,,12\nb,3,\n",
]
STRAYS = [
    "",
    ",",
    ",,",
    '"',
    "\n",
    ";",
    " ",
    "-",
    "1e999",
    "1e308",
    "Total",
    "\0",
    "to",
    "a",
    "0",
    "²",
]


@pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")
@settings(max_examples=400)
@given(st.sampled_from(SOUND), st.randoms(use_true_random=True))
def test_damaged_matrices_and_flows_are_read_or_refused(tmp_path_factory, text, random):
    for _ in range(random.randint(1, 4)):
        at = random.randint(0, len(text))
        text = text[:at] + random.choice(STRAYS) + text[at + random.choice([0, 1, 2, 9, 999]) :]
    (path := tmp_path_factory.getbasetemp() / "damaged.csv").write_text(text, "utf-8")
    with suppress(leslie.InputError):
        matrix = leslie.read_matrix(path).matrix
        assert matrix.shape[0] == matrix.shape[1] > 0
        assert (matrix >= 0).all()
    with suppress(leslie.InputError):
        assert read_flows(path, {"region": ["a", "b"]}).sizes["region_to"] == 2
