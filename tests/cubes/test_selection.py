import numpy as np
import pytest

import leslie
from leslie.cubes.selection import picks


def test_six_digits_name_a_parameter_but_not_a_code():
    assert picks("decay", np.array([1 / 3, 2 / 3]), 0.666667).tolist() == [False, True]
    codes = np.array([1234567.0, 7654321.0])
    assert picks("district", codes, 1234567 * (1 + 2e-16)).tolist() == [True, False]
    with pytest.raises(leslie.InputError, match="There is no district=1234568"):
        picks("district", codes, 1234568)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_range_holds_both_its_ends_whatever_the_rounding(dtype):
    labels = (0.1 * np.arange(5)).astype(dtype)
    assert picks("decay", labels, slice(0.1, 0.3)).tolist() == [False, True, True, True, False]


@pytest.mark.parametrize(
    ("labels", "wanted", "positions"),
    [
        ([0.3, 0.1 * 3, 0.3000001], 0.3, [0, 1]),
        ([0.9, 1.0], sum([0.1] * 10), [1]),
        (np.linspace(0, 0.02, 4), slice(0.00666667, 0.0133333), [1, 2]),
        (np.arange(-0.3, 0.31, 0.1), slice(-0.2, 0), [1, 2, 3]),
        ([0, np.nan, 1, np.inf], slice(1, None), [2, 3]),
        (np.arange(-3, 3, 0.1), 0, [30]),
        ([1.0, 1e20], 10**20, [1]),
        ([1e15, 1e15 + 1], 1e15, [0]),
        ([0.1, 0.2], slice(0.2, 0.1), []),
        (np.array(["2020", "2021"], "datetime64[ns]"), np.datetime64("2021", "ns"), [1]),
    ],
)
def test_rounding_loses_no_label(labels, wanted, positions):
    assert np.flatnonzero(picks("x", np.asarray(labels), wanted)).tolist() == positions
