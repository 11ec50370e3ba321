import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning
from leslie.axes.quantities import quantity_named
from tests.arrays import by_age

FIVES = range(0, 100, 5)


def bare(array, name=None):
    return xr.DataArray(array.values, array.coords, name=name)


def run(india, **changes):
    arguments = {name: getattr(india, name) for name in ("population", "fertility", "mortality")}
    return leslie.project(**arguments | changes, start=1981, end=2041)


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("ASFR", "fertility"),
        ("nMx", "mortality"),
        ("q(x)", "qx"),
        ("lx_female", "lx"),
        ("Lx", "Lx"),
        ("max", None),
        (None, None),
    ],
)
def test_usual_names_are_known(name, quantity):
    assert quantity_named(name) == quantity


@pytest.mark.parametrize("name", ["asfr", "ASFR", "fertility_rate", "fx", "asfr_2020"])
def test_fertility_under_a_usual_name_keeps_its_tfr(india, name):
    singles = bare(leslie.split(india.fertility), name)
    assert 5 * leslie.regroup(singles, age=FIVES).sum() == pytest.approx(4.99)
    assert leslie.split(bare(india.fertility, name)).sum() == pytest.approx(4.99)


def test_an_unnamed_rate_is_summed_with_a_warning(india):
    rate = (india.mortality * india.population) / india.population
    with pytest.warns(LeslieWarning, match="kind="):
        assert leslie.regroup(rate, age=[0, 15]).sum() == pytest.approx(rate.sum())
    with pytest.warns(LeslieWarning, match="kind="):
        leslie.split(rate)


def test_unnamed_counts_and_shares_of_a_whole_bring_no_warning(india):
    for counts in (
        india.population,
        india.population / 1e6,
        india.population / india.population.sum(),
    ):
        assert leslie.regroup(bare(counts), age=[0, 15]).sum() == pytest.approx(counts.sum())


def test_weights_average_any_name_on_any_groups():
    asfr = by_age([0.1, 0.2, 0.4], first=15).rename("asfr")
    merged = leslie.regroup(asfr, age=[15, 20], weights=by_age([1, 3, 1], first=15))
    assert merged.values == pytest.approx([0.1, 0.25])


@pytest.mark.parametrize("column", ["ax", "dx", "Lx", "Tx", "ex"])
def test_other_columns_of_a_life_table_are_not_mortality(india, column):
    table = leslie.life_table(india.mortality)
    for given in (table[column], bare(table[column], column)):
        with pytest.raises(InputError, match=f"life table's {column}"):
            run(india, mortality=given)


def test_rates_computed_from_a_column_stay_rates(india):
    table = leslie.life_table(india.mortality)
    rates = (table.dx / table.Lx.values).rename("dx")
    assert run(india, mortality=rates).total.values == pytest.approx(run(india).total.values)
    hazards = -np.log(1 - table.qx.clip(max=0.5)) / 5
    with pytest.warns(LeslieWarning, match="taken as death rates"):
        total = run(india, mortality=hazards).total
    assert total.equals(run(india, mortality=bare(hazards)).total)


def test_unnamed_columns_are_noticed_by_their_values(india):
    table = leslie.life_table(india.mortality)
    with pytest.warns(LeslieWarning, match=r"rename\('qx'\)") as caught:
        run(india, mortality=bare(table.qx))
    assert len(caught) == 1
    with pytest.warns(LeslieWarning, match="holds lx"):
        assert leslie.life_table(bare(table.lx)).qx.values == pytest.approx(table.qx.values)


@pytest.mark.parametrize("units", ["thousands", "1000 persons", "persons (thousands)", "1e3"])
def test_results_keep_the_units_of_the_population(india, units):
    cube = run(india, population=(india.population / 1000).assign_attrs(units=units))
    assert {each.units for each in cube.values()} == {units}
    assert leslie.indicators(cube[["total"]]).peak_total.units == units
    assert cube.total.values == pytest.approx(run(india).total.values / 1000)


def test_migration_in_other_units_brings_a_warning(india):
    thousands = (india.population / 1000).assign_attrs(units="thousands")
    for migration in (100, xr.DataArray(100, attrs={"units": "persons"})):
        with pytest.warns(LeslieWarning, match="population is in thousands, but migration"):
            run(india, population=thousands, migration=migration)
    same = xr.DataArray(100, attrs={"units": "thousand persons"})
    assert run(india, population=thousands, migration=same).migration[0] == pytest.approx(100)
    with pytest.warns(LeslieWarning, match="population is in persons, but migration is in thous"):
        run(india, migration=same)


def test_plots_of_thousands_add_up_and_are_labelled_as_those_of_persons(india):
    cube = run(india, population=(india.population / 1000).assign_attrs(units="thousands"))
    for variable in ("population", "births"):
        ours, plain = (
            leslie.plot.trajectories(each, variable=variable) for each in (cube, run(india))
        )
        assert ours.get_ylabel() == plain.get_ylabel()
        assert 1000 * ours.lines[0].get_ydata()[0] == pytest.approx(plain.lines[0].get_ydata()[0])
        for ax in (ours, plain):
            leslie.plot.style.pyplot().close(ax.figure)


def test_a_life_table_may_be_a_dataframe(india):
    table = leslie.life_table(india.mortality)
    found = leslie.life_table(table[["mx", "qx", "lx"]].to_dataframe())
    np.testing.assert_array_equal(found.ex, table.ex)
