import numpy as np
import pytest
import xarray as xr

import leslie
from leslie import InputError, LeslieWarning, policy
from leslie.axes.time import PERIODS
from leslie.policy.paths import in_years

YEARS, STEPS = np.arange(1981, 2001), np.arange(1981, 2001, 5)


def run(india, **changes):
    return leslie.project(**{**india, **changes}, start=1981, end=2001).total


def by_year(values, years=YEARS):
    return xr.DataArray(np.asarray(values, float), {"time": years})


@pytest.mark.parametrize("name", ["mortality", "fertility"])
@pytest.mark.parametrize("year", [1986, 1988])
def test_a_shock_of_one_year_counts_for_a_fifth_of_its_step(india, name, year):
    yearly = {name: india[name] * by_year(np.where(year == YEARS, 3, 1))}
    expected = run(india, **{name: india[name] * by_year([1, 1.4, 1, 1], STEPS)})
    xr.testing.assert_allclose(run(india, **yearly, within_step="mean"), expected)
    with pytest.warns(LeslieWarning, match=f"{name} changes within the steps"):
        default = run(india, **yearly)
    assert default.equals(run(india, **yearly, within_step="start"))
    assert default.equals(run(india, **{name: yearly[name].sel(time=STEPS)}))


def test_uneven_years_are_weighted_by_how_long_they_hold(india):
    scale = by_year([1, 2, 1, 1, 1, 9], [1981, 1984, 1986, 1991, 1996, 2001])
    expected = run(india, fertility_scale=by_year([1.4, 1, 1, 1], STEPS))
    for given in (scale, scale[::-1], scale.to_series()):
        xr.testing.assert_allclose(run(india, fertility_scale=given, within_step="mean"), expected)


def test_a_life_table_by_year_is_averaged(india):
    table = leslie.life_table(india.mortality * by_year(np.where(YEARS == 1988, 3, 1)))
    means = table.coarsen(time=5, coord_func="min").mean()
    found = run(india, mortality=table, within_step="mean")
    xr.testing.assert_allclose(found, run(india, mortality=means))


def test_slight_changes_bring_no_warning(india):
    run(india, mortality=india.mortality * by_year(0.995 ** (YEARS - 1981)))


def test_swept_rates_are_averaged_and_warned_of(india):
    def model(k, **options):
        return run(india, mortality=india.mortality * (1 + k * by_year(YEARS == 1988)), **options)

    grid = leslie.grid(k=[0, 2])
    swept = leslie.sweep(lambda k: model(k, within_step="mean"), grid).total
    expected = run(india, mortality=india.mortality * by_year([1, 1.4, 1, 1], STEPS))
    assert swept.isel(scenario=1).values == pytest.approx(expected.values)
    with pytest.warns(LeslieWarning, match="changes within the steps"):
        leslie.sweep(lambda k: model(k), grid)


def test_a_ramp_gives_the_mean_of_each_steps_years():
    path = policy.ramp({2020: 4, 2027: 3.3}, time=[2020, 2025, 2030], within_step="mean")
    assert path.values == pytest.approx([3.8, (3.5 + 3.4 + 3 * 3.3) / 5, 3.3])
    with pytest.raises(InputError, match="two or more years"):
        policy.ramp({2020: 4}, time=2020, within_step="mean")


def test_the_year_of_a_point_may_be_drawn():
    def model(year):
        return policy.ramp([(1981, 5), (year, 2), (2010, 3)], time=YEARS).rename("tfr")

    found = leslie.sweep(model, leslie.grid(year=[1990.5, 1995])).tfr
    for scenario, year in enumerate([1990.5, 1995]):
        expected = np.interp(YEARS, [1981, year, 2010], [5, 2, 3])
        assert found.isel(scenario=scenario).values == pytest.approx(expected)
    with pytest.raises(InputError, match=r"points\[1\] is 1970 at scenario=1"):
        model(xr.DataArray([1990, 1970], dims="scenario"))


def test_periods_hold_whatever_other_attributes_they_have():
    time = ("time", [2020, 2025], PERIODS | {"axis": "T"})
    assert in_years("tfr", xr.DataArray([4.0, 3.0], {"time": time}), np.array([2023])) == 4


@pytest.fixture
def study(tmp_path):
    def total(settings, inputs='dataset = "wpp2024"\ncountry = "Nigeria"'):
        text = f'model = "cohort"\n[inputs]\n{inputs}\n[settings]\nstart = 2020\nend = 2050\n'
        (tmp_path / "study.toml").write_text(text + settings)
        return leslie.run_study(tmp_path / "study.toml").total.sel(time=2050).item()

    return total


def test_a_study_with_the_mean_comes_close_to_yearly_steps(data, study):
    falling = "tfr = { 2020 = 4.7, 2050 = 2.6 }\n"
    yearly = study(falling + "step = 1")
    assert study(falling + 'within_step = "mean"') == pytest.approx(yearly, rel=0.005)
    with pytest.warns(LeslieWarning, match="tfr changes within the steps"):
        default = study(falling)
    assert default == study(falling + 'within_step = "start"') == pytest.approx(379.2e6, rel=2e-4)


def test_single_years_beside_five_year_rates_name_the_step(data, study, tmp_path):
    rows = "".join(f"{age},1000000,1000000\n" for age in range(101))
    (tmp_path / "people.csv").write_text("age,female,male\n" + rows)
    inputs = 'dataset = "wpp2024"\ncountry = "Nigeria"\npopulation = "people.csv"'
    with pytest.raises(InputError, match=r"Add step = 1 under \[settings\]"):
        study("", inputs)
    assert study("step = 1", inputs) > 0
