import numpy as np
import pytest
import xarray as xr
from scipy import stats

import leslie
from tests.arrays import along, by_scenario

CENTRAL = along(time=range(2000, 2040, 5))(np.linspace(3, 2, 8))


@pytest.mark.parametrize("method", ["sobol", "latin", "random"])
def test_draws_follow_their_distributions_and_their_seed(method):
    laws = {"a": stats.norm(2, 0.5), "b": stats.Uniform(a=1, b=3), "c": stats.bernoulli(0.3)}
    drawn = leslie.sample(1000, seed=5, method=method, **laws)
    assert stats.kstest(drawn.a, laws["a"].cdf).pvalue > 0.01
    assert stats.kstest(drawn.b, stats.uniform(1, 2).cdf).pvalue > 0.01
    assert drawn.c.mean() == pytest.approx(0.3, abs=0.05)
    assert abs(xr.corr(drawn.a, drawn.b)) < 0.1
    xr.testing.assert_identical(drawn, leslie.sample(1000, seed=5, method=method, **laws))
    assert not drawn.equals(leslie.sample(1000, seed=6, method=method, **laws))


@pytest.mark.parametrize("method", ["sobol", "latin"])
def test_each_stratum_gets_one_draw(method):
    drawn = leslie.sample(64, seed=0, method=method, x=stats.uniform(0, 64))
    assert sorted(drawn.x.values.astype(int)) == list(range(64))


@pytest.mark.parametrize("log", [False, True])
def test_paths_have_the_moments_of_an_ar1_process(log):
    law = leslie.ar1(CENTRAL, sd=0.1, autocorrelation=0.8, log=log)
    paths = leslie.sample(4096, seed=1, tfr=law).tfr
    off = np.log(paths / CENTRAL) if log else paths - CENTRAL
    variance = 0.01 * (1 - 0.64 ** np.arange(1, 9)) / (1 - 0.64)
    np.testing.assert_allclose(off.mean("scenario"), 0, atol=1e-3)
    np.testing.assert_allclose(off.var("scenario"), variance, rtol=0.02)
    assert (off[-1] * off[-2]).mean() == pytest.approx(0.8 * variance[-2], rel=0.02)


def test_every_policy_meets_the_same_draws_and_the_cube_keeps_the_seed(tmp_path):
    draws = leslie.sample(5, seed=2**100, tfr=leslie.ar1(CENTRAL, sd=0.1, autocorrelation=1))
    policies = {"effort": along(scenario=["none", "much"])([0, 10])}
    parameters = leslie.cross(policies, draws)
    with leslie.sweep(lambda effort, tfr: tfr + effort, parameters, path=tmp_path / "c.nc") as cube:
        by_policy = leslie.unstack(cube).result
        np.testing.assert_array_equal(by_policy.sel(policy="none"), draws.tfr)
        np.testing.assert_array_equal(by_policy.sel(policy="much"), draws.tfr + 10)
        assert (cube.seed, cube.sampling) == (2**100, "sobol")


def paths(central=CENTRAL, **options):
    return leslie.ar1(central, **{"sd": 0.1, "autocorrelation": 0.5} | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: leslie.sample(0, seed=1, x=stats.norm()), "n is 0"),
        (lambda: leslie.sample(8, seed=None, x=stats.norm()), "seed is None"),
        (lambda: leslie.sample(8, seed=1), "a distribution"),
        (lambda: leslie.sample(8, seed=1, x=[1, 2]), "x is a list"),
        (lambda: leslie.sample(8, seed=1, x=stats.gamma), "lacks an argument"),
        (lambda: leslie.sample(8, seed=1, x=stats.norm(0, -1)), r"norm\(0, -1\)"),
        (lambda: leslie.sample(8, seed=1, x=stats.norm([0, 1])), "single numbers"),
        (lambda: leslie.sample(10**13, seed=1, x=stats.norm()), "draw fewer"),
        (lambda: leslie.sample(8, seed=1, x=paths(), y=paths(CENTRAL[1:])), "same times"),
        (lambda: paths(autocorrelation=1.1), "autocorrelation is 1.1"),
        (lambda: paths(sd=-1), "sd is -1"),
        (lambda: paths(CENTRAL[[0, 1, 3]]), "not evenly spaced"),
        (lambda: paths(CENTRAL - 2, log=True), "central is 0 at time=2035"),
        (lambda: leslie.cross(leslie.grid(x=[1]), {"x": by_scenario([1])}), "x is given twice"),
    ],
)
def test_sampling_refuses(call, message):
    with pytest.raises(leslie.InputError, match=message):
        call()


def test_two_crossed_samples_keep_both_seeds():
    sides = leslie.sample(2, seed=3, x=stats.norm()), leslie.sample(2, seed=4, y=stats.norm())
    assert leslie.cross(*sides).seed == [3, 4]
