"""Awkward and broken inputs to `project`."""

import numpy as np
import pytest
import xarray as xr

import leslie
from tests.arrays import along, by_age, by_scenario, shares

SEXES = along(sex=["female", "male"])
STEPS = range(1981, 2041, 5)


@pytest.fixture
def run(india):
    return lambda **changes: leslie.project(**{**india, "start": 1981, "end": 2041} | changes)


def migrate(population, migration, timing="even"):
    """One step in which nobody is born or dies."""
    still = {"fertility": by_age([0], first=5), "survival": shares(xr.ones_like(population))}
    moves = {"migration": migration, "migration_timing": timing}
    return leslie.project(population, **still, **moves, start=0, end=5)


@pytest.mark.parametrize("width", [1, 5])
def test_a_stationary_population_stays_as_it_is(width):
    ages = np.arange(0, 91, width)
    table = leslie.life_table(by_age(0.002 + 5e-5 * np.exp(0.09 * ages), width))
    fertility = xr.ones_like(table.Lx.sel(age=slice(15, 49)))
    fertility = fertility * 2.05 / (fertility * table.Lx).sum()
    cube = leslie.project(
        table.Lx, fertility=fertility, mortality=table.mx, start=0, end=100 * width
    )
    np.testing.assert_allclose(cube.population[:, -1], table.Lx, rtol=1e-11)


def test_results_are_labelled_and_flows_end_in_nan(run):
    cube = run(fertility_scale=by_scenario([1, 2]).assign_coords(name=("scenario", ["a", "b"])))
    assert cube.population.dims == ("age", "time", "scenario")
    assert (cube.sex.item(), cube.attrs["step"], list(cube.name.values)) == (
        "female",
        5,
        ["a", "b"],
    )
    assert all({"units", "long_name"} <= set(cube[name].attrs) for name in cube)
    assert cube[["births", "deaths", "migration"]].sel(time=2041).to_array().isnull().all()


def test_a_run_of_no_steps_returns_its_start(run, india):
    cube = run(end=1981, fertility_scale=along(time=[1981])(1))
    np.testing.assert_array_equal(cube.population[:, 0], india.population)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": along(age=[0, 1, 5, 10])(1)}, "0, 1, 5, 10.*leslie.regroup"),
        ({"population": by_age([1, 1, 1], first=20)}, "20, 25, 30.*start at age 0"),
        ({"population": along(age=[0, 5, 5])(1)}, "age=5 more than once"),
        ({"population": xr.DataArray([1, 1], {"age": ["0-4", "5+"]})}, "must be numbers"),
        ({"population": np.ones(13)}, "no labels"),
        ({"population": by_age([1] * 13).assign_coords(sex="both")}, "only women give birth"),
        ({"population": by_age([1] * 13).assign_coords(sex="male")}, "no sex='female'"),
        ({"population": by_age([1] * 13).assign_coords(time=2001)}, "that of 2001"),
        ({"end": 2043}, "nearest are 2041 and 2046"),
        ({"end": 1976}, "before the start"),
        ({"start": "1981"}, "one calendar year"),
        ({"fertility": by_age([34, 192], first=15)}, "34 at age=15.*divide by 1000"),
        ({"fertility": by_age([0.1] * 9, width=1, first=15)}, "population has no age=16"),
        ({"fertility": along(age=[15, 25])(0.1)}, "fertility has no age=20"),
        ({"fertility": along(age=[15], time=[1981, 1991])(0.1)}, "no time=1986.*ramp"),
        ({"mortality": by_age([0.1] * 5)}, "no group that starts at age=25"),
        ({"mortality": by_age([0.1] * 13).assign_coords(sex="male")}, "'male' alone"),
        ({"mortality": shares(by_age([1] * 13))}, "shares who survive"),
        ({"mortality": None}, "either mortality or survival"),
        ({"survival": shares(by_age([1] * 13))}, "not both"),
        ({"mortality": None, "survival": shares(by_age([30] * 13))}, "divide by 100"),
        ({"mortality": None, "survival": shares(by_age([1] * 14))}, "population has no age=65"),
        ({"sex_ratio": 105}, "105.*divide by 100"),
        ({"migration": by_age([1] * 12)}, "migration has no age=60"),
        ({"migration": along(time=range(1981, 2041))(1)}, "1982, which is inside a step"),
        ({"fertility_scale": by_age([1])}, "cannot vary by age"),
        ({"keep": ["totals"]}, "Did you mean 'total'"),
        ({"times": [2000]}, "times has 2000"),
        ({"exposure": "mid"}, "exposure cannot be"),
        ({"threads": 0}, "threads is 0"),
        (
            {"sex_ratio": along(country="ab")(1), "fertility_scale": along(country="ac")(1)},
            "sex_ratio has no country=c",
        ),
        (
            {"sex_ratio": along(country="abc")(1), "fertility_scale": along(country="ab")(1)},
            "fertility_scale has no country=c",
        ),
        (
            {"sex_ratio": xr.DataArray([1, 1]), "fertility_scale": xr.DataArray([1, 1, 1])},
            "has 2 values along dim_0",
        ),
    ],
)
def test_broken_input_is_refused_by_name(run, changes, message):
    with pytest.raises(leslie.InputError, match=message):
        run(**changes)


@pytest.mark.parametrize("name", ["population", "fertility", "mortality"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -0.1])
def test_one_bad_cell_in_ten_thousand_scenarios_is_named(run, india, name, value):
    many = india[name] * by_scenario(np.ones(10_000))
    many = many if name == "population" else (many * along(time=STEPS)(1))
    many.loc[{"age": 20, "scenario": 7321}] = value
    with pytest.raises(leslie.InputError, match=f"{name} is {value} at age=20, scenario=7321"):
        run(**{name: many})


def test_very_high_fertility_runs_when_it_is_declared():
    fish = by_age([0, 500], width=1).assign_attrs(high_fertility=1)
    fish = leslie.policy.decay(fish, 0, time=[0])
    rates = {"fertility": fish, "survival": shares(by_age([0.5, 0], 1)), "sex_ratio": 0}
    cube = leslie.project(by_age([0, 2], 1), **rates, exposure="start", start=0, end=1)
    assert cube.births[0] == 1000


def test_overflow_is_reported(run):
    with pytest.warns(leslie.LeslieWarning, match="outgrows float64 in 1 of 2 cases"):
        run(fertility_scale=by_scenario([1, 1e200]))


@pytest.mark.parametrize("timing", ["even", "end", "end_with_births"])
def test_books_balance_with_emigration_beyond_the_cohort(timing):
    with pytest.warns(leslie.LeslieWarning, match="shortfall is up to 40 persons") as caught:
        cube = migrate(by_age([10, 0, 0, 7]), by_age([0, -50, 0, 0]), timing)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert cube.population[:, -1].values.tolist() == [0, 0, 0, 7]
    assert cube.migration[0] == -10


@pytest.mark.parametrize("timing", ["even", "end", "end_with_births"])
def test_migrants_arrive_in_an_empty_group(timing):
    assert migrate(by_age([0, 0, 0]), by_age([0, 5, 0]), timing).total[-1] == 5


def test_a_total_of_migrants_is_spread_over_ages_and_split_between_sexes():
    arrived = migrate(by_age([0] * 21) * SEXES(1), 1000, "end").population[:, -1]
    x = np.arange(105) + 0.5
    weights = 0.02 * np.exp(-0.1 * x) + 0.06 * np.exp(-0.1 * (x - 20) - np.exp(-0.4 * (x - 20)))
    expected = 500 * weights.reshape(21, 5).sum(axis=1) / weights.sum()
    np.testing.assert_allclose(arrived.T, [expected, expected])
    assert migrate(by_age([0] * 21), 1000).total[-1] == pytest.approx(1000)


def test_no_migration_is_the_same_as_zeros(run):
    xr.testing.assert_identical(run(), run(migration=0))
    xr.testing.assert_identical(run(), run(migration=by_age([0] * 13)))


def test_the_order_of_labels_and_rounding_in_times_do_not_matter(run, india):
    labels = SEXES([1, 1.2]) * along(country=["a", "b", "c"])([1, 2, 3])
    tidy = {
        "population": india.population * labels,
        "mortality": india.mortality * labels * along(time=STEPS)(np.linspace(1, 0.5, 12)),
        "migration": labels * 1e4,
    }
    shuffled = tidy["mortality"].isel(sex=[1, 0], country=[2, 0, 1], age=slice(None, None, -1))
    shuffled = shuffled.assign_coords(time=shuffled.time + 1e-12).roll(time=3, roll_coords=True)
    men_first = tidy["population"].isel(sex=[1, 0])
    xr.testing.assert_identical(
        run(**tidy), run(**tidy | {"mortality": shuffled, "population": men_first})
    )


@pytest.mark.parametrize(
    "recast",
    [
        lambda values: values.astype(np.int32),
        lambda values: values.astype(np.float32),
        lambda values: values.astype(">f8"),
        lambda values: np.broadcast_to(values, values.shape),
        np.asfortranarray,
        lambda values: np.repeat(values, 2, axis=1)[:, ::2],
        lambda values: values[::-1, ::-1].copy()[::-1, ::-1],
    ],
)
def test_type_and_layout_in_memory_do_not_matter(run, recast):
    clean = along(age=range(0, 65, 5), scenario=range(40))(np.arange(520).reshape(13, 40))
    odd = clean.copy(data=recast(clean.values))
    xr.testing.assert_identical(
        run(population=odd, migration=odd.T), run(population=clean, migration=clean)
    )
    np.testing.assert_array_equal(odd, np.arange(520).reshape(13, 40))


def test_a_female_run_takes_the_female_rates(run, india):
    xr.testing.assert_identical(run(mortality=india.mortality * SEXES([1, 2])), run())


def test_a_stacked_dimension_comes_back_stacked(run):
    scale = along(a=[1, 2], b="xy")([[1, 2], [3, 4]])
    stacked = run(fertility_scale=scale.stack(case=["a", "b"])).total.unstack()
    xr.testing.assert_equal(stacked, run(fertility_scale=scale).total)


def test_a_result_too_large_for_memory_is_refused_with_its_size(run):
    huge = xr.DataArray(np.broadcast_to(1.0, 10**10), dims="scenario")
    with pytest.raises(leslie.InputError, match=r"would take 17\.7 TB.*keep=.*sweep"):
        run(fertility_scale=huge)


def test_a_few_emigrants_beyond_a_group_bring_no_warning():
    cube = migrate(by_age([10, 0, 0, 1e6]), by_age([0, -14.5, 0, 0]), "end")
    assert cube.migration[0] == -10


def test_a_warning_from_a_context_manager_points_at_the_caller(tmp_path):
    (tmp_path / "people.csv").write_text("age,population\n0-4,5\n5+,7\nNot stated,1\n")
    with pytest.warns(leslie.LeslieWarning) as caught:
        leslie.read_table(tmp_path / "people.csv")
    assert {each.filename for each in caught} == {__file__}


def test_a_run_never_takes_the_life_tables_of_an_earlier_one():
    infants = xr.DataArray([0.05, 0.01, 0.2], {"age": [0, 1, 2]})
    given = {"population": infants + 1, "fertility": infants[1:], "start": 0, "end": 2}
    for rates in (infants, infants * 2, infants.assign_coords(sex="female")):
        expected = leslie.project(**given, survival=leslie.survival(rates))
        xr.testing.assert_identical(leslie.project(**given, mortality=rates), expected)
    both = {**given, "population": given["population"] * SEXES([1, 1])}
    for rates in (infants, infants.broadcast_like(both["population"])):
        expected = leslie.project(**both, survival=leslie.survival(rates))
        xr.testing.assert_identical(leslie.project(**both, mortality=rates), expected)
