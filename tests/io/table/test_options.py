"""The ways to say how a table is laid out, DataFrames, and the shortcut for long files."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning
from leslie.io.table import bulk, layout

PEOPLE = xr.DataArray([[1.0, 2], [3, 4]], {"age": [0, 5], "sex": ["female", "male"]})
FRAME = pd.DataFrame({"Age": ["0-4", "5+"], "Female": [1, 3], "Male": [2, 4]})


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("age,7,8\n\nx,5,6\nAge,F,M\n0,1,2\n5,3,4\n", {"header": 4}),
        ("Group,Sex,\n,F,M\n0-4,1,2\n5+,3,4\n", {"header": (1, 2)}),
        ("0;1;2\n5;3;4\n", {"header": 0, "columns": {"#1": "age", "#2": "F", "#3": "M"}}),
        ("Plec,age,value\n2,0,1\n1,0,2\n2,5,3\n1,5,4\n", {"labels": {"Plec": {1: "male", 2: "F"}}}),
        ("Age band,F,M\nyoung,1,2\nold,3,4\n", {"labels": {"age": {"young": "0-4", "old": "5+"}}}),
        ("age,F,M\n0-4,1,2\n5+,3,4\nof whom 2,x,5\n", {"where": {"age": ["0-4", "5+"]}}),
        ("age,Source,F,M\n0,a,1,2\n5,a,3,4\n0,b,5,6\n", {"where": {"source": "a"}}),
        ("sex,0-4,5+,2-3\nF,1,3,9\nM,2,4,9\n", {"where": {"age": ["0-4", "5+"]}}),
        ("age,race,F,M\n0,1,1,2\n5,1,3,4\n0,2,5,6\n", {"where": {"race": 1}}),
        ("unit,age,F,M\nNR,0,1,2\nNR,5,3,4\nthousands,0,5,6\n", {"where": {"unit": "NR"}}),
    ],
)
def test_an_option_settles_the_layout(read, content, options):
    xr.testing.assert_equal(read(content, **options).value.reset_coords(drop=True), PEOPLE)


def test_where_keeps_the_whole_of_a_merged_block(read):
    table = read("town,year,pop\nA,2001,1\n,2011,2\nB,2001,3\n,2011,4\n", where={"town": "B"})
    assert table["pop"].values.tolist() == [[3], [4]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header": 9}, "line 9, which is empty"),
        ({"header": (2, 1)}, "header is"),
        ({"header": "1"}, "header is"),
        ({"labels": {"age": "x"}}, "labels must"),
        ({"labels": {"agge": {"0": "1"}}}, "Did you mean 'age'"),
        ({"labels": {"age": {"9": "1"}}}, "names no label"),
        ({"where": {"age": []}}, "where must"),
        ({"where": {"town": "Leds"}}, "Did you mean 'Leeds'"),
        ({"where": {"town": "York", "age": 0}}, "No row has all"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read("town,age,pop\nLeeds,0,1\nYork,5,2\n", **options)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("Age"),
        FRAME.set_axis([7, 3]),
        FRAME.melt("Age", var_name="sex").convert_dtypes().set_index(["Age", "sex"]).value,
        pd.DataFrame([["A title", None, None], FRAME.columns, *FRAME.values]),
        pd.read_csv(io.StringIO("A title,,\n" + FRAME.to_csv(index=False))),
        pd.concat({"Value": FRAME.set_index("Age")}, axis=1),
    ],
)
def test_a_data_frame_serves_as_a_file(frame):
    xr.testing.assert_equal(leslie.read_table(frame).value, PEOPLE)


def ods(rows):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        words = f'office:value-type="{kind}"' + f' office:value="{value}"' * (kind == "float")
        return f"<table:table-cell {words}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
    return file.getvalue()


def test_an_ods_workbook(read):
    xr.testing.assert_equal(read(ods([FRAME.columns, *FRAME.values])).value, PEOPLE)
    with pytest.warns(LeslieWarning, match="formatted as percentages"):
        read(ods([["age", "share (%)"], [0, 0.25], [5, 0.75]]))


def test_an_xls_workbook_that_is_cut_short_is_refused(read, data):
    with pytest.raises(InputError, match="damaged"):
        read((data / "offices/DDW-0000C-14.xls").read_bytes()[:20_000])


LONG = "A title\nregion,age,pop\n" + "".join(
    f"{place},{age},{age}.{place + 1}\n" for place in range(3) for age in range(100)
)


@pytest.mark.parametrize(
    ("content", "options", "quick"),
    [
        (LONG, {}, True),
        (LONG.replace("\n", "\r\n") + "\r\nSource: in thousands\r\n", {"units": "1"}, True),
        (LONG.replace(",", ";").replace(".", ","), {"units": "thousands"}, True),
        (LONG.replace("99.3", "0.30000000000000004"), {"units": "percent"}, True),
        (LONG.replace("98.3", "NA"), {"where": {"region": 2}}, True),
        (LONG.replace("98.3", '"1,098.3"'), {}, False),
        (LONG.replace("2,50,", "\n2,50,"), {}, False),
        (LONG.replace("2,50,", "# A note,,\n2,50,"), {}, False),
        (LONG.replace("99.3", ".."), {}, False),
    ],
    ids=range(9),
)
def test_the_shortcut_gives_what_the_long_way_does(read, monkeypatch, content, options, quick):
    expected, calls, slow = read(content, **options), [], layout.columns_of
    monkeypatch.setattr(bulk, "_SHORTEST", 0)
    monkeypatch.setattr(layout, "columns_of", lambda *given: calls.append(1) or slow(*given))
    xr.testing.assert_identical(read(content, **options), expected)
    assert quick == (not calls)
    assert np.isfinite(expected["pop"]).sum() >= 99


@pytest.mark.parametrize(
    ("cell", "message"),
    [("inf", "Line 301, column 'pop'"), ("9,8", "Line 301 has 4"), ("1\n2,98,2", "301 and 302")],
)
def test_the_shortcut_hides_no_fault(read, monkeypatch, cell, message):
    monkeypatch.setattr(bulk, "_SHORTEST", 0)
    with pytest.raises(InputError, match=message):
        read(LONG.replace("98.3", cell))
