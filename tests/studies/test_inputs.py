import hashlib
import json

import numpy as np
import pytest

import leslie
from leslie import InputError, LeslieWarning
from leslie.studies.study import read_study

TABLES = {
    "population": "age,female,male\n0-4,500,520\n5-9,400,410\n10-14,300,300\n15+,900,800\n",
    "fertility": "age,fertility\n0-4,\n5-9,0.1\n10-14,0.3\n15+,\n",
    "mortality": "age,mortality\n0-4,0.02\n5-9,0.01\n10-14,0.01\n15+,0.05\n",
}


@pytest.fixture
def study(tmp_path):
    """A study of 2020 to 2035 on `TABLES`, with other tables and further lines."""

    def read(inputs="", settings="", **tables):
        lines = ['model = "cohort"', "[inputs]", inputs]
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
            lines += [] if f"{name} =" in inputs else [f'{name} = "{name}.csv"']
        lines += ["[settings]", "start = 2020", "end = 2035", settings]
        (tmp_path / "study.toml").write_text("\n".join(lines))
        return read_study(str(tmp_path / "study.toml"))

    return read


def test_every_table_is_hashed(study):
    hashes = json.loads(study().provenance["input_sha256"])
    assert hashes == {f"{k}.csv": hashlib.sha256(v.encode()).hexdigest() for k, v in TABLES.items()}


@pytest.mark.parametrize(
    "given",
    [
        {"tfr": "year,TFR\n2020,4\n2025,\n2030,2\n"},
        {"settings": "tfr = { 2020 = 4, 2030 = 2 }"},
        {
            "tfr": "period,TFR\n2020-2025,8\n2025-2030,6\n2030-2035,4\n",
            "settings": "fertility_scale = 0.5",
        },
    ],
)
@pytest.mark.filterwarnings("ignore:.* changes within the steps")
def test_a_tfr_by_year_scales_the_age_pattern(study, given):
    cube = study(**given).run()
    women = cube.population.sel(sex="female", age=[5, 10]).values
    expected = [4, 3, 2] * ([0.25, 0.75] @ (women[:, :-1] + women[:, 1:]) / 2)
    np.testing.assert_allclose(cube.births[:-1], expected)


@pytest.mark.filterwarnings("ignore:.* changes within the steps")
def test_life_expectancy_by_year_and_sex_sets_the_death_rates(study):
    # Under one rate at all ages, life expectancy is its inverse, and e^(-5m) survive a step.
    flat = "age,mx\n0,0.1\n5,0.1\n10,0.1\n15,0.1\n"
    cube = study(mortality=flat, life_expectancy="year,F,M\n2020,50,40\n2030,70,60\n").run()
    survived = cube.population[2, 1:].values / cube.population[1, :-1].values
    expected = np.exp(-5 / np.array([[50, 40], [60, 50], [70, 60]]))
    np.testing.assert_allclose(survived, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"migration_per_year": "year,n\n2020,0\n2030,10\n"}, [10, 35, 50]),
        ({"migration_per_year": "year,n\n2020-2030,2\n2030-2040,4\n"}, [10, 10, 20]),
        ({"migration_per_year": "year,F,M\n2020,1,2\n"}, [15, 15, 15]),
        ({"migration": "year,n\n2020,1\n2025,2\n2030,3\n"}, [1, 2, 3]),
        ({"settings": "migration_per_year = { 2020 = 0, 2030 = 10 }"}, [10, 35, 50]),
        ({"settings": "migration_per_year = 4\nstep = 1"}, [4] * 15),
    ],
)
def test_migrants_add_up_over_each_steps_years(study, given, expected):
    np.testing.assert_allclose(study(**given).run().migration[:-1], expected)


def test_single_years_keep_the_groups_totals(study):
    cube = study(settings="step = 1").run()
    assert cube.time.values.tolist() == list(range(2020, 2036))
    start = cube.population.sel(time=2020, sex="male").values
    np.testing.assert_allclose(np.add.reduceat(start, [0, 5, 10, 15]), [520, 410, 300, 800])


def test_a_table_with_options(study):
    table = "Wiek;Region;Women;Other\n" + "".join(
        f"{age};{region};1,{age:03};x\n" for age in range(0, 20, 5) for region in "AB"
    )
    options = 'units = "thousands", decimal = ",", columns = { Wiek = "age", Other = "" }'
    line = f'population = {{ file = "population.csv", select = {{ Region = "B" }}, {options} }}'
    people = study(line, population=table).run().population.sel(time=2020, sex="female")
    assert people.values.tolist() == [1000, 1005, 1010, 1015]


def test_people_of_no_stated_sex_are_female_with_a_warning(study):
    with pytest.warns(LeslieWarning, match="taken to be female"):
        study(population="age,population\n0,1\n5,1\n10,1\n15,1\n")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"inputs": 'tfr = "absent.csv"'}, "inputs.tfr: .*absent.csv: There is no such file"),
        ({"inputs": "tfr = 2.1"}, r"Numbers go under \[settings\]"),
        ({"inputs": 'tfr = { file = "x.csv", unit = "1" }'}, "Did you mean 'units'"),
        ({"inputs": 'country = "India"'}, "does nothing without wpp"),
        ({"inputs": 'wpp = "."'}, "needs a country"),
        ({"tfr": "year,low,high\n2020,1,2\n"}, "Choose one with column =, from: low, high"),
        ({"tfr": "year,tfr\n2020,\n"}, "Every cell of its column is empty"),
        ({"tfr": "year,tfr\n2020,2100\n"}, "births per woman"),
        ({"tfr": "state,2020\nA,1\nB,2\n"}, "varies by state .*select"),
        ({"tfr": "year,tfr\n2020,2\n", "settings": "tfr = 2"}, "both a table"),
        ({"mortality": "age,ex\n0,20\n5,16\n10,12\n15,8\n"}, "no column 'mortality'.* ex"),
        ({"tfr": "year,sex ratio\n2020,1.05\n"}, "no column 'tfr'"),
        ({"migration_per_year": "year,net migration rate\n2020,2\n"}, "no column"),
        ({"mortality": "year,mx\n2020,0.1\n"}, "has no ages"),
        ({"fertility": "age,fertility\n5,100\n10,300\n"}, "per 1,000"),
        ({"migration": "year,migrants per year\n2020,1\n"}, "Call the input migration_per_year"),
        ({"migration": "year,n\n2020,1\n2021,1\n2025,1\n2030,1\n"}, "inside a step"),
        ({"migration": "year,n\n2020,1\n", "settings": "migration_per_year = 1"}, "not both"),
    ],
)
def test_a_broken_input_is_named(study, given, message):
    with pytest.raises(InputError, match=message):
        study(**given).run()


@pytest.mark.parametrize(("step", "tolerance"), [("", 1e-3), ("step = 1", 0.01)])
def test_a_country_of_the_un_meets_its_published_projection(tmp_path, data, step, tolerance):
    (tmp_path / "un").symlink_to(data / "wpp2019")
    (tmp_path / "study.toml").write_text(
        'model = "cohort"\n[inputs]\nwpp = "un"\ncountry = "India"\n'
        f"[settings]\nstart = 2020\nend = 2050\n{step}"
    )
    plan = read_study(str(tmp_path / "study.toml"))
    cube = plan.run()
    un = leslie.read_wpp(data / "wpp2019", countries="India")
    migrants, people = un["migration"].sel(time=slice(2020, 2045)), un["population"].sel(time=2050)
    np.testing.assert_allclose(cube.migration.sum(), migrants.sum())
    np.testing.assert_allclose(cube.total[-1], people.sum(), rtol=tolerance)
    assert "un/mxF.txt.gz" in json.loads(plan.provenance["input_sha256"])


def test_each_region_is_projected_with_its_own_tables(study):
    rows = (f"{region},{age},{n},{n}\n" for region, n in ["A1", "B2"] for age in (0, 5, 10, 15))
    population = "region,age,F,M\n" + "".join(rows)
    regions = study(population=population, tfr="region,2020\nB,3\nA,1\n")
    cube = regions.run()
    assert "\nB " in regions.summary(cube.expand_dims("scenario"))
    births = cube.births[0]
    assert births.sel(region="B").item() == pytest.approx(2 * 3 * births.sel(region="A").item())
    with pytest.raises(InputError, match="inputs.migration must do so too"):
        study(population=population, migration="year,n\n2020,5\n")


def test_a_table_is_read_with_its_header_labels_and_rows(study):
    rows = "".join(
        f"{geo},{sex},{age},{count * (1 + (geo == 'B'))}\n"
        for geo in "AB"
        for sex, counts in {2: (500, 400, 300, 900), 1: (520, 410, 300, 800)}.items()
        for age, count in zip((0, 5, 10, 15), counts, strict=True)
    )
    options = 'header = 1, labels.SEX = { 1 = "male", 2 = "female" }, where.geo = "A"'
    given = study(
        f'population = {{ file = "population.csv", {options} }}',
        population=f"geo,SEX,age,population\n{rows}",
    )
    np.testing.assert_array_equal(given.run().population, study().run().population)


def test_a_whole_that_is_listed_among_its_parts_is_warned_of(study):
    people = {"A": [1, 2, 3, 4], "B": [5, 1, 1, 9], "Union": [6, 3, 4, 13]}
    rows = (f"{name},{5 * at},{n}\n" for name, own in people.items() for at, n in enumerate(own))
    with pytest.warns(LeslieWarning, match="region=Union, which is the sum of the others"):
        study(population="region,age,female\n" + "".join(rows))
