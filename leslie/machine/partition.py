"""Cut a batch of scenarios into pieces, for threads to call a kernel on."""

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from leslie.machine.lanes import WIDTH
from leslie.machine.threads import in_threads, thread_count

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])

# Cell updates that are worth a thread: about a fifth of a millisecond.
_LEAST_TASK = 1_000_000
# About a tenth of a second, since Ctrl-C must wait for a kernel to return.
_MOST_TASK = 300_000_000
# A piece is this much of a thread's part of what is left, in case its core is the slower.
_PART = 2 / 3


def in_pieces(
    shape: tuple[int, ...],
    kernel: Callable[..., bool | None],
    inputs: tuple[Any, ...],
    results: tuple[Any, ...],
    *shared: object,
    cost: int,
    meanwhile: Callable[[], object] | None = None,
) -> bool:
    """Call ``kernel(inputs, results, *shared)`` on every row of scenarios, in threads.

    `inputs` and `results` are tuples of arrays whose last axes are `shape`, or of such tuples.
    `cost` is roughly the cells that one scenario updates, which decides how finely the work is cut.

    `meanwhile` gives a head start to Python work that reads no result, such as labelling them. It
    may be skipped, and its errors are dropped. So cache it, and call it again afterwards.

    Returns False if any call did, as a kernel does that checks its inputs and finds a fault.
    """
    *outer, lanes = shape
    rows, verdicts = list(np.ndindex(*outer)), []

    def work(row: int, scenarios: slice) -> None:
        index = (..., *rows[row], scenarios)
        verdicts.append(kernel(sliced(inputs, index), sliced(results, index), *shared))

    for_each_piece(work, len(rows), lanes, cost, meanwhile)
    return all(verdict is None or verdict for verdict in verdicts)


def for_each_piece(
    work: Callable[[int, slice], None],
    rows: int,
    lanes: int,
    cost: int,
    meanwhile: Callable[[], object] | None = None,
) -> None:
    """Call ``work(row, scenarios)`` in threads, until every scenario of every row is done."""

    def work_on_rows(own_rows: range, scenarios: slice) -> None:
        for row in own_rows:
            work(row, scenarios)

    pieces = _pieces(rows, lanes, max(cost, 1))
    tasks: list[Callable[[], object]] = [partial(work_on_rows, *piece) for piece in pieces]
    if meanwhile and len(tasks) > (threads := thread_count()):
        # Not until a piece is done: xarray and numba's compiler both swap the warning filters.
        tasks.insert(threads, partial(_head_start, meanwhile))
    in_threads(operator.call, tasks)


def _head_start(task: Callable[[], object]) -> None:
    with suppress(Exception):  # Raised here, it would come before a fault that the kernel finds.
        task()


def _pieces(rows: int, lanes: int, cost: int) -> Iterator[tuple[range, slice]]:
    """Rows, and the scenarios to take from each, where a scenario updates `cost` cells.

    Each is a fixed part of what is left (Polychronopoulos and Kuck's guided self-scheduling), so
    there are few calls, and yet the threads end together.
    """
    threads, row, first = thread_count(), 0, 0
    while row < rows:
        left = (rows - row) * lanes - first
        fair = max(_PART * left / threads, _LEAST_TASK / cost) if threads > 1 else left
        wanted = min(fair, _MOST_TASK / cost)
        if first == 0 and wanted >= lanes:
            end = min(row + int(wanted // lanes), rows)
            yield range(row, end), slice(None)
            row = end
        else:
            end = first + WIDTH * math.ceil(wanted / WIDTH)
            yield range(row, row + 1), slice(first, end)
            row, first = (row, end) if end < lanes else (row + 1, 0)


def sliced(arrays: Arrays, row: tuple[Any, ...]) -> Arrays:
    parts = [sliced(each, row) if isinstance(each, tuple) else each[row] for each in arrays]
    return tuple.__new__(type(arrays), parts)
