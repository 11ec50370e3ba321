import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning, policy, stable
from leslie.axes.marks import correct_inherited_labels
from tests.arrays import by_age

BONUS = xr.DataArray([1.2, 1.2], {"age": [25, 30]})


def run(india, **changes):
    return leslie.project(**{**india, **changes}, start=1981, end=2041)


@pytest.fixture
def germany(data):
    return leslie.datasets.wpp2024("Germany")


@pytest.fixture(params=["life_table", "read_table"])
def qx(request, india, tmp_path):
    column = leslie.life_table(india.mortality).qx
    if request.param == "life_table":
        return column
    column.to_series().to_csv(tmp_path / "qx.csv")
    return leslie.read_table(tmp_path / "qx.csv").qx


@pytest.mark.filterwarnings("ignore:mortality holds qx")
def test_probabilities_times_a_parameter_are_still_probabilities(india, qx):
    def model(k):
        return run(india, mortality=qx * k)

    swept = leslie.sweep(model, leslie.grid(k=[0.9, 1.1])).total
    for scenario, k in enumerate([0.9, 1.1]):
        stated = by_age(np.minimum(k * qx.values, 1)).to_dataset(name="qx")
        expected = run(india, mortality=stated).total.values
        assert swept.isel(scenario=scenario).values == pytest.approx(expected)
        assert model(k).total.values == pytest.approx(expected)


def test_probabilities_times_a_factor_by_age_are_still_probabilities(india, qx):
    factor = xr.ones_like(india.population).where(india.age != 0, 0.5)
    with pytest.warns(LeslieWarning, match="holds qx"):
        found = leslie.life_table(qx * factor).qx
    assert found.values == pytest.approx(qx.values * factor.values)


def test_probabilities_converted_to_rates_stay_rates(india, qx):
    rates = qx / (5 - by_age(np.full(qx.size, 2.5)) * qx)
    with pytest.warns(LeslieWarning, match="taken as death rates"):
        assert leslie.life_table(rates).mx.values == pytest.approx(rates.values)
    assert leslie.life_table(rates.rename("mortality")).mx.values == pytest.approx(rates.values)


def test_another_column_times_a_parameter_is_still_refused(india):
    k = xr.DataArray([1.0], dims="scenario", name="k", attrs={"long_name": "factor"})
    with pytest.raises(InputError, match="life table's ex"):
        run(india, mortality=leslie.life_table(india.mortality).ex * k)


def test_ages_that_fertility_lost_to_a_join_are_named(germany):
    with pytest.warns(LeslieWarning, match="has lost age=15, 20, 35, 40, 45") as caught:
        leslie.project(
            **germany | {"fertility": germany["fertility"] * BONUS}, start=2020, end=2030
        )
    assert len(caught) == 1


def test_the_group_that_mortality_lost_to_a_join_is_named(germany):
    joined = germany["mortality"] * xr.ones_like(germany["population"].sel(time=2020, drop=True))
    with pytest.warns(LeslieWarning, match="mortality has lost age=1,") as caught:
        leslie.project(**germany | {"mortality": joined}, start=2020, end=2030)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda india, f: run(india, fertility=policy.decay(f, 0.01, time=range(1981, 2041, 5))),
        lambda india, f: run(india, fertility=f.rename("fertility")),
        lambda india, f: stable.analyse(f, india.mortality),
        lambda india, f: leslie.split(f, kind="fertility"),
    ],
)
def test_lost_ages_are_warned_of_once_wherever_fertility_is_taken(india, call):
    with pytest.warns(LeslieWarning, match="fertility has lost") as caught:
        call(india, india.fertility * BONUS)
    assert len(caught) == 1


def test_old_people_lost_to_a_join_are_warned_of(india):
    young = india.population * by_age(np.ones(11))
    with pytest.warns(LeslieWarning, match="population has lost age=55, 60,"):
        run(india, population=young, fertility=india.fertility.sel(age=slice(15, 49)))


def test_ages_left_out_on_purpose_bring_no_warning(germany):
    fertility, k = germany["fertility"], xr.DataArray([0.9], dims="scenario", name="k")
    for chosen in (
        fertility.sel(age=slice(15, 49)) * k,
        fertility.sel(age=slice(15, 44)) * 0.9,
        fertility.sel(age=slice(20, 34)),
        (fertility * BONUS).assign_attrs(fertility_ages=""),
    ):
        leslie.project(**germany | {"fertility": chosen}, start=2020, end=2030)
    mortality = germany["mortality"].sel(time=2020)
    leslie.life_table(mortality.sel(age=slice(60, None)) * k)
    leslie.life_table(leslie.regroup(mortality, age=range(0, 86, 5)) * k)
    leslie.life_table(
        leslie.split(mortality).coarsen(age=5, boundary="pad", coord_func="min").mean()
    )


def test_a_migration_rate_is_refused_but_what_it_gives_is_not(india):
    cube = run(india, migration=1e6)
    rate = leslie.indicators(cube[["total", "migration"]]).migration_rate
    for given in (rate, rate * xr.DataArray([1, 2], dims="scenario")):
        with pytest.raises(InputError, match="migration is a rate"):
            run(india, migration=given)
    first = rate.isel(time=0, drop=True)
    assert run(india, migration=first * 1e9).migration[0] == pytest.approx(first.item() * 1e9)
    moved = run(india, migration=lambda population: first * population).migration[0]
    assert moved == pytest.approx(first.item() * india.population.sum().item())


def test_an_outcome_does_not_take_the_label_of_a_rate_in_it(india):
    cube = run(india, outcomes={"dying": lambda people: (india.mortality * people).sum("age")})
    assert cube.dying.attrs == {"units": "1", "long_name": "dying"}


def test_a_ratio_of_counts_loses_their_label(india):
    cube = run(india)
    old = cube.population.sel(age=60, drop=True) / cube.population.sum("age")
    results = correct_inherited_labels(cube.assign(old_share=old, all=cube.population.sum("age")))
    assert results.old_share.attrs == {"units": "1", "long_name": "old share"}
    assert results["all"].attrs == {"units": "persons", "long_name": "all"}
    xr.testing.assert_identical(results[list(cube)], cube)


def test_a_sweep_stores_no_false_label_for_a_ratio(india):
    def model(scale):
        population = run(india, fertility_scale=scale).population
        return (population.sel(age=60, drop=True) / population.sum("age")).rename("old_share")

    cube = leslie.sweep(model, leslie.grid(scale=[0.5, 1]))
    assert cube.old_share.attrs == {"units": "1", "long_name": "old share"}


def test_a_summary_warns_of_peaks_that_were_not_reached(india):
    cube = run(india, fertility_scale=xr.DataArray([0.1, 1], dims="scenario"))
    found = leslie.indicators(cube[["total"]])[["peak_time", "has_peaked"]]
    with pytest.warns(LeslieWarning, match="In 1 of 2 cases the total has not peaked"):
        leslie.quantiles(found)


def test_a_parameter_as_a_key_of_ramp_is_pointed_to_pairs():
    with pytest.raises(TypeError, match="takes pairs"):
        leslie.sweep(lambda year: policy.ramp({year: 1}, time=[2000]), leslie.grid(year=[1990]))
