import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leslie
from leslie.machine.threads import thread_limit
from tests.arrays import along, by_age

KINDS = ["counts", "fertility", "mortality"]
ABRIDGED = [0, 1, *range(5, 101, 5)]


def test_level_counts_stay_level_and_the_open_group_stays_whole():
    singles = leslie.split(along(age=[0, 1, 5, 15, 20])([10, 40, 100, 50, 999]))
    assert singles.age.values.tolist() == list(range(21))
    np.testing.assert_allclose(singles, [10] * 20 + [999], rtol=1e-9)


def test_a_straight_line_of_counts_comes_back():
    line = by_age(1000 - 5.0 * np.arange(61), width=1)
    np.testing.assert_allclose(leslie.split(leslie.regroup(line, age=range(0, 61, 5))), line, 1e-3)


def test_gompertz_mortality_comes_back():
    law = by_age(5e-5 * np.exp(0.09 * np.arange(101)), width=1).rename("mortality")
    np.testing.assert_allclose(leslie.split(leslie.regroup(law, age=ABRIDGED)), law, rtol=1e-3)


def test_a_bell_of_fertility_comes_back_with_one_peak():
    years = np.arange(15, 50) + 0.5 - 14
    bell = years**4 * np.exp(-years / 3) * (36.5 - years)
    fertility = by_age(3 * bell / bell.sum(), width=1, first=15).rename("fertility")
    singles = leslie.split(leslie.regroup(fertility, age=range(15, 50, 5)))
    assert singles.age.values.tolist() == list(range(15, 50))
    assert singles.sum() == pytest.approx(3, rel=1e-12)
    assert abs(singles - fertility).sum() < 0.03 * 3
    assert np.count_nonzero(np.diff(np.sign(np.diff(singles)))) == 1


@given(
    st.lists(st.just(0.0) | st.floats(1e-9, 0.6), min_size=1, max_size=12),
    st.sampled_from([1, 2, 5, 10]),
    st.sampled_from(KINDS),
    st.sampled_from(["female", "male"]),
)
def test_regroup_undoes_it_and_nothing_is_negative(values, width, kind, sex):
    grouped = by_age([*values, 0.5], width).assign_coords(sex=sex)
    singles = leslie.split(grouped, kind=kind)
    assert singles.min() >= 0
    xr.testing.assert_allclose(
        leslie.regroup(singles, age=grouped.age, kind=kind), grouped, rtol=1e-12, atol=0
    )


@pytest.mark.parametrize("name", ["population", "fertility", "mortality"])
def test_regroup_undoes_it_for_every_country(wpp2019, name):
    grouped = wpp2019[name].sel(time=[1950, 2020, 2095])
    singles = leslie.split(grouped)
    attrs = grouped.attrs | {f"{name}_ages": " ".join(map(str, singles.age.values))}
    assert (singles.name, singles.attrs, singles.dims) == (name, attrs, grouped.dims)
    xr.testing.assert_allclose(leslie.regroup(singles, age=grouped.age), grouped, 1e-12, 0)


def test_regroup_undoes_it_for_death_rates_that_are_high_and_ragged():
    rates = along(age=range(0, 21, 5), draw=range(500))(
        np.random.default_rng(0).uniform(0, 2, (5, 500))
    ).rename("mortality")
    np.testing.assert_allclose(leslie.regroup(leslie.split(rates), age=rates.age), rates, 1e-12)


def test_net_migration_has_the_sign_of_its_group():
    net = by_age([50, -30, 0, 80, -5, 1])
    singles = leslie.split(net)
    np.testing.assert_array_equal(np.sign(singles[:-1]), np.repeat([1, -1, 0, 1, -1], 5))
    np.testing.assert_allclose(leslie.regroup(singles, age=net.age), net)


def test_ten_year_groups_become_five_year_groups():
    fives = leslie.split(by_age([100, 100, 100, 7], width=10), age=range(0, 31, 5))
    np.testing.assert_allclose(fives, [50] * 6 + [7])


@pytest.mark.parametrize("kind", KINDS)
def test_results_do_not_depend_on_position_or_threads(kind):
    draws = np.random.default_rng(0).uniform(-0.1, 0.5, (301, 2, 9)).clip(0)
    values = along(draw=range(301), sex=["male", "female"], age=range(0, 41, 5))(draws)
    together = leslie.split(values, kind=kind)
    with thread_limit(1):
        backwards = leslie.split(values[::-1, ::-1, ::-1], kind=kind)
    np.testing.assert_array_equal(backwards[:, ::-1, ::-1], together)
    alone = leslie.split(values.sel(draw=77, sex="male"), kind=kind)
    xr.testing.assert_identical(alone, together.sel(draw=77, sex="male"))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (by_age([1, np.nan, 1]), {}, "values is nan at age=5"),
        (by_age([1, -1, 1]), {"kind": "mortality"}, "values is -1 at age=5"),
        (by_age([1, -1, 1]).rename("population"), {}, "values is -1 at age=5"),
        (by_age([1, 1]).assign_attrs(units="1/year"), {}, "Say kind="),
        (by_age([1, 1]), {"kind": "count"}, "Did you mean 'counts'"),
        (by_age([1]), {}, "two or more groups"),
        (by_age([1, 1, 1], width=2.5), {}, "whole years"),
        (by_age([1, 1]), {"age": range(8)}, "the group from 5 is open"),
        (along(age=[15, 20, 30])(0.1), {"kind": "fertility"}, "one width"),
    ],
)
def test_broken_input_is_refused(values, options, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.split(values, **options)
