"""Identities, and slow versions that share no code with the kernels."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import leslie
from leslie import stable, stages
from leslie.machine.threads import thread_limit

same = partial(np.testing.assert_allclose, rtol=1e-12, atol=1e-14)
DIMS = ("scenario", "environment", "stage_to", "stage")
matrices = st.integers(1, 6).flatmap(
    lambda size: arrays(
        float, (size, size), elements=st.just(0.0) | st.floats(0.05, 3), fill=st.nothing()
    )
)


def random_model(seed, *shape, most_births=1.5):
    """Matrices of three stages, with zeros in different places."""
    random, shape = np.random.default_rng(seed), (*shape, 3, 3)
    survival, births = random.random((2, *shape)) * (random.random((2, *shape)) < 0.7)
    survival *= random.uniform(0.5, 1, (*shape[:-2], 1, 3)) / survival.sum(-2, keepdims=True).clip(
        1e-9
    )
    parts = {"survival": survival, "reproduction": births * most_births / 3}
    return xr.Dataset({name: (DIMS[-len(shape) :], part) for name, part in parts.items()})


@given(matrices, arrays(float, 6, elements=st.floats(0, 100)), st.integers(0, 12))
def test_projection_equals_matrix_powers(matrix, start, steps):
    start = start[: len(matrix)]
    cube = stages.project(matrix, start, steps=steps)
    powers = np.stack([np.linalg.matrix_power(matrix, t) @ start for t in range(steps + 1)], 1)
    same(cube.population, powers)
    same(cube.total, powers.sum(axis=0))


def test_the_cohort_models_matrices_give_its_projection(india):
    fall = xr.DataArray(0.99 ** np.arange(50), {"time": range(1981, 2031)})
    rates = {"fertility": india.fertility * fall, "mortality": india.mortality}
    cohort = leslie.project(population=india.population, **rates, start=1981, end=2031)
    found = stages.project(leslie.matrix(**rates), india.population, steps=10)
    women = cohort.population.sel(sex="female") if "sex" in cohort.dims else cohort.population
    same(found.population, women)
    assert found.population.dims == ("age", "time")


def test_the_cohort_models_matrix_has_its_net_reproduction_rate(india):
    rates = {"fertility": india.fertility, "mortality": india.mortality}
    same(stages.traits(leslie.matrix(**rates)).nrr, stable.analyse(**rates).nrr)


@pytest.mark.parametrize(
    "matrix", [[[0, 2.5, 1], [0.4, 0, 0], [0, 0.8, 0]], [[0, 6], [0.5, 0]], [[0.5, 1], [0, 0.2]]]
)
def test_one_environment_gives_the_log_of_the_eigenvalue(matrix):
    wanted = np.log(abs(np.linalg.eigvals(matrix)).max())
    for given_as in (matrix, [matrix], [matrix] * 3):
        found = stages.stochastic_growth(given_as, seed=0, steps=101, runs=2)
        same([found.growth_rate, found.approximate_growth_rate], wanted)
        assert found.standard_error < 1e-14


def test_the_standard_error_is_that_of_independent_factors():
    found = stages.stochastic_growth([[[0.5]], [[2.0]]], seed=0, steps=400, runs=800, burn_in=0)
    assert found.standard_error == pytest.approx(np.log(2) / np.sqrt(400 * 800), rel=0.1)
    assert abs(found.growth_rate) < 4 * found.standard_error


def splitmix(state, number):
    bits = (state + (number + 1) * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


@pytest.mark.parametrize("count", [2, 5, 9, 40])
@pytest.mark.parametrize("markov", [False, True])
def test_each_run_follows_the_environments_that_its_seed_and_number_give(count, markov):
    assert splitmix(1234567, 0) == 6457827717110365317  # The generator's published first output.
    random, seed = np.random.default_rng(count), 2**64 - 5
    stack, chain = random.random((count, 3, 3)), random.dirichlet(np.ones(count), count).T
    weights = np.linalg.matrix_power(chain, 500)[:, 0]
    chances = {"markov": chain} if markov else {"weights": weights}
    cube = stages.simulate(stack, [1, 2, 3], steps=8, runs=19, seed=seed, **chances)
    for run in range(19):
        counts, coming = np.array([1, 2, 3]), weights
        for step in range(8):
            draw = splitmix(splitmix(splitmix(seed, 0), run), step) / 2**64
            drawn = coming.cumsum().searchsorted(draw)
            counts, coming = stack[drawn] @ counts, chain[:, drawn] if markov else weights
        same(cube.population[:, -1, run], counts)


@pytest.mark.parametrize("births", ["poisson", "binomial"])
@pytest.mark.parametrize("size", [1, 300])
def test_whole_individuals_follow_the_recursions_for_mean_and_covariance(births, size):
    model, runs = random_model(size, most_births=0.9), 20_000
    survival, offspring = model.survival.values, model.reproduction.values
    matrix, mean, covariance = survival + offspring, size * np.array([3, 0, 2]), np.zeros((3, 3))
    cube = stages.simulate(model, mean, steps=6, runs=runs, seed=5, births=births, times=6)
    for _ in range(6):
        covariance = matrix @ covariance @ matrix.T + np.diag(matrix @ mean)
        for part in (survival, offspring)[: 2 if births == "binomial" else 1]:
            covariance -= part * mean @ part.T
        mean = matrix @ mean
    assert (cube.population % 1 == 0).all()
    gaps = cube.population.values[:, 0] - mean[:, None]
    for moments, wanted in ((gaps, 0), (gaps[:, None] * gaps, covariance)):
        assert (abs(moments.mean(-1) - wanted) <= 4 * moments.std(-1) / np.sqrt(runs)).all()


@pytest.mark.parametrize("density", ["ricker", "beverton_holt", "ceiling"])
def test_many_whole_individuals_meet_density_as_expected_numbers_do(density):
    model, start = random_model(1, most_births=4), [3e9, 1e9, 2e9]
    limit = {"steps": 10, "density": density, "scale": 5e9, "counted": [0, 1, 1]}
    cube = stages.simulate(model, start, runs=1, seed=0, births="poisson", **limit)
    same(cube.population[..., 0], stages.project(model, start, **limit).population, rtol=1e-3)


def test_a_ceiling_on_whole_individuals_is_met_exactly_and_favours_no_stage():
    model = {"survival": np.eye(3), "reproduction": np.zeros((3, 3))}
    limit = {"density": "ceiling", "scale": 4, "counted": [1, 0, 1], "births": "poisson"}
    after = stages.simulate(model, [9, 3, 1], steps=1, runs=10_000, seed=0, **limit).population[
        :, 1
    ]
    assert (after[0] + after[2] == 4).all()
    same(after.mean("run"), [3.6, 1.2, 0.4], atol=4 * 0.5 / 100)


@pytest.mark.parametrize("births", [None, "poisson"])
@pytest.mark.parametrize("environments", [3, 7])
def test_threads_blocks_and_position_change_no_bit(births, environments):
    models = random_model(2, 37, environments).assign(seed=("scenario", np.arange(37) % 5))

    def model(survival, reproduction, seed, runs=20):
        parts = {"survival": survival, "reproduction": reproduction}
        options = {"steps": 15, "births": births, "density": "ricker", "scale": 300}
        return stages.simulate(parts, [90, 5, 0], runs=runs, seed=seed, **options)

    together = model(**models)
    with thread_limit(3):
        longer = model(**models, runs=300)
    xr.testing.assert_identical(longer.isel(run=slice(20)), together)
    xr.testing.assert_identical(model(**models.isel(scenario=35)), together.isel(scenario=35))
    swept = leslie.sweep(model, models, block=9).population
    np.testing.assert_array_equal(swept.transpose(*together.population.dims), together.population)


def test_position_changes_no_bit_of_an_analysis():
    models, chain = random_model(3, 18, 2) + 0.001, [[0.9, 0.3], [0.1, 0.7]]
    models["survival"] *= 0.99
    growth = partial(stages.stochastic_growth, seed=1, markov=chain, steps=20, runs=17, burn_in=5)
    against = partial(stages.contributions, reference=np.ones((3, 3)))
    from_start = partial(stages.transients, population=[1, 2, 3])
    for analyse in (growth, against, from_start, stages.transients, stages.traits):
        xr.testing.assert_identical(
            analyse(models).isel(scenario=17), analyse(models.isel(scenario=17))
        )


@given(matrices)
def test_transient_bounds_are_the_extremes_of_the_powers(matrix):
    matrix = matrix + 0.1 * np.roll(np.eye(len(matrix)), 1, axis=0)  # Irreducible; it may cycle.
    scaled, sums = matrix / abs(np.linalg.eigvals(matrix)).max(), [np.ones(len(matrix))]
    for _ in range(3000):
        sums.append(sums[-1] @ scaled)
    found = stages.transients(matrix)
    for kind, extreme in (("amplification", np.max), ("attenuation", np.min)):
        step = found[f"{kind}_time"].item()
        if step <= 3000:
            same([extreme(sums), extreme(sums[int(step)])], found[f"max_{kind}"].item(), rtol=1e-9)
    assert found.max_amplification >= np.max(sums) * (1 - 1e-9)
    assert found.max_attenuation <= np.min(sums) * (1 + 1e-9)


def test_transients_settle_though_the_eigenvalue_is_rounded():
    random = np.random.default_rng(0)
    sparse = 3 * random.random((3000, 6, 6)) * (random.random((3000, 6, 6)) < 0.5)
    found = stages.transients(sparse + 0.1 * np.roll(np.eye(6), 1, axis=0) + 0.1 * np.eye(6))
    assert (found.max_amplification >= found.reactivity * (1 - 1e-12)).all()
