import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import leslie
from tests.arrays import along

SCENARIOS = leslie.grid(x=np.linspace(1, 0.5, 100))
AGES = along(age=range(300))(1e7 * np.random.default_rng(0).random(300))


def test_a_share_of_the_whole_block_is_refused_with_the_value_alone(india):
    def model(x):
        cube = leslie.project(**india, fertility_scale=x, start=1981, end=2041)
        people = cube.population.sel(time=2041)
        return people.sel(age=60) / people.sum()

    with pytest.raises(
        leslie.InputError, match=r"scenario=0 \(x=1\) gives .* and 0\.10[78]\d* alone"
    ):
        leslie.sweep(model, SCENARIOS)


POOLED = {
    "centred": lambda x: x - x.mean(),
    "share of the largest": lambda x: x / x.max(),
    "share of the smallest": lambda x: x / x.min(),
    "against the first": lambda x: x - x[0].item(),
    "running sum": lambda x: x.cumsum(),
    "standardised": lambda x: (x - x.mean()) / x.std(),
    "by its length": lambda x: x / x.size,
    "true or false": lambda x: x > x.mean(),
    "tiny": lambda x: 1e-12 * x / x.sum(),
    "single precision": lambda x: (x / x.sum()).astype("float32"),
    "large, in single precision": lambda x: (1e9 * x / x.size).astype("float32"),
    "tiny, for the block": lambda x: xr.Dataset({"people": AGES * x, "sum": 1e-9 / x.sum()}),
    "one result of two": lambda x: xr.Dataset({"people": AGES * x, "share": x / x.sum()}),
    "one cell of many": lambda x: (AGES * x).where(AGES.age != 7, 1e7 * x.mean()),
    "seeded in the call": lambda x: x * np.random.default_rng(1).normal(1, 0.1, x.size),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("model", POOLED.values(), ids=POOLED)
def test_a_result_that_depends_on_its_block_is_refused(model):
    with pytest.raises(leslie.InputError, match="depends on the scenarios of its block"):
        leslie.sweep(model, SCENARIOS)


def test_a_tiny_share_of_the_block_beside_large_results_is_warned_of():
    def model(x):
        return xr.Dataset({"people": AGES * x, "share": 1e-6 * x / x.sum()})

    with pytest.warns(leslie.LeslieWarning, match="'share' depends on the scenarios"):
        leslie.sweep(model, SCENARIOS)


def test_pooling_is_found_in_a_parameter_that_the_first_block_holds_constant():
    with pytest.raises(leslie.InputError, match="depends on the scenarios"):
        leslie.sweep(lambda a, b: b * a / a.mean(), leslie.grid(a=[1, 2], b=range(1, 5000)))


def test_a_model_may_pool_what_the_given_block_holds_constant():
    cube = leslie.sweep(lambda a, b: a.max() * b, leslie.grid(a=[1, 2], b=[1, 2, 3]), block=3)
    assert cube.result.values.tolist() == [1, 2, 3, 2, 4, 6]
    assert (leslie.sweep(lambda x: x / x.sum(), SCENARIOS, block=1)["x"] == 1).all()


def by_solver(x):
    """Its steps are chosen for the whole block."""
    path = solve_ivp(lambda _, y: x.values * y * (1 - y), (0, 5), 0.1 + 0 * x.values, rtol=1e-6)
    return x.copy(data=path.y[:, -1])


def rounded_by_length(x):
    return x * (1 + 2e-16 * x.size)


SOUND = {
    "matrix product": lambda x: xr.dot(AGES * x, np.sqrt(AGES), dim="age"),
    "single precision": lambda x: (AGES * x).astype("float32").sum("age"),
    "single residual": lambda x: (AGES * x).astype("f4").sum("age") - (x * AGES.sum()).astype("f4"),
    "residual": lambda x: (AGES * x).sum("age") - x * AGES.sum(),
    "all rounding": lambda x: 1e9 * rounded_by_length(x) - 1e9 * x,
    "on a threshold": lambda x: rounded_by_length(x) > x * (1 + 4e-16),
    "solver": by_solver,
    "not finite": lambda x: xr.Dataset({"nan": x.where(x < 0.9), "infinite": x * np.inf}),
    "text": lambda x: x.astype(str),
    "by label": lambda x: x * x["scenario"],
    "squeezing": lambda x: x.copy(data=x.values.squeeze()[:]),
    "constant": lambda x: AGES,
}


@pytest.mark.parametrize("model", SOUND.values(), ids=SOUND)
def test_a_sound_model_passes_whatever_its_rounding(model):
    assert leslie.sweep(model, SCENARIOS).sizes["scenario"] == 100


def test_the_check_takes_three_small_calls():
    sizes = []
    leslie.sweep(lambda x: sizes.append(x.size) or x, leslie.grid(x=range(1000)))
    assert sizes == [16, 5, 1, 1, 984]


@pytest.mark.parametrize("each", [False, True])
@pytest.mark.parametrize("count", [1, 1000])
def test_a_model_that_draws_its_own_numbers_is_warned_of(count, each):
    def model(x):
        return x * draws.normal(1, 0.1, x.size if each else None)

    draws = np.random.default_rng(0)
    with pytest.warns(leslie.LeslieWarning, match=r"own random numbers.*leslie\.sample") as caught:
        leslie.sweep(model, leslie.grid(x=np.ones(count)))
    assert len(caught) == 1


def test_a_refused_model_leaves_nothing_in_the_way_of_the_mended_one(tmp_path):
    with pytest.raises(leslie.InputError, match="depends on the scenarios"):
        leslie.sweep(lambda x: x / x.sum(), SCENARIOS, path=tmp_path / "cube.nc")
    assert not list(tmp_path.iterdir())


def test_a_resumed_sweep_repeats_the_warning(tmp_path):
    def model(x):
        if 50 in x.scenario and not (tmp_path / "mended").exists():
            raise RuntimeError
        return x * draws.normal()

    draws = np.random.default_rng(0)
    with pytest.raises(RuntimeError):
        leslie.sweep(model, SCENARIOS, path=tmp_path / "cube.nc")
    (tmp_path / "mended").touch()
    with pytest.warns(leslie.LeslieWarning, match="own random numbers"):
        leslie.sweep(model, SCENARIOS, path=tmp_path / "cube.nc").close()
