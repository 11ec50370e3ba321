"""Random tables in random dialects give the values that were written, or an `InputError`."""

import csv
import gzip
import io
import itertools
import re
import warnings
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import leslie
from leslie import InputError

pytestmark = pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")

LABELS = {
    "age": [0, 5, 10, 15],
    "time": [2020, 2025],
    "sex": ["female", "male"],
    "region": ["Zürich", "Lake, East", "City"],
}
SPELLINGS = {
    "age": [
        ["0", "5", "10", "15"],
        ["0-4", "5-9", "10-14", "15+"],
        ["Under 5", "5 to 9", "10\u201314", "15 and over"],
        ["0-4", "5-Sep", "Oct-14", "15*"],
    ],
    "time": [["2020", "2025"], ["2020-2025", "2025-2030"]],
    "sex": [["F", "M"], ["Female", "Male"], ["women", "men"]],
    "region": [LABELS["region"]],
}
TITLES = [
    [],
    [["Table 3: people by age, sex and year"], []],
    [["Country", "India"], ["Year", "2024"]],
]
FOOTNOTES = [[], [[], ["Source: a census", "2021"]], [["* Provisional; see page 4"]]]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("dialects") / "table"


def written(units, places, decimal, grouper, indian):
    whole, fraction = divmod(abs(units), 10**places)
    breaks = r"(?<=\d)(?=(\d\d)*\d{3}$)" if indian else r"(?<=\d)(?=(\d{3})+$)"
    tail = f"{decimal}{fraction:0{places}}" if places else ""
    return "-" * (units < 0) + re.sub(breaks, grouper, str(whole)) + tail


@st.composite
def tables(draw):
    """Rows of cells, the delimiter and decimal mark to write them with, and the true values."""
    dims = draw(st.permutations(list(LABELS)))[: draw(st.integers(1, 4))]
    wide = dims[-1] != "region" and len(dims) > 1 and draw(st.booleans())
    delimiter, decimal = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(".,"))
    # Between commas, 1.234 is what every program writes for a fraction, so no reader could tell.
    other = {".": ",", ",": "." if delimiter != "," else ""}[decimal]
    style = decimal, draw(st.sampled_from(["", " ", "\xa0", other])), draw(st.booleans())
    places, size = draw(st.integers(0, 4)), draw(st.sampled_from([200, 3000, 10**6, 10**11]))
    spelt = {
        d: dict(zip(LABELS[d], draw(st.sampled_from(SPELLINGS[d])), strict=True)) for d in dims
    }
    random = draw(st.randoms(use_true_random=True))
    keys = itertools.product(*(LABELS[dim] for dim in dims))
    units = {key: random.randint(-size // 10, size) for key in keys}

    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    down = dims[:-1] if wide else dims
    header = [case(dim.replace("time", "year")) for dim in down]
    header += spelt[dims[-1]].values() if wide else [case("population")]
    body = {}
    for key, number in units.items():
        labels = [spelt[dim][label] for dim, label in zip(down, key, strict=False)]
        body.setdefault(tuple(labels), labels).append(written(number, places, *style))
    rows = random.sample(list(body.values()), len(body))
    rows.insert(random.randrange(len(rows) + 1), [])
    rows = [*draw(st.sampled_from(TITLES)), header, *rows, *draw(st.sampled_from(FOOTNOTES))]
    return rows, delimiter, decimal, dims, {key: n / 10**places for key, n in units.items()}


def as_text(rows, delimiter, **options):
    csv.writer(file := io.StringIO(), delimiter=delimiter, **options).writerows(rows)
    return file.getvalue()


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def values(path, dims, **options):
    table = leslie.read_table(path, name="population", **options)
    assert (list(table), set(table.dims)) == (["population"], set(dims))
    series = table.population.transpose(*dims).to_series()
    return {key if len(dims) > 1 else (key,): value for key, value in series.items()}


@settings(max_examples=250)
@given(
    tables(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "xlsx"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_any_dialect_gives_the_values_or_asks_for_the_decimal_mark(
    path, table, encoding, newline, quoting, pack
):
    rows, delimiter, decimal, dims, expected = table
    text = as_text(rows, delimiter, lineterminator=newline, quoting=quoting)
    path.write_bytes(pack(as_workbook(rows) if encoding == "xlsx" else text.encode(encoding)))
    try:
        found = values(path, dims)
    except InputError as error:
        if "decimal=" not in str(error):
            raise
        found = values(path, dims, decimal=decimal)
    assert found == expected


@settings(max_examples=250)
@given(tables(), st.randoms(use_true_random=True))
def test_a_damaged_file_raises_nothing_but_an_input_error(path, table, random):
    content = bytearray(as_text(*table[:2]).encode())
    pieces = [b"", b"\n", b'"', b",", b";", b"\0", b"\xff", b"Total", b"age", b"Unknown", b"%"]
    for _ in range(random.randint(1, 4)):
        first = random.randrange(len(content) + 1)
        content[first : first + random.choice([0, 1, 4, 30])] = random.choice(pieces)
    path.write_bytes(content)
    with suppress(InputError), warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert all(array.dtype == float for array in leslie.read_table(path).values())
