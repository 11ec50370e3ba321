import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning, policy, stable
from tests.arrays import along, by_age, by_scenario


@pytest.fixture
def table(india):
    return leslie.life_table(india.mortality)


def closed(call, *arguments, **options):
    with pytest.warns(LeslieWarning, match="open group.*Gompertz") as caught:
        result = call(*arguments, **options)
    assert len(caught) == 1
    return result


def total(india, mortality):
    cube = leslie.project(
        india.population, fertility=india.fertility, mortality=mortality, start=1981, end=2041
    )
    return cube.total.sel(time=2041)


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t.qx,
        lambda t: t.lx,
        lambda t: t[["qx"]],
        lambda t: 1e5 * t[["lx"]],
        lambda t: t.qx.drop_attrs().rename("nqx"),
        lambda t: t.qx.to_series(),
    ],
)
def test_india_on_probabilities_differs_only_by_its_open_group(india, table, form):
    assert closed(total, india, form(table)) == pytest.approx(1460e6, rel=0.01)
    rates = closed(leslie.life_table, form(table)).mx
    assert rates[:-2].values == pytest.approx(india.mortality[:-2].values)


@pytest.mark.parametrize(
    "call",
    [
        lambda india, m: leslie.survival(m).survival,
        lambda india, m: leslie.matrix(fertility=india.fertility, mortality=m),
        lambda india, m: stable.net_maternity(india.fertility, m),
        lambda india, m: stable.analyse(india.fertility, m).nrr,
        lambda india, m: policy.mortality_decline(m, 0.01, time=[1981, 1986]),
        lambda india, m: policy.life_expectancy(m, 70),
        lambda india, m: leslie.regroup(m, age=[0, 15, 60], kind="mortality"),
        lambda india, m: leslie.split(m, kind="mortality"),
    ],
)
def test_probabilities_serve_wherever_mortality_does(india, table, call):
    expected = call(india, closed(leslie.life_table, table.qx).mx).values
    for given in (table.qx, table[["lx"]]):
        assert closed(call, india, given).values == pytest.approx(expected)


def test_the_open_group_of_a_gompertz_population_is_recovered():
    def alive(age):
        return np.exp(-5e-5 / 0.1 * np.expm1(0.1 * age))

    lx = by_age(alive(np.arange(86)), width=1).rename("lx")
    left = alive(np.arange(85.0005, 130, 0.001)).sum() * 0.001 / alive(85)
    assert closed(leslie.life_table, lx).ex[-1] == pytest.approx(left, rel=1e-3)


def test_the_uns_life_expectancies_are_recovered_from_qx(wpp2019):
    table = leslie.life_table(wpp2019["mortality"].sel(time=2020))
    found = closed(leslie.life_table, table.qx)
    assert abs(found.ex - table.ex).sel(age=0).max() < 0.05
    assert abs(found.qx - table.qx).max() < 1e-9


def test_lazy_survivors_give_the_same_run(india, table):
    pytest.importorskip("dask")
    lx = (table.lx ** by_scenario([1, 0.8])).to_dataset(name="lx")
    with pytest.warns(LeslieWarning, match="Gompertz"):
        lazy = total(india, lx.chunk(scenario=1)).compute()
    xr.testing.assert_equal(lazy, closed(total, india, lx))


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("qx", [50, 20, 1000], "divide by 1000"),
        ("qx", [0.1, np.nan, 1], "qx is nan at age=5"),
        ("qx", [0.1, 0, 1], "nobody die"),
        ("lx", [1, 0.8, 0.9], "cannot grow"),
    ],
)
def test_broken_columns_are_refused(name, values, message):
    with pytest.raises(InputError, match=message):
        leslie.life_table(by_age(values).rename(name))


def test_a_table_for_both_sexes_has_the_female_rules():
    rates = along(age=[0, 1, 5])([0.05, 0.01, 0.1])
    both = leslie.life_table(rates, sex="both")
    assert both.sex == "both"
    assert both.ax[0] == pytest.approx(0.053 + 2.8 * 0.05)


def test_a_step_in_which_girls_would_become_mothers_brings_a_warning(india):
    def run(step):
        ages = range(0, 61, step)
        names = "population", "fertility", "mortality"
        inputs = {name: leslie.regroup(getattr(india, name), age=ages) for name in names}
        return leslie.project(**inputs, start=1981, end=2041).total[-1]

    assert run(15) == pytest.approx(1460e6, rel=0.1)
    with pytest.warns(LeslieWarning, match="girls born in a step would be mothers in it"):
        run(30)
