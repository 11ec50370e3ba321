import numpy as np
import pytest
import xarray as xr
from scipy import stats

from leslie import InputError, forecast
from leslie.forecast.autoregression import posterior

YEARS = np.arange(1950, 2020, 5)
PEOPLE = xr.DataArray(np.full(15, 1e6), {"time": [*YEARS, 2020]})
MOVED = xr.DataArray(2e4 + 1e3 * np.sin(2.0 * np.arange(14)), {"time": YEARS})


def paths(history=MOVED, population=PEOPLE, **options):
    return forecast.migration(
        history, population, **{"end": 2050, "draws": 50, "seed": 1} | options
    )


def test_the_level_integrates_out_as_in_a_joint_normal():
    series, memory, sd, level, spread = np.array([1.3, 1.5, 1.4, 1.7, 1.6]), 0.7, 0.1, 1.9, 0.3
    surprise = series[1:] - memory * series[:-1] - (1 - memory) * level
    covariance = sd**2 * np.eye(4) + ((1 - memory) * spread) ** 2
    gain = np.linalg.solve(covariance, np.full(4, (1 - memory) * spread**2))
    expected = [
        stats.multivariate_normal(cov=covariance).logpdf(surprise) + 2 * np.log(2 * np.pi),
        level + gain @ surprise,
        spread * np.sqrt(1 - (1 - memory) * gain.sum()),
    ]
    np.testing.assert_allclose(posterior(series, memory, sd, level, spread), expected)


def test_the_fit_finds_the_values_that_a_world_was_made_with():
    random, places = np.random.default_rng(0), 150
    level, memory = random.normal(0.01, 0.02, places), random.uniform(size=places)
    sd = 0.01 / np.sqrt(random.gamma(2, 1 / 2, places))
    rates = [level]
    for _ in YEARS:
        rates.append(level + memory * (rates[-1] - level) + random.normal(0, sd))
    history = xr.DataArray(1e6 * np.expm1(rates[1:]), {"time": YEARS}, ("time", "place"))
    world = forecast.fit_migration(history, PEOPLE)
    assert world.migration_level == pytest.approx(0.01, abs=0.005)
    assert world.migration_level_sd == pytest.approx(0.02, rel=0.2)
    assert world.migration_shock_sd == pytest.approx(0.01, rel=0.15)
    assert world.migration_shock_shape == pytest.approx(2, rel=0.4)


def test_a_steady_flow_goes_on_and_an_erratic_one_is_shrunk_towards_the_world():
    steady = paths(draws=2000)
    assert (steady.dims, steady.units) == (("time", "scenario"), "persons")
    assert steady[0].median() == pytest.approx(2e4, rel=0.1)
    erratic = paths(MOVED + 1e5 * (-1) ** np.arange(14), draws=2000)
    assert abs(erratic[-1].median()) < 1e4


def test_no_more_can_leave_than_are_there():
    assert paths(-10 * MOVED * (YEARS % 3), end=2200, draws=2000).cumsum("time").min() > -1e6 - 1e-3


def test_counts_by_age_and_sex_are_added_up_and_the_future_is_not_read():
    halves = xr.DataArray([0.5, 0.5], {"sex": ["female", "male"]})
    later = xr.concat([PEOPLE, xr.DataArray([np.nan], {"time": [2025]})], "time")
    found = paths(
        MOVED * halves, later * halves * halves.rename(sex="age").assign_coords(age=[0, 5])
    )
    xr.testing.assert_identical(found, paths())


def test_without_a_last_count_the_migrants_are_added_to_the_one_before():
    ratio = paths(population=PEOPLE[:-1]) / paths()
    np.testing.assert_allclose(ratio, 1 + MOVED[-1].item() / 1e6)


def test_a_history_of_no_migration_leaves_little():
    assert abs(paths(0 * MOVED, draws=1000)[0].quantile([0.1, 0.9])).max() < 5e3


@pytest.mark.parametrize(
    ("history", "population", "message"),
    [
        (MOVED.assign_coords(time=range(2006, 2020)), PEOPLE, r"five years.*\.sum\(\)"),
        (MOVED.where(YEARS != 1980), PEOPLE, "nan at time=1980"),
        (MOVED[:2], PEOPLE, "too short"),
        (MOVED, PEOPLE[1:], "population has no time=1950"),
        (MOVED, 0 * PEOPLE, "population is 0"),
        (MOVED, PEOPLE / 1000, "Both must be in persons"),
        (-100 * MOVED, PEOPLE, "too many"),
    ],
)
def test_broken_input_is_refused(history, population, message):
    with pytest.raises(InputError, match=message):
        paths(history, population)


def test_one_history_of_migrants_is_not_given_to_each_of_several_places():
    history = xr.DataArray([10.0, 20, 15], {"time": [2005, 2010, 2015]})
    people = xr.DataArray(np.full((3, 2), 1000.0), {"time": history.time, "region": ["N", "S"]})
    with pytest.raises(InputError, match="must vary by region"):
        forecast.migration(history, people, end=2030, draws=2, seed=1)
