from decimal import Decimal

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leslie
from leslie import stable
from leslie.machine.threads import thread_limit
from tests.arrays import along, by_age

GRIDS = {
    "five-year": np.arange(15, 50, 5),
    "one-year": np.arange(15, 50),
    "five-year from birth": np.arange(0, 101, 5),
    "one-year from birth": np.arange(101),
    "quarter-year": np.arange(12, 50, 0.25),
    "out of step with birth": np.arange(12, 50, 5),
    "uneven": np.array([0, 1, 5, 15, 18, 20, 30, 45]),
}


def miss(schedule, ages, rate):
    """How far a rate is from the root: one Newton step, in 28 digits."""
    midpoints = ages + np.diff(ages, append=2 * ages[-1] - ages[-2]) / 2
    terms = [
        (Decimal(float(age)), Decimal(births) * (-Decimal(rate) * Decimal(float(age))).exp())
        for age, births in zip(midpoints, schedule, strict=True)
        if births
    ]
    total = sum(term for _, term in terms)
    return abs(float(total.ln() * total / sum(age * term for age, term in terms)))


def awkward(ages, count):
    """Humps, spikes and cliffs, with NRRs from 1e-6 to 1e6."""
    random, shape = np.random.default_rng(3), (len(ages), count)
    values = random.random(shape) ** random.choice([1, 5, 60], count)
    values *= random.random(shape) < random.choice([0, 0.1, 1], count)
    values[random.integers(len(ages), size=count), range(count)] += 0.01
    nrr = 10 ** (random.uniform(-6, 6, count) * random.choice([1e-6, 0.1, 1], count))
    nrr[:2] = 1e-6, 1e6
    return along(age=ages, scenario=range(count))(values * nrr / values.sum(axis=0))


@pytest.mark.parametrize("ages", GRIDS.values(), ids=GRIDS)
def test_the_root_is_right_to_1e_12_for_any_nrr_and_shape(ages):
    schedules = awkward(ages, 150)
    rates = stable.growth_rate(schedules).values
    assert max(map(miss, schedules.values.T, [ages] * 150, rates)) < 1e-12


@given(
    shape=st.lists(st.just(0) | st.floats(1e-9, 1), min_size=2, max_size=40).filter(any),
    log_nrr=st.floats(-13.8, 13.8).filter(lambda x: abs(x) > 1e-12),
    width=st.sampled_from([1, 5]),
    first=st.sampled_from([0, 15]),
)
def test_the_root_solves_the_equation_and_has_the_sign_of_log_nrr(shape, log_nrr, width, first):
    schedule = by_age(np.exp(log_nrr) * np.array(shape) / sum(shape), width, first)
    rate = stable.growth_rate(schedule).item()
    assert miss(schedule.values, schedule.age.values, rate) < 1e-12
    assert np.sign(rate) == np.sign(log_nrr)


@pytest.mark.parametrize("nrr", [5e-324, 1e-300, 1e-6, 1, 1e6, 1e300])
@pytest.mark.parametrize("age", [0, 30, 100])
def test_one_fertile_age_gives_log_nrr_over_that_age(nrr, age):
    schedule = by_age(np.where(np.arange(101) == age, nrr, 0), width=1)
    assert stable.growth_rate(schedule).item() == pytest.approx(np.log(nrr) / (age + 0.5), 1e-13)


def test_uttar_pradesh_grows_faster_than_the_papers_approximation():
    rate = stable.growth_rate(leslie.datasets.uttar_pradesh().net_maternity)
    assert rate.item() == pytest.approx(0.037529, abs=5e-7)
    assert (rate.name, rate.units) == ("growth_rate", "1/year")


def test_a_root_does_not_depend_on_neighbours_threads_or_layout():
    schedules = awkward(GRIDS["five-year"], 30_001)
    with thread_limit(1):
        expected = stable.growth_rate(schedules)
    order = np.random.default_rng(0).permutation(30_001)
    with thread_limit(3):
        shuffled = stable.growth_rate(schedules.isel(scenario=order, age=slice(None, None, -1)))
    xr.testing.assert_identical(shuffled, expected.isel(scenario=order))
    turned = schedules.T.copy(data=np.ascontiguousarray(schedules.values.T))
    xr.testing.assert_identical(stable.growth_rate(turned), expected)
    for scenario in range(20):
        assert stable.growth_rate(schedules.isel(scenario=scenario)) == expected[scenario]


@pytest.mark.parametrize("dtype", [int, np.float32])
def test_other_number_types_give_the_same_root(dtype):
    schedule = by_age([1, 2, 0, 1], first=15)
    assert stable.growth_rate(schedule.astype(dtype)) == stable.growth_rate(schedule)


def test_a_schedule_with_no_births_is_nan_and_spoils_no_other():
    schedules = along(age=[15, 20], scenario=["a", "b", "c"])([[2, 0, 0], [0, 0, 3]])
    with pytest.warns(leslie.LeslieWarning, match="1 of 3 cases, first at scenario=b") as caught:
        rates = stable.growth_rate(schedules)
    assert len(caught) == 1
    np.testing.assert_allclose(rates, [np.log(2) / 17.5, np.nan, np.log(3) / 22.5], rtol=1e-13)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, -1e-9])
@pytest.mark.parametrize("grid", ["five-year", "uneven"])
def test_one_broken_cell_in_ten_thousand_scenarios_is_named(value, grid):
    schedules = along(age=GRIDS[grid], scenario=range(10_000))(0.2).copy()
    schedules.loc[20, 9_876] = value
    with pytest.raises(leslie.InputError, match=f"is {value:g} at age=20, scenario=9876"):
        stable.growth_rate(schedules)


def test_one_age_group_has_no_midpoint():
    with pytest.raises(leslie.InputError, match="one age group"):
        stable.growth_rate(by_age([2], first=20))


def test_a_dask_input_stays_lazy():
    schedules = awkward(GRIDS["five-year"], 50)
    lazy = stable.growth_rate(schedules.chunk(scenario=20))
    assert lazy.chunks == ((20, 20, 10),)
    xr.testing.assert_identical(lazy.compute(), stable.growth_rate(schedules))


@pytest.mark.parametrize(
    "solve",
    [
        stable.growth_rate,
        lambda rates: leslie.contraception.required_users(rates, growth_rate=0, start_age=20),
        lambda rates: leslie.contraception.staged_uptake(rates, ages=[25], shares=[0.5]),
    ],
)
def test_fertility_is_not_taken_for_net_maternity(solve):
    with pytest.raises(leslie.InputError, match=r"stable\.net_maternity\(fertility, mortality\)"):
        solve(leslie.datasets.india_1981().fertility)
