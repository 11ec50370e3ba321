import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leslie
from leslie import stable
from tests.arrays import by_age, by_scenario


def projected_momentum(population, fertility, mortality):
    scaled = stable.replacement(fertility, mortality)
    total = leslie.project(
        population, fertility=scaled, mortality=mortality, start=0, end=4000, times=[0, 4000]
    ).total
    return total[-1] / total[0]


def test_western_asia_matches_the_textbook(textbook):
    case = textbook["western_asia_1995_momentum"]
    given, published = case["inputs"], case["published"]
    females = by_age([*given["females"], given["females_all_ages"] - sum(given["females"])])
    table = xr.Dataset({"Lx": by_age([*given["nLx"], given["e0"] - sum(given["nLx"])])})
    rates = {"fertility": by_age(given["maternity"]), "mortality": table, "sex_ratio": 0}
    found = stable.analyse(**rates)
    assert found.nrr == pytest.approx(published["nrr"], abs=5e-6)
    assert found.cohort_generation_time == pytest.approx(published["mean_age_stationary"], abs=5e-6)
    assert stable.momentum(females, **rates) == pytest.approx(
        published["female_momentum"], abs=1e-6
    )


@given(
    people=st.lists(st.floats(1, 1e6), min_size=13, max_size=13),
    shape=st.lists(st.floats(0.01, 0.3), min_size=7, max_size=7),
    deaths=st.floats(1, 5),
)
def test_momentum_is_where_a_projection_at_replacement_ends(people, shape, deaths):
    mortality = deaths * leslie.datasets.india_1981().mortality
    arguments = by_age(people), by_age(shape, first=15), mortality
    np.testing.assert_allclose(stable.momentum(*arguments), projected_momentum(*arguments), 1e-10)


def test_momentum_counts_both_sexes_in_every_country(world):
    arguments = world.population.sel(sex=["male", "female"]), world.fertility, world.mortality
    np.testing.assert_allclose(stable.momentum(*arguments), projected_momentum(*arguments), 1e-10)


def test_momentum_is_nan_with_no_people_or_no_births(india):
    people, births = by_scenario([1, 0, 1]), by_scenario([1, 1, 0])
    with pytest.warns(leslie.LeslieWarning, match="2 of 3 cases") as caught:
        found = stable.momentum(
            india.population * people, india.fertility * births, india.mortality
        )
    assert len(caught) == 1
    assert found[0] == stable.momentum(india.population, india.fertility, india.mortality)
    assert found[1:].isnull().all()


def test_distance_is_the_share_who_would_have_to_change_group():
    assert stable.distance(by_age([50, 30, 20]), by_age([0.4, 0.3, 0.3])) == pytest.approx(0.1)
    assert stable.distance(by_age([7, 0]), by_age([0, 1])) == 1


def test_distance_carries_an_undefined_structure_through():
    structure = by_age([0.5, 0.5]) * by_scenario([1, np.nan])
    with pytest.warns(leslie.LeslieWarning, match="first at scenario=1"):
        np.testing.assert_array_equal(stable.distance(by_age([3, 1]), structure), [0.25, np.nan])


def test_distance_needs_the_same_groups():
    with pytest.raises(leslie.InputError, match="population has no age=10"):
        stable.distance(by_age([3, 1]), by_age([0.5, 0.3, 0.2]))


@pytest.mark.parametrize("sex", ["male", ["male"]])
def test_momentum_needs_women(sex):
    india = leslie.datasets.india_1981()
    men = india.population.expand_dims(sex=["male"]).sel(sex=sex)
    with pytest.raises(leslie.InputError, match=r"population .*female"):
        stable.momentum(men, india.fertility, india.mortality)
