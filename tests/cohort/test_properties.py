"""What holds for any inputs to `project`."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leslie
from tests.arrays import along, shares
from tests.cohort import dense

pytestmark = pytest.mark.filterwarnings("ignore:More would emigrate")


@st.composite
def runs(draw, migration=True, scenarios=(1, 3, 16, 37)):
    """Arguments for `project`. Each array varies along a random choice of its dimensions."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    width, steps = draw(st.sampled_from([0.5, 1, 5])), draw(st.integers(2, 6))
    labels = {
        "age": width * np.arange(draw(st.integers(2, 9))),
        "time": 2000 + width * np.arange(steps),
        "sex": ["female", "male"][: draw(st.integers(1, 2))],
        "scenario": range(draw(st.sampled_from(scenarios))),
    }

    def array(low, high, needed, optional):
        dims = needed + [dim for dim in optional if draw(st.booleans())]
        coords = {dim: labels[dim] for dim in draw(st.permutations(dims))}
        return along(**coords)(random.uniform(low, high, [len(v) for v in coords.values()]))

    first = draw(st.integers(0, len(labels["age"]) - 1))
    moving = migration and draw(st.booleans())
    return {
        "population": array(0, 1000, ["age", "sex", "scenario"], []),
        "fertility": array(0, 0.4, ["age"], ["time", "scenario"]).isel(age=slice(first, None)),
        "survival": shares(
            array(0, 1, ["age"], ["time", "sex", "scenario"]),
            array(0, 1, [], ["time", "sex", "scenario"]),
        ),
        "migration": array(-400, 400, ["age", "sex"], ["time", "scenario"]) if moving else None,
        "fertility_scale": array(0, 2, [], ["time", "scenario"]),
        "sex_ratio": draw(st.sampled_from([0, 1.05])),
        "start": 2000,
        "end": 2000 + width * steps,
        "exposure": draw(st.sampled_from(["mean", "start"])),
        "migration_timing": draw(st.sampled_from(["even", "end", "end_with_births"])),
    }


def one_scenario(arguments, scenario):
    return {
        name: value.isel(scenario=scenario, missing_dims="ignore")
        if hasattr(value, "dims")
        else value
        for name, value in arguments.items()
    }


@given(runs())
def test_books_balance_and_nothing_goes_negative(arguments):
    cube = leslie.project(**arguments)
    expected = (cube.total + cube.births - cube.deaths + cube.migration).values[:-1]
    np.testing.assert_allclose(cube.total.values[1:], expected, rtol=1e-12, atol=1e-8)
    np.testing.assert_allclose(cube.total, cube.population.sum(["age", "sex"]), rtol=1e-13)
    assert all(cube[name].min() >= 0 for name in ("population", "total", "births", "deaths"))


@given(runs(migration=False))
def test_total_is_conserved_without_births_deaths_or_migration(arguments):
    immortal = xr.ones_like(arguments["survival"])
    cube = leslie.project(**arguments | {"survival": immortal, "fertility_scale": 0})
    start = arguments["population"].sum(["age", "sex"])
    np.testing.assert_allclose(cube.total / start, 1, rtol=1e-13)
    assert cube.deaths.max() == 0


@given(runs(migration=False), st.floats(0, 5))
def test_result_is_linear_in_the_starting_population(arguments, weight):
    one = arguments.pop("population")
    other = one.roll(age=1) ** 0.5
    parts = [leslie.project(start, **arguments) for start in (one, other, one + weight * other)]
    xr.testing.assert_allclose(parts[0] + weight * parts[1], parts[2], rtol=1e-12, atol=1e-9)


@given(runs())
def test_a_batch_equals_its_scenarios_run_singly(arguments):
    cube = leslie.project(**arguments)
    for scenario in {0, cube.sizes["scenario"] // 2, cube.sizes["scenario"] - 1}:
        single = leslie.project(**one_scenario(arguments, scenario))
        xr.testing.assert_identical(single, cube.isel(scenario=scenario))


@given(runs(scenarios=[1]))
def test_kernel_equals_dense_matrix_products(arguments):
    arguments = one_scenario(arguments, 0)
    cube = leslie.project(**arguments)
    zeros = xr.zeros_like(cube.population.isel(time=slice(-1))).transpose("time", "sex", "age")
    fertility = arguments["fertility"].reindex(age=cube.age, fill_value=0)
    migration = 0 if arguments["migration"] is None else arguments["migration"]
    expected = dense.project(
        arguments["population"].transpose("sex", "age").values,
        (zeros + fertility * arguments["fertility_scale"]).values[:, 0],
        (zeros + arguments["survival"]["survival"]).values,
        (zeros + arguments["survival"]["birth_survival"]).values[..., 0],
        (zeros + migration).values,
        width=cube.attrs["step"],
        **{name: arguments[name] for name in ("sex_ratio", "exposure", "migration_timing")},
    )
    np.testing.assert_allclose(
        cube.population.transpose("time", "sex", "age"), expected, 1e-12, 1e-9
    )


@given(runs(migration=False))
def test_matrix_carries_the_females_through_a_step(arguments):
    cube = leslie.project(**arguments | {"fertility_scale": None})
    rates = {name: arguments[name] for name in ("fertility", "survival", "sex_ratio", "exposure")}
    matrix = leslie.matrix(**rates).isel(time=0, missing_dims="ignore")
    women = cube.population.sel(sex="female")
    stepped = (matrix * women.isel(time=0)).sum("age").transpose("age_to", "scenario")
    np.testing.assert_allclose(stepped, women.isel(time=1), rtol=1e-12)


@given(runs())
def test_two_half_runs_equal_one_whole(arguments):
    whole = leslie.project(**arguments)
    middle = whole.time[whole.sizes["time"] // 2]
    first = leslie.project(**arguments | {"end": middle})
    second = leslie.project(**arguments | {"population": first.population, "start": middle})
    xr.testing.assert_identical(second, whole.sel(time=slice(middle, None)))


@given(runs(), st.sampled_from(["population", "total", "births", "deaths", "migration"]))
def test_keep_and_times_choose_from_the_same_results(arguments, name):
    whole = leslie.project(**arguments)
    part = leslie.project(**arguments, keep=name, times=whole.time[1::2])
    xr.testing.assert_identical(part, whole[[name]].isel(time=slice(1, None, 2)))


@given(runs(migration=False), st.integers(0, 8))
def test_the_renewal_equation_gives_the_totals_of_the_cohort_step(arguments, oldest):
    paths = arguments["fertility_scale"] * arguments["population"].sum(["age", "sex"]) / 1000
    shared = one_scenario(arguments, 0)
    shared["fertility"] = arguments["fertility"][{"age": slice(oldest + 1)}]
    whole = leslie.project(**shared | {"fertility_scale": paths})
    shared |= {"keep": ["total", "births"], "times": whole.time[1:]}
    part = leslie.project(**shared | {"fertility_scale": paths})
    xr.testing.assert_allclose(
        part, whole[["total", "births"]].isel(time=slice(1, None)), rtol=1e-14, atol=0
    )
    single = leslie.project(**one_scenario(shared | {"fertility_scale": paths}, -1))
    np.testing.assert_array_equal(single.to_array(), part.isel(scenario=-1).to_array())


@pytest.mark.parametrize("varying", ["", "a", "b", "c", "bc", "abc"])
@pytest.mark.parametrize("end", [1981, 1986, 2041])
def test_the_renewal_equation_is_the_same_whichever_scenarios_share_fertility(india, varying, end):
    random, sizes = np.random.default_rng(0), {"a": 2, "b": 3, "c": 37}
    scale = xr.DataArray(random.uniform(0.5, 1, (2, 3, 37)), dims=list(sizes))
    shape = random.uniform(0.5, 1, (india.fertility.size, *(sizes[dim] for dim in varying)))
    fertility = india.fertility * xr.DataArray(shape, dims=["age", *varying])
    given = {**india, "fertility": fertility, "fertility_scale": scale, "start": 1981, "end": end}
    part = leslie.project(**given, keep=["total", "births"])
    xr.testing.assert_allclose(part, leslie.project(**given)[list(part)], rtol=1e-14, atol=0)
    last = dict.fromkeys(sizes, -1)
    one = {"fertility": fertility.isel(last, missing_dims="ignore"), "fertility_scale": scale[last]}
    xr.testing.assert_equal(leslie.project(**given | one, keep=list(part)), part[last])


@pytest.mark.parametrize("fault", [np.nan, np.inf, -0.1])
@pytest.mark.parametrize(("time", "scenario"), [(1981, 0), (2036, 40_002)])
def test_the_renewal_equation_names_a_broken_scale(india, fault, time, scenario):
    scale = along(time=range(1981, 2041, 5), scenario=range(40_003))(1.0)
    scale.loc[time, scenario] = fault
    with pytest.raises(leslie.InputError, match=f"scale is .* time={time}, scenario={scenario}:"):
        leslie.project(**india, fertility_scale=scale, start=1981, end=2041, keep="total")


@pytest.mark.parametrize("threads", [1, 2])
def test_of_two_faults_the_same_is_named_on_any_threads(india, threads):
    scale = xr.DataArray(np.full(100_000, -1.0), dims="total")
    with pytest.raises(leslie.InputError, match="fertility_scale is -1"):
        leslie.project(
            **india, fertility_scale=scale, start=1981, end=2041, keep="total", threads=threads
        )


def test_a_broken_scale_is_refused_in_a_run_of_no_steps(india):
    with pytest.raises(leslie.InputError, match="fertility_scale is -1"):
        leslie.project(**india, fertility_scale=-1, start=1981, end=1981, keep="total")


@pytest.mark.parametrize("varying", ["a", "b", "a b", "a time", "b time", "a b time sex"])
@pytest.mark.parametrize("end", [0, 3])
def test_life_tables_built_inside_a_run_are_those_of_survival(varying, end):
    axes = {"a": range(2), "b": range(530), "time": range(3), "sex": ["male", "female"]}
    dims = {dim: labels for dim, labels in axes.items() if dim in varying.split()}
    random, shape = np.random.default_rng(0), (9, *map(len, dims.values()))
    mortality = along(age=range(9), **dims)(random.lognormal(-2, 1.5, shape))  # Some are over 2.
    given = {
        "population": along(age=range(7), sex=["female", "male"], a=axes["a"], b=axes["b"])(10),
        "fertility": along(age=[2, 3])(0.9),
        "migration": 3,
        "start": 0,
        "end": end,
    }
    expected = leslie.project(**given, survival=leslie.survival(mortality, age=range(7)))
    xr.testing.assert_identical(leslie.project(**given, mortality=mortality), expected)


def test_life_tables_along_the_shorter_dimensions_are_built_and_checked_in_pieces():
    axes = {"age": range(50), "time": range(20), "a": range(19), "b": range(21)}
    mortality = along(**axes)(np.random.default_rng(0).uniform(0, 0.1, (50, 20, 19, 21)))
    given = {"population": along(age=range(50), c=range(22))(10), "fertility": along(age=[20])(2.0)}
    given |= {"start": 0, "end": 20, "keep": "total", "threads": 3}
    expected = leslie.project(**given, survival=leslie.survival(mortality))
    xr.testing.assert_identical(leslie.project(**given, mortality=mortality), expected)
    mortality[7, 19, 18, 20] = -1
    with pytest.raises(leslie.InputError, match="is -1 at age=7, time=19, a=18, b=20"):
        leslie.project(**given, mortality=mortality)


def test_a_result_shares_no_attributes_with_its_inputs(india):
    labels = {"scenario": [0, 1], "cost": ("scenario", [3, 4])}
    scale = xr.DataArray([1.0, 2.0], labels, "scenario")
    cube = leslie.project(**india, fertility_scale=scale, start=1981, end=1991)
    for result in cube, leslie.policy.decay(india.fertility, scale / 100, time=[1981, 1986]):
        result["scenario"].attrs["note"] = result["cost"].attrs["note"] = "changed"
    assert scale["scenario"].attrs == scale["cost"].attrs == {}


@given(runs(scenarios=[37]), st.integers(1, 40), st.integers(1, 3))
def test_block_size_and_threads_of_a_sweep_change_no_bit(arguments, block, threads):
    def model(index):
        return leslie.project(**one_scenario(arguments, index.values))

    cube = leslie.sweep(model, leslie.grid(index=range(37)), block=block, threads=threads)
    xr.testing.assert_equal(cube.drop_vars("index"), leslie.project(**arguments))


@pytest.mark.parametrize("threads", [2, 5])
def test_thread_count_changes_no_bit(india, threads):
    scale = xr.DataArray(np.random.default_rng(0).uniform(0.5, 1.5, (3, 9001)), dims=("a", "b"))
    rates = {"fertility": india.fertility, "mortality": india.mortality * scale}
    one, many = (
        leslie.project(india.population, **rates, start=1981, end=2041, threads=count)
        for count in (1, threads)
    )
    xr.testing.assert_identical(one, many)
    assert many.total.dims == ("time", "a", "b")


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("outer", [1, 2])
def test_scales_that_are_crossed_with_fertility_give_the_bits_of_single_runs(india, outer, by_time):
    random, years = np.random.default_rng(0), np.arange(1981, 2041, 5)
    axes = {"a": range(outer), "b": range(3), **({"time": years} if by_time else {})}
    scale = along(**axes)(random.uniform(0.5, 1, [len(labels) for labels in axes.values()]))
    rate = along(a=range(outer), c=range(37))(random.uniform(0, 0.03, (outer, 37)))

    def run(scale, rate):
        fertility = leslie.policy.decay(india.fertility, rate, time=years)
        given = {**india, "fertility": fertility, "fertility_scale": scale}
        return leslie.project(**given, start=1981, end=2041, keep=["total", "births"])

    cube = run(scale, rate)
    for a, b, c in [(0, 0, 0), (outer - 1, 1, 36), (0, 2, 17)]:
        alone = run(scale.sel(a=a, b=b), rate.sel(a=a, c=c))
        xr.testing.assert_equal(cube.sel(a=a, b=b, c=c), alone)
