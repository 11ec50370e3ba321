import gc
import multiprocessing
import os
import subprocess
import sys
import threading
import time
import weakref

import pytest

from leslie.machine.threads import in_threads, thread_limit


def threads_at_work(count):
    """Every task waits for the others, so this ends only if `count` threads run at once."""
    meeting, found = threading.Barrier(count, timeout=30), set()

    def meet(_):
        meeting.wait()
        found.add(threading.current_thread())

    with thread_limit(count):
        in_threads(meet, range(count))
    return found


def count_threads_at_work():
    return len(threads_at_work(3))


def test_a_later_call_wakes_the_threads_of_an_earlier_one():
    assert threads_at_work(3) == threads_at_work(3)


def test_calls_from_several_threads_each_do_every_task_once():
    done = [[] for _ in range(6)]

    def call(own):
        with thread_limit(3):
            for _ in range(20):
                in_threads(own.append, range(50))

    with thread_limit(6):
        in_threads(call, done)
    assert all(sorted(own) == sorted([*range(50)] * 20) for own in done)


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_is_raised_once_the_tasks_at_hand_have_ended(error, in_caller):
    caller, meeting, ended = threading.current_thread(), threading.Barrier(2, timeout=30), []

    def work(task):
        if task < 2:
            meeting.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise error
        time.sleep(0.05)
        ended.append(task)

    with thread_limit(2), pytest.raises(error):
        in_threads(work, range(200))
    assert 1 <= len(ended) < 199
    assert len(threads_at_work(2)) == 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_finds_no_idle_thread_and_both_sides_go_on():
    helpers = threads_at_work(3) - {threading.current_thread()}
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert not any(helper.is_alive() for helper in helpers)
        assert pool.apply_async(count_threads_at_work).get(60) == 3
    assert count_threads_at_work() == 3


def test_every_task_is_done_and_let_go_when_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    monkeypatch.setattr("leslie.machine.threads._idle", [])
    done = set()
    with thread_limit(3):
        in_threads(done.add, range(5))
    assert done == {0, 1, 2, 3, 4}
    held = weakref.ref(done)
    del done
    gc.collect()
    assert held() is None


def test_every_task_is_done_while_python_exits():
    script = """
import atexit
from leslie.machine.threads import in_threads, thread_limit

@atexit.register
def last():
    done = []
    with thread_limit(3):
        in_threads(done.append, range(5))
    print(done)
"""
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert (ended.stdout, ended.stderr) == ("[0, 1, 2, 3, 4]\n", "")


def test_helpers_have_the_name_by_which_numbagg_keeps_to_one_thread():
    helpers = threads_at_work(3) - {threading.current_thread()}
    assert [helper.name.startswith("ThreadPoolExecutor") for helper in helpers] == [True, True]
