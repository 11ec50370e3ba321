from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import leslie

PLACES = ["north", "south", "east"]
PEOPLE = np.array([[500.0, 300, 200], [400, 200, 100], [900, 100, 50]])  # By age and place.
RATES = np.array([[0, 0.02, 0], [0.01, 0, 0.04], [0.03, 0, 0]])  # By destination and origin.
LONG = "origin,destination,rate\nsouth,north,0.02\nnorth,south,0.01\neast,south,0.04\n"
LONG += "north,east,0.03\n"


@pytest.fixture
def study(command):
    def run(table, key="move_rate", options="", more=""):
        rows = (f"{p},{5 * a},{PEOPLE[a, at]}\n" for at, p in enumerate(PLACES) for a in range(3))
        Path("people.csv").write_text("state,age,female\n" + "".join(rows))
        Path("rates.csv").write_text("age,fertility,mortality\n0,,0.01\n5,0.3,0.01\n10,,0.05\n")
        Path("moves.csv").write_text(table)
        Path("study.toml").write_text(
            'model = "cohort"\nsettings = { start = 2020, end = 2035 }\n'
            f'{more}\n[inputs]\npopulation = "people.csv"\nfertility = "rates.csv"\n'
            f'mortality = "rates.csv"\n{key} = {{ file = "moves.csv" {options} }}\n'
        )
        return command("run", "study.toml", "-o", "cube.nc", "--force")

    return run


def in_python(**flows):
    people = xr.DataArray(PEOPLE, {"age": [0, 5, 10], "state": PLACES})
    pair = {"state_to": PLACES, "state": PLACES}
    given = {name: xr.DataArray(values, pair) for name, values in flows.items()}
    return leslie.project(
        people,
        fertility=xr.DataArray([0.3], {"age": [5]}),
        mortality=xr.DataArray([0.01, 0.01, 0.05], {"age": [0, 5, 10]}),
        moves=leslie.moves(
            **given, **({"population": people, "years": 5} if "total" in given else {})
        ),
        start=2020,
        end=2035,
    ).total


def totals():
    return leslie.load("cube.nc").total.isel(scenario=-1).sel(state=PLACES)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (LONG, ""),
        (LONG + "Total,,0.1\n", ""),
        (LONG.replace("rate\n", "rate\n,,per year\n"), ""),
        (LONG.replace("origin,destination", "From,To").upper(), ""),
        (LONG.replace("origin,destination", "state,state_to") + "north,Total,0.04\n", ""),
        ("origin,north,south,east\nnorth,,0.01,0.03\nsouth,0.02,,0\neast,0,0.04,\n", ""),
        ("to;east;south;north\nnorth;0;0,02;-\nsouth;0,04;-;0,01\neast;-;0;0,03\n", ""),
        (LONG.replace("origin,destination", "a,b"), ', columns = { a = "from", b = "to" }'),
        (LONG.replace("\neast,", "\n3,"), ', labels = { origin = { 3 = "east" } }'),
        (LONG + "abroad,north,1\n", ', where = { origin = ["north", "south", "east"] }'),
    ],
)
def test_long_and_square_tables_give_the_run_that_python_does(study, table, options):
    done = study(table, options=options)
    assert done.code == 0, done.err
    np.testing.assert_allclose(totals(), in_python(rate=RATES), rtol=1e-13)


def test_probabilities_totals_and_a_scale_are_those_of_moves(study):
    study(LONG, "move_probability", more="grid.move_scale = [1, 2]")
    np.testing.assert_allclose(totals(), in_python(probability=2 * RATES), rtol=1e-13)
    study(LONG.replace("0.0", "").replace("rate", "movers"), "move_total", ", years = 5")
    np.testing.assert_allclose(totals(), in_python(total=100 * RATES), rtol=1e-13)


def test_a_total_of_moves_is_known_by_its_figure_in_any_language(study):
    movers = "origin,destination,n\nsouth,north,21\nnorth,south,12\neast,south,44\nnorth,east,30\n"
    assert study(movers + "Summe,,107\n", "move_total", ", years = 5").code == 0
    expected = np.array([[0, 21, 0], [12, 0, 44], [30, 0, 0]])
    np.testing.assert_allclose(totals(), in_python(total=expected), rtol=1e-13)
    assert "'Summe', which is no state" in study(movers + "Summe,,90\n").err


def test_the_summary_has_each_region_and_holds_their_sum_to_the_ceiling(study, command):
    last = in_python(rate=RATES).sel(time=2035)
    for margin, count in {1: 1, -1: 0}.items():
        printed = study(LONG, more=f"summary.ceiling = {last.sum().item() + margin}").out
        assert f"{count} of 1" in printed
    rows = {line.split()[0]: line.split()[1:] for line in printed.splitlines() if line}
    assert rows["2035"] == [f"{last.sum().item():,.0f}"]
    assert [rows[place][-1] for place in PLACES] == [f"{n:,.0f}" for n in last.values]
    assert "cube-regions.png" in command("plot", "cube.nc").out


@pytest.mark.parametrize(
    ("table", "key", "words"),
    [
        (LONG + "west,north,0.1\n", "move_rate", "'west', which is no state"),
        (LONG.replace("east", "north"), "move_rate", "no state=east"),
        (LONG + "south,north,0.5\n", "move_rate", "the same labels"),
        (LONG.replace("0.04", "-0.04"), "move_rate", "-0.04"),
        (LONG.replace("0.03", "0.995"), "move_probability", "north"),
        (
            "origin,north,south,east\nnorth,,,0.03\nsouth,0.02,,0\neast,0,0.04,\n",
            "move_rate",
            "nan",
        ),
        (LONG.replace("rate\n", "rate\n,,%\n"), "move_rate", "state the units"),
        (LONG, "move_total", "needs the years"),
    ],
)
def test_a_broken_table_of_moves_is_refused_with_its_place(study, table, key, words):
    done = study(table, key)
    assert done.code == 1
    assert words.lower() in done.err.lower()


def test_a_pair_that_is_not_listed_in_some_year_has_no_flow_then(study):
    table = "origin,destination,year,rate\nnorth,south,2020,0.01\neast,north,2030,0.02\n"
    study(table + "north,south,2030,0\neast,north,2020,0\n")
    expected = totals()
    assert study(table).code == 0
    xr.testing.assert_equal(totals(), expected)


@pytest.mark.filterwarnings("always::leslie.LeslieWarning")
@pytest.mark.parametrize("more", ["", "grid.move_scale = [1, 2]"])
def test_numbers_of_movers_given_as_a_rate_are_warned_of_once(study, more):
    done = study(LONG.replace("0.0", "1"), more=more)
    assert " ".join(done.err.split()).count("times a year") == 1
