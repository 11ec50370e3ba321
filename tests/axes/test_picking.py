import numpy as np
import pytest

import leslie
from leslie.axes.picking import picks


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
