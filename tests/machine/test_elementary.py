import numpy as np

from leslie.machine.blocks import blocks
from leslie.machine.elementary import exp, log
from leslie.machine.lanes import WIDTH
from leslie.machine.runtime import kernel


@kernel
def exp_and_log(values, results):
    for first in range(0, values.size, WIDTH):
        given, found = blocks((values, results), first)
        found[0], found[1] = exp(given[()]), log(given[()])


def test_exp_and_log_agree_with_numpy_over_all_of_float64():
    random = np.random.default_rng(0)
    exponents = random.uniform(-746, 709.7, 50_001)
    edges = [0, 1, -1, np.inf, -np.inf, np.nan, 5e-324, 1.7e308, 710]
    values = np.concatenate([exponents, np.exp(exponents), random.uniform(0.5, 2, 50_000), edges])
    found = np.empty((2, values.size))
    exp_and_log(values, found)
    with np.errstate(all="ignore"):
        expected = np.exp(values), np.log(values)
    np.testing.assert_allclose(found, expected, rtol=2 * np.finfo(float).eps, atol=1e-323)
