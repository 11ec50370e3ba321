"""Cut a sweep into blocks: long enough that Python is a small share of each, and no longer."""

import math
import threading
from collections.abc import Sequence

_USUAL = 4096
MOST_BYTES = 32 * 2**20  # Of a block's results, and of the largest array that its model holds.
# Not all that a model holds on the way can be seen. But in this much processor time it can fill
# only a few hundred megabytes, and Python's few milliseconds are a small share of it.
_MOST_WORK = 0.05
_MOST_WAIT = 0.5  # In seconds by the clock, since Ctrl-C waits for the blocks that are running.
_MOST_PATIENCE = 40
_MOST_GROWTH = 16  # From one block to the next, in case a model's cost outgrows its length.


class Cutter:
    """Hands out the blocks that are left, in order, to any thread.

    Blocks meet at multiples of a unit, or at the end of a gap. They start as one unit, and grow
    for as long as they prove quick.
    """

    def __init__(self, done: Sequence[slice], total: int, unit: int, most_units: int = 1) -> None:
        edges = zip([0, *(b.stop for b in done)], [*(b.start for b in done), total], strict=True)
        self._gaps = [gap for gap in edges if gap[0] < gap[1]][::-1]
        self.unit, self._most_units, self._units = unit, most_units, 1
        self._patience = 1  # A factor on the time that a block may take.
        self._round: list[int] = []
        self._lock = threading.Lock()
        self.units_left = sum(self._units_in(*gap) for gap in self._gaps)

    @classmethod
    def by_size(
        cls, done: Sequence[slice], total: int, each: int, run: int = 1, steps: int = 0
    ) -> "Cutter":
        """For arrays of `each` bytes a scenario, and results that are stored in such a `run`.

        A model that projects one step at a time pays Python for each of its `steps`, and holds
        little. So its blocks start as long as memory allows, and may take that much longer.
        """
        fitting = max(MOST_BYTES // max(each, 1), 1)
        step = run if 1 < run <= fitting else 16
        unit = min(fitting, max(_USUAL, step)) // step * step or fitting
        cutter = cls(done, total, unit, max(fitting // unit, 1))
        if steps > 1:
            cutter._units, cutter._patience = cutter._most_units, min(steps, _MOST_PATIENCE)
        return cutter

    def take(self, takers: int) -> slice | None:
        """Each round of `takers` blocks has one length, so that the last ones end together."""
        with self._lock:
            if not self._gaps:
                return None
            if not self._round:
                rounds = math.ceil(self.units_left / (takers * self._units))
                self._round = [math.ceil(self.units_left / (takers * rounds))] * takers
            start, end = self._gaps.pop()
            stop = min((start // self.unit + self._round.pop()) * self.unit, end)
            if stop < end:
                self._gaps.append((stop, end))
            self.units_left -= self._units_in(start, stop)
        return slice(start, stop)

    def learn(self, scenarios: slice, work: float, wait: float) -> None:
        """Note the seconds that a block took: of its thread's processor, and by the clock."""
        units = math.ceil((scenarios.stop - scenarios.start) / self.unit)
        work, wait = work / self._patience, wait / min(self._patience, 4)
        fitting = math.ceil(units / max(work / _MOST_WORK, wait / _MOST_WAIT, 1 / _MOST_GROWTH))
        # A short block is mostly Python, so if it was quick it says nothing against long ones.
        wanted = max(fitting, self._units) if fitting > units else fitting
        self._units = min(max(wanted, 1), self._most_units)

    def _units_in(self, start: int, stop: int) -> int:
        return math.ceil(stop / self.unit) - start // self.unit
