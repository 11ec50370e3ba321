import numpy as np
import pytest
import xarray as xr

import leslie
from tests.arrays import along

YEARS = range(1981, 2041, 5)


def run(india, **changes):
    return leslie.project(**{**india, **changes}, start=1981, end=2041).total


@pytest.mark.parametrize("dim", ["year", "Year", "TIME", "period", "Jahr", "index", "dim_0"])
@pytest.mark.parametrize("name", ["fertility", "mortality", "fertility_scale", "migration"])
def test_a_path_along_another_word_for_time_is_warned_of(india, dim, name):
    path = along(**{dim: YEARS})(np.linspace(1, 0.5, 12))
    with pytest.warns(leslie.LeslieWarning, match=f"{name} varies along '{dim}', not 'time'") as w:
        found = run(india, **{name: india.get(name, 1) * path})
    assert (len(w), found.sizes[dim]) == (1, 12)


@pytest.mark.parametrize(
    "labels", [{"Sex": ["female", "male"]}, {"gender": [1, 2]}, {"who": ["M", "F"]}]
)
def test_a_population_along_another_word_for_sex_is_warned_of(india, labels):
    with pytest.warns(leslie.LeslieWarning, match="not 'sex'"):
        run(india, population=india.population * along(**labels)(1))
    with pytest.warns(leslie.LeslieWarning, match="not 'sex'"):
        leslie.life_table(india.mortality * along(**labels)(1))


def test_another_word_for_age_is_warned_of_or_named_in_the_error(india):
    with pytest.warns(leslie.LeslieWarning, match="migration varies along 'age_group', not 'age'"):
        run(india, migration=(india.population / 1000).rename(age="age_group"))
    with pytest.raises(leslie.InputError, match=r"rename\(\{'Age': 'age'\}\)"):
        run(india, population=india.population.rename(age="Age"))


def test_the_dynamics_model_warns_too():
    with pytest.warns(leslie.LeslieWarning, match="'year', not 'time'"):
        leslie.dynamics.simulate(fertility_normal=along(year=[1951, 1961])([6, 5]), end=1952)


@pytest.mark.parametrize(
    "labels",
    [{"year_scenario": YEARS}, {"target_year": YEARS}, {"draw": YEARS}, {"kind": ["m", "h"]}],
)
def test_other_dimensions_are_scenarios_without_a_word(india, labels):
    found = run(india, fertility_scale=along(**labels)(1))
    np.testing.assert_allclose(found.isel(time=-1) / 1e6, 1460, atol=0.5)


def test_years_are_harmless_beside_time_and_outside_a_run(india):
    assert "year" in run(india, fertility_scale=along(time=YEARS, year=[2019, 2024])(1)).dims
    tables = leslie.life_table(india.mortality * along(year=YEARS)(1))
    xr.testing.assert_equal(
        tables.ex.isel(year=0, drop=True), leslie.life_table(india.mortality).ex
    )


def test_years_beside_the_times_that_a_policy_added_are_warned_of(india):
    time = np.arange(1981, 2001, 5)
    path = xr.DataArray(np.linspace(1, 0.5, 4), {"year": time})
    fertility = leslie.policy.decay(india.fertility, 0.001, time=time) * path
    with pytest.warns(leslie.LeslieWarning, match="along 'year', not 'time'"):
        leslie.project(**dict(india) | {"fertility": fertility}, start=1981, end=2001)
