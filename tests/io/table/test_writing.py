import csv
import io

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie.io.table.writing import write_rows

FORMULAS = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " =1", "\ufeff=1", "'=2"]


def rows_of(cube):
    write_rows(cube, file := io.StringIO())
    return list(csv.reader(io.StringIO(file.getvalue())))


@pytest.mark.parametrize("text", FORMULAS)
def test_no_label_heading_or_result_is_a_formula(text):
    cube = xr.Dataset({f"{text}b": (f"{text}a", [text]), "n": -1.5}, {f"{text}a": [text]})
    assert rows_of(cube) == [[f"'{text}a", f"'{text}b", "n"], [f"'{text}", f"'{text}", "-1.5"]]


def test_a_return_starts_neither_a_formula_nor_a_row():
    cube = xr.Dataset({"n": ("town", [1, 2])}, {"town": ["\r=1", "a\r=1"]})
    assert rows_of(cube)[1:] == [["'\n=1", "1"], ["a\n=1", "2"]]


def test_numbers_among_text_stay_numbers_and_gaps_are_empty():
    mixed = np.array([-1.5, -2, "=x", None, np.nan, "Łódź".encode()], object)
    cells = [row[1] for row in rows_of(xr.Dataset({"mixed": ("row", mixed)}))[1:]]
    assert cells == ["-1.5", "-2", "'=x", "", "", "Łódź"]


def test_guarded_labels_read_back(tmp_path):
    towns = ["=1+1", "'=1+1", "-a", "@b", "'s-Hertogenbosch"]
    cube = xr.Dataset({"people": ("town", [1.0, -2, 3, 4, 5])}, {"town": towns})
    with (path := tmp_path / "towns.csv").open("w", encoding="utf-8", newline="") as file:
        write_rows(cube.expand_dims(time=[2000]), file)
    assert leslie.read_table(path).people.sel(town=towns, time=2000).values.tolist() == [
        1,
        -2,
        3,
        4,
        5,
    ]


def test_text_beyond_ascii_in_a_result_is_marked_for_excel():
    write_rows(xr.Dataset({"capital": ("row", ["Łódź"])}), file := io.StringIO(), mark=True)
    assert file.getvalue().startswith("\ufeff")


def test_a_year_as_a_heading_stays_a_number():
    assert rows_of(xr.Dataset({"2031": 1, "0-4": 2}))[0] == ["2031", "'0-4"]
