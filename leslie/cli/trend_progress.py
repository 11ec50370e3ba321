"""A progress bar for the stages of ``leslie trend``."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from leslie.errors import held_warnings, warn
from leslie.trend.series import WATCHER


@contextmanager
def stage(name: str) -> Iterator[None]:
    """On a terminal, a bar that counts the series of each search, and goes when the stage ends."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress

    def show(done: int, total: int) -> None:
        (bar.update if done else bar.reset)(task, completed=done, total=total)

    bar = Progress(console=Console(stderr=True), transient=True)
    task, token = bar.add_task(name, total=None), WATCHER.set(show)
    try:
        # Warnings wait for the bar to go, since it would wrap them and obey their escape codes.
        with held_warnings() as remarks, bar:
            yield
    finally:
        WATCHER.reset(token)
        for remark in remarks:
            warn(remark)
