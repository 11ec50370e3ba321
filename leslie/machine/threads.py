"""How work is spread over threads."""

import contextvars
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from leslie.machine.limits import usable_cores

Task = TypeVar("Task")

_thread_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("limit", default=None)
# Sleeping threads, each in a pool of its own. Waking one is far quicker than starting one.
_idle: list[ThreadPoolExecutor] = []


def thread_count(threads: int | None = None) -> int:
    """The threads to use: as asked, else the limit of an enclosing call, else every usable core."""
    return threads or _thread_limit.get() or usable_cores()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Hold every kernel called inside to this many threads."""
    token = _thread_limit.set(threads or _thread_limit.get())
    try:
        yield
    finally:
        _thread_limit.reset(token)


def in_threads(work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
    """Do every task, starting them in order. The calling thread takes its share."""
    helpers = [_helper() for _ in range(min(thread_count(), len(tasks)) - 1)]
    waiting = list(reversed(tasks))

    def drain() -> None:
        try:
            with thread_limit(1 if helpers else None):
                for task in _taken(waiting):
                    work(task)
        finally:
            waiting.clear()  # After an error or Ctrl-C, the other threads stop too.

    try:
        others = []
        with suppress(RuntimeError):  # Python is exiting, or the system has no thread to spare.
            for helper in helpers:
                others.append(helper.submit(contextvars.copy_context().run, drain))
        drain()
        for other in others:
            other.result()
    except BaseException:
        waiting.clear()
        for helper in helpers:  # No task may outlast the call.
            helper.shutdown()
        raise
    _idle.extend(helpers[: len(others)])  # One that failed to start still holds its task.


def _helper() -> ThreadPoolExecutor:
    # By this name numbagg knows to start no threads of its own here, which could abort Python.
    return next(_taken(_idle), None) or ThreadPoolExecutor(1, "ThreadPoolExecutor-leslie")


def _taken(shared: list[Task]) -> Iterator[Task]:
    """Pop from a list that other threads pop from too, until it is empty."""
    while True:
        try:
            item = shared.pop()
        except IndexError:
            return
        yield item


def _end_idle_threads() -> None:
    for helper in _taken(_idle):
        helper.shutdown()


if hasattr(os, "register_at_fork"):
    # A child would wait forever on an inherited pool, and Python warns of any fork among threads.
    os.register_at_fork(before=_end_idle_threads, after_in_child=_idle.clear)
