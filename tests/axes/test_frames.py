import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leslie
from tests.arrays import along

YEARS = list(range(1981, 2041, 5))
FALLING = np.linspace(1, 0.5, 12)


def run(india, **changes):
    return leslie.project(**{**india, **changes}, start=1981, end=2041).total


@pytest.mark.parametrize("name", ["population", "fertility", "mortality"])
@pytest.mark.parametrize(
    "form",
    [
        lambda s: s,
        lambda s: s.rename_axis(None),
        lambda s: s.rename_axis("Age group")[::-1],
        lambda s: s.to_frame(),
        lambda s: s.convert_dtypes().set_axis(s.index.astype("Int64")),
        lambda s: s.convert_dtypes().set_axis(s.index.astype("UInt8")).to_xarray(),
    ],
)
def test_a_series_by_age_is_the_same_input(india, name, form):
    xr.testing.assert_equal(run(india, **{name: form(india[name].to_series())}), run(india))


@pytest.mark.parametrize("label", ["time", "year", "Year", None])
def test_a_series_by_year_is_a_path(india, label):
    found = run(india, fertility_scale=pd.Series(FALLING, pd.Index(YEARS, name=label)))
    assert found[-1] / 1e6 == pytest.approx(971, abs=0.5)


def test_columns_and_levels_are_dimensions(india):
    people = india.population * along(sex=["female", "male"])([1, 1.1])
    wide = people.to_pandas().rename_axis(columns=None)
    for form in wide, wide.T, people.to_series():
        xr.testing.assert_equal(run(india, population=form), run(india, population=people))


def test_other_models_take_a_series_too(india):
    fertility, mortality = india.fertility.to_series(), india.mortality.to_series()
    for model, given in [
        (leslie.life_table, [mortality]),
        (leslie.survival, [mortality]),
        (leslie.stable.analyse, [fertility, mortality]),
        (leslie.policy.pattern, [fertility]),
        (lambda f: leslie.policy.decay(f, 0.01, time=YEARS), [fertility]),
        (lambda m: leslie.policy.life_expectancy(m, 70), [mortality]),
        (lambda f, m: leslie.matrix(fertility=f, mortality=m), [fertility, mortality]),
        (lambda p: leslie.regroup(p, age=[0, 15, 60]), [india.population.to_series()]),
        (leslie.split, [india.population.to_series()]),
    ]:
        xr.testing.assert_equal(model(*given), model(*(india[series.name] for series in given)))


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (pd.Series([3.0, 2, 1]), "rename_axis"),
        (pd.DataFrame({"age": [0, 5], "people": [1, 2]}), "set_index"),
        (pd.Series([1, 2], pd.Index([5, 5], name="age")), "age=5 more than once"),
        (pd.Series([1, None], [0, 5], dtype="Int64"), "nan at age=5"),
        (pd.Series([1, 2], ["0-4", "5+"]), "read_table"),
        (along(age=["0-4", "5+"])(1), "read_table"),
        (along(age=[0, 5], sex="FM")(1), "read_table"),
        (along(age=[0, 5], time=pd.to_datetime(["1981-03-01"]))(1), "dt.year.*read_table"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_a_way_out(india, population, message):
    with pytest.raises(leslie.InputError, match=message):
        run(india, population=population)
