import numpy as np
import pytest

import leslie
from leslie.errors import warn
from tests.arrays import along, by_scenario


@pytest.fixture
def in_2041(india):
    """Both sexes, under the thesis's conventions."""
    time = np.arange(1981, 2041, 5)
    survival = leslie.survival(india.mortality, rule="linear")
    thesis = {"start": 1981, "end": 2041, "exposure": "start", "sex_ratio": 52 / 48}

    def total(decay=0, effort=0):
        fertility = leslie.policy.decay(india.fertility, decay, time=time, floor=np.exp(-1))
        fertility = leslie.policy.family_planning(fertility, effort, time=time)
        cube = leslie.project(india.population, fertility=fertility, survival=survival, **thesis)
        return cube.total.sel(time=2041) / 0.48

    return total


def test_the_thesis_ceiling_takes_its_known_decay_or_effort(in_2041):
    decay = leslie.solve(in_2041, target=1.3e9, bracket=(0, 0.05))
    effort = leslie.solve(lambda x: in_2041(effort=x), target=1.3e9, bracket=(0, 1))
    assert (round(decay.item(), 5), round(effort.item(), 4)) == (0.01855, 0.2338)


def test_an_unreachable_target_is_nan_and_one_already_met_takes_no_effort(in_2041):
    ceilings = along(ceiling=["loose", "thesis", "tight"])([3e9, 1.3e9, 1e8])
    with pytest.warns(leslie.LeslieWarning, match="1 of 3 cases, first at ceiling=tight") as caught:
        least = leslie.solve(in_2041, target=ceilings, bracket=(0, 0.05), meets="at_most")
    np.testing.assert_allclose(least, [0, 0.01855, np.nan], atol=5e-6)
    assert in_2041(least[1]) <= 1.3e9
    assert len(caught) == 1


def test_a_batch_gives_each_problem_its_own_answer():
    power, target = along(power=[1, 2, 5])([1, 2, 5]), by_scenario([0, 2, 7, 10])
    found = leslie.solve(lambda x: x ** power[::-1], target=target, bracket=(0, 10 + 0 * power))
    np.testing.assert_allclose(found.sortby("power").T, target ** (1 / power), rtol=1e-12)
    alone = leslie.solve(lambda x: x ** power[2], target=7, bracket=(0, 10))
    assert found.sel(power=5, scenario=2) == alone


def test_the_least_argument_is_found_on_a_plateau():
    found = leslie.solve(np.floor, target=3, bracket=(0, 7), meets="at_least")
    assert 3 <= found < 3 + 1e-11


def test_a_jump_across_the_target_does_not_equal_it():
    with pytest.warns(leslie.LeslieWarning, match="not reached.*meets='at_most'"):
        assert leslie.solve(np.floor, target=2.5, bracket=(0, 7)).isnull()


def test_a_function_that_is_undefined_gives_nan_and_trials_give_no_warning():
    def function(x):
        if (x > 3).any():
            warn("Only a trial.")
        return x.where(x < by_scenario([9, 1, 0]))

    with pytest.warns(leslie.LeslieWarning, match="2 of 3 cases") as caught:
        found = leslie.solve(function, target=2, bracket=(0, 4))
    np.testing.assert_array_equal(found, [2, np.nan, np.nan])
    assert "trial" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bracket": (1, 0)}, "must be below"),
        ({"bracket": 1}, "must be a pair"),
        ({"target": np.nan}, "target is nan"),
        ({"meets": "atmost"}, "Did you mean 'at_most'"),
        ({"function": lambda x: x * along(time=[1, 2])(1)}, "varies by time"),
        ({"function": lambda x: x.sum(), "target": by_scenario([1, 2])}, "one value for each"),
        ({"function": lambda x: x.to_dataset(name="total")}, "one of its variables"),
    ],
)
def test_solve_refuses(change, message):
    with pytest.raises(leslie.InputError, match=message):
        leslie.solve(**{"function": lambda x: x, "target": 0.5, "bracket": (0, 1)} | change)


@pytest.mark.parametrize(
    "function",
    [lambda x: x + x.mean(), lambda x, draws=np.random.default_rng(0): x + draws.normal(0, 0.3)],  # noqa: B008
)
def test_a_function_that_pools_its_batch_or_draws_numbers_is_warned_of(function):
    with pytest.warns(leslie.LeslieWarning, match="another result for the same argument"):
        leslie.solve(function, target=by_scenario([1, 2, 3]), bracket=(0, 4))
