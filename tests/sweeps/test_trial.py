"""A sweep records a user's formulas, and the user cannot tell but by its speed."""

import tracemalloc

import numba
import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import leslie
from leslie import contraception, policy
from tests.arrays import along

INDIA = leslie.datasets.india_1981()
SEXES = along(sex=["female", "male"])
AGE, TIME = INDIA.fertility.age, along(time=range(1981, 2041, 5))(range(1981, 2041, 5))
MORTALITY = INDIA.mortality * SEXES([1, 1.2])
USUAL = {**INDIA, "population": INDIA.population * SEXES(1), "mortality": MORTALITY}
DRAWS = leslie.sample(100, seed=1, method="random", x=stats.uniform(0.1, 0.8))


def run(keep="total", **rates):
    return leslie.project(**USUAL | rates, start=1981, end=2041, keep=keep)


def phased(x):
    return x * np.minimum((TIME - 1981) / 30, 1)


RECORDED = {
    "postponement": lambda x: run(fertility=INDIA.fertility * np.exp(phased(x) * (AGE - 28) / 30)),
    "level": lambda x: run(fertility=INDIA.fertility * (1 - x / 50) ** (TIME - 1981)),
    "pandemic": lambda x: run(mortality=MORTALITY * xr.where(TIME == 2001, 1 + x * AGE / 60, 1)),
    "longer lives": lambda x: run(mortality=MORTALITY * (1 - phased(x))),
    "migration": lambda x: run(migration=1e5 * phased(x) * np.exp(-AGE / 20) * SEXES([1, 2])),
    "whole cube": lambda x: run(None, fertility=INDIA.fertility * (1 - phased(x) * (AGE > 30))),
    "survival": lambda x: run(
        mortality=None,
        survival=xr.Dataset({"survival": 1 - phased(x) * AGE / 100, "birth_survival": 1 - x / 9}),
    ),
    "own factor after a policy": lambda x: run(
        fertility=policy.decay(INDIA.fertility, x / 30, time=TIME) * special.expit(x * AGE)
    ),
    "policy after an own factor": lambda x: run(
        fertility=policy.marriage_age(
            policy.pattern(INDIA.fertility * np.exp(phased(x) * AGE / 30)), 16 + x, baseline=15.5
        )
    ),
    "path": lambda x: run(
        fertility=policy.family_planning(
            INDIA.fertility, policy.ramp({1981: 0.1, 2001: x}, time=TIME), time=TIME
        ),
        mortality=policy.life_expectancy(MORTALITY, 60 + 10 * phased(x)),
    ),
    "contraception": lambda x: run(
        fertility=contraception.with_users(INDIA.fertility, x, start_age=25, stop=(35 + x, x / 2))
    ),
    "a parameter of an outcome alone": lambda x: run(
        "retired", outcomes={"retired": lambda p: p.where(p.age > 60 * x).sum(["age", "sex"])}
    ),
    "feedback": lambda x: run(
        "old",
        migration=lambda people: x / 100 * people,
        outcomes={"old": lambda people: people.sel(age=60).sum("sex")},
    ),
}


def assert_close(cube, expected):
    for name in expected:
        found = cube[name].transpose(*expected[name].dims)
        np.testing.assert_allclose(found, expected[name], rtol=1e-12)


@pytest.mark.parametrize("name", RECORDED)
def test_a_recorded_model_gives_its_plain_results_in_any_blocks(name):
    model = RECORDED[name]
    assert leslie.explain(model, DRAWS).startswith("Everything was recorded")
    cube = leslie.sweep(model, DRAWS)
    assert_close(cube, model(**DRAWS))
    for options in ({"block": 37, "threads": 1}, {"block": 9, "threads": 3}):
        xr.testing.assert_identical(leslie.sweep(model, DRAWS, **options), cube)
    alone = leslie.sweep(model, DRAWS.isel(scenario=slice(3)), block=1)
    xr.testing.assert_identical(alone, cube.isel(scenario=slice(3)))


@pytest.mark.parametrize("name", [name for name in RECORDED if name != "whole cube"])
def test_no_array_by_age_time_and_scenario_is_built(name):
    scenarios = leslie.grid(x=np.linspace(0.1, 0.9, 20_000))
    leslie.sweep(RECORDED[name], scenarios)
    tracemalloc.start()
    leslie.sweep(RECORDED[name], scenarios)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 20_000 * AGE.size * TIME.size / 4


def test_a_wholly_recorded_model_is_called_once_for_all_and_is_not_checked():
    sizes = []
    leslie.sweep(lambda x: sizes.append(x.size) or RECORDED["postponement"](x), DRAWS)
    assert sizes == [16, 100]


@pytest.mark.parametrize(
    "finish",
    [
        lambda x: x.sel(time=2041),
        lambda x: x / 1e6,
        lambda x: x.assign(one=1, text=x.total.astype(str)),
    ],
)
def test_one_call_gives_the_cube_of_blocks_whatever_is_done_with_the_projection(finish):
    def model(x):
        return finish(RECORDED["postponement"](x))

    cube = leslie.sweep(model, DRAWS)
    xr.testing.assert_identical(cube, in_blocks := leslie.sweep(model, DRAWS, block=30))
    assert cube.dtypes == in_blocks.dtypes
    assert all(each.values.flags.writeable for each in cube.data_vars.values())


def test_pooling_after_a_projection_is_still_refused():
    def model(x):
        total = RECORDED["postponement"](x).total
        return total - total.mean("scenario")

    with pytest.raises(leslie.InputError, match="depends on the scenarios of its block"):
        leslie.sweep(model, DRAWS)


def test_a_set_too_large_to_hold_gives_the_same_cube(monkeypatch):
    def sweep():
        scenarios = leslie.sample(70_000, seed=1, method="random", x=stats.uniform(0.1, 0.8))
        return leslie.sweep(RECORDED["level"], scenarios)

    held = sweep()
    monkeypatch.setattr("leslie.scenarios.sampling.MOST_HELD", 0)
    xr.testing.assert_equal(sweep(), held)


@numba.njit
def doubled(values):
    return 2 * values


def in_place(x):
    fertility = INDIA.fertility * (1 - phased(x))
    fertility *= 0.9
    fertility.loc[{"age": 15}] = 0
    fertility.values[fertility.values > 0.2] = 0.2
    return run(fertility=fertility)


def by_type(x):
    return run(fertility_scale=x if isinstance(x.data, np.ndarray) else x / 2)


def after_the_run(x):
    cube = run(["population", "total"], fertility=INDIA.fertility * (1 - phased(x)))
    return (x * cube.population.sum("age") / cube.total).to_dataset(name="share")


PATHS = along(time=TIME.values, scenario=range(100))(np.random.default_rng(0).random((12, 100)))
OTHERS = {
    "in place": in_place,
    "by type": by_type,
    "after the run": after_the_run,
    "numba": lambda x: run(fertility_scale=x.copy(data=doubled(x.data))),
    "scipy": lambda x: run(fertility_scale=xr.apply_ufunc(stats.norm.cdf, phased(x))),
    "branch": lambda x: run(fertility_scale=x if (x < 1).all() else 1),
    "by label": lambda x: run(fertility=INDIA.fertility * PATHS.sel(scenario=x.scenario) * x),
    "a later start": lambda x: run(
        fertility=policy.decay(INDIA.fertility, x / 30, time=range(1971, 2041, 5))
    ),
    "across a change of rule": lambda x: run(
        mortality=policy.life_expectancy(MORTALITY, 10 + 60 * x)
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_model_that_needs_plain_arrays_gives_what_a_direct_call_gives(name):
    cube = leslie.sweep(OTHERS[name], DRAWS)
    assert_close(cube, OTHERS[name](**DRAWS))
    xr.testing.assert_identical(leslie.sweep(OTHERS[name], DRAWS, block=23), cube)


@pytest.mark.parametrize("block", [None, 1, 8])
def test_thresholds_on_round_powers_and_logarithms_fall_where_numpy_has_them(block):
    def model(x):
        passed = (TIME - 1981) ** x >= 400
        return run(fertility_scale=xr.where(passed, 0.5, 1) * np.floor(np.log10(500 * x)) / 3)

    scenarios = leslie.grid(x=[*np.linspace(1, 1.9, 20), 2, 2.5, 2.6, 2.7])
    assert_close(leslie.sweep(model, scenarios, block=block), model(**scenarios))


def test_explain_names_the_operation_and_its_line():
    def model(x):
        wave = np.sin(phased(x))
        return run(fertility_scale=1 + wave)

    report = leslie.explain(model, DRAWS)
    assert "- sin in test_trial.py" in report
    assert "wave = np.sin(phased(x))" in report
    assert "raised TypingError" in leslie.explain(OTHERS["numba"], DRAWS)
    assert "no projection" in leslie.explain(lambda x: 2 * x, DRAWS)


POOLED = {
    "mean": lambda x: x / x.mean(),
    "first": lambda x: 1 + x - x[0],
    "length": lambda x: x / x.size,
    "position": lambda x: x * xr.DataArray(np.arange(x.size), dims="scenario") / 100,
}


@pytest.mark.parametrize("scenarios", [DRAWS, leslie.grid(x=np.repeat([0, 0.1, 0.2], 40))])
@pytest.mark.parametrize("name", POOLED)
def test_pooling_before_a_projection_is_still_refused(name, scenarios):
    with pytest.raises(leslie.InputError, match="depends on the scenarios of its block"):
        leslie.sweep(lambda x: run(fertility_scale=POOLED[name](x).fillna(1)), scenarios)


@pytest.mark.parametrize("scenarios", [DRAWS, leslie.grid(x=np.repeat([0, 0.1, 0.2], 40))])
def test_a_projection_with_its_own_random_numbers_is_still_warned_of(scenarios):
    random = np.random.default_rng(0)
    with pytest.warns(leslie.LeslieWarning, match="own random numbers"):
        leslie.sweep(lambda x: run(fertility_scale=x * random.random()), scenarios)


@pytest.mark.parametrize("name", ["fertility", "mortality", "fertility_scale"])
def test_a_fault_late_in_a_recorded_sweep_is_named(name):
    scenarios = leslie.grid(x=np.r_[np.linspace(0.1, 1, 9000), 1.3, 1, 1])
    with pytest.raises(leslie.InputError, match=f"{name} is -.*scenario=9000, time=2006"):
        leslie.sweep(lambda x: run(**{name: USUAL.get(name, 1) * (1.01 - phased(x))}), scenarios)


def test_a_resumed_sweep_goes_on_in_the_same_way(tmp_path):
    def model(x):
        if 70 in x.scenario and not (tmp_path / "mended").exists():
            raise RuntimeError
        return RECORDED["postponement"](x)

    with pytest.raises(RuntimeError):
        leslie.sweep(model, DRAWS, path=tmp_path / "cube.nc", block=10, threads=1)
    (tmp_path / "mended").touch()
    with leslie.sweep(model, DRAWS, path=tmp_path / "cube.nc") as cube:
        np.testing.assert_array_equal(cube.total, leslie.sweep(model, DRAWS).total)


def test_blocks_are_as_long_as_what_a_model_holds_allows():
    ages, years = along(age=range(81))(range(81)), along(time=range(60))(range(60))
    given = {"population": 1 + 0 * ages, "fertility": 0.05 + 0 * ages[15:50], "keep": "total"}

    def single_years(x):
        rates = x.copy(data=x.values) * (0.01 + ages / 1e3) * (1 + years / 100)
        sizes.append(x.size)
        return leslie.project(**given, mortality=rates, start=0, end=60)

    def step_by_step(x):
        sizes.append(x.size)
        for year in range(3):
            cube = leslie.project(**given, mortality=x * (1 + ages) / 1e3, start=year, end=year + 1)
        return cube

    sizes = []
    leslie.sweep(single_years, leslie.grid(x=np.linspace(0.5, 1, 5000)), threads=1)
    assert max(sizes) * 8 * 81 * 60 <= 2**25
    leslie.sweep(step_by_step, leslie.grid(x=np.linspace(0.5, 1, 30_000)), threads=1)
    assert max(sizes) == 30_000 - 16
