import numpy as np
import pytest
import xarray as xr

from leslie.axes.batch import Batch
from leslie.kernels.threads import thread_limit


def visits(shape, threads, cost):
    """How often each scenario was given to a kernel, and the sizes of the calls."""
    batch = Batch({"x": xr.DataArray(np.zeros(shape))})
    counts, sizes = np.zeros(batch.shape), []

    def count(_, results):
        results[0][...] += 1
        sizes.append(results[0].size)

    with thread_limit(threads):
        batch.run(count, (), (counts,), cost=cost)
    return counts, sizes


@pytest.mark.parametrize("shape", [(1,), (1001,), (3, 1001), (40, 7, 50)])
@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("cost", [0, 1000, 10**5, 10**10])
def test_every_scenario_is_run_once(shape, threads, cost):
    assert (visits(shape, threads, cost)[0] == 1).all()


@pytest.mark.parametrize("threads", [1, 2])
def test_no_call_of_a_long_job_keeps_an_interrupt_waiting(threads):
    assert max(visits((1_000_000,), threads, cost=100_000)[1]) < 10_000
