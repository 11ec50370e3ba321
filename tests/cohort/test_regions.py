"""Properties of linked regions, on random inputs."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import leslie
from leslie import policy
from tests.arrays import along, by_scenario, shares

AGES, YEARS, SEXES = [0, 5, 10, 15], [2020, 2025, 2030], ["female", "male"]
TIMINGS = ["even", "end", "end_with_births"]
seeds, counts = st.integers(0, 2**32), st.sampled_from([1, 2, 3, 7])
few = settings(max_examples=12)


class World:
    """Random inputs for some regions."""

    def __init__(self, seed, count):
        self.random, self.regions = np.random.default_rng(seed), [f"r{n}" for n in range(count)]
        cells = {"age": AGES, "time": YEARS, "sex": SEXES}
        self.inputs = {
            "population": self.draw(1000, age=AGES, sex=SEXES),
            "fertility": self.draw(0.3, age=AGES[1:], time=YEARS),
            "mortality": 0.001 + self.draw(0.1, **cells),
            "migration": self.draw(20, **cells),
            "sex_ratio": 1 + self.draw(0.2),
        }
        self.rate = self.draw(0.1, **cells, region_to=self.regions)

    def draw(self, most, **labels):
        labels["region"] = self.regions
        return along(**labels)(most * self.random.random([*map(len, labels.values())]))

    def run(self, rate=None, **changes):
        moves = {} if rate is None else {"moves": leslie.moves(rate=rate)}
        return leslie.project(**self.inputs | moves | changes, start=2020, end=2035)


def assert_close(found, expected, rtol=1e-13):
    xr.testing.assert_allclose(found, expected, rtol=rtol, atol=0, check_dim_order=False)


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("exposure", ["mean", "start"])
def test_with_no_flows_each_region_runs_alone(timing, exposure):
    world = World(1, 3)
    options = {"migration_timing": timing, "exposure": exposure}
    options["fertility"] = world.draw(0.3, age=AGES)
    cube, alone = world.run(0 * world.rate, **options), world.run(**options)
    assert_close(cube[list(alone)], alone)
    assert (cube[["arrivals", "departures"]].to_dataarray().sel(time=YEARS) == 0).all()


@few
@given(seeds, counts, st.sampled_from([1e-3, 1, 300, 1e12]), st.sampled_from(TIMINGS))
@pytest.mark.filterwarnings("ignore:More would emigrate", "ignore:rate has people move")
def test_books_balance_and_nothing_is_negative_at_any_rate(seed, count, times, timing):
    world = World(seed, count)
    leaving = 30 * (world.inputs["migration"] - 10)
    cube = world.run(times * world.rate, migration=leaving, migration_timing=timing)
    flows, scale = cube.sel(time=YEARS), float(cube.total.max())
    gain = flows.births - flows.deaths + flows.migration + flows.arrivals - flows.departures
    assert abs(cube.total.diff("time", label="lower") - gain).values.max() < 1e-12 * scale
    assert abs((flows.arrivals - flows.departures).sum("region")).max() < 1e-12 * scale
    assert all((each >= 0).all() for each in flows.drop_vars("migration").values())


@few
@given(seeds, counts)
def test_regions_with_equal_rates_add_up_to_one(seed, count):
    world = World(seed, count)
    same = {
        name: world.inputs[name].mean("region") for name in ("fertility", "mortality", "sex_ratio")
    }
    summed = {name: world.inputs[name].sum("region") for name in ("population", "migration")}
    whole = world.run(**same, **summed)
    assert_close(
        world.run(world.rate, **same)[list(whole)].sum("region", skipna=False), whole, 1e-12
    )


@few
@given(seeds, counts)
def test_the_order_of_labels_and_dimensions_does_not_matter(seed, count):
    world = World(seed, count)

    def shuffled(array):
        return array.isel({dim: world.random.permutation(n) for dim, n in array.sizes.items()}).T

    cube = world.run(shuffled(world.rate), **{k: shuffled(v) for k, v in world.inputs.items()})
    assert_close(cube.sel(region=world.regions), world.run(world.rate), 1e-12)


@pytest.mark.parametrize(("count", "times"), [(2, 1), (3, 300), (7, 1), (7, 30)])
def test_rates_are_the_probabilities_of_scipys_matrix_exponential(count, times):
    world = World(2, count)
    rates = times * world.rate.values
    half = expm(2.5 * (rates - rates.sum(axis=-2)[..., None] * np.eye(count)))
    chances = leslie.moves(
        probability=world.rate.copy(data=half[[1, 2, 3, 3]] @ half),
        newborn=world.rate.copy(data=half).sel(age=0, drop=True),
    )
    assert_close(world.run(times * world.rate), world.run(moves=chances), 1e-11)


def test_a_mover_has_half_of_each_regions_mortality():
    by_region = along(age=[0, 5, 10], region=["a", "b"])
    cube = leslie.project(
        by_region([[100, 0], [0, 0], [0, 0]]),
        fertility=along(age=[10])(0),
        survival=shares(by_region([0.81, 0.25])),
        moves=leslie.moves(probability=along(region_to="ab", region="ab")([[9, 0], [0.2, np.nan]])),
        start=0,
        end=5,
    )
    assert cube.population.sel(age=5, time=5).values == pytest.approx([80 * 0.81, 20 * 0.9 * 0.5])
    assert cube.arrivals.sel(time=0).values == pytest.approx([0, 18])
    assert cube.deaths.sel(time=0).values == pytest.approx([10 + 7.2, 9])


@pytest.mark.parametrize("count", [2, 7])
def test_a_scenario_has_the_same_bits_alone_as_in_a_batch(count):
    world = World(3, count)

    def run(level, other, **options):
        fertility = world.inputs["fertility"].isel(time=0, drop=True)
        return world.run(
            world.rate * level**3,
            fertility=policy.decay(fertility, other, time=YEARS),
            mortality=policy.mortality_decline(world.inputs["mortality"], level / 50, time=YEARS),
            **options,
        )

    levels, others = by_scenario(np.arange(19) / 4), along(other=[0, 1])([0.01, 0.02])
    cube = run(levels, others)
    assert cube.population.dims[:4] == ("age", "time", "sex", "region")
    for scenario in (0, 1, 18):
        alone = run(levels.values[scenario], 0.02)
        xr.testing.assert_equal(cube.isel(scenario=scenario, other=1, drop=True), alone)
    part = run(levels, others, keep=["total", "arrivals"], times=[2025, 2035], threads=1)
    xr.testing.assert_identical(part, cube[["total", "arrivals"]].sel(time=[2025, 2035]))


@pytest.mark.parametrize("name", ["fertility", "population", "migration", "mortality"])
def test_later_blocks_reuse_only_what_all_scenarios_share(name):
    world, levels = World(7, 3), by_scenario(np.linspace(0.5, 1, 35))
    world.inputs = {
        key: each.isel(time=0, missing_dims="ignore", drop=True)
        for key, each in world.inputs.items()
    }
    moves = leslie.moves(rate=world.rate.isel(time=0, drop=True))

    def run(level):
        inputs = world.inputs | {name: world.inputs[name] * level}
        return leslie.project(**inputs, moves=moves, start=2020, end=2060)

    xr.testing.assert_equal(run(levels).isel(scenario=-1, drop=True), run(1.0))


def test_policies_give_the_same_bits_as_their_arrays():
    world = World(4, 3)
    pace = world.draw(0.05, scenario=range(3))
    lazy = {
        name: policy.mortality_decline(world.inputs[name], pace, time=YEARS)
        for name in ["mortality"]
    }
    lazy["fertility"] = policy.decay(world.inputs["fertility"], pace, time=YEARS)
    cube = world.run(world.rate, **lazy)
    xr.testing.assert_equal(cube, world.run(world.rate, **{k: v + 0 for k, v in lazy.items()}))


def test_a_run_can_be_swept_and_left_lazy():
    pytest.importorskip("dask")
    world, levels = World(5, 3), by_scenario([0.5, 1, 2])
    cube = world.run(world.rate * levels)
    swept = leslie.sweep(
        lambda level: world.run(world.rate * level), leslie.grid(level=levels.values)
    )
    assert (swept.total.transpose(*cube.total.dims).values == cube.total.values).all()
    chunked = world.inputs["population"].chunk(region=1)
    moves = leslie.moves(rate=world.rate * levels).chunk(scenario=2)
    lazy = world.run(moves=moves, population=chunked)
    assert lazy.total.chunks is not None
    assert_close(lazy.compute(), cube, 0)


def test_indicators_count_the_movers_where_a_closing_total_is_not_stored():
    world = World(6, 2)
    cube = world.run(world.rate).drop_vars("population")
    expected = leslie.indicators(cube).growth_rate.sel(time=[2025])
    assert_close(leslie.indicators(cube.sel(time=[2025])).growth_rate, expected, 1e-10)
    assert leslie.indicators(cube.sel(time=[2025]).drop_vars("arrivals")).growth_rate.isnull().all()
