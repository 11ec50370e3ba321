"""Where the reduced blocks of a summary go: into one tally, which may be kept on disk too."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.cubes.summaries import NONE_LEFT_OUT
from leslie.errors import InputError
from leslie.io.archives import is_whole, read_array, write_arrays
from leslie.io.atomic import replacing
from leslie.io.encoding import UNFINISHED
from leslie.io.loading import load
from leslie.io.netcdf import write
from leslie.io.saving import save
from leslie.sweeps.assembly import require_same_layout
from leslie.sweeps.blocks import Finished, Model, scenario_range, scenarios_in
from leslie.sweeps.checkpoint import Checkpoint
from leslie.sweeps.destinations import InMemory, OnDisk
from leslie.sweeps.tallies import Reduction, Tally

_WORK_PER_SAVE = 30  # The time between two saves, as a multiple of the time that one takes.


class RunningSummary(InMemory):
    """A block joins the tally and the list of blocks in one step, so none is counted twice."""

    def __init__(self, reduction: Reduction, parameters: xr.Dataset, attrs: dict[str, Any]) -> None:
        super().__init__(parameters, attrs)
        self.reduction, self._lock, self._torn = reduction, threading.Lock(), False

    def begin(self, layout: xr.Dataset) -> None:
        self.layout, self.tally = layout, Tally(self.reduction, layout)

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not hasattr(self, "tally"):
            self.begin(finished.result)
        require_same_layout(self.layout, finished.result)
        with self._whole():
            self.tally.add(finished.part)
            self._warnings[scenarios.start, scenarios.stop] = finished.warnings

    def state(self) -> tuple[int, dict[str, NDArray[Any]]]:
        """How many scenarios are counted, and the arrays that `restore` needs."""
        with self._whole():
            blocks = json.dumps(list(self._warnings.items())).encode()
            arrays = self.tally.arrays() | {"blocks": np.frombuffer(blocks, np.uint8)}
            return scenarios_in(self.blocks()), arrays

    def restore(self, file: Path) -> None:
        self.tally.restore(lambda key: read_array(file, key))
        blocks = json.loads(read_array(file, "blocks").tobytes())
        self._warnings = {(start, stop): held for (start, stop), held in blocks}

    @contextmanager
    def _whole(self) -> Iterator[None]:
        """Ctrl-C may strike at any line. After that the tally must never be saved."""
        with self._lock:
            if self._torn:
                raise _Torn
            self._torn = True
            yield
            self._torn = False

    def gaps(self) -> list[str]:
        words = []
        for name, (first, fewest) in self.tally.gaps().items():
            scenario = scenario_range(self._parameters.isel(scenario=[first]))
            more = f", and in {fewest - 1:,} or more others" * (fewest > 1)
            words.append(f"{name} is NaN at {scenario}{more}.")
        return [*words, NONE_LEFT_OUT] if words else []

    def cube(self) -> xr.Dataset:
        summary = self.tally.dataset()
        return summary.assign_attrs(self._parameters.attrs | summary.attrs | self._attrs)


class _Torn(RuntimeError):
    """Another thread was interrupted while it changed the tally."""


class SummaryOnDisk(OnDisk):
    """One file holds the tally with its list of blocks, and is replaced whole.

    It is named as a block of that many scenarios would be, so the folder shows the progress.
    """

    run = 1

    def __init__(
        self,
        checkpoint: Checkpoint,
        model: Model,
        parameters: xr.Dataset,
        attrs: dict[str, Any],
        summary: RunningSummary,
    ) -> None:
        super().__init__(checkpoint, model, parameters, attrs, float32=False, compress=False)
        self._digests["q"] = str(summary.reduction.levels.tolist())
        self._summary, self._saving, self._due = summary, threading.Lock(), 0.0

    @contextmanager
    def taken_over(self, on_change: str) -> Iterator[None]:
        with super().taken_over(on_change):
            try:
                yield
            except BaseException:
                with suppress(OSError, InputError, _Torn):
                    if self.blocks() and self._checkpoint.manifest():
                        self._save()
                raise

    def _resume(self) -> None:
        self._checkpoint.read_layout()
        for counted in reversed(self._checkpoint.blocks()):
            if is_whole(file := self._checkpoint.file(counted)):
                self._summary.begin(self.layout)
                return self._summary.restore(file)

    def _lay_out(self) -> None:
        """Write a summary of nothing, to learn now if NetCDF cannot hold some part of it."""
        self._summary.begin(self.layout)
        with replacing(trial := self._checkpoint.folder / ".trial.tmp", sync=False) as draft:
            empty = self._summary.cube().assign_attrs({UNFINISHED: 1})
            write(empty, draft, shown=self._checkpoint.target)
        trial.unlink()

    def blocks(self) -> list[slice]:
        return self._summary.blocks()

    def put(self, scenarios: slice, finished: Finished) -> None:
        if not self._begun:
            self._begin(finished.result)
        self._summary.put(scenarios, finished)
        if time.monotonic() >= self._due and self._saving.acquire(blocking=False):
            try:
                self._save()
            finally:
                self._saving.release()

    def _save(self) -> None:
        started, older = time.monotonic(), self._checkpoint.blocks()
        count, arrays = self._summary.state()
        with replacing(self._checkpoint.file(slice(0, count))) as draft:
            write_arrays(draft, arrays)
        for counted in (counted for counted in older if counted.stop != count):
            self._checkpoint.file(counted).unlink()
        self._due = started + (1 + _WORK_PER_SAVE) * (time.monotonic() - started)

    def cube(self) -> xr.Dataset:
        save(self._summary.cube(), self._checkpoint.target)
        self._checkpoint.clear()
        return load(self._checkpoint.target)
