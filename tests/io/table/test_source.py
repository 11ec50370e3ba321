import datetime
import gzip
import io
import re
import zipfile

import openpyxl
import pytest

import leslie
from leslie import InputError, LeslieWarning

TEXT = "town,population\nZürich,1\xa0200\nSão Paulo,7\n"
TOWNS = {"Zürich": 1200, "São Paulo": 7}


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["C"]:
            cell.number_format = "0.0%"
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_in_any_encoding(read, encoding, pack):
    assert read(pack(TEXT.encode(encoding))).population.to_series().to_dict() == TOWNS


def test_a_code_page_that_had_to_be_guessed_is_reported(read):
    with pytest.warns(LeslieWarning, match="read as cp1252, which gives 'Zürich.*encoding="):
        assert read(TEXT.encode("cp1252")).population.to_series().to_dict() == TOWNS
    towns = ["Москва", "Нижний Новгород", "Екатеринбург"]
    content = "town,pop\n" + "".join(f"{town},1\n" for town in towns)
    with pytest.warns(LeslieWarning, match="cp1251"):
        assert read(content.encode("cp1251")).town.values.tolist() == towns
    assert read("town,pop\nŁódź,1\n".encode("cp1250"), encoding="cp1250").town == "Łódź"


def test_a_dash_is_the_same_in_every_code_page(read):
    assert read("age,pop\n0\u20134,1\n5+,2\n".encode("cp1252")).age.values.tolist() == [0, 5]


def test_a_workbook_with_dates_for_ages_and_cells_formatted_as_percentages(read):
    rows = [["A title"], [], ["Age", "Pop", "Share (%)"], ["0-4", 1.234, 0.125]]
    rows += [[datetime.date(2024, 9, 5), "1 000", 0.07], ["10+", None, 1]]
    with pytest.warns(LeslieWarning, match="as 5-9"):
        table = read(workbook(Notes=[["Made up"]], Data=rows))
    assert table["pop"].fillna(-1).values.tolist() == [1.234, 1000, -1]
    assert table.share.values.tolist() == [0.125, 0.07, 1]


def test_one_of_several_sheets_must_be_chosen(read):
    content = workbook(Low=[["age", 2020], [0, 1]], High=[["age", 2020], [0, 2]])
    with pytest.raises(InputError, match=r"sheet=: \['Low', 'High'\]"):
        read(content)
    with pytest.raises(InputError, match="Did you mean 'High'"):
        read(content, sheet="Hihg")
    assert read(content, sheet="High").value.item() == 2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (gzip.compress(TEXT.encode())[:-9], {}, "damaged or cut short"),
        (b"PK\x03\x04 and no more", {}, "not a sound xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "old .xls"),
        (bytes(range(256)), {}, "not text"),
        (TEXT.encode() + b"K\xf6ln,3\n", {}, "Line 4 has a character that is not UTF-8"),
        (TEXT, {"encoding": "ascii"}, "not ascii text"),
        (TEXT, {"encoding": "klingon"}, "encoding cannot be"),
        (TEXT, {"decimal": ";"}, "decimal cannot be"),
        (TEXT, {"sheet": "A"}, "has no sheets"),
        (TEXT, {"columns": ["town"]}, "columns must map"),
        (TEXT, {"columns": {"twon": "x"}}, "Did you mean 'town'"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_is_an_input_error(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv", "x" * 5000, None):
        with pytest.raises(InputError, match="file"):
            leslie.read_table(path)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(4_000_000_001)
    with pytest.raises(InputError, match="the limit is 4.0 GB"):
        leslie.read_table(tmp_path / "huge.csv")


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused_early(read):
    with pytest.raises(InputError, match="unpacks to more than 50.0 MB"):
        read(gzip.compress(b"0,0\n" * 1_000_000) * 60)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(51_000_000))
    with pytest.raises(InputError, match="unpacks to more than 50.0 MB"):
        read(file.getvalue())


def test_a_short_table_that_pivots_to_a_huge_one_is_refused(read):
    rows = (f"t{n // 2},{1000 + n},k{n % 1001},1\n" for n in range(1500))
    with pytest.raises(InputError, match="1,126,125,000 cells; the limit is 500,000,000"):
        read("town,year,variant,pop\n" + "".join(rows))


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("others", [{}, {"__MACOSX/._towns.csv": "?", "README.txt": "Towns"}])
def test_the_one_table_in_a_zip_file_is_read(read, others):
    assert read(zipped({"towns.csv": TEXT} | others)).population.to_series().to_dict() == TOWNS


def test_a_zip_file_of_several_tables_is_refused_with_their_names(read):
    with pytest.raises(InputError, match=r"holds \['a.csv', 'b.csv'\]. Unzip it"):
        read(zipped({"a.csv": TEXT, "b.csv": TEXT}))


def test_icelands_zipped_table_has_the_figures_that_it_prints(data):
    people = leslie.read_table(data / "offices/iceland_MAN02008.csv.zip").total
    assert people.sel(age=[0, 1], time=1998, sex="male").values.tolist() == [2158.5, 2205.5]


def test_a_formula_with_no_saved_value_is_reported(read):
    content = workbook(Data=[["age", "pop"], [0, 10], [5, "=B2*2"]])
    with pytest.warns(LeslieWarning, match="Line 3, column 2, has a formula with no saved value"):
        assert read(content)["pop"].fillna(-1).values.tolist() == [10, -1]


@pytest.mark.parametrize(
    ("saved", "value"), [("><f>B2*2</f><v>20</v>", 20), (' t="str"><f>""</f><v/>', -1)]
)
def test_a_formula_gives_the_number_or_the_empty_text_that_was_saved(read, saved, value):
    book = zipfile.ZipFile(io.BytesIO(workbook(Data=[["age", "pop"], [0, 10], [5, "=B2*2"]])))
    formula = re.compile(rb"><f>B2\*2</f><v ?(/>|></v>)")
    parts = {name: formula.sub(saved.encode(), book.read(name)) for name in book.namelist()}
    assert read(zipped(parts))["pop"].fillna(-1).values.tolist() == [10, value]
