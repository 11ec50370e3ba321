"""Recorded arithmetic gives what NumPy gives, in a kernel and when it falls back."""

import copy
import operator
import pickle

import numpy as np
import pytest
import scipy.special
import xarray as xr
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import leslie
from leslie.axes.formulas import expression_of
from leslie.expressions.evaluation import evaluate
from leslie.expressions.graph import Leaf
from leslie.expressions.recording import Recorded
from leslie.expressions.tracing import Trace, tracing
from tests.arrays import along

LABELS = {"age": range(0, 30, 5), "time": range(2000, 2004), "sex": ["female", "male"]}
AGE, TIME = (along(**{dim: LABELS[dim]})(list(LABELS[dim])) for dim in ("age", "time"))
ODD = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, np.nan, np.inf, -np.inf, 1e300, 5e-324, -3.0]


def recorded(array):
    cases = {array.dims.index("scenario") - array.ndim: "scenario"}
    return array.copy(data=Recorded(Leaf(array.values.copy(), cases)))


def in_kernel(array):
    node = expression_of(array)
    return array.values if node is None else evaluate(node, array.dims)


def random_array(seed, dims, kind):
    random = np.random.default_rng(seed)
    labels = {dim: (LABELS | {"scenario": range(19)})[dim] for dim in dims}
    shape = [len(own) for own in labels.values()]
    values = {
        "float": random.normal(0, 2, shape),
        "odd": random.choice(ODD, shape),
        "int": random.integers(-3, 4, shape),
        "bool": random.random(shape) < 0.5,
        "single": random.normal(0, 2, shape).astype(np.float32),
        "huge": random.integers(-(2**62), 2**62, shape),
        "byte": random.integers(0, 256, shape).astype(np.uint8),
    }[kind]
    return xr.DataArray(values, labels, dims)


def if_along(dim, function):
    return lambda x: function(x) if x.sizes.get(dim, 0) > 1 else x


def in_place(operation):
    return lambda x, y: operation((x + 0 * y).copy(), y)


# Every one of these rounds as NumPy does, so the results must be equal to the last bit.
UNARY = {
    "negative": operator.neg,
    "invert": operator.invert,
    "abs": abs,
    "square": lambda x: x**2,
    "halve": lambda x: x / 2,
    **{name: getattr(np, name) for name in ["sqrt", "sign", "floor", "ceil", "isnan", "isfinite"]},
    "round": lambda x: x.round(1),
    "clip": lambda x: x.clip(-1, 1.5),
    "clip above": lambda x: x.clip(max=1),
    "fillna": lambda x: x.fillna(7),
    "mask": lambda x: x.where(x > 0),
    "to bool": lambda x: x.astype(bool),
    "to float": lambda x: x.astype(float),
    "to int": lambda x: x.fillna(0).clip(-9, 9).astype(int),
    "transpose": lambda x: x.T,
    "shift": if_along("age", lambda x: x.shift(age=2, fill_value=0)),
    "shift back": if_along("time", lambda x: x.shift(time=-1)),
    "slice": if_along("age", lambda x: x.isel(age=slice(1, None))),
    "reverse": if_along("time", lambda x: x.isel(time=slice(None, None, -1))),
    "list": if_along("age", lambda x: x.isel(age=[1, 0])),
    "one": if_along("sex", lambda x: x.sel(sex="male", drop=True)),
    "reindex": if_along("age", lambda x: x.reindex(age=[10, 35, 0])),
    "roll": if_along("age", lambda x: x.roll(age=1)),
    "max": if_along("age", lambda x: x.max("age")),
    "strict min": if_along("time", lambda x: x.min("time", skipna=False)),
    "any": if_along("age", lambda x: x.any("age")),
    "count": if_along("age", lambda x: (x > 0).sum("age")),
    "sum of sexes": if_along("sex", lambda x: x.sum("sex") + 0),
    "running sum": if_along("time", lambda x: x.cumsum("time")),
    "running product": if_along("age", lambda x: x.cumprod("age")),
    "difference": if_along("age", lambda x: x.diff("age")),
    "pooled": if_along("scenario", lambda x: x - x.max("scenario")),
}
BINARY = {
    **{name: getattr(operator, name) for name in ["add", "sub", "mul", "truediv", "floordiv"]},
    **{name: getattr(operator, name) for name in ["lt", "ge", "eq", "ne", "and_", "or_", "xor"]},
    # Which of 0 and -0 these give differs between NumPy's own loops.
    "maximum": lambda x, y: np.maximum(x, y) + 0,
    "fmin": lambda x, y: np.fmin(x, y) + 0,
    "where": lambda x, y: xr.where(x > y, x, np.divide(1, y)),
    "where a number": lambda x, y: xr.where(x, y, 3),
    "add in place": in_place(operator.iadd),
    "multiply in place": in_place(operator.imul),
}
KINDS = st.sampled_from(["float", "float", "odd", "odd", "int", "bool", "single", "huge", "byte"])


def leaves(*always):
    dims = st.lists(st.sampled_from(list(LABELS)), unique=True, max_size=3)
    orders = dims.flatmap(lambda own: st.permutations([*own, *always]))
    return st.tuples(st.just("leaf"), st.integers(0, 99), orders, KINDS)


def formulas():
    numbers = st.tuples(st.just("number"), st.sampled_from([0, 1, -2, 0.3, True, np.nan, np.inf]))
    others = leaves() | numbers

    def extend(inner):
        binary = st.sampled_from(list(BINARY))
        return st.one_of(
            st.tuples(st.sampled_from(list(UNARY)), inner),
            st.tuples(binary, inner, inner | others),
            st.tuples(binary, others, inner),
        )

    return extend(extend(st.recursive(leaves("scenario"), extend, max_leaves=4)))


def build(formula, wrap):
    name, *parts = formula
    if name == "leaf":
        array = random_array(*parts)
        return wrap(array) if "scenario" in array.dims else array
    if name == "number":
        return parts[0]
    return (UNARY | BINARY)[name](*(build(part, wrap) for part in parts))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=400)
@given(formulas())
def test_random_formulas_agree_with_plain_arrays(formula):
    try:
        expected = build(formula, lambda array: array)
    except (TypeError, ValueError, ArithmeticError) as error:
        with pytest.raises(type(error)):
            build(formula, recorded)
        return
    found = build(formula, recorded)
    assert (found.dims, found.dtype) == (expected.dims, expected.dtype)
    if found.size and found.dtype != object:
        np.testing.assert_array_equal(in_kernel(found), expected.values)
    xr.testing.assert_identical(found.copy(data=found.values), expected)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=60)
@given(formulas(), st.sampled_from(["fertility", "mortality", "migration"]), st.booleans())
def test_random_formulas_project_as_their_plain_arrays_do(formula, name, totals_only):
    labels = {"age": LABELS["age"], "time": range(2000, 2020, 5), "sex": LABELS["sex"]}

    def project(wrap):
        level = build(formula, wrap).astype(float).fillna(1).clip(0.5, 2)
        if "time" in level.dims:
            level = level.assign_coords(time=2000 + 5 * (level.time - 2000))
        level = level.reindex({d: labels[d] for d in level.dims if d in labels}, fill_value=1)
        level = (
            level.isel(sex=0, drop=True, missing_dims="ignore") if name == "fertility" else level
        )
        rates = {"fertility": (AGE > 10) * 0.1, "mortality": 0.01 + AGE / 100}
        rates[name] = rates.get(name, AGE) * level
        people, keep = along(age=labels["age"], sex=labels["sex"])(100), ["total"] * totals_only
        return leslie.project(people, **rates, start=2000, end=2020, keep=keep or None)

    try:
        expected = project(lambda array: array)
    except (TypeError, ValueError, ArithmeticError):
        reject()
    xr.testing.assert_allclose(project(recorded), expected, rtol=1e-13)


FUNCTIONS = {
    **{n: getattr(np, n) for n in ["exp", "expm1", "log", "log1p", "log2", "log10", "tanh"]},
    "expit": scipy.special.expit,
    "cube": lambda x: x**3,
    "inverse": lambda x: x**-1,
    "root": lambda x: x**0.5,
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_agree_with_numpy_to_the_last_digits(name):
    random = np.random.default_rng(0)
    sizes = np.exp(random.uniform(-40, 6.5, 20_000))
    x = xr.DataArray(np.concatenate([sizes, -sizes, ODD]), dims="scenario")
    found = FUNCTIONS[name](recorded(x))
    assert expression_of(found) is not None
    np.testing.assert_allclose(in_kernel(found), FUNCTIONS[name](x), rtol=1e-15, atol=1e-320)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_power_has_the_special_cases_of_numpy():
    values = [*ODD, 0.97, 3.0, -0.5, 41.0, -7.25]
    base, exponent = xr.DataArray(values, dims="scenario"), xr.DataArray(values, dims="age")
    expected = np.power(*(each.copy() for each in xr.broadcast(base, exponent)))
    np.testing.assert_allclose(in_kernel(recorded(base) ** exponent), expected, rtol=2e-13)


X = along(scenario=range(19))(np.linspace(0.1, 2, 19))
WEIGHTS = np.exp(-AGE / 10)
RECORDED_IDIOMS = {
    "normalise": lambda r: r / r.sum("age"),
    "mean": lambda r: r.mean(["age", "time"]),
    "mean with gaps": lambda r: r.where(AGE > 5).mean("age"),
    "dot": lambda r: xr.dot(r, WEIGHTS, dim="age"),
    "matmul": lambda r: r @ WEIGHTS,
    "weighted": lambda r: r.weighted(WEIGHTS).mean("age"),
    "select": lambda r: r.sel(age=slice(10, 20), time=[2003, 2001]),
    "inner join": lambda r: r * WEIGHTS.sel(age=[5, 20]),
    "concat": lambda r: xr.concat([r, 2 * r], xr.DataArray(["female", "male"], dims="sex")),
    "broadcast": lambda r: r.isel(age=0, drop=True).broadcast_like(r),
    "ones": lambda r: xr.ones_like(r) - r,
    "copy": lambda r: copy.deepcopy(r.rename("rates").assign_attrs(units="1")),
    "print": lambda r: (repr(r), r)[1],
    "power": lambda r: (r / 100) ** (TIME - 2000),
    "in place": lambda r: operator.imul(r, 2),
}


@pytest.mark.parametrize("idiom", RECORDED_IDIOMS)
def test_usual_idioms_stay_recorded(idiom):
    expected = RECORDED_IDIOMS[idiom](X * (1 + AGE) * (TIME - 1999))
    with tracing(trace := Trace()):
        found = RECORDED_IDIOMS[idiom](recorded(X) * (1 + AGE) * (TIME - 1999))
        values = in_kernel(found)
    assert (trace.fallbacks, found.dims) == ([], expected.dims)
    np.testing.assert_allclose(values, expected, rtol=1e-14)


def write_to_a_view(r):
    r.isel(age=0).values[:] = 0
    return r


def write_under_a_view(r):
    view = r.isel(age=slice(2))
    r *= 3
    return view


def write_after_use(r):
    earlier = r + 1
    r.loc[{"age": 5}] = 0
    return earlier * r


def change_an_operand(r):
    weights = WEIGHTS.copy()
    product = r * weights
    weights[:] = 0
    return product


def write_with_out(r):
    np.sin(r.data, out=r.data)
    return r + 1


PLAIN_IDIOMS = {
    **{f.__name__: f for f in (write_to_a_view, write_under_a_view, write_after_use)},
    **{f.__name__: f for f in (change_an_operand, write_with_out)},
    "in place on a view": lambda r: (operator.iadd(r.isel(age=0), 1), r)[1],
    "interp": lambda r: r.interp(age=[2.5, 7]),
    "rolling": lambda r: r.rolling(age=2, min_periods=1).mean(),
    "groupby": lambda r: r.groupby(AGE // 10).sum(),
    "argmax": lambda r: r.argmax("age"),
    "quantile": lambda r: r.quantile(0.3, "age"),
    "branch": lambda r: r if (r > 0).all() else -r,
    "pickle": lambda r: pickle.loads(pickle.dumps(r)),
    "pandas": lambda r: r.to_series().to_xarray(),
    "stack": lambda r: r.stack(cell=["age", "scenario"]),
    "scenarios crossed": lambda r: r * r.rename(scenario="other"),
    "long chain": lambda r: sum([r] * 500),
}


@pytest.mark.parametrize("idiom", PLAIN_IDIOMS)
def test_other_idioms_give_what_plain_arrays_give(idiom):
    expected, found = (PLAIN_IDIOMS[idiom](np.exp(x) * (1 + AGE)) for x in (X, recorded(X)))
    xr.testing.assert_identical(found.copy(data=found.values), expected)
