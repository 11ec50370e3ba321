"""Random tables, written as offices lay them out, come back whole. Damaged ones never crash."""

import csv
import io
import itertools
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import leslie

pytestmark = pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")

# The words for age, year, sex, females, males, all, and a closed and an open group.
LANGUAGES = [
    ("Age group", "Year", "Sex", "Females", "Males", "Total", "{}-{}", "{}+"),
    ("AGE", "TIME", "SEX", "F", "M", "TOTAL", "Y{}-{}", "Y_GE{}"),
    ("Alter", "Jahr", "Geschlecht", "weiblich", "männlich", "Insgesamt", "{} bis {}", "{} u. mehr"),
    ("Âge", "Année", "Sexe", "Femmes", "Hommes", "Ensemble", "{} à {} ans", "{} ans ou plus"),
    ("Edad", "Año", "Sexo", "Mujeres", "Hombres", "Total", "De {} a {} años", "{} y más años"),
    ("Età", "Anno", "Sesso", "femmine", "maschi", "totale", "{}-{} anni", "{} anni e più"),
]  # fmt: skip
TITLES = [[], [["Table 3: people; by age, and sex"]], [['The "usual" residents'], []]]
FEET = [[], [[], ["Source: made up; see the notes, page 2"]], [['Note: "total" is rounded']]]


@st.composite
def tables(draw):
    """The people by area, age, year and sex, and the rows of a file that holds them."""
    age, time, sex, female, male, total, closed, last = draw(st.sampled_from(LANGUAGES))
    shape = [draw(st.integers(*span)) for span in [(2, 3), (3, 5), (1, 3)]] + [2]
    counts = np.random.default_rng(draw(st.integers(0, 99))).integers(3000, 900_000, shape)
    areas, years = ["North", "Lake District", "Río"][: shape[0]], 2001 + 10 * np.arange(shape[2])
    firsts = 5 * np.arange(shape[1])
    people = xr.DataArray(
        counts, {"region": areas, "age": firsts, "time": years, "sex": ["female", "male"]}
    )
    ages = {closed.format(at, at + 4): [at] for at in firsts[:-1]}
    ages[last.format(firsts[-1])] = firsts[-1:]
    ages |= {closed.format(0, 9): [0, 5]} if draw(st.booleans()) else {}
    sexes = {female: ["female"], male: ["male"]}
    ages |= {total: firsts} if draw(st.booleans()) else {}
    sexes |= {total: ["female", "male"]} if draw(st.booleans()) else {}
    labels = {"region": {a: [a] for a in areas}, "age": ages}
    labels |= {"time": {int(y): [y] for y in years}, "sex": sexes}
    across = draw(st.sampled_from([[], ["sex"], ["time"], ["time", "sex"], ["sex", "time"]]))
    names = {"region": "Region", "age": age, "time": time, "sex": sex}
    rows = laid_out(people, labels, names, across, draw(st.booleans()), draw(st.booleans()))
    return people, [*draw(st.sampled_from(TITLES)), *rows, *draw(st.sampled_from(FEET))]


def laid_out(people, labels, names, across, merged, coded):
    down = [dim for dim in labels if dim not in across]
    columns = list(itertools.product(*(labels[dim] for dim in across)))
    tiers = [list(tier) for tier in zip(*columns, strict=True)] or [["Population"]]
    if merged and len(tiers) > 1:
        tiers[0] = [
            word * (word != left) or "" for left, word in itertools.pairwise(["", *tiers[0]])
        ]
    stub = ["Region code"] * coded + [names[dim] for dim in down]
    rows = [[*(stub if tier is tiers[-1] else [""] * len(stub)), *tier] for tier in tiers]
    for row in itertools.product(*(labels[dim] for dim in down)):
        cells = (zip([*down, *across], [*row, *column], strict=True) for column in columns)
        sums = [int(people.sel({d: labels[d][w] for d, w in cell}).sum()) for cell in cells]
        rows.append([f"0{len(row[0])}"] * coded + [*row, *sums])
    return rows


def as_text(rows, delimiter):
    csv.writer(file := io.StringIO(), delimiter=delimiter).writerows(rows)
    return file.getvalue()


@settings(max_examples=80)
@given(tables(), st.sampled_from([",", ";", "\t", "xlsx"]))
def test_a_table_comes_back_as_it_was_written(tmp_path_factory, table, kind):
    (people, rows), path = table, tmp_path_factory.mktemp("table") / "table"
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text(as_text(rows, kind), "utf-8")
    [found] = leslie.read_table(path).values()
    assert found.sizes == people.sizes
    xr.testing.assert_equal(found.transpose(*people.dims).reset_coords(drop=True), people)


@settings(max_examples=150)
@given(tables(), st.data())
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, table, data):
    text, path = as_text(table[1], ","), tmp_path_factory.mktemp("table") / "table.csv"
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.sampled_from([0, 1, 7, 60, 10**6]))
        stray = data.draw(st.sampled_from(["", ",", '"', "\n", ";", "-", "1e999", "Total", "\0"]))
        text = text[:start] + stray + text[end:]
    path.write_text(text, "utf-8")
    with suppress(leslie.InputError):
        assert leslie.read_table(path).data_vars
