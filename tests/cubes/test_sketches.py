import statistics
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leslie.cubes.sketches import Sketch

LEVELS = np.array([0, 0.001, 0.05, 1 / 3, 0.5, 0.95, 1])


def sketch_of(values, cuts=()):
    """Of one cell, from blocks that are merged backwards."""
    values = np.asarray(values, float)
    blocks = [places for places in np.split(np.arange(len(values)), sorted(cuts)) if len(places)]
    return Sketch.merged(
        Sketch.of(values[None, at], np.array([0, len(at)]), np.array([0]), at)
        for at in blocks[::-1]
    )


def figures(values, cuts=(), levels=LEVELS):
    found, rest = sketch_of(values, cuts).settled(len(values), np.asarray(levels, float))
    assert not len(rest.keys)
    return found


FINITE = st.floats(-1e307, 1e307) | st.floats(-10, 10) | st.sampled_from([0.0, 5e-324, -1e-310])


@settings(max_examples=150)
@given(st.lists(FINITE, min_size=1, max_size=30), st.lists(st.integers(0, 30), max_size=4))
def test_any_numbers_give_close_quantiles_and_exact_moments_however_they_are_cut(values, cuts):
    found = figures(values).values[0]
    assert figures(values, cuts).values[0].tobytes() == found.tobytes()
    np.testing.assert_allclose(found[:-2], np.quantile(values, LEVELS), rtol=1e-3, atol=1e-323)
    assert (found[0], found[-3]) == (min(values), max(values))
    assert found[-2] == float(sum(map(Fraction, values)) / len(values))
    assert found[-1] == pytest.approx(statistics.pstdev(values), rel=3e-16, abs=5e-324)


@pytest.mark.parametrize("kind", ["normal", "lognormal", "narrow", "all ones", "poisson"])
def test_long_runs_match_numpy(kind):
    generator, count = np.random.default_rng(0), 20_001
    values = {
        "normal": generator.normal(size=count),
        "lognormal": -generator.lognormal(0, 30, count),
        "narrow": 1e9 + generator.random(count),
        "all ones": np.full(count, np.nextafter(2, 0)),  # The largest significand.
        "poisson": generator.poisson(3, count) * 1.0,
    }[kind]
    levels = np.linspace(0, 1, 201)
    found = figures(values, [16, 5000], levels).values[0]
    np.testing.assert_allclose(found[:-2], np.quantile(values, levels), rtol=1e-3)
    assert (np.diff(found[:-2]) >= 0).all()
    assert found[-2] == statistics.mean(values.tolist())
    assert found[-1] == pytest.approx(statistics.pstdev(values.tolist()), rel=3e-16, abs=0)


def test_whole_numbers_up_to_16384_are_counted_as_themselves():
    values = np.arange(-16_384, 16_385)
    found = figures(values, levels=np.arange(0, 32_769, 31) / 32_768).values[0]
    np.testing.assert_array_equal(found[:-2], values[::31])


@pytest.mark.parametrize("edge", [-1024, 1024, 2048, 16_384])
def test_whole_numbers_and_fractions_stay_in_order(edge):
    values, levels = edge + np.arange(-200, 201) / 4, np.linspace(0, 1, 401)
    found = figures(values, [100], levels).values[0, :-2]
    np.testing.assert_allclose(found, values, rtol=1e-3)
    assert (np.diff(found) >= 0).all()


def test_a_median_between_a_negative_and_a_positive_value_is_exact():
    assert figures([-7, -1.0001, 1.0003, 9], levels=[0.5]).values[0, 0] == pytest.approx(1e-4)


def test_infinite_and_largest_values_keep_their_places():
    largest = np.finfo(float).max
    found = figures([1, 2, largest, np.inf, np.inf], levels=[0.25, 0.5, 0.6, 0.9]).values[0]
    np.testing.assert_array_equal(found, [2, largest, np.inf, np.inf, np.inf, np.nan])
    found = figures([-np.inf, 0, np.inf], levels=[0, 0.5, 1]).values[0]
    np.testing.assert_array_equal(found, [-np.inf, 0, np.inf, np.nan, np.nan])
    assert figures([largest, -largest]).values[0, -2:].tolist() == [0, largest]


def test_nans_spoil_their_cell_and_are_traced():
    found = figures([1, 2, 3, -np.nan, 5, np.nan], cuts=[2, 5])
    assert np.isnan(found.values).all()
    assert found.gaps.tolist() == [[2, 3]]


def test_only_full_cells_are_settled_among_many():
    values = np.random.default_rng(1).integers(-500, 500, (2, 30_002)) * 1.0
    edges = np.append(np.arange(0, 30_002, 3), 30_002)
    sketch = Sketch.of(values, edges, 2 * np.arange(10_001), np.arange(30_002))
    found, rest = sketch.settled(3, np.array([0.5]))
    cells = values[:, :-2].reshape(2, -1, 3).transpose(1, 0, 2).reshape(-1, 3)
    expected = [np.median(cells, axis=1), cells.mean(axis=1), cells.std(axis=1)]
    np.testing.assert_allclose(found.values.T, expected, rtol=1e-14)
    assert rest.settled(2, np.array([0.5]))[0].cells.tolist() == [20_000, 20_001]
