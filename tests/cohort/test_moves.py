import tracemalloc

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning
from tests.arrays import along, by_scenario

PLACES = ["rural", "urban"]
flows = along(residence_to=PLACES, residence=PLACES)
TO_TOWN = flows([[0, 0], [0.01, 0]])


@pytest.fixture
def people(india):
    return india.population * along(residence=PLACES)([1, 0])


@pytest.fixture
def run(india, people):
    inputs = {**india, "population": people, "start": 1981, "end": 1991}
    return lambda moves, **changes: leslie.project(**inputs | changes, moves=moves)


def test_an_empty_place_fills_at_the_rate(run):
    total = run(leslie.moves(rate=TO_TOWN)).population.sel(age=30, time=1991)
    assert total.sel(residence="rural") / total.sum() == pytest.approx(np.exp(-0.1))


def test_newborn_can_all_be_sent_to_one_place(run):
    cube = run(leslie.moves(rate=TO_TOWN, newborn=flows([[0, 1], [0, 0]])))
    assert cube.births.sel(residence="urban", time=1986) > 0
    assert (cube.population.sel(residence="urban", age=0) == 0).all()


def test_shares_that_pass_one_by_rounding_lose_nobody(run):
    cube = run(leslie.moves(probability=flows([[0, 0], [1 + 1e-7, 0]]))).sel(time=1981)
    assert cube.arrivals.values.sum() == pytest.approx(cube.departures.values.sum(), rel=1e-14)


def test_a_run_of_no_steps_gives_its_start(run, people):
    cube = run(leslie.moves(rate=TO_TOWN), end=1981)
    assert cube.total.values[0] == pytest.approx(people.sum("age").values)


def test_coordinates_of_the_places_are_kept(run, people):
    named = people.assign_coords(code=("residence", [7, 9]))
    assert run(leslie.moves(rate=TO_TOWN), population=named).code.values.tolist() == [7, 9]


def test_totals_are_spread_by_the_profile_of_rogers_and_castro(people):
    people = people * along(sex=["female", "male"])(1)
    rate = leslie.moves(total=flows([[5e8, 0], [1e7, 0]]), population=people, years=5).rate
    assert (rate * people).sum() == pytest.approx(2e6)
    x = np.arange(30) + 0.5
    curve = 0.02 * np.exp(-0.1 * x) + 0.06 * np.exp(-0.1 * (x - 20) - np.exp(-0.4 * (x - 20)))
    found = rate.sel(residence="rural", residence_to="urban").values[:6]
    assert found / found.sum() == pytest.approx(curve.reshape(6, 5).sum(axis=1) / curve.sum())


def test_totals_by_age_are_divided_by_person_years(people):
    rate = leslie.moves(total=2 * TO_TOWN * people, population=people, years=2).rate
    assert abs(rate - TO_TOWN).max() < 1e-17


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "one of rate, probability and total"),
        ({"rate": TO_TOWN, "probability": TO_TOWN}, "one of rate"),
        ({"total": TO_TOWN}, "total goes with population"),
        ({"rate": 0.01}, "needs one pair of dimensions"),
        ({"rate": TO_TOWN.rename(residence_to="to")}, "needs one pair.* to, residence"),
        ({"rate": TO_TOWN.drop_vars("residence_to")}, "'residence_to' with labels"),
        ({"rate": TO_TOWN[1:]}, "no residence_to=rural"),
        ({"rate": -TO_TOWN}, "-0.01 at residence_to=urban, residence=rural"),
        ({"rate": TO_TOWN.where(TO_TOWN > 0)}, "nan at residence_to=rural, residence=urban"),
        ({"rate": TO_TOWN.assign_attrs(units="per 1,000")}, "units 'per 1,000'"),
        ({"probability": 500 * TO_TOWN}, "5 at .*divide by 100"),
        (
            {"probability": along(age=[0, 5], region_to="abc", region="abc")([0.1, 0.6, 0.1])},
            "sum of probability is 1.2 at age=0, region=b",
        ),
        ({"rate": TO_TOWN, "newborn": TO_TOWN * along(age=[0])(1)}, "newborn cannot vary by age"),
        ({"rate": TO_TOWN, "newborn": along(a_to="xy", a="xy")(0)}, "same regions"),
    ],
)
def test_broken_flows_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        leslie.moves(**given)


def test_numbers_of_movers_are_not_taken_for_rates_in_silence(people):
    with pytest.warns(LeslieWarning, match="pass them as total"):
        leslie.moves(rate=1e6 * TO_TOWN)
    with pytest.raises(InputError, match=r"residence=urban.*population there is 0"):
        leslie.moves(total=flows(100), population=people, years=1)


def test_a_place_that_one_input_lacks_is_named(run, india, people):
    moves, three = leslie.moves(rate=TO_TOWN), [*PLACES, "abroad"]
    broken = {
        "population has no residence.*=abroad": {
            "moves": leslie.moves(rate=along(residence_to=three, residence=three)(0.1))
        },
        "has no residence.*=abroad, which population has": {
            "population": people.reindex(residence=three, fill_value=1)
        },
        "fertility has no residence=urban": {
            "fertility": india.fertility.expand_dims(residence=["rural"])
        },
        "population needs a dimension 'residence'": {"population": india.population},
        "what leslie.moves returns": {"moves": TO_TOWN},
        "sum of probability|divide by 100": {"moves": 200 * leslie.moves(probability=TO_TOWN)},
        "moves has no age=5": {"moves": moves.expand_dims(age=[0])},
        "moves has no time=1986": {"moves": moves.expand_dims(time=[1981])},
        "mortality is -": {"mortality": india.mortality * by_scenario([1, -1])},
    }
    for message, changes in broken.items():
        with pytest.raises(InputError, match=message):
            run(**{"moves": moves} | changes)


def test_flows_that_were_only_broadcast_are_never_expanded(run, india):
    places = [f"p{n}" for n in range(200)]
    rate = along(residence_to=places[::-1], residence=places)(1e-4)
    wide = rate.expand_dims(age=india.population.age, time=[1981, 1986], scenario=range(32))
    people = india.population.expand_dims(residence=places)
    run(leslie.moves(rate=rate), population=people)  # Compiling takes memory too.
    tracemalloc.start()
    cube = run(leslie.moves(rate=wide), population=people, keep="total")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cube.sizes["scenario"] == 32
    assert peak < wide.nbytes / 20


def test_too_many_regions_are_refused_with_the_size():
    labels = {"region_to": range(10**6), "region": range(10**6)}
    with pytest.raises(InputError, match=r"8\.0 TB"):
        leslie.moves(rate=xr.DataArray(np.broadcast_to(0.1, (10**6, 10**6)), labels))


def test_totals_by_sex_need_a_population_by_sex():
    pair = {"region_to": ["a", "b"], "region": ["a", "b"]}
    total = xr.DataArray(np.ones((2, 2, 2)), {"sex": ["female", "male"]} | pair)
    people = xr.DataArray(np.full((2, 2), 100.0), {"age": [0, 5], "region": ["a", "b"]})
    with pytest.raises(InputError, match="total is by sex"):
        leslie.moves(total=total, population=people, years=5)


@pytest.mark.parametrize("name", ["rate", "probability"])
def test_moves_keep_their_values_when_the_callers_array_changes(name):
    given = TO_TOWN.copy()
    kept = leslie.moves(**{name: given}, newborn=given)
    given[:] = 0
    assert [kept[each].values[1, 0] for each in (name, "newborn")] == [0.01, 0.01]


@pytest.mark.parametrize("movers", [[[0, 20], [300, 0]], [[0, 3], [8, 0]], [[0, 0], [141.5, 0]]])
def test_numbers_of_movers_given_as_a_rate_are_warned_of(movers):
    with pytest.warns(LeslieWarning, match="numbers of movers"):
        leslie.moves(rate=flows(movers))
    leslie.moves(rate=flows(movers).assign_attrs(high_mobility=1))
    leslie.moves(rate=flows([[0, 2.6], [0.2, 0]]))  # As between unemployment and work.


def test_more_than_a_move_a_year_for_everyone_is_warned_of():
    people = along(age=[0, 15, 30], residence=PLACES)(np.full((3, 2), 100))
    leslie.moves(total=flows([[0, 0], [1400, 0]]), population=people, years=5)
    with pytest.warns(LeslieWarning, match="move 20 times a year at residence=rural") as said:
        leslie.moves(total=flows([[0, 0], [30_000, 0]]), population=people, years=5)
    assert len(said) == 1


@pytest.mark.parametrize("shares", [(0.666667, 0.333334), (0.667, 0.334)])
def test_shares_that_rounding_takes_over_one_empty_the_origin(india, shares):
    matrix = np.zeros((3, 3))
    matrix[1:, 0] = shares
    moves = leslie.moves(probability=along(region_to="abc", region="abc")(matrix))
    people = {"population": india.population * along(region="abc")([1, 0, 0])}
    cube = leslie.project(**{**india, **people}, moves=moves, start=1981, end=1986)
    survivors = cube.population.sel(time=1986, age=20)
    closed = leslie.project(**india, start=1981, end=1986).population.sel(time=1986, age=20)
    np.testing.assert_allclose(survivors / closed, [0, *np.divide(shares, sum(shares))], atol=1e-6)
