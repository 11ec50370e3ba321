"""Rates and outcomes that are functions of the population."""

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import leslie
from tests.arrays import along, by_scenario

INDIA = leslie.datasets.india_1981()
SEXES = along(sex=["female", "male"])
PEOPLE, MORTALITY = INDIA.population * SEXES([1, 1.05]), INDIA.mortality * SEXES([1, 1.2])
YEARS = np.arange(1981, 2041, 5)
STRENGTH = by_scenario(np.linspace(0, 2, 21))
TREND = along(time=range(1971, 2051, 5))(np.linspace(1, 0.5, 16))
USUAL = {"fertility": INDIA.fertility, "mortality": MORTALITY, "start": 1981, "end": 2041}


def crowding(population):
    return np.exp(-STRENGTH * np.maximum(population.sum(["age", "sex"]) / 8e8 - 1, 0))


def men_per_woman(population):
    return population.sel(sex="male", drop=True) / population.sel(sex="female", drop=True)


RULES = {
    "fertility by the total": {"fertility": lambda p: INDIA.fertility * TREND * crowding(p)},
    "fertility by the sex ratio": {"fertility": lambda p: INDIA.fertility * men_per_woman(p)},
    "scale by the children": {
        "fertility_scale": lambda p: 1 - STRENGTH / 2 * p.sel(age=[0, 5]).sum(["age", "sex"]) / 1e9
    },
    "mortality": {"mortality": lambda p: MORTALITY / crowding(p)},
    "migration per head": {"migration": lambda p: (STRENGTH - 1) / 20 * p},
    "migration in all": {"migration": lambda p: 1e6 * crowding(p)},
    "migration after the elder": {"migration": lambda p: p.shift(age=-1, fill_value=0) / 50},
    "migration of spouses": {
        "migration": lambda p: p.isel(sex=[1, 0]).assign_coords(sex=p.sex) * STRENGTH / 50
    },
    "a built-in policy": {
        "fertility": lambda p: leslie.contraception.with_users(
            INDIA.fertility, 1 - crowding(p), start_age=25
        )
    },
    "all at once": {
        "fertility_scale": crowding,
        "mortality": lambda p: MORTALITY * (1 + p / 1e9),
        "migration": lambda p: -0.01 * p,
    },
}


def by_loop(rules, **options):
    """The population after each of a series of one-step projections."""
    found = [PEOPLE.expand_dims(time=[1981])]
    for year in YEARS:
        rates = {name: rule(found[-1]) for name, rule in rules.items()}
        step = USUAL | options | rates | {"start": year, "end": year + 5}
        found.append(leslie.project(found[-1], **step).population.isel(time=[1]))
    return xr.concat(xr.broadcast(*found, exclude=["time"]), "time")


def unrecordable(rule):
    return lambda population: rule(population.copy(data=population.values))


def assert_close(found, expected):
    expected = expected.transpose(*found.dims)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("timing", ["even", "end", "end_with_births"])
@pytest.mark.parametrize("name", RULES)
def test_a_rule_equals_a_loop_of_one_step_projections_and_the_books_balance(name, timing):
    def run():
        return leslie.project(PEOPLE, **USUAL | RULES[name], migration_timing=timing)

    cube = run()
    assert leslie.explain(run).startswith("Everything was recorded")
    assert_close(cube.population, by_loop(RULES[name], migration_timing=timing))
    books = cube.total + cube.births - cube.deaths + cube.migration
    np.testing.assert_allclose(cube.total[1:], books[:-1], rtol=1e-13)


@pytest.mark.parametrize(
    "stored", [{}, {"keep": "total"}, {"keep": "births", "times": [1991, 2041]}]
)
@pytest.mark.parametrize("name", RULES)
def test_a_rule_that_cannot_be_recorded_gives_the_same_cube(name, stored):
    plain = {argument: unrecordable(rule) for argument, rule in RULES[name].items()}
    expected, found = (leslie.project(PEOPLE, **USUAL | x, **stored) for x in (RULES[name], plain))
    xr.testing.assert_allclose(found, expected, rtol=1e-12)
    xr.testing.assert_identical(found.isnull(), expected.isnull())


def test_a_rule_may_use_scipy_or_branch_on_the_total():
    curve = CubicSpline([0, 1e9, 2e9, 4e9], [1, 0.9, 0.5, 0.4])

    def by_spline(population):
        return xr.apply_ufunc(curve, population.sum(["age", "sex"]))

    def by_branch(population):
        return 0.5 if population.sum() > 9e8 else 1.0

    def by_guess(population):
        try:
            return float(population.sum() < 9e8)
        except Exception:
            return 1.0

    for rule in (by_spline, by_branch, by_guess):
        cube = leslie.project(PEOPLE, **USUAL, fertility_scale=rule)
        assert_close(cube.population, by_loop({"fertility_scale": rule}))


@pytest.mark.parametrize("way", [lambda rule: rule, unrecordable])
@pytest.mark.parametrize("keep", [None, "total"])
@pytest.mark.parametrize("fault", [-0.5, np.nan])
@pytest.mark.parametrize("name", ["fertility", "fertility_scale", "mortality"])
def test_a_negative_or_missing_rate_names_its_year_and_scenario(name, fault, keep, way):
    totals = leslie.project(PEOPLE, **USUAL).total
    ceiling = by_scenario([np.inf] * 17 + [totals.sel(time=2011).item() - 1, np.inf])

    def rule(population):
        return USUAL.get(name, 1) * xr.where(population.sum(["age", "sex"]) > ceiling, fault, 1)

    with pytest.raises(leslie.InputError, match=f"{name} is .*time=2011.*scenario=17"):
        leslie.project(PEOPLE, **USUAL | {name: way(rule)}, keep=keep)


def test_missing_migrants_name_their_year_and_scenario():
    def rule(population):
        return (0.01 * population).where((population.time < 2001) | (STRENGTH < 2))

    with pytest.raises(leslie.InputError, match=r"migration is nan .*time=2001.*scenario=20"):
        leslie.project(PEOPLE, **USUAL, migration=rule)


OTHER_TIMES = {
    "first": lambda total: total / total.isel(time=0, drop=True),
    "last year's": lambda total: total / total.shift(time=1).fillna(total),
    "mean": lambda total: total / total.mean("time"),
    "running sum": lambda total: total / total.cumsum("time"),
    "spread": lambda total: 1 + total.std("time") / total,
    "years since the first": lambda total: 0.97 ** (total.time - total.time[0]) + 0 * total,
    "the first year's": lambda total: TREND.sel(time=total["time"].values[0]) + 0 * total,
    "after a fallback": lambda total: total / abs(np.arcsinh(total)).cumsum("time") / 1e8,
}


@pytest.mark.parametrize("look", OTHER_TIMES)
def test_a_function_that_looks_at_another_time_is_refused(look):
    def function(population):
        return OTHER_TIMES[look](population.sum(["age", "sex"]))

    for use in ({"fertility_scale": function}, {"outcomes": {"ratio": function}}):
        with pytest.raises(leslie.InputError, match="from that year's population alone"):
            leslie.project(PEOPLE, **USUAL, **use)


def test_a_sum_over_all_scenarios_is_refused():
    with pytest.raises(leslie.InputError, match="mix the cases along scenario"):
        leslie.project(PEOPLE, **USUAL, migration=lambda p: STRENGTH * p.sum() / 1000)


OUTCOMES = {
    "cost": lambda p: (p * p.age * TREND).sum(["age", "sex"]).assign_attrs(units="rupees"),
    "dependency": lambda p: (
        p.sel(age=slice(60, None)).sum("age") / p.sel(age=slice(15, 55)).sum("age")
    ),
    "large": lambda p: p.sum(["age", "sex"]) > 1e9,
    "bands": lambda p: (p * (p.age >= along(band=[15, 60])([15, 60]))).sum(["age", "sex"]),
    "shares": lambda p: p / p.sum(["age", "sex"]),
    "priced": lambda p: STRENGTH * p.isel(age=0, drop=True).sum("sex"),
}


@pytest.mark.parametrize("way", [lambda function: function, unrecordable])
@pytest.mark.parametrize("times", [None, [1991, 2041]])
@pytest.mark.parametrize("scale", [1, STRENGTH, crowding], ids=["none", "array", "rule"])
def test_outcomes_are_their_functions_of_the_stored_population(scale, times, way):
    given = USUAL | {"fertility_scale": scale, "times": times}
    population = leslie.project(PEOPLE, **given).population
    outcomes = {name: way(function) for name, function in OUTCOMES.items()}
    cube = leslie.project(PEOPLE, **given, outcomes=outcomes, keep=list(OUTCOMES))
    assert list(cube) == list(OUTCOMES)
    for name, function in OUTCOMES.items():
        expected = function(population).transpose(*cube[name].dims)
        assert cube[name].dtype == expected.dtype
        xr.testing.assert_allclose(cube[name], expected, rtol=1e-13)
    assert (cube.cost.units, cube.large.attrs) == ("rupees", {"units": "1", "long_name": "large"})


@pytest.mark.parametrize("way", [lambda function: function, unrecordable])
def test_outcomes_that_share_a_dimension_are_matched_by_label(way):
    def over(ages):
        return way(lambda p: (p * (p.age >= along(band=ages)(ages))).sum(["age", "sex"]))

    cube = leslie.project(PEOPLE, **USUAL, outcomes={"a": over([15, 60]), "b": over([60, 15])})
    np.testing.assert_allclose(cube.b.sel(band=60), cube.population.sel(age=60).sum("sex"))
    for other in (over([15, 50]), way(lambda p: p.sel(age=[0, 5]) > 0)):
        with pytest.raises(leslie.InputError, match="Give that dimension a name of its own"):
            leslie.project(PEOPLE, **USUAL, outcomes={"a": over([15, 60]), "b": other})
    with pytest.raises(leslie.InputError, match="cannot be called 'place', as a coordinate is"):
        leslie.project(PEOPLE * along(place="ab")(1), **USUAL, outcomes={"place": over([15])})


def test_a_mean_weighted_by_the_population_and_a_guard_are_recorded():
    def mean_age(population):
        assert (population >= 0).all()
        return population.age.weighted(population).mean(["age", "sex"])

    def run():
        return leslie.project(PEOPLE, **USUAL, fertility_scale=STRENGTH, outcomes={"x": mean_age})

    assert leslie.explain(run).startswith("Everything was recorded")
    assert_close(run().x, (run().population * PEOPLE.age).sum(["age", "sex"]) / run().total)


def test_outcomes_are_kept_by_default_and_run_inside_the_kernel():
    def run(**keep):
        return leslie.project(PEOPLE, **USUAL, fertility_scale=STRENGTH, outcomes=OUTCOMES, **keep)

    assert leslie.explain(run).startswith("Everything was recorded")
    assert list(run()) == ["population", "total", "births", "deaths", "migration", *OUTCOMES]
    assert list(run(keep="total")) == ["total"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outcomes": [sum]}, "must map names to functions"),
        ({"outcomes": {"total": OUTCOMES["cost"]}}, "cannot be called 'total'"),
        ({"outcomes": {"x": lambda p: None}}, "outcome 'x' is a NoneType"),
        ({"outcomes": {"cost": OUTCOMES["cost"]}, "keep": "costs"}, "Did you mean 'cost'"),
        ({"fertility": lambda p: None}, "function for fertility returned None"),
        ({"fertility": crowding}, "fertility needs a dimension 'age'"),
        ({"mortality": lambda p: 1000 * MORTALITY * crowding(p)}, "divide by 1000"),
        ({"fertility_scale": lambda p: TREND[:5] * crowding(p)}, "must have all its years"),
        ({"sex_ratio": crowding}, "sex_ratio is a function"),
    ],
)
def test_broken_functions_are_refused_by_name(changes, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.project(PEOPLE, **USUAL | changes)


def test_a_run_of_no_steps_or_of_one_has_its_outcomes():
    for end in (1981, 1986):
        given = USUAL | {"end": end, "fertility_scale": crowding}
        cube = leslie.project(PEOPLE, **given, outcomes={"cost": OUTCOMES["cost"]})
        xr.testing.assert_allclose(cube.cost, OUTCOMES["cost"](cube.population), rtol=1e-13)


def test_with_moves_a_rule_may_look_at_every_region():
    regions = ["north", "south"]
    people = PEOPLE * along(region=regions)([0.7, 0.3])
    moves = leslie.moves(rate=along(region=regions, region_to=regions)([[0, 0.02], [0.01, 0]]))

    def rule(population):
        return population.sum(["age", "sex"]) / population.sum(["age", "sex", "region"])

    cube = leslie.project(people, **USUAL, moves=moves, fertility_scale=rule)
    expected = leslie.project(people, **USUAL, moves=moves, fertility_scale=rule(cube.population))
    xr.testing.assert_allclose(cube, expected, rtol=1e-13)
    assert cube.attrs == expected.attrs


def test_steps_that_run_out_of_people_warn_once():
    with pytest.warns(leslie.LeslieWarning, match="More would emigrate") as caught:
        leslie.project(PEOPLE, **USUAL, migration=unrecordable(lambda p: -1e6 - p))
    assert len(caught) == 1


def test_arguments_on_dask_are_computed_for_a_rule():
    given = USUAL | {"fertility_scale": crowding}
    expected = leslie.project(PEOPLE * (1 + STRENGTH), **given)
    found = leslie.project((PEOPLE * (1 + STRENGTH)).chunk(scenario=4), **given)
    xr.testing.assert_identical(found, expected)
