import threading

import numpy as np
import pytest

from leslie.machine.partition import in_pieces
from leslie.machine.threads import thread_limit


def visits(shape, threads, cost, **options):
    """How often each scenario was given to a kernel, and the sizes of the calls."""
    counts, sizes = np.zeros(shape), []

    def count(_, results):
        results[0][...] += 1
        sizes.append(results[0].size)

    with thread_limit(threads):
        in_pieces(shape, count, (), (counts,), cost=cost, **options)
    return counts, sizes


@pytest.mark.parametrize("shape", [(1,), (1001,), (3, 1001), (7, 40, 50)])
@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("cost", [0, 1000, 10**5, 10**10])
def test_every_scenario_is_run_once(shape, threads, cost):
    assert (visits(shape, threads, cost)[0] == 1).all()


@pytest.mark.parametrize("threads", [1, 2])
def test_no_call_of_a_long_job_keeps_an_interrupt_waiting(threads):
    assert max(visits((1_000_000,), threads, cost=100_000)[1]) < 10_000


def test_other_work_is_done_after_one_piece_and_during_another():
    done, events = threading.Event(), []

    def kernel(inputs, _):
        events.append(done.wait(30) if inputs[0][0] == 0 else "piece")

    def meanwhile():
        events.append("meanwhile")
        done.set()

    with thread_limit(2):
        in_pieces((48,), kernel, (np.arange(48),), (), cost=10**10, meanwhile=meanwhile)
    assert events[:2] == ["piece", "meanwhile"]
    assert True in events
