from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leslie
from tests.arrays import along, by_age, by_scenario

ABRIDGED = [0, 1, *range(5, 101, 5)]


def gompertz(ages):
    return along(age=ages)(1e-3 + 5e-5 * np.exp(0.09 * np.array(ages)))


@pytest.mark.parametrize("rate", [0.6045, 1.5, 40, 1e6])
def test_a_high_rate_in_a_closed_group_leaves_survivors(rate):
    mortality = gompertz(ABRIDGED)
    mortality.loc[90] = rate
    table = leslie.life_table(mortality)
    assert table.qx[:-1].max() < 1
    assert table.lx.min() >= 0
    assert np.isfinite(table.ex).all()


def projected(mortality):
    population, fertility = along(age=range(0, 101, 5))(1), along(age=[20, 25])(0.2)
    return leslie.project(population, fertility=fertility, mortality=mortality, start=0, end=5)


READERS = [
    leslie.life_table,
    leslie.survival,
    projected,
    lambda mortality: leslie.stable.analyse(along(age=[20, 25])(0.2), mortality),
]


@pytest.mark.parametrize("function", [*READERS, partial(leslie.split, kind="mortality")])
def test_death_rates_per_thousand_are_refused_unless_they_are_meant(function):
    mortality = gompertz(ABRIDGED) * by_scenario([1, 1000])
    with pytest.raises(
        leslie.InputError, match=r"12.07\d* at age=60, scenario=1: .* divide by 1000"
    ):
        function(mortality)
    meant = function(mortality.assign_attrs(high_mortality=1)).isel(scenario=0, drop=True)
    xr.testing.assert_equal(meant, function(gompertz(ABRIDGED)))


@pytest.mark.parametrize("last", [40, 45, 55])
def test_death_rates_per_thousand_are_refused_in_a_table_that_closes_early(last):
    with pytest.raises(leslie.InputError, match=f"at age={last}: .* divide by 1000"):
        leslie.life_table(1000 * gompertz(ABRIDGED).sel(age=slice(last)))


def test_a_pattern_for_life_expectancy_may_be_per_thousand():
    given, per_thousand = (
        leslie.policy.life_expectancy(scale * gompertz(ABRIDGED), 70) for scale in (1, 1000)
    )
    xr.testing.assert_allclose(per_thousand, given, rtol=1e-9)


@pytest.mark.parametrize("function", [*READERS, partial(leslie.policy.life_expectancy, target=70)])
@pytest.mark.parametrize("rate", [9.97e36, 1e308])
@pytest.mark.parametrize("by", [1, by_scenario([1, 1])])
def test_a_fill_value_among_death_rates_is_refused(function, rate, by):
    mortality = gompertz(ABRIDGED)
    mortality.loc[25] = rate
    with pytest.raises(leslie.InputError, match=r"at age=25.*cannot be above 1e\+12"):
        function(mortality * by)


@pytest.mark.parametrize("closed_at", [80, 100])
@pytest.mark.parametrize("width", [1, 5, 10])
def test_a_constant_rate_gives_its_inverse_as_life_expectancy(closed_at, width):
    table = leslie.life_table(along(age=range(0, closed_at + 1, width))(0.02))
    assert table.ex[0] == pytest.approx(50, abs=0.1)
    assert table.ex[-1] == 50


@pytest.mark.parametrize("function", [leslie.life_table, leslie.survival])
def test_no_deaths_in_the_open_group_is_refused(function):
    with pytest.raises(leslie.InputError, match="at age=10, scenario=1: nobody would die"):
        function(by_age([0.1, 0.1, 0.1]) * xr.where(by_age([0, 0, 1]), by_scenario([1, 0]), 1))


@pytest.mark.parametrize(
    ("sex", "infant", "expected"),
    [
        (None, 0.05, [0.053 + 2.8 * 0.05, 1.522 - 1.518 * 0.05]),
        ("male", 0.05, [0.045 + 2.684 * 0.05, 1.651 - 2.816 * 0.05]),
        ("female", 0.107, [0.35, 1.361]),
        ("male", 0.2, [0.33, 1.352]),
    ],
)
def test_ax_follows_coale_demeny_then_the_midpoint_then_greville(sex, infant, expected):
    mortality = along(age=ABRIDGED[:7])([infant, 0.01, 0.002, 0.001, 0.002, 0.004, 0.1])
    greville = 2.5 - 25 / 12 * (0.002 - 0.1 * np.log(0.004 / 0.001))
    ax = leslie.life_table(mortality, sex=sex).ax
    np.testing.assert_allclose(ax[:5], [*expected, 2.5, 2.5, greville], rtol=1e-14)


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 0.0199, 0.0201, 0.3])
def test_wide_groups_have_a_constant_hazard(rate):
    table = leslie.life_table(by_age([rate, rate, 1], width=10))
    np.testing.assert_allclose(table.qx[0], -np.expm1(-10 * rate), rtol=1e-13)
    np.testing.assert_allclose(table.Lx[0], -np.expm1(-10 * rate) / rate, rtol=1e-13)


@given(st.lists(st.sampled_from([0, 1e-300, 1e-4, 0.01, 0.4, 2, 300]), min_size=21, max_size=21))
def test_the_columns_agree_with_each_other(rates):
    table = leslie.life_table(along(age=ABRIDGED)([*rates, 0.5]).assign_attrs(high_mortality=1))
    np.testing.assert_allclose(table.dx.sum(), 1)
    np.testing.assert_allclose(table.dx, table.Lx * table.mx, atol=1e-15)
    np.testing.assert_allclose(table.Tx, table.Lx.values[::-1].cumsum()[::-1], atol=1e-15)
    survival = leslie.survival(table.mx).survival
    assert ((survival >= 0) & (survival <= 1)).all()


def test_each_sex_gets_its_own_rules_in_any_order():
    both = gompertz(ABRIDGED) * along(sex=["male", "female"], time=[2000, 2005])(1)
    table = leslie.life_table(both)
    assert table.ex.dims == ("age", "time", "sex")
    for sex in ("female", "male"):
        alone = leslie.life_table(gompertz(ABRIDGED), sex=sex).ex
        np.testing.assert_array_equal(table.ex.sel(sex=sex, time=2005), alone)
        np.testing.assert_array_equal(leslie.life_table(both.sel(sex=sex)).ex[:, 0], alone)


@pytest.mark.parametrize("ax", [2.0, by_age([2, 2]), by_age([2, 2, np.nan])])
def test_a_users_ax_overrides_the_rules(ax):
    table = leslie.life_table(by_age([0.1, 0.1, 0.2]), ax=ax)
    np.testing.assert_allclose(table.qx, [0.5 / 1.3, 0.5 / 1.3, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ax": 6}, "width of the group"),
        ({"ax": 4}, "q would be too"),
        ({"ax": -1}, "negative"),
        ({"sex": "men"}, "sex cannot be 'men'"),
    ],
)
def test_unsound_options_are_refused(options, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.life_table(by_age([0.1, 0.3, 0.2]), **options)


@pytest.mark.parametrize("as_table", [False, True])
def test_survival_sums_finer_mortality_in_person_years(as_table):
    table = leslie.life_table(gompertz(ABRIDGED))
    lived = np.array([table.Lx[:2].sum(), *table.Lx[2:13], table.Lx[13:].sum()])
    oldest = lived[-1] / lived[-2:].sum()
    found = leslie.survival(table if as_table else table.mx, age=range(0, 61, 5))
    np.testing.assert_allclose(found.survival, [*lived[1:-1] / lived[:-2], oldest, oldest], 1e-13)
    np.testing.assert_allclose(found.birth_survival, lived[0] / 5, rtol=1e-13)


def test_the_linear_rule_is_the_thesis(india):
    found = leslie.survival(india.mortality, rule="linear")
    np.testing.assert_allclose([found.birth_survival, found.survival[-1]], [0.9443, 0.87])


@pytest.mark.parametrize(
    ("mortality", "options", "message"),
    [
        (by_age([0.01, 0.3]), {"rule": "linear"}, "0.3 at age=5.*negative"),
        (gompertz(ABRIDGED), {"rule": "linear"}, "regroup"),
        (by_age([0.01, 0.3]), {"age": range(6)}, "no group that starts at age=1"),
        (by_age([0.01, 0.3], first=20), {}, "start at age 0"),
        (by_age([497487, 497138]).to_dataset(name="Lx"), {}, "radix"),
        (by_age([4, 4.5, 9]).to_dataset(name="Lx"), {}, "above the Lx"),
    ],
)
def test_survival_refuses(mortality, options, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.survival(mortality, **options)


def test_the_1981_death_rates_imply_81_years(india):
    assert leslie.life_table(india.mortality, ax=2.5).ex[0] == pytest.approx(80.9, abs=0.05)
    assert "81 years" in leslie.datasets.india_1981.__doc__


def test_a_life_table_cut_short_is_not_taken_to_be_closed_there(india):
    table = leslie.life_table(india.mortality)
    with pytest.raises(leslie.InputError, match="at age=50: that group is not open"):
        leslie.survival(table.sel(age=slice(50)))


def test_rates_of_one_sex_take_that_sexs_ax(india):
    ax = along(sex=["female", "male"])([2, 3])
    table = leslie.life_table(india.mortality.assign_coords(sex="male"), ax=ax)
    assert (table.sex.item(), table.ax[0].item()) == ("male", 3)


def test_only_lx_need_be_at_radix_one(india):
    table = leslie.life_table(india.mortality)
    found = leslie.survival(table.assign(Tx=1e5 * table.Tx))
    np.testing.assert_allclose(found.survival[0], table.Lx[1] / table.Lx[0])


def test_a_table_made_for_males_cannot_pass_for_females(india):
    table = leslie.life_table(india.mortality.drop_vars("sex", errors="ignore"), sex="male")
    with pytest.raises(leslie.InputError, match="female"):
        leslie.project(**{**india, "mortality": table}, start=1981, end=1986)


def test_a_stacked_level_cannot_take_the_name_of_an_axis(india):
    levels = xr.DataArray(np.ones((2, 2)), {"country": ["a", "b"], "time": [1990, 2000]})
    stacked = levels.stack(case=("country", "time"))
    with pytest.raises(leslie.InputError, match="level of case cannot be called 'time'"):
        leslie.life_table(india.mortality * stacked)
    with pytest.raises(leslie.InputError, match="level of case cannot be called 'time'"):
        leslie.project(**india, fertility_scale=stacked, start=1981, end=1991)
