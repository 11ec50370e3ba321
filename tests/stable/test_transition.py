import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import leslie
from leslie import stable
from tests.arrays import along, by_scenario


@pytest.fixture
def baseline(india):
    return stable.analyse(india.fertility, india.mortality)


@given(level=st.floats(0.25, 1.6), deaths=st.floats(1, 4), change=st.floats(0, 1.5))
def test_the_formula_agrees_with_a_projection_as_the_docs_state(level, deaths, change):
    india = leslie.datasets.india_1981()
    fertility, mortality = level * india.fertility, deaths * india.mortality
    before = stable.analyse(fertility, mortality)
    total = leslie.project(
        before.stable_structure, fertility=change * fertility, mortality=mortality, start=0, end=15
    ).total
    found = stable.abrupt_change(before, nrr=change * before.nrr, time=total.time).relative_females
    assert (abs(found / total - 1) <= (5 * before.growth_rate) ** 2 / 8 + 1e-13).all()


def test_yadavas_first_row():
    structure = along(age=[0, 5])([0.167433, 1 - 0.167433])
    india = structure.to_dataset(name="stable_structure").assign(
        growth_rate=0.0212, nrr=1.6, first_age_of_childbearing=15
    )
    found = stable.abrupt_change(india, nrr=by_scenario([1.5, 1.3, 1]), start=1981, time=1986)
    np.testing.assert_allclose(found.relative_females[0], [1.10019, 1.07692, 1.04201], atol=5e-6)
    np.testing.assert_allclose(
        found.relative_births[0], np.exp(0.106) * np.array([1.5, 1.3, 1]) / 1.6
    )
    with pytest.raises(leslie.InputError, match="open from age=5"):
        stable.abrupt_change(india, nrr=1, time=10)


def test_a_year_inside_a_group_takes_its_part_of_the_group(baseline):
    found = stable.abrupt_change(baseline, nrr=0, time=7).relative_females.item()
    young = baseline.stable_structure[0] + 0.4 * baseline.stable_structure[1]
    assert found == pytest.approx(((1 - young) * np.exp(7 * baseline.growth_rate)).item())


def test_males_are_exact_in_a_stationary_population(india):
    mortality = india.mortality * along(sex=["male", "female"])([1.3, 1])
    table = leslie.life_table(mortality)
    before = stable.analyse(stable.replacement(india.fertility, mortality), mortality)
    found = stable.abrupt_change(before, nrr=1, time=10, life_expectancy=table.ex.sel(age=0))
    men, women = table.Lx.sum("age").values
    assert found.relative_males.item() == pytest.approx(1.05 * men / women)


@pytest.mark.parametrize(
    ("time", "message"), [([5, 15.5], "is 15: time ends 15.5 years after"), (-1, "before start")]
)
def test_years_outside_the_formulas_range_are_refused(baseline, time, message):
    with pytest.raises(leslie.InputError, match=message):
        stable.abrupt_change(baseline, nrr=1, time=time)


def test_an_undefined_baseline_spoils_no_other(india, baseline):
    with pytest.warns(leslie.LeslieWarning):
        both = stable.analyse(india.fertility * by_scenario([1, 0]), india.mortality)
    with pytest.warns(leslie.LeslieWarning, match="first at scenario=1"):
        found = stable.abrupt_change(both, nrr=1, time=10).relative_females
    alone = stable.abrupt_change(baseline, nrr=1, time=10).relative_females.item()
    np.testing.assert_array_equal(found, [[alone, np.nan]])
