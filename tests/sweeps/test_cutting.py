import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leslie
from leslie.sweeps.cutting import Cutter


def cut(cutter, seconds, takers=2):
    """Every block, where one of n scenarios takes `seconds(n)` of work and of waiting."""
    blocks = []
    while block := cutter.take(takers):
        blocks.append(block)
        cutter.learn(block, *seconds(block.stop - block.start))
    return blocks


def lengths(blocks):
    return [block.stop - block.start for block in blocks]


@given(st.sets(st.integers(0, 10**6), max_size=6), st.floats(0, 1e-4), st.integers(1, 9))
def test_blocks_fill_the_gaps_between_the_finished_ones(edges, each, takers):
    edges = sorted(edges)
    done = list(map(slice, edges[::2], edges[1::2]))
    found = cut(Cutter.by_size(done, 10**6, 100), lambda n: (n * each, n * each), takers)
    every = sorted(done + found, key=lambda block: block.start)
    assert [0, *(block.stop for block in every)] == [*(block.start for block in every), 10**6]


def test_quick_blocks_grow_until_python_is_a_small_share():
    blocks = cut(Cutter.by_size([], 10**7, 100), lambda n: [0.003 + 2e-7 * n] * 2)
    assert 0.003 * len(blocks) < 0.1 * 2e-7 * 10**7


@pytest.mark.parametrize(("work", "wait"), [(2e-5, 2e-5), (0, 2e-4)])
def test_blocks_that_are_slow_do_not_grow(work, wait):
    blocks = cut(Cutter.by_size([], 10**5, 8), lambda n: (n * work, n * wait))
    assert max(lengths(blocks)) == 4096


@pytest.mark.parametrize("size", [8, 5000, 10**6, 10**9])
def test_a_block_holds_at_most_32_megabytes_or_one_scenario(size):
    blocks = cut(Cutter.by_size([], 10**11 // size, size), lambda n: (0, 0))
    assert max(lengths(blocks)) <= max(2**25 // size, 1)


def test_the_lengths_chosen_change_no_bit(india):
    time = np.arange(1981, 2041, 5)

    def model(decay, age):
        fertility = leslie.policy.marriage_age(india.fertility, age, baseline=15.5)
        fertility = leslie.policy.decay(fertility, decay, time=time)
        rates = {**india, "fertility": fertility}
        return leslie.project(**rates, start=1981, end=2041, keep="total")

    policies = leslie.grid(age=np.linspace(15.5, 21, 301), decay=np.linspace(0, 0.03, 203))
    cube = leslie.sweep(model, policies)
    xr.testing.assert_identical(cube, leslie.sweep(model, policies, block=9973, threads=1))
    np.testing.assert_array_equal(cube.total[:, 777], model(**policies.isel(scenario=777)).total)
