import numpy as np
import pytest

import leslie
from tests.arrays import along, by_age


def test_counts_are_added_and_the_last_group_takes_the_rest():
    counts = along(time=[2000, 2001], age=[0, 1, 5, 10, 15])([1, 2, 4, 8, 16])
    merged = leslie.regroup(counts, age=[0, 5, 10])
    assert merged.dims == ("age", "time")
    assert merged[:, 0].values.tolist() == [3, 4, 24]


def test_fertility_keeps_its_total_where_it_fills_part_of_a_group():
    fertility = by_age([0.1] * 11, width=1, first=13).rename("fertility")
    merged = leslie.regroup(fertility, age=range(0, 101, 5))
    assert merged.age.values.tolist() == [10, 15, 20]
    np.testing.assert_allclose(merged, [0.04, 0.1, 0.08])


def test_mortality_is_deaths_over_person_years():
    table = leslie.life_table(along(age=[0, 1, 5, 10])([0.1, 0.01, 0.002, 0.05]))
    merged = leslie.regroup(table.mx, age=[0, 5])
    np.testing.assert_allclose(merged, [table.dx[:2].sum() / table.Lx[:2].sum(), 1 / table.ex[2]])


def test_rates_are_averaged_over_given_weights():
    merged = leslie.regroup(by_age([0.1, 0.3, 0.5, 0.7]), age=[0, 10], weights=by_age([3, 1, 1, 0]))
    np.testing.assert_allclose(merged, [0.15, 0.5])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (by_age([1, 1, 1]), {"age": [0, 3]}, "not split"),
        (by_age([1, 1, 1]), {"age": [5, 10]}, "lose age=0"),
        (by_age([1, np.nan]), {"age": [0]}, "nan at age=5"),
        (by_age([1, 1]).assign_attrs(units="1/year"), {"age": [0]}, "values are rates"),
        (by_age([1, 1], first=15), {"age": [0, 5, 10, 15], "kind": "fertility"}, "no new group"),
        (by_age([1, 1]), {"age": [0], "weights": by_age([0, 0])}, "nobody in it"),
    ],
)
def test_regrouping_loses_nothing_silently(values, options, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.regroup(values, **options)


@pytest.mark.parametrize("function", [leslie.regroup, leslie.split])
@pytest.mark.parametrize("column", ["qx", "ax", "lx", "Tx", "ex"])
def test_shares_and_years_are_not_taken_for_counts(india, function, column):
    with pytest.raises(leslie.InputError, match="do not add up"):
        function(leslie.life_table(india.mortality)[column], age=[0, 15])


def test_the_deaths_of_a_life_table_add_up_to_its_radix(india):
    assert leslie.regroup(leslie.life_table(india.mortality).dx, age=[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("kind", "sex", "mean"), [("fertility", {}, 0.15), ("mortality", {"sex": "male"}, 0.25)]
)
def test_rates_are_weighted_by_their_own_sex(kind, sex, mean):
    persons = along(sex=["male", "female"], age=[0, 5])([[1, 3], [3, 1]])
    rates = by_age([0.1, 0.3]).assign_coords(sex)
    merged = leslie.regroup(rates, age=[0], kind=kind, weights=persons)
    assert merged.item() == pytest.approx(mean)


def test_death_rates_of_both_sexes_together_are_split_and_merged_again(india):
    rates = india.mortality.assign_coords(sex="both")
    merged = leslie.regroup(leslie.split(rates), age=rates.age)
    np.testing.assert_allclose(merged, rates)
    assert merged.sex == "both"


def test_names_of_the_old_groups_do_not_label_the_new():
    counts = by_age([1, 2]).assign_coords(label=("age", ["0-4", "5+"]))
    assert list(leslie.regroup(counts, age=[0]).coords) == ["age"]
