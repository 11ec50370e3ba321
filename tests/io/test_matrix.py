import numpy as np
import openpyxl
import pytest

import leslie

MATRIX = [[0, 2.5], [0.4, 0.25]]
NAMES = ["young", "old"]


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "matrix.csv").write_bytes(text.encode(encoding))
        return leslie.read_matrix(tmp_path / "matrix.csv")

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
        ("0;1.300\n0,5;0", "one decimal mark"),
        ("to,from,rate\na,b,1\na,b,2", "Line 3 repeats line 2"),
        ("site,to,a,b\nx,a,0,1\nx,b,1,0\ny,a,0,1", "matrix y has no row for 'b'"),
    ],
)
def test_broken_files_are_refused(read, text, message):
    with pytest.raises(leslie.InputError, match=message):
        read(text)
