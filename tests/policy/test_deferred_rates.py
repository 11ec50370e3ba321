"""A policy's result is kept as an expression, and nobody can tell."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import leslie
from leslie import contraception, policy
from tests.arrays import along, by_age, by_scenario

TIME = np.arange(1981, 2046, 5)
SEXES = ["male", "female"]
INDIA = leslie.datasets.india_1981()


def rising(x):
    return policy.ramp({1981: 0, 2001: x}, time=TIME)


ON_FERTILITY = {
    "decay": lambda f, x: policy.decay(f, 0.03 * x, time=TIME),
    "decay to a floor": lambda f, x: policy.decay(f, 0.05, time=TIME, floor=x),
    "decay by age": lambda f, x: policy.decay(f, x * f.age / 2000, time=TIME, floor=f.age / 100),
    "planning": lambda f, x: policy.family_planning(f, x, time=TIME),
    "rising effort": lambda f, x: policy.family_planning(f, rising(x), time=TIME, age_gradient=x),
    "marriage": lambda f, x: policy.marriage_age(f, 16 + 5 * x, baseline=15.5),
    "later marriage": lambda f, x: policy.marriage_age(f, 16 + rising(x), baseline=16 - x, pace=1),
    "users": lambda f, x: contraception.with_users(f, x, start_age=27, stop=(31 + x, x / 2)),
    "more users": lambda f, x: contraception.with_users(f, rising(x), start_age=22 + x),
    "stages": lambda f, x: contraception.with_staged_uptake(f, ages=[24, 33], shares=[x]),
}
ON_MORTALITY = {
    "decline": lambda m, x: policy.mortality_decline(m, 0.02 * x, time=TIME, floor=0.6),
    "decline by age": lambda m, x: policy.mortality_decline(m, x * m.age / 3000, time=TIME),
    "decline by sex": lambda m, x: policy.mortality_decline(
        m, x * along(sex=SEXES)([0.01, 0.02]), time=TIME
    ),
    "longevity": lambda m, x: policy.life_expectancy(m, 70 + 5 * rising(x)),
}
STRENGTHS = [
    0.3,
    by_scenario(np.linspace(0, 1, 37)),
    by_scenario(np.linspace(1, 0.2, 37))[::-1],
    along(kind="ab")([0.1, 0.9]),
]


def plain(array):
    return array.copy(data=np.array(array))


def chains(policies, least):
    link = st.tuples(st.sampled_from(list(policies)), st.sampled_from(STRENGTHS), st.booleans())
    return st.lists(link, min_size=least, max_size=4)


def applied(policies, rates, chain, stored):
    for name, strength, maybe in chain:
        rates = policies[name](rates, strength)
        rates = plain(rates) if stored(maybe) else rates
    return rates


@settings(max_examples=120)
@given(
    chains(ON_FERTILITY, 1),
    chains(ON_MORTALITY, 0),
    st.sampled_from([{}, {"keep": "total"}, {"migration": 1e5}, {"exposure": "start"}]),
    st.sampled_from([(1981, 2041), (1981, 2046), (1991, 2011), (1981, 1981)]),
    st.booleans(),
)
def test_a_chain_projects_as_its_plain_array_does(on_fertility, on_mortality, options, span, men):
    people = INDIA.population * along(sex=SEXES)(1) if men else INDIA.population
    mortality = INDIA.mortality * along(sex=SEXES)([1.2, 1])
    always, sometimes, never = (
        leslie.project(
            people,
            fertility=applied(ON_FERTILITY, INDIA.fertility, on_fertility, stored),
            mortality=applied(ON_MORTALITY, mortality, on_mortality, stored),
            start=span[0],
            end=span[1],
            **options,
        )
        for stored in (lambda _: True, bool, lambda _: False)
    )
    for found in (never, sometimes):
        if on_mortality and on_mortality[-1][0] == "longevity":
            # Its life tables take Greville's slopes from the rates before they were scaled.
            xr.testing.assert_allclose(found, always, rtol=1e-14, atol=0)
        else:
            xr.testing.assert_identical(found, always)


@pytest.mark.parametrize("options", [{}, {"migration": 1e5}])
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("declines", [False, True])
def test_the_product_is_never_stored(options, reverse, declines):
    def job(size):
        x, fertility = by_scenario(np.linspace(0, 1, size)), INDIA.fertility
        for name in sorted(["decay", "planning", "marriage", "more users"], reverse=reverse):
            fertility = ON_FERTILITY[name](fertility, x)
        mortality = INDIA.mortality * along(sex=SEXES)(1)
        for name in ["longevity", "decline"] * declines:
            mortality = ON_MORTALITY[name](mortality, x)
        rates = {"fertility": fertility, "mortality": mortality}
        leslie.project(INDIA.population, **rates, start=1981, end=2041, keep="total", **options)
        return fertility.nbytes

    job(2)
    tracemalloc.start()
    product, (_, peak) = job(20_000), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.6 * product  # What is left is paths by time and scenario.


def test_long_and_uneven_runs_follow_the_formulas():
    time = np.cumsum(np.random.default_rng(0).choice([1, 1, 1, 2], 3000))
    flat, x = by_age([0.1] * 35, 1, 15), by_scenario([0, 1e-7, 1e-3])
    floor = (flat.age - 15) / 50
    for years in (time, np.arange(3000)):
        elapsed = along(time=years)(years - years[0])
        found = policy.decay(flat, x, time=years, floor=floor)
        expected = 0.1 * np.maximum(np.exp(-x * (elapsed + 1)), floor)
        xr.testing.assert_allclose(found, expected.transpose(*found.dims), rtol=2e-13, atol=0)
        found = policy.family_planning(flat, x, time=years)
        expected = 0.1 * np.exp(-x * elapsed / 5 * np.expm1(0.032649 * (flat.age - 15)))
        xr.testing.assert_allclose(found, expected.transpose(*found.dims), rtol=2e-13, atol=0)


def lowered():
    later = policy.marriage_age(INDIA.fertility, by_scenario([16, 17, 19]), baseline=15.5)
    return policy.decay(later, 0.01, time=TIME)


USES = {
    "slice": lambda f: f[3:6, ::2],
    "cell": lambda f: f[4, 2, 1],
    "points": lambda f: f.isel(age=xr.Variable("point", [3, 4]), time=xr.Variable("point", [2, 0])),
    "arithmetic": lambda f: 2 * f + f,
    "ufunc": np.sqrt,
    "mean": lambda f: f.mean("age"),
    "transpose": lambda f: f.T,
    "expand": lambda f: f.expand_dims(region=2),
    "reindex": lambda f: f.reindex(age=[15, 70]),
    "real": lambda f: f.real,
    "stack": lambda f: f.stack(cell=["age", "time"]),
    "concat": lambda f: xr.concat([f, f], "run"),
    "copy": copy.deepcopy,
    "pickle": lambda f: pickle.loads(pickle.dumps(f)),
    "chunk": lambda f: f.chunk(scenario=2).compute(),
    "pandas": lambda f: f.to_series().to_xarray(),
    "print": lambda f: xr.DataArray(
        [repr(f.to_dataset()), "0.17217" in repr(f[4, 0]), "[[[0." in repr(f)]
    ),
    "type": lambda f: xr.DataArray([type(f).__name__, type(f.data).__name__, f.dtype.name]),
}


@pytest.mark.parametrize("use", USES)
def test_a_result_is_an_ordinary_array(use):
    xr.testing.assert_identical(USES[use](lowered()), USES[use](plain(lowered())))


def total(fertility):
    return leslie.project(**{**INDIA, "fertility": fertility}, start=1981, end=2041).total


@pytest.mark.parametrize(
    "write",
    [
        lambda f: f.__setitem__(slice(None), 0),
        lambda f: f.loc.__setitem__({"age": f.age.values.tolist()}, 0),
        lambda f: f.values.fill(0),
        lambda f: f.__imul__(0),
        lambda f: f.isel(age=slice(3, 10)).data.fill(0),
        lambda f: f.copy(deep=False).values.fill(0),
        lambda f: setattr(f, "values", np.zeros(f.shape)),
    ],
)
def test_what_is_written_into_a_result_is_projected(write):
    write(fertility := lowered())
    xr.testing.assert_equal(total(fertility), total(0 * lowered()))
    assert policy.decay(fertility, 0.01, time=TIME).max() == 0


@pytest.mark.parametrize("name", [*ON_FERTILITY, *ON_MORTALITY])
def test_a_later_change_to_an_input_does_not_alter_a_result(name):
    schedule = INDIA.fertility if name in ON_FERTILITY else INDIA.mortality * along(sex=SEXES)(1)
    apply, rates, x = (ON_FERTILITY | ON_MORTALITY)[name], schedule.copy(), by_scenario([0.2, 0.7])
    expected, found = plain(apply(rates, x)), apply(rates, x)
    rates[:], x[:] = 1, 0
    xr.testing.assert_identical(found, expected)


def test_a_write_reaches_no_result_that_was_made_before_it():
    first = lowered()
    second, twin = policy.decay(first, 0, time=TIME), first.copy()
    first[:] = 0
    xr.testing.assert_equal(second, lowered())
    xr.testing.assert_equal(twin, lowered())


@pytest.mark.parametrize(
    "relabel",
    [
        lambda f: f.rename(scenario="draw"),
        lambda f: f.assign_coords(time=f.time.values[::-1]),
        lambda f: f.assign_coords(age=f.age.values[::-1]),
        lambda f: f.assign_coords(time=f.time.values - 5),
    ],
)
def test_new_labels_on_a_result_are_followed(relabel):
    xr.testing.assert_identical(total(relabel(lowered())), total(relabel(plain(lowered()))))


def test_a_result_is_still_checked_as_the_rates_that_it_is_used_for():
    animals = policy.decay((20 * INDIA.fertility).assign_attrs(high_fertility=1), 0, time=TIME)
    del animals.attrs["high_fertility"]
    with pytest.raises(leslie.InputError, match="divide by 1000"):
        total(animals)
    run = {"fertility": INDIA.fertility, "start": 1981, "end": 2041}
    for rates, message in [(1000, "divide by 1000"), (0, "nobody would die")]:
        lower = policy.mortality_decline(rates * INDIA.mortality, STRENGTHS[1] / 100, time=TIME)
        with pytest.raises(leslie.InputError, match=message):
            leslie.project(INDIA.population, mortality=lower, **run)
