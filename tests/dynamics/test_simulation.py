import warnings

import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning, dynamics
from tests.arrays import along, by_scenario

PAPER = dynamics.defaults()
PEOPLE, MORTALITY = PAPER["population"], PAPER["mortality_table"]


@pytest.fixture(scope="module")
def runs():
    return dynamics.simulate(**dynamics.policies())


def test_results_are_labelled_as_a_projections_are(runs):
    assert runs.population.dims == ("age", "time", "group", "scenario")
    assert runs.nutrition.dims == runs.life_expectancy.dims == ("time", "group", "scenario")
    assert (runs.sex.item(), runs.step, runs.integration_step) == ("both", 1, 0.25)
    assert all({"units", "long_name"} <= set(result.attrs) for result in runs.values())
    assert runs.births.sel(time=2026).isnull().all()
    assert runs.births_per_year.notnull().all()
    np.testing.assert_allclose(runs.total.sel(time=1951), 361_088_000)


def test_the_defaults_are_run1_of_the_nine(runs):
    names = "RUN1 RUN1(1) RUN1(2) RUN2 RUN3 RUN4 RUN5 ST1 ST2"
    assert runs.scenario.values.tolist() == names.split()
    xr.testing.assert_identical(dynamics.simulate(), runs.sel(scenario="RUN1", drop=True))
    xr.testing.assert_identical(dynamics.simulate(), dynamics.simulate(**dynamics.defaults()))


def test_only_one_of_the_nine_leaves_the_income_shares_that_it_is_given():
    shares = [0.1, 0.2, 0.3, 0.4]
    nine = dynamics.simulate(**dynamics.policies(), income_shares=shares)
    xr.testing.assert_equal(
        nine.sel(scenario="RUN1", drop=True), dynamics.simulate(income_shares=shares)
    )


def test_editing_the_defaults_changes_no_later_run(runs):
    for array in [*dynamics.defaults().values(), *dynamics.policies().values()]:
        array *= 2
    xr.testing.assert_identical(dynamics.simulate(**dynamics.policies()), runs)


@pytest.mark.parametrize("name", ["population", "deaths", "tfr", "nutrition", "life_expectancy"])
def test_keep_and_times_change_no_number(runs, name):
    part = dynamics.simulate(**dynamics.policies(), keep=name, times=[2001, 1951, 2026])
    xr.testing.assert_identical(part, runs[[name]].sel(time=[1951, 2001, 2026]))


@pytest.mark.parametrize("method", ["rk4", "euler"])
def test_an_earlier_end_gives_the_same_rates_in_its_last_year(method):
    short = dynamics.simulate(end=1980, method=method).drop_vars(["births", "deaths"])
    whole = dynamics.simulate(method=method)[list(short)]
    xr.testing.assert_identical(short, whole.sel(time=slice(1980)))


def test_labels_are_matched_in_any_order_and_layout():
    backwards = slice(None, None, -1)
    order = dict.fromkeys(["age", "group", "time"], backwards)
    shuffled = {name: a.isel(order, missing_dims="ignore").T for name, a in PAPER.items()}
    xr.testing.assert_identical(dynamics.simulate(**shuffled), dynamics.simulate())


def test_dimensions_broadcast_and_points_may_vary_by_scenario():
    care, year = along(care=["low", "high"])([9, 21]), along(reform=[0, 1, 2])([1960, 1980, 2000])
    people = PEOPLE * along(size=[0, 1])([1, 0.5])

    def run(care, year, people):
        return dynamics.simulate(
            health_care={1951: 0.6, 1981: 8.5, 2001: care},
            later_income_shares=[0.25] * 4,
            redistribution_year=year,
            population=people,
        )

    one = run(care, year, people).sel(care="high", reform=2, size=1, drop=True)
    xr.testing.assert_identical(one, run(21, 2000, PEOPLE / 2))


def test_a_path_of_two_points_is_a_line():
    two, three = {1951: 1, 2001: 11}, {1951: 1, 1976: 6, 2001: 11}
    xr.testing.assert_allclose(
        dynamics.simulate(health_care=two), dynamics.simulate(health_care=three), rtol=1e-12
    )


def test_a_parabola_that_swings_wide_of_its_points_is_reported():
    # Through (1976, 6.4), (1980, 15) and (2026, 15), it is at 37.7 in 2003.
    points = {1951: 2, 1970: 4, 1976: 6.4, 1980: by_scenario([7, 15]), 2026: 15}
    with pytest.warns(LeslieWarning, match="1980 to 2026 swings .* 1 of 2 cases, .*scenario=1"):
        dynamics.simulate(health_care=points)
    with warnings.catch_warnings(action="error"):
        dynamics.simulate(health_care=points, end=1980)
        dynamics.simulate(health_care=leslie.policy.ramp(points, time=range(1951, 2027)))
        dynamics.simulate(health_care=dynamics.defaults()["health_care"])


def test_fertility_weights_without_years_hold_throughout():
    weights = dynamics.defaults()["fertility_weights"].sel(time=1969)
    xr.testing.assert_identical(
        dynamics.simulate(fertility_weights=weights),
        dynamics.simulate(fertility_weights=weights.expand_dims("time")),
    )


def test_a_step_may_be_taken_from_an_array_but_cannot_vary():
    steps = by_scenario([0.5, 1])
    assert dynamics.simulate(step=steps[0]).attrs["integration_step"] == 0.5
    with pytest.raises(InputError, match="step must be one number"):
        dynamics.simulate(step=steps)


def test_with_nobody_married_nobody_is_born():
    cube = dynamics.simulate(marriage_age=45)
    assert (cube.births_per_year == 0).all()
    assert (cube.couples_protected == 0).all()
    assert (cube.tfr == 6).all()


def test_a_scenario_at_the_fertility_floor_is_flagged_with_one_warning():
    effects = by_scenario([0.26419e-6, 0.6e-6, 0.7e-6])
    with pytest.warns(LeslieWarning, match="in 2 of 3 cases, first at scenario=1") as caught:
        cube = dynamics.simulate(birth_rate_effect=effects, times=1951)
    assert len(caught) == 1
    assert cube.fertility_floored.values.tolist() == [False, True, True]


def test_a_population_beyond_float64_is_reported():
    with pytest.warns(LeslieWarning, match="outgrows float64"):
        dynamics.simulate(population=PEOPLE * 1e299, protection=0, keep="total")


def test_nutrition_is_undefined_once_nobody_is_left():
    deadly = {"mortality_table": xr.ones_like(MORTALITY), "fertility_normal": 0, "protection": 0}
    with pytest.warns(LeslieWarning, match="A group dies out"):
        cube = dynamics.simulate(**deadly, method="euler", step=1, end=1952)
    assert cube.nutrition.isnull().all("group").values.tolist() == [False, True]


def test_indicators_take_flows_as_yearly(runs):
    found = leslie.indicators(runs).sel(scenario="RUN1")
    run1 = runs.sel(scenario="RUN1")
    at_instants = (run1.births_per_year / run1.total).sel(time=[1975, 1976]).mean()
    np.testing.assert_allclose(found.birth_rate.sel(time=1975), at_instants, rtol=1e-3)
    ages = run1.population.sum("group").sel(time=2001)
    old = ages.sel(age=65) / ages.sel(age=slice(15, 60)).sum()
    np.testing.assert_allclose(found.old_age_dependency.sel(time=2001), old)


def test_indicators_need_no_neighbouring_year():
    whole = leslie.indicators(dynamics.simulate()).sel(time=[1976, 2001])
    sparse = leslie.indicators(dynamics.simulate(times=[1976, 2001]))
    np.testing.assert_allclose(sparse.death_rate, whole.death_rate, equal_nan=False)


@pytest.mark.parametrize("streamed", [False, True])
def test_a_sweep_equals_one_call_and_can_be_saved(runs, tmp_path, streamed):
    path = tmp_path / "runs.nc"
    if streamed:
        leslie.sweep(dynamics.simulate, dynamics.policies(), block=4, path=path).close()
    else:
        leslie.save(leslie.sweep(dynamics.simulate, dynamics.policies(), block=4), path)
    loaded = leslie.load(path)
    for name, result in runs.items():
        np.testing.assert_array_equal(loaded[name], result, strict=True)
    assert loaded.scenario.values.tolist() == runs.scenario.values.tolist()
    assert loaded.step == 1


def test_arguments_backed_by_dask_stay_lazy(runs):
    lazy = dynamics.simulate(**dynamics.policies().chunk(scenario=4), mortality_table=MORTALITY)
    assert lazy.total.chunks
    xr.testing.assert_identical(lazy.compute(), runs)


def test_project_refuses_both_sexes_together(india):
    people = dynamics.simulate().population.sum("group")
    with pytest.raises(InputError, match="sex='both'"):
        leslie.project(
            people, fertility=india.fertility, mortality=india.mortality, start=1981, end=1986
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": 2}, "step is 2, which is too long to be stable"),
        ({"step": 0.3}, "step is 0.3, which does not divide a year. The nearest are 1/4 and 1/3"),
        ({"step": 0}, "step is 0"),
        ({"step": np.nan}, "step is nan"),
        ({"step": 1e-9}, "step is 1e-09: it cannot be below"),
        ({"method": "RK45"}, "method cannot be 'RK45'"),
        ({"end": 2000.5}, "The nearest are 2000 and 2001"),
        ({"end": 1900}, "before the start in 1951"),
        ({"times": 2030}, "times has 2030"),
        ({"keep": "migration"}, "keep cannot be 'migration'"),
        ({"income_shares": [0.1, 0.2, 0.3, 0.3]}, "sum of income_shares is 0.9: shares must sum"),
        (
            {"later_income_shares": by_scenario([1, 1.1]) * PAPER["income_shares"]},
            "sum of later_income_shares is 1.1 at scenario=1",
        ),
        ({"income_shares": [10, 20, 30, 40]}, "income_shares is 10 at group=1: .* divide by 100"),
        ({"income_shares": [by_scenario([0.1, 0.2]), 0.3, 0.3, 0.3]}, "needs four shares"),
        ({"income_shares": [0.5, 0.5]}, "needs four shares"),
        ({"income_shares": [0, 0.3, 0.3, 0.4]}, "at group=1: it must be above 0"),
        ({"fertility_weights": PAPER["fertility_weights"] / 2}, "sum of fertility_weights is 0.5"),
        (
            {"mortality_table": MORTALITY.assign_coords(life_expectancy=[20, 40, 30, 50, 60, 70])},
            "mortality_table is out of order: life_expectancy=30 follows 40",
        ),
        (
            {"health_effect_fed": along(health_ratio=[0, 1, 1])([1, 1.2, 1.3])},
            "health_effect_fed is out of order: health_ratio=1 follows 1",
        ),
        ({"health_effect_poor": along(health_ratio=[0])(1)}, "two or more"),
        ({"mortality_table": 1000 * MORTALITY}, "is 400 at age=0, life_expectancy=20"),
        ({"mortality_table": MORTALITY * by_scenario([1, 2])}, "cannot vary by scenario"),
        ({"female_ratio": PAPER["female_ratio"][1:]}, "female_ratio has no age=15"),
        ({"protection": {1975: 15}}, "protection is 15 at time=1975: .* divide by 100"),
        ({"protection": {}}, "protection: points must map years"),
        ({"protection": {"1975": 0.1}}, "protection: a year in points is '1975'"),
        ({"protection": xr.DataArray([0.1, 0.2], dims="time")}, "protection needs a dimension"),
        ({"gdp_growth": 5}, "gdp_growth is 5: .* divide by 100"),
        ({"gdp_growth": None}, "gdp_growth is a NoneType"),
        ({"gdp_growth": along(time=[1951])(0.05)}, "gdp_growth cannot vary by time"),
        ({"birth_rate_effect": 0.26419}, "birth_rate_effect is 0.26419"),
        ({"fertility_normal": by_scenario([6, np.nan])}, "fertility_normal is nan at scenario=1"),
        ({"famine_threshold": by_scenario([0.4, 1.2])}, "is 1.2 at scenario=1: .* adequate"),
        ({"population": PEOPLE.sum("group")}, "population needs a dimension 'group'"),
        ({"population": PEOPLE.where(PEOPLE.group != 3, 0)}, "at group=3: every group needs"),
        ({"population": PEOPLE.assign_coords(time=1981)}, "that of 1981, but the model starts"),
        ({"population": PEOPLE.assign_coords(age=range(0, 75, 5))}, "population has no age=1"),
    ],
)
def test_broken_input_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        dynamics.simulate(**changes)


def test_a_result_too_large_for_memory_is_refused():
    many = xr.DataArray(np.full(10_000, 6.0), dims="one")
    with pytest.raises(InputError, match="Store less with keep="):
        dynamics.simulate(fertility_normal=many, life_expectancy_normal=5 * many.rename(one="two"))
