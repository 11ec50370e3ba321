"""Headers of several rows, codes, subtotals and other languages."""

import itertools
import warnings
from contextlib import suppress

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import leslie
from leslie import InputError, LeslieWarning

EXPECTED = xr.DataArray(
    np.arange(11.0, 19).reshape(2, 2, 2),
    coords={"age": [0, 5], "time": [2020, 2025], "sex": ["female", "male"]},
)
ROWS = "0-4,11,12,13,14\n5+,15,16,17,18\n"


def long(header, ages, years, sexes):
    labels = itertools.product(ages, years, sexes)
    return header + "".join(f"\n{a},{t},{s},{n}" for n, (a, t, s) in enumerate(labels, 11))


@pytest.mark.parametrize(
    "content",
    [
        "Age,Year,,,\n,2020,,2025,\n,F,M,F,M\n" + ROWS,
        "Year,2020,2020,2025,2025\nSex,F,M,F,M\nAge,,,,\n" + ROWS,
        ",People,People,People,People\n,2020,,2025,\n,F,M,F,M\n,Median,Median,Median,Median\n"
        + ROWS,
        "Age,,2020,,2025\n,F,M,F,M\n" + ROWS,
        "Year,Females,,Males,\n,0,5,0,5\n2020,11,15,12,16\n2025,13,17,14,18\n",
        "Age,2020,2025\nTotal,,\n0-4,23,27\n5+,31,35\nWomen,,\n0-4,11,13\n5+,15,17\n"
        "Men,,\n0-4,12,14\n5+,16,18\n",
        ",Pop ; Female ; 0-4 ;,Pop ; Male ; 0-4 ;,Pop ; Female ; 5+ ;,Pop ; Male ; 5+ ;\n"
        "Unit,Number,Number,Number,Number\nFrequency,Annual,Annual,Annual,Annual\n"
        "No. Obs,2,2,2,2\nJun-2020,11,12,15,16\nJun-2025,13,14,17,18\n",
        '"Table 1: "Usual residents" by age; sex; year"\nAge,F 2020,M 2020,F 2025,M 2025\n'
        + ROWS
        + 'Notes:\n1,"The group "5+", as defined here."\n',
        "People, age, sex\nAge;F 2020;M 2020;F 2025;M 2025\n"
        "0-4;11,0;12,0;13;14\n5+;15,0;16,0;17;18",
        long(
            "AGE,Age,TIME,Time,SEX,Sex,Value",
            ["A,0 to 4", "B,5+"],
            ["2020,", "2025,"],
            ["2,Women", "1,Men"],
        ),
        long(
            "AgeId,Age,TimeId,Time,SexId,Sex,Value",
            ["7,0-4", "9,5+"],
            ["1,2020", "2,2025"],
            ["2,F", "1,M"],
        ),
        long(
            "age,year,sex,value",
            ["Y0T4: Under 5", "Y_OPEN"],
            [2020, 2025],
            ["F: Females", "M: Males"],
        ),
        long(
            "Âge,Année,Sexe,Nombre",
            ["0 à 4 ans", "5 ans ou plus"],
            [2020, 2025],
            ["Femmes", "Hommes"],
        ),
        long(
            "Età,Anno,Sesso,Valore",
            ["0-4 anni", "5 anni e più"],
            [2020, 2025],
            ["femmine", "maschi"],
        ),
        long(
            "Idade,Ano,Sexo,N",
            ["0 a 4 anos", "5 anos ou mais"],
            [2020, 2025],
            ["Mulheres", "Homens"],
        ),
        long(
            "Leeftijd,Perioden,Geslacht,N",
            ["0 tot 5 jaar", "5 jaar of ouder"],
            [2020, 2025],
            ["Vrouwen", "Mannen"],
        ),
        long("ålder,år,kön,antal", ["0-4 år", "5+ år"], [2020, 2025], ["kvinnor", "män"]),
        long(
            "Edad,Periodo,Sexo,N",
            ["De 0 a 4 años", "5 y más años"],
            ["1 de enero de 2020", "1 de enero de 2025"],
            ["Mujeres", "Hombres"],
        ),
    ],
)
def test_every_header_gives_the_same_array(read, content):
    (found,) = read(content).reset_coords(drop=True).values()
    xr.testing.assert_equal(found, EXPECTED)


@pytest.mark.parametrize(
    "header",
    [",2019,\nAge,Male,Female", "Age,2019,\n,Male,Female", "Age,Male 2019,Female 2019"],
)
def test_one_year_above_the_columns_is_a_time(read, header):
    found = read(f"{header}\n0-4,1,2\n5+,3,4\n").value
    assert found.sel(time=[2019], sex="male").values.tolist() == [[1], [3]]


def test_one_sex_above_the_quantities_is_a_sex(read):
    table = read("Age,Females,\nx,mx,lx\n0,0.1,100\n1,0.2,90\n")
    assert table.lx.sel(sex="female").values.tolist() == [100, 90]


def test_a_share_beside_its_count_is_another_variable(read):
    table = read("Age,Population,Population (%)\n0-4,30,25\n5+,90,75\n")
    assert table.population.values.tolist() == [30, 90]
    assert table.population_percent.values.tolist() == [0.25, 0.75]


def test_digits_with_leading_zeros_are_a_code(read):
    table = read("Gemeinde,Ort,2020\n001,A,5\n012,B,6\n")
    assert list(table) == ["value"]
    assert table.gemeinde.values.tolist() == ["001", "012"]


@pytest.mark.parametrize("wide", ["0-9,33", "5+,55", "3-12,40"])
def test_a_group_that_spans_others_is_dropped(read, wide):
    with pytest.warns(LeslieWarning, match="finest ages"):
        table = read(f"age,pop\n0-4,11\n{wide}\n5-9,22\n10+,33\nTotal,66\n")
    assert table["pop"].to_series().to_dict() == {0: 11, 5: 22, 10: 33}


def test_a_wrong_subtotal_is_refused(read):
    with pytest.raises(InputError, match="subtotal '0-9' of pop, area=A is 43, .* 33.*where="):
        read("area,0-4,5-9,0-9,10+\nA,11,22,43,5\n", name="pop")


@pytest.mark.parametrize("total", [123_556, 120_000])
def test_a_total_that_was_rounded_or_adjusted_apart_gives_a_warning(read, total):
    with pytest.warns(LeslieWarning, match="add up to 123,456. The parts are kept"):
        table = read(f"age,pop\n0,23455\n5,100001\nTotal,{total}\n")
    assert table["pop"].values.tolist() == [23_455, 100_001]


def test_figures_that_were_each_rounded_to_five_need_not_add_up(read):
    rows = "".join(f"{age},{10 * age + 20},{5 * age + 5},{5 * age + 10}\n" for age in range(20))
    assert read(f"Age,Total,Male,Female\n{rows}").value.sel(age=0).values.tolist() == [10, 5]


def test_a_number_that_lost_a_comma_is_no_fraction(read):
    with pytest.warns(LeslieWarning, match="read as 1909235"):
        table = read('year,pop\n2001,"1,234,567"\n2011,"1909,235"\n')
    assert table["pop"].values.tolist() == [1_234_567, 1_909_235]


SPELLINGS = {
    "age": [["0-4", "5-9", "10+"], ["unter 5 Jahre", "5 bis unter 10", "10 Jahre und mehr"]],
    "time": [["2020", "2025"], ["31.12.2020", "31.12.2025"], ["2020"]],
    "sex": [["Females", "Males"], ["weiblich", "männlich"], ["Femmes", "Hommes"]],
}


@st.composite
def tables(draw):
    """Text with labels down and across, its lines of headings, and the true values."""
    dims = draw(st.permutations(list(SPELLINGS)))
    labels = {dim: draw(st.sampled_from(SPELLINGS[dim])) for dim in dims}
    random = draw(st.randoms(use_true_random=True))
    shape = [2, *(len(labels[dim]) for dim in dims)]
    true = cells = np.reshape(random.sample(range(3000, 10**6), int(np.prod(shape))), shape)
    for dim, word, parts in [("age", "0-9", 2), ("age", "Total", 3), ("sex", "Total", 2)]:
        if draw(st.booleans()):
            sums = cells.take(range(parts), axis := 1 + dims.index(dim)).sum(axis, keepdims=True)
            cells, labels[dim] = np.concatenate([cells, sums], axis), [*labels[dim], word]
    split, merged, coded = draw(st.integers(0, 2)), draw(st.booleans()), draw(st.booleans())
    down = list(itertools.product(["North", "South"], *(labels[dim] for dim in dims[:split])))
    across = list(itertools.product(*(labels[dim] for dim in dims[split:])))
    stub = ["Area code"] * coded + ["Region", *(dim.title() for dim in dims[:split])]
    depth, rows = 3 - split, []
    named = draw(st.sampled_from([0, depth - 1]))
    for level in range(depth):
        repeats = [
            at and merged and across[at - 1][: level + 1] == key[: level + 1]
            for at, key in enumerate(across)
        ]
        tier = ["" if repeat else key[level] for repeat, key in zip(repeats, across, strict=True)]
        rows.append((stub if level == named else [""] * len(stub)) + tier)
    for key, figures in zip(down, cells.reshape(len(down), -1), strict=True):
        rows.append([f"0{len(key[0]) + (key[0] == 'South')}"] * coded + [*key, *map(str, figures)])
    delimiter = draw(st.sampled_from(",;\t"))
    titles = draw(st.sampled_from([[], ['"The "usual" residents, by age; sex"', ""]]))
    notes = draw(st.sampled_from([[], ["", "Notes:", f'1{delimiter}"As "defined" here, or so"']]))
    text = "\n".join([*titles, *map(delimiter.join, rows), *notes])
    return text, (len(titles) + 1, len(titles) + depth), xr.DataArray(true, dims=["region", *dims])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("headers") / "table.csv"


@pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")
@settings(max_examples=150)
@given(tables(), st.booleans())
def test_any_layout_gives_its_values(path, table, told):
    text, header, true = table
    path.write_text(text, encoding="utf-8")
    (found,) = leslie.read_table(path, header=header if told else None).values()
    np.testing.assert_array_equal(found.transpose(*true.dims), true)


@pytest.mark.filterwarnings("ignore::leslie.LeslieWarning")
@settings(max_examples=150)
@given(tables(), st.randoms(use_true_random=True))
def test_a_damaged_layout_raises_nothing_but_an_input_error(path, table, random):
    text, header, _ = table
    pieces = ["", "\n", '"', ",", ";", "\t", "Total", "Sex", "Males", "2020", "0-9", "Unknown", "1"]
    for _ in range(random.randint(1, 4)):
        at = random.randrange(random.choice([len(text), len(text) // 4]) + 1)
        text = text[:at] + random.choice(pieces) + text[at + random.choice([0, 1, 4, 30]) :]
    path.write_text(text, encoding="utf-8")
    options = random.choice([{}, {"header": header}, {"header": 0}, {"where": {"sex": "Males"}}])
    with suppress(InputError), warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert all(array.dtype == float for array in leslie.read_table(path, **options).values())


@pytest.mark.parametrize("years", ["2018 Year,2019 Year", "Jahr 2018,Jahr 2019", "2018年,2019年"])
def test_a_word_for_year_beside_a_year_names_no_variable(read, years):
    births = read(f"Age,{years}\n15-19,12,11\n20-24,80,77\n", name="births").births
    assert births.sum("age").to_series().to_dict() == {2018: 92, 2019: 88}


@pytest.mark.parametrize(("heading", "codes"), [("Cód.", ["7", "29"]), ("AGS", ["9911", "9929"])])
def test_whole_numbers_before_names_are_their_codes(read, heading, codes):
    rows = "{},Alfa,120,130\n{},Beta,80,85\n".format(*codes)
    table = read(f"{heading},Município,0 a 4 anos,5 a 9 anos\n{rows}")
    assert list(table) == ["value"]
    assert table.value.sum("age").to_series().to_dict() == {"Alfa": 250, "Beta": 165}
    assert table[heading.lower().strip(".")].values.tolist() == codes


def test_a_count_before_names_is_no_code(read):
    assert list(read("Population,Ort,Births\n1200,A,12\n3400,B,31\n")) == ["population", "births"]


def test_an_empty_column_is_no_variable_but_an_empty_year_is_a_year(read):
    assert list(read("age,OBS_VALUE,Observation value\n0,1,\n5,2,\n")) == ["obs_value"]
    assert read("age,2020,2025\n0,1,\n5,2,\n").time.values.tolist() == [2020, 2025]
